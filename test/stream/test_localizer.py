import itertools
import math

import numpy as np
import pytest
from stream_samples import (
    START,
    by_arrival,
    circling,
    feed,
    grid_message,
    holds,
    imu,
    initial_pose,
    journey,
    localize,
    odometry,
    resolve,
    room,
    settings,
    sonar,
    without,
)

from sonar_localizer.sonar import GridMap
from sonar_localizer.stream import Localizer, record
from sonar_localizer.tracking import Tracker

EVENTS = journey(12)
AT_START = {'set_initial_pose': True, 'initial_pose__x': 3, 'initial_pose__y': 1}


def until(time, events=EVENTS):
    return [event for event in events if event[3] < START + time - 1e-6]


def since(time, events=EVENTS):
    return [event for event in events if event[3] >= START + time - 1e-6]


def area_at(estimates, time):
    return [estimate for estimate in estimates if estimate.stamp <= START + time][-1].area


def longest_pause(estimates):
    return max(b.stamp - a.stamp for a, b in itertools.pairwise(estimates))


def warnings_of(localizer):
    return ' | '.join(notice.text for notice in localizer.take_warnings())


@pytest.mark.parametrize('odom_topic', ['odom', ''])
def test_the_robot_is_found_and_held(odom_topic):
    events = EVENTS if odom_topic else without(EVENTS, 'odometry')
    localizer, estimates = localize(events, odom_topic=odom_topic, max_speed=0.5)
    assert all(map(holds, estimates))
    assert localizer.state == 'tracking'
    assert estimates[-1].area < (1.5 if odom_topic else 3.5)
    assert not localizer.take_warnings()
    assert localizer.health().problems == ()


def test_it_is_deterministic():
    first, second = ([record(e) for e in localize(until(3))[1]] for _ in range(2))
    assert first == second


def test_there_is_an_estimate_every_half_metre_whatever_update_min_d():
    assert longest_pause(localize(journey(6), update_min_d=5, update_min_a=5)[1]) * 0.4 <= 0.5


@pytest.mark.parametrize(
    'roles', [['sonar'], ['heading'], ['odometry'], ['heading', 'odometry'], ['sonar', 'odometry']]
)
def test_when_sensors_stop_the_set_holds_and_it_is_said(roles):
    events = EVENTS
    for role in roles:
        events = without(events, role, 4, 8)
    localizer, estimates = localize(events, **AT_START, max_speed=0.5)
    assert all(map(holds, estimates))
    assert longest_pause(estimates) * 0.4 <= 0.5
    if roles[0] == 'sonar' or len(roles) == 2:
        assert area_at(estimates, 7.9) > 2 * area_at(estimates, 4)
        assert area_at(estimates, 7.9) > 2 * area_at(estimates, 12)
    assert 'silent for' in warnings_of(localizer)


def test_estimates_go_on_when_every_message_stops():
    localizer = Localizer(settings(**AT_START), resolve)
    feed(localizer, until(2))
    estimates = [e for tick in range(20, 50) for e in localizer.solve(START + tick / 10)]
    assert estimates[-1].stamp > START + 4
    assert all(map(holds, estimates))


@pytest.mark.parametrize(
    ('role', 'topic'), [('map', '/robot/map'), ('heading', '/robot/imu'), ('sonar', '/robot/sonar')]
)
def test_waiting_says_for_what(role, topic):
    localizer, estimates = localize(without(until(3), role))
    assert [estimate.state for estimate in estimates] == ['waiting'] * 2
    assert record(estimates[0])['pose'] is None
    (missing,) = localizer.health().waiting_for
    assert topic in missing


def test_waiting_names_a_missing_mount():
    localizer, _ = localize([*without(until(1), 'sonar'), sonar(1, 1.0, 'front')])
    assert 'the mount of front' in localizer.health().waiting_for[-1]


def test_sonars_that_hear_nothing_are_not_waited_for():
    events = by_arrival([*without(until(2), 'sonar'), sonar(0, math.inf)])
    estimates = localize(events, **AT_START, profile='ultrasonic')[1]
    assert estimates[0].stamp == START
    assert all(map(holds, estimates))


def test_a_start_still_holds_when_the_map_comes_late():
    events = by_arrival([*without(until(5), 'map'), grid_message(4)])
    estimates = [e for e in localize(events, **AT_START)[1] if e.state != 'waiting']
    assert estimates
    assert all(map(holds, estimates))


def test_initialpose_and_reinitialisation_replace_the_set():
    localizer = Localizer(settings(outlier_burst=100), resolve)
    anywhere = feed(localizer, until(1))[-1].area
    x, y, _ = circling(0.9)
    (estimate,) = feed(localizer, [initial_pose(0.9, x, y, 0.01)])
    assert math.pi * 0.3**2 < estimate.area < 0.6
    assert holds(estimate)
    localizer.restart()
    assert localizer.solve()[0].area == pytest.approx(anywhere, rel=0.1)


