import math
import tracemalloc

import pytest
from stream_samples import (
    MOUNTS,
    START,
    by_arrival,
    circling,
    imu,
    odometry,
    pings_of,
    resolve,
    settings,
    sonar,
    take_all,
)

from sonar_localizer.geometry import compose
from sonar_localizer.stream import Intake
from sonar_localizer.stream.timing.timeline import MAX_PINGS, SETTLE


def poses(delay=0.0):
    return [
        event
        for time in (tick / 20 for tick in range(41))
        for event in (
            odometry(time + delay, circling(time), stamp=START + time),
            imu(time + delay, circling(time)[2], stamp=START + time),
        )
    ]


@pytest.mark.parametrize('delay', [0.0, 0.08], ids=['prompt odometry', 'odometry after the ping'])
def test_each_ping_is_placed_at_its_own_time(delay):
    times = [0.101 + 0.013 * index for index in range(100)]
    pings = [sonar(time, 1 + time, f's{index % 4}') for index, time in enumerate(times)]
    moments = [step.moment for step in take_all(by_arrival(poses(delay) + pings))[1] if step.pings]
    assert [moment.stamp - START for moment in moments] == pytest.approx(times, abs=1e-6)
    for moment, time in zip(moments, times, strict=True):
        assert moment.odometry == pytest.approx(circling(time), abs=1e-3)
        assert moment.heading == pytest.approx(circling(time)[2], abs=1e-3)


def test_an_overtaken_ping_is_put_back_where_it_was_fired():
    late = sonar(0.85, 2.0, 's1', stamp=START + 0.5)
    _, steps = take_all(by_arrival([*poses(), sonar(0.1, 1.0), sonar(0.8, 1.1), late]))
    stamps = [step.moment.stamp for step in steps]
    assert stamps == sorted(stamps)
    ((moment, ping),) = [(s.moment, p) for s in steps for p in s.pings if p.sonar == 's1']
    assert moment.stamp > START + 0.5
    assert compose(moment.odometry, ping.mount) == pytest.approx(
        compose(circling(0.5), MOUNTS['s1'])
    )
    assert 0 < ping.position_error < 0.035
    assert ping.yaw_error < 1e-6  # The compass gives its direction then as well as now.


def test_without_odometry_an_overtaken_ping_is_widened_or_dropped():
    events = [imu(0, 0), imu(1, 0), sonar(1, 1.0), imu(1.05, 0)]
    events += [sonar(1.05, 1.0, 's1', stamp=START + 0.9), sonar(1.05, 1.0, 's2', stamp=START + 0.2)]
    intake, steps = take_all(events, odom_topic='')
    doubts = [(ping.position_error, ping.yaw_error) for ping in pings_of(steps)]
    assert doubts == [(0, 0), pytest.approx((0.1, 0.2))]
    assert intake.stats.sonars['s2'].discards == {'late': 1}


def test_pings_of_one_stamp_come_together_and_at_once():
    intake = Intake(settings(), resolve)

    def ring(time):
        sizes = []
        for event in (imu(time, 0), *(sonar(time, 1 + time, name) for name in MOUNTS)):
            intake.receive(*event)
            sizes += [len(step.pings) for step in intake.take()]
        return sizes

    assert ring(0) == []  # There may be a fifth sonar.
    assert not intake.take(START + SETTLE / 2)
    assert [len(step.pings) for step in intake.take(START + SETTLE)] == [4]
    assert ring(0.1) == [4]


def test_time_passes_when_everything_stops_but_not_while_the_clock_is_paused():
    intake, _ = take_all(by_arrival([*poses(), sonar(1.9, 1.0), sonar(2.0, 1.1)]))
    assert not [step for _ in range(50) for step in intake.take(START + 2)]
    moments = [step.moment for tick in range(20, 61) for step in intake.take(START + tick / 10)]
    assert len(moments) >= 10
    assert moments[-1].stamp > START + 5.5
    assert (moments[-1].odometry, moments[-1].heading_error) == (None, math.pi)


def test_the_queue_is_bounded_under_a_paused_clock():
    intake = Intake(settings(), resolve)
    for _ in range(MAX_PINGS + 10):
        intake.receive(*sonar(0, 1.0))
        assert not intake.take()
    assert intake.stats.sonars['s0'].discards == {'queue full': 10}


def test_memory_stays_flat(monkeypatch):
    monkeypatch.setattr('sonar_localizer.stream.timing.odometry.MAX_SAMPLES', 64)
    monkeypatch.setattr('sonar_localizer.stream.timing.compass.MAX_SAMPLES', 64)
    intake, used = Intake(settings(), resolve), []
    tracemalloc.start()
    for tick in range(700):
        time = tick / 20
        for event in (
            odometry(time, circling(time)),
            imu(time, 0.4 * time),
            sonar(time, 1 + tick % 2),
        ):
            intake.receive(*event)
            intake.take()
        if tick in (200, 699):
            used.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert used[1] - used[0] < 20_000
