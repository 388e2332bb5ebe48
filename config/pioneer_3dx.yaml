# A real sonar ring: the 16 transducers of a Pioneer 3-DX, numbered and placed as in the
# manufacturer's ARIA robot description. Delete sonars 8 to 15 for a robot with the front ring only.
# The Pioneer's drivers need an adapter that sends a Range on each of these topics: see docs/robot.md.
/**:
  ros__parameters:
    sonar_topics: [sonar_0, sonar_1, sonar_2, sonar_3, sonar_4, sonar_5, sonar_6, sonar_7,
                   sonar_8, sonar_9, sonar_10, sonar_11, sonar_12, sonar_13, sonar_14, sonar_15]
    heading_topic: ''  # name a compass here if one is fitted
    odom_topic: odom

    profile: ultrasonic
    trust_search: true
    max_speed: 1.2

    # Keyed by the frame_id of each Range. pose is [x, y, yaw], and is not needed where /tf_static
    # has the mount. The cone and the value that means "no echo" override what the driver says.
    sonars:
      sonar_0: {pose: [0.069, 0.136, 1.5708], field_of_view: 0.52, max_range: 5.0}
      sonar_1: {pose: [0.114, 0.119, 0.8727], field_of_view: 0.52, max_range: 5.0}
      sonar_2: {pose: [0.148, 0.078, 0.5236], field_of_view: 0.52, max_range: 5.0}
      sonar_3: {pose: [0.166, 0.027, 0.1745], field_of_view: 0.52, max_range: 5.0}
      sonar_4: {pose: [0.166, -0.027, -0.1745], field_of_view: 0.52, max_range: 5.0}
      sonar_5: {pose: [0.148, -0.078, -0.5236], field_of_view: 0.52, max_range: 5.0}
      sonar_6: {pose: [0.114, -0.119, -0.8727], field_of_view: 0.52, max_range: 5.0}
      sonar_7: {pose: [0.069, -0.136, -1.5708], field_of_view: 0.52, max_range: 5.0}
      sonar_8: {pose: [-0.157, -0.136, -1.5708], field_of_view: 0.52, max_range: 5.0}
      sonar_9: {pose: [-0.203, -0.119, -2.2689], field_of_view: 0.52, max_range: 5.0}
      sonar_10: {pose: [-0.237, -0.078, -2.6180], field_of_view: 0.52, max_range: 5.0}
      sonar_11: {pose: [-0.255, -0.027, -2.9671], field_of_view: 0.52, max_range: 5.0}
      sonar_12: {pose: [-0.255, 0.027, 2.9671], field_of_view: 0.52, max_range: 5.0}
      sonar_13: {pose: [-0.237, 0.078, 2.6180], field_of_view: 0.52, max_range: 5.0}
      sonar_14: {pose: [-0.203, 0.119, 2.2689], field_of_view: 0.52, max_range: 5.0}
      sonar_15: {pose: [-0.157, 0.136, 1.5708], field_of_view: 0.52, max_range: 5.0}
