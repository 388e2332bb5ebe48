"""What goes wrong in the field is noticed, and the right input is blamed."""

import math
from dataclasses import replace

import numpy as np
import pytest
from point_oracle import Oracle, covers
from room_robot import DIFFUSE, Robot, rooms

from sonar_localizer.sonar import GridMap
from sonar_localizer.tracking import PROFILES, Model, Moment, Ping
from sonar_localizer.tracking.margins import Margins
from sonar_localizer.tracking.monitor.heading import HeadingReferee
from sonar_localizer.tracking.motion import Travel
from sonar_localizer.tracking.pose.echoes import Expectation
from sonar_localizer.tracking.pose.estimator import Belief
from sonar_localizer.tracking.pose.guess import Guess
from sonar_localizer.tracking.readings import Pings, TimedPing
from sonar_localizer.tracking.schedule import Schedule
from sonar_localizer.tracking.set.correction import Budget

LOOP = (0.6, 0.6), (2.4, 0.7), (0.7, 1.6), (0.6, 0.6)


def suspects(estimates):
    return {estimate.suspect for estimate in estimates} - {None}


def wheeled(grid, model=DIFFUSE, start=(0.6, 0.6), **options):
    robot = Robot(
        grid, replace(model, precision=0.05), (*start, 0.1), start_yaw=(0, 0.1), **options
    )
    robot.compass = None
    return robot


@pytest.mark.parametrize('seed', range(20))
def test_a_dispute_only_adds_to_the_yaws_that_a_compass_allows(seed):
    rng, referee = np.random.default_rng(seed), HeadingReferee()
    compass, error = rng.uniform(-4, 4), rng.choice([0.02, 0.5, 2.0])
    moment = Moment(0.0, compass, error, (0.0, 0.0, 0.0), compass, error)
    believed = rng.uniform(-4, 4)
    referee.review(moment, Travel(), Travel(), (believed, 0.01))
    widened = referee.applied(moment, Travel())
    for yaw in (compass - error, compass + error):
        assert abs(math.remainder(yaw - widened.heading, math.tau)) <= widened.heading_error + 1e-9
    assert abs(math.remainder(believed - widened.heading, math.tau)) <= widened.heading_error + 0.02


@pytest.mark.parametrize('profile', ['ultrasonic', 'diffuse'])
def test_a_wrong_start_is_named_at_rest_and_given_up_on_the_way(profile):
    robot = wheeled(rooms(pillar=True), PROFILES[profile], start=(1.7, 1.3))
    assert suspects([robot.visit(0.6, 0.6) for _ in range(15)]) == {'start'}
    estimates = robot.drive(*LOOP[:3])
    assert suspects(estimates) <= {'start'} and any(item.is_new_search for item in estimates)
    assert covers(estimates[-1].boxes, robot.place)
    assert not estimates[-1].is_steerable or robot.error(estimates[-1]) < 0.3


@pytest.mark.parametrize(('degrees', 'seconds'), [(30, 1), (30, 8), (115, 3)])
def test_steel_that_swings_a_bound_compass_loses_neither_the_robot_nor_its_yaw(degrees, seconds):
    robot = Robot(rooms(pillar=True), replace(DIFFUSE, precision=0.05), start=(0.6, 0.6, 0.1))
    estimates = robot.drive(*LOOP[:2])
    for step in range(70):
        robot.compass = math.radians(degrees) * (step < 5 * seconds), 0.02
        estimates.append(last := robot.visit(1.6 + 0.8 * math.cos(step / 7), 0.7))
        assert covers(last.boxes, robot.place) and robot.yaw_error(last) < 0.1
        assert abs(last.yaw_range[0]) <= last.yaw_range[1]
    assert suspects(estimates) == {'compass'} and last.yaw_range[1] < 0.03


def test_a_room_that_is_grey_in_the_map_is_named():
    world = GridMap.from_occupancy(np.pad(np.zeros((50, 120)), 2, constant_values=100), 0.05)
    values = 100 * world.occupied
    values[:, 60:] = -1
    robot = wheeled(GridMap.from_occupancy(values, 0.05))
    robot.oracle = Oracle(world, 'free')
    assert 'unknown space' in suspects(robot.drive(*LOOP, (2.5, 1.2), (5.0, 1.2)))


def test_the_pose_is_kept_where_the_sensors_see_through_something_that_is_mapped():
    robot = wheeled(rooms(pillar=True, box=(1.2, 0.5, 2.9, 0.55)), start=(0.5, 2.0))
    robot.drive((0.5, 2.0), (1.5, 2.0), (0.5, 1.0))
    robot.oracle = Oracle(rooms(pillar=True), 'free')
    estimates = robot.drive((0.5, 1.0), (2.6, 1.0))
    assert {estimate.state for estimate in estimates} == {'tracking'}
    assert robot.error(estimates[-1]) < 0.1 and covers(estimates[-1].boxes, robot.place)
    assert suspects(estimates) == {'map'}


