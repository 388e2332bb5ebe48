# demo.launch.py: a simulated robot, and bounds just above its errors.
/**/sonar_simulator:
  ros__parameters:
    seed: 0       # chooses the cave and the path
    sonars: 16
    kidnap_at: 0.0  # try 20.0: the robot is carried away at that second

/**/sonar_localizer:
  ros__parameters:
    profile: diffuse
    unknown_space: occupied
    heading_error: 0.04
    range_error: 0.04
    odometry_error: 0.05
    max_speed: 0.41
