# A simulated robot that faces the stairs, and obeys cmd_vel through the guard. See docs/zones.md.
# The paths are relative to the root of the repository.
/**/sonar_simulator:
  ros__parameters:
    map_file: examples/office/map.yaml
    seed: 5561
    sonars: 8
    compass: gyro
    cmd_vel_topic: cmd_vel_safe

/**/sonar_localizer:
  ros__parameters:
    zones_file: examples/office/zones.yaml
    cmd_vel_in_topic: cmd_vel
    cmd_vel_out_topic: cmd_vel_safe
    guard_radius: 0.2
    max_deceleration: 1.0
    set_initial_pose: true
    initial_pose: {x: 4.6, y: 4.9, yaw: 3.05, radius: 0.1, yaw_error: 0.1}
    heading_trust: relative
    gyro_scale_error: 0.02
    profile: diffuse
    robot_radius: 0.2
    range_error: 0.04
    odometry_error: 0.05
    odometry_turn_error: 0.01
    odometry_drift: 0.03
    odometry_turn_drift: 0.05
