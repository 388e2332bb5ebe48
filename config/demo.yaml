# demo.launch.py: a simulated robot, and bounds just above its errors.
/**/sonar_simulator:
  ros__parameters:
    seed: 0         # chooses the map and the path
    world: cave     # or building
    sonars: 16
    compass: good   # or indoor, gyro or none; then change the localizer to match, below
    kidnap_at: 0.0  # try 20.0: the robot is carried away at that second
    people: 0.0     # try 6.0: so many pass by or follow each minute

/**/sonar_localizer:
  ros__parameters:
    heading_topic: imu    # '' for compass: none
    heading_trust: bound  # hint for compass: indoor, and relative for compass: gyro
    # gyro_scale_error: 0.01  # for compass: gyro
    profile: diffuse
    trust_search: true
    unknown_space: occupied
    robot_radius: 0.2
    heading_error: 0.04
    range_error: 0.04
    odometry_error: 0.05
    odometry_drift: 0.03
    odometry_turn_drift: 0.05
    max_speed: 0.41