@pytest.mark.parametrize(('step', 'turn'), [(0.04, 0.0), (0.0, 0.04)])
def test_a_pose_that_spinning_wheels_carry_off_is_kept_and_comes_back(step, turn):
    robot = wheeled(rooms(pillar=True), PROFILES['ultrasonic'])
    estimates = robot.drive((0.6, 0.6), (2.6, 0.6))
    for _ in range(15):
        robot.wheels, robot.slipped = np.add(robot.wheels, (step, 0)), robot.slipped + turn
        estimates.append(robot.visit(2.6, 0.6))
    estimates += robot.drive((2.6, 0.6), (0.6, 0.6))
    assert all(estimate.is_steerable for estimate in estimates)
    assert robot.error(estimates[-1]) < 0.15 and robot.yaw_error(estimates[-1]) < 0.1


@pytest.mark.parametrize('profile', ['ultrasonic', 'diffuse'])
def test_a_robot_that_is_carried_cannot_be_steered_until_it_is_found(profile):
    robot = wheeled(rooms(pillar=True), PROFILES[profile])
    robot.drive(*LOOP)
    robot.carry_to(1.7, 1.9)
    route = [(1.7 - 0.11 * n, 1.9 - 0.05 * n) for n in range(12)]
    wrong = [
        item.is_steerable and robot.error(item) > 0.5 for item in (robot.visit(*p) for p in route)
    ]
    assert not any(wrong[5:])


@pytest.mark.parametrize(('way', 'state'), [(0.6, 'searching'), (0.0, 'lost')])
def test_one_bad_scan_ends_a_search_only_if_that_is_not_yet_convincing(way, state):
    robot = Robot(rooms(), replace(DIFFUSE, precision=0.05), start=(1.6, 1.35, 0.5))
    robot.compass = None  # So the room's two halves stay alike.
    robot.drive((1.3, 1.2), (1.3 + way, 1.2 + way / 2), (1.3, 1.2))
    estimate = robot.visit(1.4, 1.25, too_long=range(12))
    assert (estimate.state, estimate.suspect) == (state, 'search')
    if way:
        assert estimate.findings == ('outliers',) and len(estimate.places) == 2
        assert covers(estimate.boxes, (1.4, 1.25)) and estimate.area < 2


def test_a_robot_can_be_steered_across_an_open_hall():
    hall = GridMap.from_occupancy(np.pad(np.zeros((150, 200)), 2, constant_values=100), 0.2)
    robot = wheeled(hall, replace(DIFFUSE, update_min_d=0.5), start=(2.0, 15.0), reach=0.01)
    estimates = [robot.visit(2.0 + x, 15.0) for x in range(25)]
    assert estimates[-1].state == 'searching'
    assert all(estimate.is_steerable for estimate in estimates)


@pytest.mark.parametrize(('rate', 'forgiven'), [(0.1, 1.0), (0.0, 0.0)])
def test_a_repeated_scan_is_forgiven_one_echo_unless_none_may_be_wrong(rate, forgiven):
    budget = Budget.of(np.ones(4, bool), Model(outlier_rate=rate), repeated=True)
    assert budget.allowance[0] == forgiven


@pytest.mark.parametrize('trusted', [True, False])
def test_a_trusted_search_closes_the_set_and_says_that_this_is_not_proven(trusted):
    model = replace(PROFILES['ultrasonic'], trust_search=trusted, clutter='any', precision=0.1)
    robot = Robot(rooms(pillar=True), model)
    robot.compass = None
    estimates = robot.drive(*LOOP, *LOOP[1:])
    found = next(item for item in estimates if item.state == 'tracking')
    after = estimates[estimates.index(found) + 1]
    assert found.proven == after.proven == (after.area > 4) == (not trusted)
    assert all(item.proven for item in estimates[: estimates.index(found)])
    robot.tracker.restart()
    assert robot.visit(0.6, 0.6).proven


def test_a_steady_echo_stays_in_doubt_once_its_run_has_sounded_like_something_unmapped():
    moment, margins, given = Moment(0.0, 0.0, 0.0, (0.0, 0.0, 0.0)), Margins(), []
    schedule, guess = Schedule(moment, Travel()), Guess(np.zeros(3), np.eye(3) * 0.05**2, 0, 0)
    for metres, unmapped in [(0.6, False), (0.58, True), (0.56, False), (0.55, False), (2, False)]:
        schedule.add(TimedPing(Ping('side', (0, 0, 0), 0.5, metres, 5.0), moment, Travel()))
        batch = schedule.take(moment, Travel(), Model(), force=True)
        belief = Belief(guess, None, Expectation(None, None, np.array([unmapped])), None)
        heard = Pings.of(batch.timed, Travel(), Model(), 0.0)
        given += margins.beyond(batch, heard, belief, is_followed=True).tolist()
    assert given == pytest.approx([0, math.inf, 0.15, 0.15, 0])
