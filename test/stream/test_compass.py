import math
import random

import pytest
from stream_samples import START, angle, by_arrival, imu, odometry, sonar, take_all, warnings_of


def weaving(time):
    return 3.0 + 0.8 * math.sin(time)  # Through +/-pi, again and again.


def events_of(compass, truth=weaving, duration=30, odometry_yaw=None):
    """Odometry and compass at 20 Hz, and pings between them. `compass` may return None."""
    noise, events = random.Random(1), []
    for tick in range(duration * 20):
        time = tick / 20
        yaw = odometry_yaw(time) if odometry_yaw else truth(time) + 1 + 0.004 * time
        events.append(odometry(time, (1 + 0.3 * time, 0, yaw)))
        if (heading := compass(time, noise.uniform(-0.05, 0.05))) is not None:
            events.append(imu(time, heading))
        events.append(sonar(time + 0.02, 1 + tick / 1e4))
    return events


def errors(steps, truth=weaving):
    """Check that every interval holds the truth; return the half-widths by time."""
    widths = {}
    for step in steps:
        stamp, heading, error = step.moment[:3]
        assert abs(math.remainder(heading - truth(stamp - START), math.tau)) <= error + 1e-9, stamp
        assert error >= 0.05
        widths[round(stamp - START, 2)] = error
    return widths


@pytest.mark.parametrize('with_odometry', [True, False])
def test_a_good_compass_is_interpolated_across_the_wrap(with_odometry):
    events = events_of(lambda time, noise: weaving(time) + noise)
    events = [event for event in events if with_odometry or event[0] != 'odometry']
    intake, steps = take_all(events, odom_topic='odom' if with_odometry else '')
    assert max(errors(steps[:-1]).values()) < 0.06
    assert not intake.stats.topics['/robot/imu'].discards


def test_a_stale_heading_is_carried_by_odometry_with_growing_error():
    intake, steps = take_all(events_of(lambda t, noise: None if 5 < t < 9 else weaving(t) + noise))
    widths = errors(steps)
    assert widths[5.0] < widths[6.0] < widths[8.0] < 0.6
    assert widths[9.0] == 0.05
    assert all(step.pings for step in steps if round(step.moment.stamp * 100) % 5)
    assert '/robot/imu: silent' in warnings_of(intake)


def test_a_stale_heading_without_odometry_stops_the_pings():
    events = events_of(lambda t, noise: None if 5 < t < 9 else weaving(t) + noise)
    intake, steps = take_all([event for event in events if event[0] != 'odometry'])
    assert errors(steps)[8.02] == math.pi
    assert 60 < intake.stats.sonars['s0'].discards['no heading'] < 80


def test_a_frozen_compass_is_left_behind():
    intake, steps = take_all(events_of(lambda time, _: weaving(5.5 if 5.5 < time < 8 else time)))
    assert errors(steps)[8.0] == 0.05
    assert 'frozen during a turn' in warnings_of(intake)


def test_a_constant_heading_on_a_straight_path_is_not_frozen():
    events = events_of(lambda *_: 1.0, truth=lambda _: 1.0)
    assert not take_all(events)[0].stats.topics['/robot/imu'].discards


@pytest.mark.parametrize('delay', [0.0, 0.003, -0.003])
def test_keyframes_with_large_turns_and_drifting_odometry_raise_no_alarm(delay):
    events, noise = [], random.Random(2)
    for frame in range(1, 60):
        time, yaw = 2.0 * frame, 1.1 * frame
        events += [odometry(time, (frame, 0, yaw + 0.1 * frame)), sonar(time, 1 + frame / 100)]
        events.append(angle(time + delay, yaw + noise.uniform(-0.05, 0.05)))
    intake, steps = take_all(by_arrival(events), heading_type='yaw_radians')
    assert len(steps) == 59
    assert all(step.pings and step.moment.odometry for step in steps)
    assert max(errors(steps, lambda time: 0.55 * time).values()) < 0.07
    assert not warnings_of(intake)
