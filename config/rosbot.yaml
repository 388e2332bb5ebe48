# Four time-of-flight rangers, a topic each, on a Husarion ROSbot 2, with the names of its rosbot_ros
# packages. The robot sends Range and its Gazebo model LaserScan; both are read.
# These sensors reach about a metre, so give an initial pose, and expect the set to grow in the open.
/**:
  ros__parameters:
    sonar_topics: [range/fl, range/fr, range/rl, range/rr]
    heading_topic: ''  # the filter's odometry already holds the IMU's turns
    odom_topic: odometry/filtered
    base_frame_id: base_link
    profile: diffuse
    trust_search: true
