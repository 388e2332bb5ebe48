"""Things that the map lacks, odometry that fails, and how sure the pose claims to be."""

import math
from dataclasses import replace

import numpy as np
import pytest
from point_oracle import Oracle, covers
from room_robot import DIFFUSE, Robot, findings, rooms

from sonar_localizer.tracking import PROFILES

LOOP = (0.6, 0.6), (2.4, 0.7), (0.7, 1.6), (0.6, 0.6)


@pytest.mark.parametrize('profile', PROFILES)
def test_the_robot_is_held_beside_a_pallet_that_the_map_lacks(profile):
    robot = Robot(rooms(pillar=True), PROFILES[profile], start=(0.6, 1.6, 0.1))
    robot.drive((0.6, 1.6), (1.4, 1.5), (0.6, 1.0))
    robot.oracle = Oracle(rooms(pillar=True, box=(0.1, 0.1, 3.0, 0.6)), 'free')
    for x in np.arange(0.7, 2.4, 0.11):
        estimate = robot.visit(x, 1.0)
        assert estimate.state == 'tracking'
        assert covers(estimate.boxes, (x, 1.0))
        assert robot.error(estimate) < 0.1
    assert {echo.sonar for echo in estimate.echoes if echo.unmapped} >= {'8', '9', '10'}
    assert not any(echo.unmapped for echo in estimate.echoes[:6])


def test_the_robot_is_held_when_it_starts_beside_a_cabinet_that_sounds_like_the_wall():
    robot = Robot(rooms(), start=(0.6, 0.8, 0.3), reach=1.0)
    robot.oracle = Oracle(rooms(box=(0.1, 0.1, 3.0, 0.4)), 'free')
    for x in np.arange(0.6, 2.4, 0.11):
        assert covers(robot.visit(x, 0.9).boxes, (x, 0.9))


def test_a_search_asks_no_wall_of_an_echo_that_is_too_short_from_some_place_that_fits():
    last = Robot(rooms(2), reach=2.0).drive(*LOOP[:2], broken=(3,))[-1]
    assert len(last.places) == 2
    assert [echo.sonar for echo in last.echoes if echo.unmapped] == ['3']


def parked():
    robot = Robot(rooms(pillar=True), start=(0.6, 0.6, 0.1))
    robot.drive((0.6, 0.6), (1.2, 0.6), (0.6, 0.6))
    return robot


def test_a_robot_that_is_carried_at_rest_is_sought_anew():
    robot = parked()
    robot.carry_to(1.9, 1.2)
    estimates = [robot.visit(1.9, 1.2, seconds=1.0) for _ in range(6)]
    noticed = [item.is_new_search for item in estimates].index(True)
    assert noticed <= 4 and estimates[noticed].findings == ('moved at rest',)
    assert all(not item.is_steerable for item in estimates[noticed:])
    assert all(covers(item.boxes, (1.9, 1.2)) for item in estimates[noticed:])


def test_people_around_a_robot_at_rest_are_ridden_out():
    robot = parked()
    estimates = [robot.visit(0.6, 0.6, broken=range(-1, 6), seconds=1.0) for _ in range(3)]
    robot.oracle = Oracle(rooms(box=(0.9, 0.1, 3.0, 2.5)), 'free')
    estimates += [robot.visit(0.6, 0.6, broken=range(2, 6), seconds=1.0) for _ in range(30)]
    assert {item.state for item in estimates} == {'tracking'}
    assert not findings(estimates)


def test_echoes_that_fit_nowhere_are_reported_and_do_not_withdraw_the_pose():
    model = replace(DIFFUSE, outlier_rate=1.0)  # So the set itself can never be empty.
    robot = Robot(rooms(pillar=True), model, start=(0.6, 0.6, 0.1))
    robot.drive(*LOOP[:2])
    robot.range_bias = 3.0
    estimates = robot.drive(*LOOP[1:3])
    assert {item.state for item in estimates} == {'tracking'}
    assert findings(estimates) == {'poor fit'}
    assert all(item.pose for item in estimates)


def test_after_a_moments_fault_the_search_begins_near_the_last_pose():
    robot = Robot(rooms(3), start=(3.8, 0.6, 0.1))
    robot.drive((3.8, 0.6), (5.0, 0.7))
    robot.range_bias = 1.0
    assert any(robot.visit(5.15 - 0.11 * (n % 2), 0.7).is_new_search for n in range(5))
    robot.range_bias = 0.0
    for x in (5.3, 5.45, 5.6):
        estimate = robot.visit(x, 0.7)
        assert robot.error(estimate) < 0.15
        assert covers(estimate.boxes, (x + 3.2, 0.7))


