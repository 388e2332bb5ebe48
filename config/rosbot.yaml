# Four time-of-flight rangers on a Husarion ROSbot 2, with the names of its rosbot_ros packages.
# Today's firmware sends all four as Range on `ranges`. Earlier firmware has a topic for each, and so has
# the Gazebo model, which sends LaserScan. Remove the topics that yours lacks, or they are warned of.
# These sensors reach about a metre, so give an initial pose, and expect the set to grow in the open.
/**:
  ros__parameters:
    sonar_topics: [ranges, range/fl, range/fr, range/rl, range/rr]
    heading_topic: ''  # the filter's odometry already holds the IMU's turns
    odom_topic: odometry/filtered
    base_frame_id: base_link
    profile: diffuse
    trust_search: true
