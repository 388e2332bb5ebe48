# Multizone time-of-flight sensors, such as the VL53L5CX, that each send a small PointCloud2.
# Each column of zones becomes a cone. Their mounts are read from /tf_static.
/**:
  ros__parameters:
    sonar_topics: [tof_front/points, tof_left/points, tof_back/points, tof_right/points]
    heading_topic: ''
    profile: diffuse
    trust_search: true
