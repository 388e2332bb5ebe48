# The parameters that every robot should look at. docs/node.md lists them all.
# Each *_error is a half-width: the truth must be within plus or minus this.
/**:
  ros__parameters:
    sonar_topics: [sonar]  # sensor_msgs/Range or LaserScan; several sonars may share a topic
    heading_topic: imu     # '' for a robot without a compass
    heading_trust: hint    # bound if it is always within heading_error; relative for a gyro
    heading_type: imu      # imu, magnetic_field, compass_degrees or yaw_radians
    odom_topic: odom       # /tf is read while this is silent; '' for a robot without odometry
    base_frame_id: base_link

    profile: ultrasonic    # diffuse for simulators and time-of-flight sensors
    trust_search: true     # take the clear result of a search as an initial pose
    heading_offset: 0.0    # map yaw minus compass yaw: `sonar-localizer calibrate` finds it
    heading_error: 0.1     # rad
    gyro_scale_error: 0.03 # per radian turned; only for heading_trust: relative
    max_speed: 1.0         # m/s; bounds the motion wherever odometry is missing
