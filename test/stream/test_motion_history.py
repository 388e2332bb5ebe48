"""The set holds the robot through every start, pause and silence.

Most of these robots hear no echo, so the set is the bound on their motion and nothing else.
"""

import math

import numpy as np
import pytest
from stream_samples import (
    CONE,
    MESSAGES,
    MOUNTS,
    START,
    by_arrival,
    feed,
    grid_message,
    holds,
    imu,
    initial_pose,
    odometry,
    pings_of,
    quaternion,
    resolve,
    room,
    settings,
    sonar,
    take_all,
    warnings_of,
    without,
)

from sonar_localizer.sonar import GridMap, enclose_ranges
from sonar_localizer.stream import Localizer
from sonar_localizer.tracking.work import hurried_when

GOOD_WHEELS = {'odometry_drift': 0.02, 'odometry_turn_drift': 0.02, 'odometry_error': 0.02}
GYRO = {'heading_topic': 'imu', 'heading_trust': 'relative'}


def through(*corners):
    """Return a path that passes evenly through rows of time, x, y and yaw."""
    times, *columns = zip(*corners, strict=True)
    return lambda time: tuple(float(np.interp(time, times, column)) for column in columns)


def messages(wheels, seconds, gyro=None, sonar_lag=0.0):
    """The map, odometry and perhaps a gyro at 50 Hz, and a ping without an echo at 10 Hz."""
    events = [grid_message()]
    for tick in range(round(50 * seconds)):
        time = tick / 50
        events += [odometry(time, wheels(time)), *([imu(time, gyro(time))] if gyro else [])]
        if tick % 5 == 0:
            events.append(sonar(time + sonar_lag, math.nan, stamp=START + time))
    return by_arrival(events)


def during(events, start, end=math.inf):
    return [event for event in events if start - 1e-6 <= event[3] - START < end - 1e-6]


def started(path, radius=0.05, yaw_error=0.03, **values):
    localizer = Localizer(settings(**{'heading_topic': '', **GOOD_WHEELS, **values}), resolve)
    localizer.restart((*path(0)[:2], radius), (path(0)[2], yaw_error))
    return localizer


def assert_held(estimates, path, widest=math.pi):
    estimates = [item for item in estimates if item.state != 'waiting']
    assert estimates
    for estimate in estimates:
        (middle, half_width), time = estimate.yaw_bounds, estimate.stamp - START
        assert abs(math.remainder(path(time)[2] - middle, math.tau)) <= half_width + 1e-6, time
        assert holds(estimate, path), time
    assert half_width <= widest


@pytest.mark.parametrize(('given', 'sent'), [(1.5, 1.5), (2.06, 2.06), (1.5, 1.8)])
def test_an_initial_pose_holds_at_its_own_stamp_while_the_sonars_are_late(given, sent):
    path = through((1, 3, 2, 0), (2, 3, 2, 1.5))
    pose = initial_pose(given, 3, 2, 0.001)
    pose[2].pose.pose.orientation = quaternion(yaw=path(given)[2])
    pose[2].pose.covariance[35] = 1e-4
    events = by_arrival([*messages(path, 4, sonar_lag=0.4), (*pose[:3], START + sent)])
    assert_held(feed(started(path), events), path, widest=0.4)


def test_an_initial_pose_may_follow_a_map_that_was_adopted_in_a_hurry():
    path, walls = through((11, 1, 2, 0), (19, 5, 2, 0)), np.pad(room().occupied, 20, 'edge')
    localizer, events = started(path, precision=0.2), messages(path, 15)
    feed(localizer, during(events, 0, 12))  # By now the start is not taken to be for a new map.
    localizer.receive(*grid_message(11.98, GridMap(~walls, walls, 0.05, (-1.0, -1.0, 0.0))))
    with hurried_when(lambda: True):
        localizer.solve()
    localizer.receive(*initial_pose(11.98, *path(11.98)[:2], 0.001))
    assert_held(feed(localizer, during(events, 12)), path, widest=0.8)
    assert localizer.health().failures == 0


def test_in_a_hurry_the_odometry_and_not_max_speed_bounds_the_way():
    path = through((0.5, 0.5, 2, 0), (3.5, 5.3, 2, 0))
    localizer, events = started(path, precision=0.05), messages(path, 3.5)
    feed(localizer, during(events, 0, 1))
    for event in during(events, 1, 2.5):
        localizer.receive(*event)
    with hurried_when(lambda: True):
        estimates = localizer.solve()
    assert estimates[0].stamp > START + 1.3  # Those that would be stale are left out.
    last = estimates[-1]
    estimates += feed(localizer, during(events, 2.5))
    assert_held(estimates, path)
    assert last.area < 3 and math.dist(last.pose[:2], path(2.5)[:2]) < 0.3


