import math
from dataclasses import fields, replace
from itertools import product

import numpy as np
import pytest
from point_oracle import covers, to_grid, turn
from room_robot import DIFFUSE, RING, Robot, rooms

from sonar_localizer.sonar import GridMap, Reading
from sonar_localizer.tracking import PROFILES, Model, Moment, Ping, Tracker


def test_it_finds_the_robot_from_anywhere_and_places_it_within_a_cell():
    last = Robot(rooms()).drive((0.8, 0.8), (1.8, 1.3))[-1]
    assert (last.state, last.components) == ('tracking', 1)
    assert last.area < 0.2
    assert math.dist(last.pose[:2], (1.8, 1.3)) < 0.02
    assert all(echo.agrees for echo in last.echoes)


def test_a_compass_that_is_steadily_off_does_not_displace_the_pose():
    robot = Robot(rooms(pillar=True), start=(0.6, 0.6, 0.1))
    robot.compass = 0.05, 0.06
    estimates = robot.drive((0.6, 0.6), (2.4, 0.7), (0.6, 0.9), (2.4, 0.7))
    assert estimates[-1].pose[2] == pytest.approx(0.0, abs=0.02)
    assert math.dist(estimates[-1].pose[:2], (2.4, 0.7)) < 0.02


def test_inner_boxes_fit_the_latest_readings():
    robot = Robot(rooms(), PROFILES['exact'])
    last = robot.drive((0.8, 0.8), (1.3, 1.0))[-1]
    assert len(last.inner)
    for corner in np.concatenate([last.inner[:, :, 0], last.inner[:, :, 1]]):
        for echo in last.echoes:
            middle, error = echo.range - echo.overshoot / 2, echo.range_error + echo.overshoot / 2
            reading = Reading(yaw=echo.apex[2], field_of_view=0.5, range=middle, range_error=error)
            assert robot.oracle.fits(corner, 0.0, reading)


def test_a_first_estimate_is_due_while_standing_still():
    tracker = Tracker(rooms(), DIFFUSE)
    due = []
    for number, mount in enumerate(RING):
        tracker.advance(Moment(0.02 * number, 0.0, 0.02, (0.0, 0.0, 0.0)))
        tracker.hear(Ping(str(number), mount, 0.5, 1.3, 6.0))
        due.append(tracker.due)
    assert not due[0]
    assert due[-1]


def test_identical_rooms_stay_rivals_until_the_data_tells_them_apart():
    robot = Robot(rooms(2, pillar=True), reach=1.0)
    for estimate in robot.drive((0.6, 0.6), (1.0, 0.6), (0.6, 0.9), (0.6, 0.6))[4:]:
        assert (estimate.state, estimate.components) == ('searching', 2)
        assert estimate.covariance[0, 0] > 0.5
        assert abs(estimate.pose[0] % 3.2 - 0.8) < 0.3  # In a room, and not between the two.
    last = robot.drive((0.6, 0.6), (1.7, 1.4), (2.6, 1.4), (1.8, 1.5), (1.8, 2.2))[-1]
    assert last.state == 'tracking'
    assert math.dist(last.pose[:2], (1.8, 2.2)) < 0.05


def test_a_part_that_only_unknown_space_explains_does_not_prevent_tracking():
    values = np.full((54, 200), -1)
    values[:, :64] = 100 * rooms().occupied
    values[20:34, 130:160] = 0  # Free space with no wall about it, as a laser sees through a door.
    robot = Robot(GridMap.from_occupancy(values, 0.05), PROFILES['ultrasonic'])
    last = robot.drive((0.6, 0.6), (1.0, 0.6), (0.6, 0.8), (0.6, 0.6), (1.0, 0.8), (0.6, 0.6))[-1]
    assert (last.state, last.components) == ('tracking', 2)


def test_a_kidnapped_robot_is_lost_and_then_found():
    robot = Robot(rooms(pillar=True), start=(0.7, 0.7, 0.2))
    robot.drive((0.7, 0.7), (1.0, 0.7))
    robot.carry_to(1.3, 1.7)
    later = robot.drive((1.45, 1.7), (0.7, 1.2), (1.5, 0.6), (0.7, 1.2))
    lost = next(estimate for estimate in later[:6] if estimate.state == 'lost')
    assert (lost.pose, lost.area) == (None, 0.0)
    assert later[-1].state == 'tracking'
    assert covers(later[-1].boxes, (0.7, 1.2))


