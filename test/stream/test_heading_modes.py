"""Messages in, estimates out, for each kind of heading and each way to start."""

import math

import pytest
from stream_samples import (
    MESSAGES,
    START,
    by_arrival,
    circling,
    holds,
    imu,
    initial_pose,
    journey,
    localize,
    odometry,
    sonar,
    take_all,
    without,
)

from sonar_localizer.errors import InputError
from sonar_localizer.stream import Settings

X, Y, YAW = circling(0.0)
FROM_START = {
    'set_initial_pose': True,
    'initial_pose__x': X,
    'initial_pose__y': Y,
    'initial_pose__yaw': YAW + 0.1,
    'initial_pose__radius': 0.2,
    'initial_pose__yaw_error': 0.2,
    'odometry_drift': 0.03,
    'odometry_turn_drift': 0.05,
    'precision': 0.05,
}


def warnings(localizer):
    return ' | '.join(notice.text for notice in localizer.take_warnings())


def yaw_error(estimate):
    return abs(math.remainder(estimate.pose[2] - circling(estimate.stamp - START)[2], math.tau))


def with_heading(events, heading):
    times = [event[3] - START for event in events if event[0] == 'heading']
    return by_arrival([imu(time, heading(time)) for time in times] + without(events, 'heading'))


@pytest.mark.parametrize('mode', ['none', 'hint', 'relative'])
def test_a_start_is_tracked_whatever_the_heading_says(mode):
    events = with_heading(journey(6), lambda time: circling(time)[2] + 2.0)
    values = {'heading_topic': ''} if mode == 'none' else {'heading_trust': mode}
    events = without(events, 'heading') if mode == 'none' else events
    localizer, estimates = localize(events, **FROM_START, **values)
    assert all(item.state == 'tracking' and holds(item) for item in estimates)
    assert yaw_error(estimates[-1]) < 0.05
    assert not warnings(localizer)


def test_a_gyro_gives_the_turns_of_a_robot_without_odometry():
    events = with_heading(without(journey(5), 'odometry'), lambda time: circling(time)[2] - 1.0)
    values = {'heading_trust': 'relative', 'odom_topic': '', 'max_speed': 0.45}
    _, estimates = localize(events, **FROM_START, **values)
    assert all(map(holds, estimates))
    assert yaw_error(estimates[-1]) < 0.15


def test_without_a_compass_the_start_waits_for_late_odometry():
    events = without(without(journey(3, lambda _: (X, Y, YAW)), 'heading'), 'odometry', end=1.5)
    _, estimates = localize(events, **FROM_START, heading_topic='')
    first = next(item for item in estimates if item.state != 'waiting')
    assert first.state == 'tracking'
    assert first.yaw_range[1] < 0.21


def test_an_initial_pose_gives_its_yaw_and_is_tracked_at_once():
    message = initial_pose(0.75, X + 0.2, Y, 0.25)
    message[2].pose.pose.orientation = MESSAGES.quaternion(2.2)
    message[2].pose.covariance[35] = 0.04
    events = without(journey(2, lambda _: (X, Y, 2.0)), 'heading')
    _, estimates = localize(by_arrival([*events, message]), heading_topic='', precision=0.1)
    before, after = ([e for e in estimates if (e.stamp > START + 0.5) == late] for late in (0, 1))
    assert {item.state for item in before} == {'searching'}
    assert {item.state for item in after} == {'tracking'}
    assert after[1].yaw_range == pytest.approx((2.2, 0.6), abs=0.06)


def test_a_bound_compass_overrules_the_yaw_of_a_start():
    _, estimates = localize(journey(2), **FROM_START | {'initial_pose__yaw': 2.0})
    assert all(item.state == 'tracking' and holds(item) for item in estimates)


def test_no_compass_and_no_odometry_is_refused():
    with pytest.raises(InputError, match='a compass or odometry is needed'):
        Settings.from_parameters({'heading_topic': '', 'odom_topic': ''})


def test_steady_errors_are_taken_out_of_the_odometry_but_not_of_its_frame():
    events = [odometry(tick / 10, (1 + 0.05 * tick, 2, 0)) for tick in range(21)]
    events += [odometry(2 + tick / 10, (2, 2, 0.1 * tick)) for tick in range(1, 11)]
    values = {'odometry_scale': 2.0, 'odometry_turn_scale': 0.5, 'odometry_yaw_per_metre': 0.25}
    intake, steps = take_all(events, **values)
    last = steps[-1].moment
    # An arc of 2 m and 0.5 rad, and then half the reported turn.
    arc = 1 + 4 * math.sin(0.5), 2 + 4 * (1 - math.cos(0.5)), 1.0
    assert last.odometry == pytest.approx(arc, abs=1e-3)
    assert intake.odom_to_base(last) == pytest.approx((2, 2, 1.0))


@pytest.mark.parametrize(
    ('after', 'path'),
    [(lambda t: 1 + t / 2, 1.0), (lambda t: t / 2 - 3, None), (lambda t: t / 2, None)],
    ids=['counted on', 'restarted at zero', 'went on from its last pose'],
)
def test_only_a_step_that_the_wheels_counted_bridges_a_silence(after, path):
    times = [tick / 10 for tick in range(80) if not 40 < tick < 60]
    events = [odometry(t, (1 + t / 2 if t < 5 else after(t), 0, 0)) for t in times]
    paths = {step.moment.unseen_path for step in take_all(events, max_speed=2.0)[1]}
    assert max(item or 0 for item in paths) == pytest.approx(path or 0)


def test_a_sonar_that_keeps_hearing_what_the_map_lacks_is_named():
    events = [
        sonar(event[3] - START, 0.3 + event[3] % 0.097, 's2')
        if event[0] == 'sonar' and event[2].header.frame_id == 's2' and event[3] > START + 2
        else event
        for event in journey(40)
    ]
    localizer, estimates = localize(events, **FROM_START)
    assert all(item.state == 'tracking' and holds(item) for item in estimates)
    (notice,) = localizer.take_warnings()
    assert notice.text.startswith('s2: unlike the other sonars, it keeps hearing something')
    assert [problem[:3] for problem in localizer.health().problems] == ['s2:']


def test_a_compass_that_the_map_contradicts_is_named_with_its_parameter():
    events = with_heading(journey(12), lambda time: circling(time)[2] + 1.5)
    localizer, estimates = localize(events, **FROM_START)
    assert 'check heading_offset' in warnings(localizer)
    assert any('contradicts the compass' in problem for problem in localizer.health().problems)
    assert holds(estimates[-1])
