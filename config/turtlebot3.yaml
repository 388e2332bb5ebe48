# A lidar cut into cones: a TurtleBot3, with the names of its turtlebot3_bringup package.
/**:
  ros__parameters:
    sonar_topics: [scan]
    heading_topic: ''  # its odometry already holds the IMU's turns
    odom_topic: odom
    base_frame_id: base_footprint
    profile: diffuse
    trust_search: true
    sonars:
      base_scan: {cones: 16}