@pytest.mark.parametrize(('odometry', 'wrong'), [(True, (0, 1, 2, 3)), (False, (0,))])
def test_wrong_echoes_do_not_drain_the_budget_of_a_robot_standing_still(odometry, wrong):
    model = replace(DIFFUSE, outlier_rate=0.01)
    robot = Robot(rooms(), model, start=(1.0, 1.0, 0.2), odometry=odometry)
    for _ in range(20):
        estimate = robot.visit(1.0, 1.0, too_long=wrong)
        assert covers(estimate.boxes, (1.0, 1.0))
    assert estimate.area < 0.5


def test_the_set_survives_a_map_of_another_origin_and_resolution():
    robot = Robot(rooms(), start=(1.0, 1.0, 0.1))
    before = robot.visit(1.0, 1.0)
    other = GridMap.from_occupancy(np.zeros((200, 200)), 0.07, (-3.0, -6.0, 0.4))
    robot.tracker.replace_map(other)
    after = robot.tracker.update()
    assert (after.frame, after.state) == (other.origin, 'tracking')
    assert after.area < 3 * before.area
    corners = [corner for box in before.boxes for corner in product(*box)]
    assert all(covers(after.boxes, to_grid(other, corner)) for corner in corners)


def test_new_maps_do_not_make_a_robot_that_stands_still_count_its_echoes_again():
    robot = Robot(rooms(), start=(1.0, 1.0, 0.2))
    for _ in range(5):
        assert covers(robot.visit(1.0, 1.0, too_long=(0, 1, 2, 3)).boxes, (1.0, 1.0))
        robot.tracker.replace_map(rooms())


def test_old_debts_are_not_held_against_a_new_budget():
    robot = Robot(rooms(), start=(1.0, 1.0, 0.2))
    robot.visit(1.0, 1.0, too_long=(0, 1, 2, 3, 4))
    robot.tracker.model = PROFILES['exact']
    assert covers(robot.visit(1.2, 1.0).boxes, (1.2, 1.0))


@pytest.mark.parametrize('radius', [0.0, 0.3, 1e4])
def test_a_start_holds_its_whole_disk(radius):
    tracker = Tracker(rooms(), DIFFUSE)
    tracker.restart((1.512, 1.337, radius))
    tracker.advance(Moment(0.0, 0.0, 0.0))
    boxes = tracker.update().boxes
    rim = [turn((min(radius, 1.1), 0), angle) for angle in np.linspace(0, math.tau, 90)]
    assert all(covers(boxes, point) for point in np.add(rim, (1.512, 1.337)))


LIMITS = [(item.name, end) for item in fields(Model) for end in item.metadata.get('limits', ())]


@pytest.mark.parametrize(('name', 'value'), LIMITS)
def test_any_bound_may_be_set_to_its_limits_while_running(name, value):
    robot = Robot(rooms(), start=(1.0, 1.0, 0.1))
    robot.visit(1.0, 1.0)
    value = min(value, 0.85) if name == 'robot_radius' else value  # The robot must fit the room.
    robot.tracker.model = replace(DIFFUSE, **{name: value})
    estimate = robot.visit(1.2, 1.0)
    assert covers(estimate.boxes, (1.2, 1.0))
    assert np.isfinite(estimate.covariance).all()


@pytest.mark.parametrize('silence', [5.0, 1e4, 1e9, -0.1])
def test_after_a_long_silence_or_a_step_back_in_time_the_robot_may_be_anywhere(silence):
    robot = Robot(rooms(), start=(1.0, 1.0, 0.1), odometry=False)
    robot.visit(1.0, 1.0)
    robot.tracker.hear(Ping('old', RING[0], 0.5, 0.2, 6.0))
    robot.tracker.advance(Moment(robot.stamp + silence, 0.0, math.pi))
    estimate = robot.tracker.update()
    assert estimate.state == 'searching'
    assert all(covers(estimate.boxes, corner) for corner in [(0.11, 0.11), (3.09, 2.59)])


def test_a_missing_echo_is_a_free_sector_only_on_request():
    def area(use_no_echo):
        model = replace(PROFILES['exact'], use_no_echo=use_no_echo)
        return Robot(rooms(), model, reach=1.0).visit(1.6, 1.35).area

    assert area(True) < 1.5 < 7.5 <= area(False)


def test_a_start_off_the_map_is_lost_and_restarts_the_search():
    robot = Robot(rooms(), start=(50.0, 50.0, 1.0))
    assert robot.visit(1.0, 1.0).state == 'lost'
    assert covers(robot.visit(1.0, 1.0).boxes, (1.0, 1.0))


def test_a_leap_in_time_before_the_first_update_does_not_swallow_later_motion():
    robot = Robot(rooms(), odometry=False)
    robot.tracker.advance(Moment(-1e17, 0.0, 0.02))
    robot.visit(1.0, 1.0)
    assert covers(robot.visit(1.9, 1.0, seconds=1.0).boxes, (1.9, 1.0))
