# A lidar cut into cones: a TurtleBot3, with the names of its turtlebot3_bringup package.
/**:
  ros__parameters:
    sonar_topics: [scan]
    heading_topic: imu
    heading_trust: relative
    gyro_scale_error: 0.03
    odom_topic: odom
    base_frame_id: base_footprint
    profile: diffuse
    trust_search: true
    sonars:
      base_scan: {cones: 16}