@pytest.mark.parametrize(
    'event',
    [
        initial_pose(1, 1, 1, 0.1, 'odom'),
        initial_pose(1, math.nan, 1, 0.1),
        initial_pose(1, 1, 1, math.inf),
    ],
)
def test_a_bad_initialpose_leaves_the_estimate(event):
    localizer, estimates = localize(by_arrival([*until(2), event]), **AT_START)
    assert [e.area for e in estimates] == [e.area for e in localize(until(2), **AT_START)[1]]
    assert '/robot/initialpose: ignored' in warnings_of(localizer)


def test_a_start_off_the_map_is_lost_and_then_found():
    _, estimates = localize(until(3), set_initial_pose=True, initial_pose__x=500)
    assert estimates[0].state == 'lost'
    assert holds(estimates[-1])


def test_an_update_can_be_requested_at_rest():
    events = journey(1.6, lambda time: (3.0, 1.0, 0.0))
    localizer = Localizer(settings(outlier_burst=4), resolve)
    before = feed(localizer, events)[-1]
    assert not localizer.solve()
    localizer.request_update()
    (after,) = localizer.solve()
    assert after.area < before.area


def test_solving_only_the_newest_loses_no_motion():
    localizer = Localizer(settings(**AT_START), resolve)
    for second in (0, 3, 6):
        for event in since(second, until(second + 3)):
            localizer.receive(*event)
        (estimate,) = localizer.solve(START + second + 2.95, newest=True)
        assert estimate.stamp == pytest.approx(START + second + 2.9)
        assert holds(estimate)


@pytest.mark.parametrize('turn', [0.5, 2.5])
def test_a_robot_that_is_carried_and_turned_is_found_again(turn):
    def path(time):
        return circling(time if time < 3 - 1e-6 else time + turn / 0.4)

    unaware = [event for event in EVENTS if event[0] == 'odometry']
    events = unaware + without(journey(12, path), 'odometry')
    _, estimates = localize(by_arrival(events), **AT_START, profile='exact')
    assert any(estimate.is_new_search or estimate.findings for estimate in estimates)
    assert all(holds(estimate, path) for estimate in estimates if estimate.stamp > START + 7)
    assert estimates[-1].moment.heading_error == 0.05


def test_a_jump_back_resets_the_estimate_and_keeps_the_map():
    localizer = Localizer(settings(**AT_START), resolve)
    feed(localizer, until(5))
    again = feed(localizer, without(until(2), 'map')) + localizer.finish()
    assert [record(e) for e in again] == [record(e) for e in localize(until(2))[1]]
    assert 'time jumped back' in warnings_of(localizer)


def test_the_estimate_is_carried_to_a_grown_map():
    occupied = np.pad(room().occupied, ((20, 0), (20, 0)), constant_values=True)
    grown = GridMap(~occupied, occupied, 0.05, (-1.0, -1.0, 0.0))
    _, estimates = localize(by_arrival([*EVENTS, grid_message(10.5, grown)]), **AT_START)
    assert estimates[-1].frame == grown.origin
    assert all(holds(estimate) and estimate.area < 1.5 for estimate in estimates)


def test_error_bounds_change_while_running():
    localizer = Localizer(settings(**AT_START), resolve)
    before = feed(localizer, until(2))[-1]
    localizer.configure(localizer.settings.changed({'range_error': 0.6, 'heading_error': 0.2}))
    after = feed(localizer, since(2, until(6)))[-1]
    assert after.moment.heading_error == 0.2
    assert min(echo.range_error for echo in after.echoes) >= 0.6
    assert after.area > before.area


def test_the_search_restarts_when_the_solver_raises(monkeypatch):
    def fail(*_, **__):
        raise MemoryError('out of \x1b memory')

    localizer = Localizer(settings(**AT_START), resolve)
    feed(localizer, until(1))
    with monkeypatch.context() as patch:
        patch.setattr(Tracker, 'update', fail)
        failing = feed(localizer, since(1, until(4)))
    assert {estimate.state for estimate in failing} == {'lost'}
    assert localizer.health().failures == len(failing) <= 3
    assert warnings_of(localizer).count('MemoryError') == 1
    recovered = feed(localizer, since(4, until(7)))
    assert recovered
    assert all(map(holds, recovered))


def test_slow_odometry_still_gives_an_estimate_every_half_metre():
    events = [grid_message()]
    for tick in range(12):
        time = tick / 2
        events += [odometry(time, (1 + 0.28 * tick, 0, 0)), imu(time, 0), sonar(time, math.nan)]
    stamps = [estimate.stamp for estimate in localize(events)[1]]
    assert 0.56 * np.diff(stamps).max() <= 0.5
