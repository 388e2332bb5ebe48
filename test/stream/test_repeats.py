import math

import pytest
from stream_samples import START, imu, odometry, pings_of, sonar, take_all, warnings_of


def drive(values, speed=0.5, turn_rate=0.0, period=0.1, frame='s0'):
    events = []
    for index, value in enumerate(values):
        time = index * period
        pose = (1 + speed * time, 0, turn_rate * time)
        events += [odometry(time, pose), imu(time, pose[2]), sonar(time, value, frame)]
    return events


def test_a_republished_echo_counts_once_at_its_first_appearance():
    intake, steps = take_all(drive([1 + index // 3 / 10 for index in range(30)]))
    times = [step.moment.stamp - START for step in steps if step.pings]
    assert times == pytest.approx([0.3 * index for index in range(10)])
    assert intake.stats.sonars['s0'].discards == {'repeated': 20}
    assert not warnings_of(intake)


@pytest.mark.parametrize('silence', [math.inf, math.nan, 0.0])
def test_a_republished_echo_may_be_one_period_old(silence):
    values = [1 + index // 3 / 10 for index in range(30)] + [silence] * 6 + [1.9]
    _, steps = take_all(drive(values, turn_rate=0.7))
    ping, plain = steps[-1].pings[0], steps[0].pings[0]
    # It is placed half-way back, and reaches both ends.
    assert (math.hypot(*ping.along_track_error), ping.yaw_error) == pytest.approx((0.025, 0.035))
    assert ping.mount[2] - plain.mount[2] == pytest.approx(-0.035)
    assert 0 <= ping.position_error - (0.05 * 0.035 + 0.1 * 0.05 + 0.05 * 0.07) < 0.003


def test_a_driver_that_does_not_republish_is_taken_at_its_stamps():
    _, steps = take_all(drive([1 + index / 100 for index in range(30)], turn_rate=0.7))
    assert {
        (ping.position_error, ping.yaw_error, ping.along_track_error) for ping in pings_of(steps)
    } == {(0, 0, (0, 0))}
    assert len(pings_of(steps)) == 30


@pytest.mark.parametrize('delay', [0.0, 0.002])
def test_one_ping_on_two_topics_counts_once(delay):
    events = [imu(0, 0), sonar(0, 1.0), sonar(delay, 1.0, topic='/robot/all')]
    intake, steps = take_all(events, sonar_topics=['sonar', 'all'])
    assert len(pings_of(steps)) == 1
    assert intake.stats.sonars['s0'].discards == {'repeated': 1}


@pytest.mark.parametrize('value', [1.5, -math.inf])
def test_a_stuck_sonar_counts_once_and_is_reported(value):
    intake, steps = take_all(drive([value] * 50))
    assert len(pings_of(steps)) == 1
    assert 's0: stuck on' in warnings_of(intake)


def test_a_stuck_sonar_is_noticed_by_the_compass_alone():
    events = [event for event in drive([1.5] * 50, turn_rate=0.5) if event[0] != 'odometry']
    assert 's0: stuck on' in warnings_of(take_all(events, odom_topic='')[0])


def test_two_equal_ranges_far_apart_are_not_called_stuck():
    intake, _ = take_all(drive([1.0, 1.5, 1.5, 1.5, 2.0], period=2.0))
    assert not warnings_of(intake)


def test_a_noiseless_robot_at_rest_keeps_its_pings():
    intake, steps = take_all(drive([1.5] * 30, speed=0))
    assert all(step.pings for step in steps[11:])
    assert not warnings_of(intake)


def test_a_jump_of_the_odometry_is_no_path_for_a_republished_echo():
    events = drive([1 + index // 3 / 10 for index in range(30)])
    events += [odometry(3.0, (0, 0, 0)), imu(3.0, 0), sonar(3.0, 2.5)]
    ping = take_all(events, max_speed=0.6)[1][-1].pings[0]
    assert (ping.mount, ping.along_track_error) == ((0, 0, 0), (0, 0))
    assert ping.position_error == pytest.approx(0.06)


def test_whole_centimetres_beside_a_wall_count_each_second():
    intake, steps = take_all(drive([0.79] + [0.8] * 24, period=0.25, frame='s1'))
    times = [step.moment.stamp - START for step in steps if step.pings]
    assert times == [0, 0.25, 1.25, 2.25, 3.25, 4.25, 5.25]
    assert pings_of(steps)[-1].along_track_error == pytest.approx((-0.25, 0))
    assert not warnings_of(intake)


@pytest.mark.parametrize(
    ('first', 'frame', 'turn_rate', 'count'),
    [(0.79, 's0', 0, 25), (0.79, 's1', 0.3, 25), (0.787, 's1', 0, 25), (0.79, 's1', 0, 90)],
    ids=['towards the wall', 'turning', 'not rounded', 'for too long'],
)
def test_what_no_wall_explains_is_stuck(first, frame, turn_rate, count):
    events = drive([first] + [0.8] * count, turn_rate=turn_rate, period=0.25, frame=frame)
    assert f'{frame}: stuck on' in warnings_of(take_all(events)[0])