@pytest.mark.parametrize('counted_on', [True, False])
def test_odometry_that_resumes_undoes_the_growth_of_its_silence(counted_on):
    robot = Robot(rooms(), start=(0.6, 0.6, 0.1), reach=0.01)
    robot.visit(0.6, 0.6)
    robot.odometry = False
    assert robot.visit(1.0, 0.6, seconds=1.0).area > 2
    robot.odometry = True
    estimate = robot.visit(1.4, 0.6, seconds=1.0, unseen_path=1.0 if counted_on else None)
    assert covers(estimate.boxes, (1.4 + 0.19, 0.6))
    assert (estimate.area < 0.3) == counted_on and robot.error(estimate) < 0.05


def test_debts_that_were_repaid_during_a_silence_are_not_owed_after_it():
    model = replace(DIFFUSE, outlier_rate=0.1, outlier_burst=3.0)
    robot, wrong = Robot(rooms(), model, start=(0.6, 0.6, 0.1)), (0, 3, 6, 9)
    robot.visit(0.6, 0.6, too_long=wrong)
    robot.odometry = False
    robot.drive((0.7, 0.6), (1.2, 0.6))
    robot.odometry = True
    estimate = robot.visit(1.3, 0.6, too_long=wrong, unseen_path=0.7)
    assert covers(estimate.boxes, (1.3, 0.6)) and not estimate.findings


@pytest.mark.parametrize('proven', [True, False])
def test_a_resumed_set_allows_for_any_turn_meanwhile_and_is_no_more_proven(proven):
    robot = Robot(rooms(), start=(1.0, 1.0, 0.1), reach=0.01, start_yaw=(0.0, 0.1))
    robot.compass = None
    last = replace(robot.visit(1.0, 1.0), proven=proven)
    robot.stamp += 0.5
    robot.tracker.advance(robot.moment())
    robot.tracker.resume(last)
    estimate = robot.tracker.update()
    assert estimate.yaw_bounds[1] >= 0.1 + 0.5 * DIFFUSE.max_turn_rate - 1e-9
    assert estimate.proven == proven


@pytest.mark.parametrize('depth', [0.0, 0.1])
def test_a_stated_wall_depth_is_allowed_for_from_the_start(depth):
    model = replace(PROFILES['ultrasonic'], range_error=0.15, precision=0.1, wall_depth=depth)
    robot = Robot(rooms(), model, start=(0.6, 0.6, 0.1), reach=0.9)
    robot.range_bias = depth
    assert robot.error(robot.drive((0.6, 0.6), (0.6, 1.0), (0.6, 0.6))[-1]) < 0.035


def test_walls_that_the_map_draws_too_thick_do_not_displace_the_pose():
    robot = Robot(rooms(), replace(DIFFUSE, precision=0.1), start=(0.6, 0.6, 0.1), reach=1.2)
    robot.range_bias = 0.05
    robot.drive(*[(0.6, 0.6), (0.6, 2.0), (1.0, 1.35), (2.6, 1.35), (2.6, 0.6)] * 3)
    assert 0.02 < robot.tracker._pose.filter.echo_model.wall_depth < 0.06
    assert robot.error(robot.drive((2.6, 0.6), (2.6, 0.9), (2.6, 0.6))[-1]) < 0.04


def test_the_covariance_covers_the_error_and_is_far_smaller_than_the_set():
    robot = Robot(rooms(pillar=True), start=(0.7, 0.6, 0.3))
    for x in np.arange(0.6, 2.4, 0.11):
        estimate = robot.visit(x, 0.7)
        error = np.subtract(estimate.pose[:2], (x, 0.7))
        assert error @ np.linalg.solve(estimate.covariance, error) < 9
    assert 0.002 < 9 * math.pi * math.sqrt(np.linalg.det(estimate.covariance)) < estimate.area / 3


def test_an_echo_within_the_poses_own_doubt_agrees():
    estimates = Robot(rooms(pillar=True), start=(0.7, 0.6, 0.3)).drive(*LOOP)
    assert np.mean([echo.agrees for item in estimates for echo in item.echoes]) > 0.99


@pytest.mark.parametrize('bare_map', [True, False])
def test_rangers_that_send_random_short_ranges_for_no_target_do_not_move_the_pose(bare_map):
    rng, model = np.random.default_rng(0), replace(DIFFUSE, precision=0.1, bare_map=bare_map)
    robot = Robot(rooms(pillar=True), model, start=(0.6, 0.6, 0.1), start_yaw=(0.0, 0.1))
    robot.compass, measure = None, robot.oracle.range
    robot.oracle.range = lambda *cone: r if (r := measure(*cone)) < 1.0 else rng.uniform(0.1, 0.5)
    for x in np.r_[0.6:2.4:0.11, 2.4:0.6:-0.11]:
        estimate = robot.visit(x, 0.7)
        assert estimate.is_steerable and robot.error(estimate) < 0.2


def test_a_robot_that_is_carried_at_rest_is_noticed_on_a_bare_map_too():
    robot = parked()
    robot.tracker.model = replace(DIFFUSE, bare_map=True)
    robot.carry_to(1.9, 1.2)
    assert any(robot.visit(1.9, 1.2, seconds=1.0).is_new_search for _ in range(8))
