# Four rangers in one LaserScan: a Crazyflie with the Multi-ranger and Flow decks, under Crazyswarm2.
# Log its topics `odom` and `scan`, set its reference_frame to odom, and put its name for cf231.
# It must fly level, at a height at which the map is true.
/**:
  ros__parameters:
    sonar_topics: [cf231/scan]
    heading_topic: ''
    odom_topic: cf231/odom
    base_frame_id: cf231
    profile: diffuse
    trust_search: true
    sonars:
      cf231: {field_of_view: 0.47}  # of each VL53L1x; the scan does not say
