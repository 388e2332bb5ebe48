# One sonar on a servo, whose driver sends each sweep as a LaserScan. Its time_increment must be the
# true time from ping to ping, and its frame must be fixed to the base and not turn with the servo.
/**:
  ros__parameters:
    sonar_topics: [scan]
    heading_topic: ''
    odom_topic: odom
    profile: ultrasonic
    trust_search: true
    sonars:
      sonar:                 # the scan's frame_id
        field_of_view: 0.52  # of the transducer's beam: see its data sheet