def test_whole_turns_during_a_pause_are_charged_to_the_gyro():
    path = through((2, 3, 2, 0), (9, 3, 2, 2 * math.tau))
    events = messages(path, 11, gyro=lambda time: 0.98 * path(time)[2])
    localizer = started(path, **GYRO, max_speed=0.05, precision=0.2)
    assert_held(feed(localizer, during(events, 0, 1.5) + during(events, 9.5)), path)


def test_a_start_that_waits_for_the_sonars_is_not_turned_by_a_gyro_that_drifts():
    path = through((0, 3, 2, 0))
    events = without(messages(path, 22, gyro=lambda time: 0.009 * time), 'sonar', end=20)
    assert_held(feed(started(path, **GYRO, gyro_drift=0.01), events), path, widest=0.15)


def test_a_start_outlasts_the_history_while_it_waits(monkeypatch):
    monkeypatch.setattr('sonar_localizer.stream.timing.odometry.MAX_SAMPLES', 256)
    path = through((0, 1, 1, 0), (4, 3, 1, 0), (6, 3, 1, 1.5))
    estimates = feed(started(path), without(messages(path, 9), 'sonar', end=8))
    assert_held(estimates, path, widest=0.3)
    assert estimates[-1].area < 0.5


@pytest.mark.parametrize('lag', [0.069, -0.069])
@pytest.mark.parametrize('given', [0.5, 1.04, 1.5, 1.96])
def test_a_yaw_that_is_late_or_early_is_allowed_for_from_the_start(given, lag):
    path = through((1, 3, 2, 0), (2, 3, 2, 1.8))
    localizer, events = started(path), messages(lambda time: path(time - lag), 3)
    feed(localizer, during(events, 0, given + 0.01))
    localizer.restart((3, 2, 0.1), (path(given)[2], 0.01))
    estimates = []
    for event in during(events, given + 0.01):
        if event[0] == 'sonar':
            localizer.request_update()
        estimates += feed(localizer, [event])
    assert_held([item for item in estimates if item.stamp > START + given], path, widest=0.4)


@pytest.mark.parametrize('silence', [0.4, 2.0])
@pytest.mark.parametrize(
    ('bounds', 'skid'),
    [({'gyro_scale_error': 0.01, 'odometry_turn_drift': 0.4}, 1.6), ({}, 1.17)],
    ids=['own bounds', 'only those of the gyro'],
)
def test_while_the_gyro_is_silent_the_wheels_have_bounds_of_their_own(bounds, skid, silence):
    path = through((1, 3, 2, 0), (4, 3, 2, 3))
    events = messages(lambda t: (3, 2, skid * path(t)[2]), 5, gyro=lambda t: path(t)[2])
    events = without(events, 'heading', 1.5, 1.5 + silence)
    assert_held(feed(started(path, **GYRO, **bounds, odometry_jitter=0), events), path, widest=1.8)


@pytest.mark.parametrize('gap', [0.0, 0.6])
def test_a_late_backlog_of_odometry_is_followed_step_by_step(gap):
    there = through((0, 1, 2, 0), (2.7, 2.08, 2, 0), (3.1, 2.48, 2, 0), (3.5, 2.08, 2, 0))

    def path(time):  # The wheels slip sideways all the way, out and back.
        return there(time)[0], 2 + 0.199 * np.interp(time, [0, 2.7, 3.5], [0, 1.08, 1.88]), 0.0

    events = without(messages(there, 5), 'odometry', 2.1, 2.1 + gap)
    held = during([event for event in events if event[0] == 'odometry'], 2.1, 3.5)
    events = [(*event[:3], START + 3.5) for event in held] + without(events, 'odometry', 2.1, 3.5)
    localizer = started(path, 0.01, 0.0, odometry_error=0.2, max_speed=1.1, odometry_jitter=0)
    estimates = feed(localizer, by_arrival(events))
    assert_held(estimates, path, widest=0.3)


def test_between_samples_of_slow_odometry_a_noisy_compass_is_allowed_for():
    noise, events = np.random.default_rng(0), []
    for tick in range(100):
        time = tick / 50
        events += [odometry(time, (1 + time / 4, 0, 0))] * (tick % 10 == 0)
        events += [imu(time, noise.choice([-0.1, 0.1])), sonar(time, 1 + time)]
    for moment, pings, _ in take_all(events, heading_error=0.1)[1]:
        if moment.odometry and pings:
            allowed = pings[0].yaw_error + getattr(moment, 'yaw_doubt', 0)
            assert abs(moment.odometry[2]) <= allowed + 1e-9


