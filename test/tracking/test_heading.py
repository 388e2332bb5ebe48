"""The yaw comes from the map, with a compass of any quality or none."""

import math
from dataclasses import replace

from point_oracle import covers
from room_robot import DIFFUSE, Robot, findings, rooms

STEADY = replace(DIFFUSE, odometry_drift=0.03, odometry_turn_drift=0.05, precision=0.05)
LOOP = (0.6, 0.6), (2.4, 0.7), (0.7, 1.6), (0.6, 0.6)


def without_compass(yaw, grid=None, **options):
    robot = Robot(grid or rooms(pillar=True), STEADY, **options)
    robot.yaw, robot.slipped, robot.compass = yaw, 1.0, None
    return robot


def holds_yaw(estimate, yaw):
    middle, half_width = estimate.yaw_range
    return abs(math.remainder(yaw - middle, math.tau)) <= half_width


def test_the_map_narrows_a_rough_yaw_across_the_wrap():
    robot = without_compass(3.1, start=(0.7, 0.6, 0.2), start_yaw=(-2.9, 0.6))
    estimates = robot.drive(*LOOP)
    assert all(item.state == 'tracking' and holds_yaw(item, 3.1) for item in estimates)
    last = estimates[-1]
    assert last.yaw_range[1] < 0.4
    assert robot.yaw_error(last) < 3 * math.sqrt(last.pose_covariance[2, 2]) < 0.08
    assert robot.error(last) < 0.03
    assert len(last.inner)
    assert not findings(estimates)


def test_it_finds_place_and_yaw_from_anywhere():
    robot = without_compass(-2.0)
    estimates = robot.drive(*LOOP)
    assert estimates[0].state == 'searching'
    assert all(robot.yaw_error(item) < 0.1 for item in estimates if item.state == 'tracking')
    assert estimates[-1].state == 'tracking'
    assert covers(estimates[-1].boxes, robot.place)
    assert estimates[-1].area < 0.5


def test_a_bare_room_leaves_two_yaws_and_is_never_tracked():
    estimates = without_compass(0.4, rooms()).drive(*LOOP)
    assert {item.state for item in estimates} == {'searching'}
    assert holds_yaw(estimates[-1], 0.4)
    assert holds_yaw(estimates[-1], 0.4 + math.pi)


def test_a_hint_favours_one_of_two_yaws_and_removes_neither():
    robot = without_compass(0.4, rooms())
    robot.hint = 0.7
    last = robot.drive(*LOOP)[-1]
    assert robot.yaw_error(last) < 0.05
    assert holds_yaw(last, 0.4 + math.pi)


def test_a_hint_that_is_half_a_turn_off_does_no_harm():
    robot = without_compass(0.4, start=(0.6, 0.6, 0.2), start_yaw=(0.5, 0.3))
    robot.hint = 3.5
    assert all(robot.yaw_error(item) < 0.1 for item in robot.drive(*LOOP))


def test_a_wide_bound_compass_removes_yaws_and_keeps_the_set_small():
    robot = Robot(rooms(), STEADY)
    robot.compass = 0.3, 0.4
    last = robot.drive(*LOOP)[-1]
    assert (last.state, last.components) == ('tracking', 1)
    assert last.area < 0.3
    assert robot.yaw_error(last) < 0.03


def test_a_compass_that_the_map_contradicts_is_a_hint_until_it_agrees_again():
    robot = Robot(rooms(pillar=True), STEADY, start=(0.6, 0.6, 0.1))
    estimates = robot.drive(*LOOP[:2])
    for step, x in enumerate([2.3, 2.2, 2.1, 2.0, 1.9, 1.8]):  # Steel turns it, bit by bit.
        robot.compass = 0.06 * (step + 1), 0.02
        estimates.append(robot.visit(x - 0.01 * step, 0.7))
    estimates += robot.drive((1.6, 0.7), (0.7, 1.6), (2.4, 0.7), (0.7, 1.6))
    assert findings(estimates) == {'compass wrong'}
    assert robot.yaw_error(estimates[-1]) < 0.04
    assert holds_yaw(estimates[-1], 0.0)
    robot.compass = 0.0, 0.02
    estimates += robot.drive((0.7, 1.6), *LOOP)
    assert 'compass right' in findings(estimates)
    assert estimates[-1].yaw_range[1] < 0.03
    assert 'lost' not in {item.state for item in estimates}


def test_a_compass_that_is_far_off_from_the_start_is_never_steered_by():
    robot = Robot(rooms(pillar=True), STEADY, start=(0.6, 0.6, 0.2))
    robot.compass = math.pi, 0.05
    estimates = robot.drive(*LOOP)
    assert all(robot.yaw_error(item) < 0.2 for item in estimates[1:] if item.state == 'tracking')
    assert estimates[-1].state == 'tracking'
    assert 'compass wrong' in findings(estimates)


def test_the_set_follows_wheels_that_slip_beyond_their_bounds():
    robot = without_compass(0.0, start=(0.6, 0.6, 0.1), start_yaw=(0.0, 0.05))
    estimates = robot.drive(*LOOP[:2])
    robot.yaw, robot.slipped = 0.9, robot.slipped + 0.4  # They report 0.5 of this turn.
    estimates += robot.drive(*LOOP[1:])
    assert 'slipped' in findings(estimates)
    assert 'lost' not in {item.state for item in estimates}
    assert holds_yaw(estimates[-1], 0.9)
    assert covers(estimates[-1].boxes, robot.place)
    assert robot.yaw_error(estimates[-1]) < 0.04