@pytest.mark.parametrize('gyro', [False, True])
def test_pings_between_slow_odometry_are_used_and_its_rate_is_named(gyro):
    path, events = through((0, 1, 1, 0), (8, 3, 1, 0)), [grid_message()]
    for time in np.arange(0, 8, 0.7).tolist():
        ranges = enclose_ranges(room(), np.add([*MOUNTS.values()], path(time + 0.35)), CONE, 5)
        events += [odometry(time, path(time))]
        events += [sonar(time + 0.35, ranges[n, 0], name) for n, name in enumerate(MOUNTS)]
    events += [imu(tick / 20, 1.0) for tick in range(160) if gyro]
    localizer = started(path, radius=0.9, profile='exact', precision=0.05, **GYRO if gyro else {})
    estimates = feed(localizer, by_arrival(events))
    assert_held(estimates, path)
    assert localizer.stats.sonars['s0'].used >= 6 and estimates[-1].area < (0.7 if gyro else 6)
    assert '/robot/odom: it comes at only 1.4 Hz' in warnings_of(localizer)


def rates(time, rate, orientation):
    event = imu(time, 0.0)
    event[2].angular_velocity = MESSAGES.vector(0.0, 0.0, rate)
    event[2].orientation_covariance[0] = -1 if orientation == 'marked' else 0
    event[2].orientation.w = float(orientation == 'identity')
    return event


@pytest.mark.parametrize('orientation', ['marked', 'zero', 'identity'])
def test_an_imu_with_rates_only_gives_the_turns_less_the_bias_that_it_has_at_rest(orientation):
    path = through((1.01, 3, 2, 0), (4.01, 3, 2, 3))
    events = messages(lambda time: (3, 2, 1.5 * path(time)[2]), 5)
    events += [rates(n / 50, 0.06 + (1.01 < n / 50 < 4.01), orientation) for n in range(250)]
    localizer = started(path, **GYRO, gyro_scale_error=0.01)
    estimates = feed(localizer, by_arrival(events))
    assert_held(estimates, path, widest=0.15)
    assert estimates[-1].pose[2] == pytest.approx(3, abs=0.05) and not warnings_of(localizer)


def test_turns_that_a_rate_gyro_has_missed_are_left_to_the_wheels():
    path = through((1.51, 3, 2, 0), (1.81, 3, 2, 0.5))
    gyro = [rates(n / 50, 0.0, 'marked') for n in range(150) if not 75 < n < 91]
    localizer = started(path, **GYRO, gyro_scale_error=0.01)
    assert_held(feed(localizer, by_arrival(messages(path, 3) + gyro)), path, widest=0.7)


@pytest.mark.parametrize('how', ['pause', 'reset'])
@pytest.mark.parametrize('end', [(3.9, 1, 0), (3, 1, 1.5)], ids=['driven', 'turned'])
def test_the_pose_resumes_where_the_odometry_leads(how, end):
    path = through((2, 3, 1, 0), (4, *end))
    localizer, events = started(path, precision=0.2), messages(path, 5.5)
    feed(localizer, during(events, 0, 1.8))
    if how == 'reset':
        last, localizer = localizer.latest, Localizer(localizer.settings, resolve)
        localizer.resume(last)
        localizer.set_map(room())
    estimates = [item for item in feed(localizer, during(events, 4.2)) if item.stamp > START + 4]
    estimates = [item for item in estimates if item.state != 'waiting']
    assert_held(estimates, path)
    assert all(item.is_steerable and item.pose == pytest.approx(end, abs=0.2) for item in estimates)


@pytest.mark.parametrize('lag', [0.05, 0.3, 0.4])
def test_a_scan_that_is_stamped_at_its_last_beam_is_placed_at_its_own_time(lag):
    events = [odometry(tick / 20, (tick / 40, 0, 0)) for tick in range(80)]
    for stamp in (1.0, 2.0):
        scan = MESSAGES.make(
            'sensor_msgs/msg/LaserScan',
            header=MESSAGES.header(START + stamp, 's0'),
            angle_max=1.0,
            angle_increment=0.5,
            time_increment=0.25,
            range_max=5.0,
            ranges=np.float32([1, 2, 3]) + stamp / 10,
        )
        events.append(('sonar', '/robot/sonar', scan, START + stamp + lag))
    steps = take_all(by_arrival(events), heading_topic='', sonars__s0__field_of_view=0.3)[1]
    fired = [s.moment.odometry[0] + ping.mount[0] for s in steps for ping in pings_of([s])]
    assert np.multiply(fired, 2) == pytest.approx([0.5, 0.75, 1, 1.5, 1.75, 2])
