"""When map to odom is sent, and how the robot's place outlasts silences, resets and new maps."""

import itertools
import math

import pytest
from stream_samples import (
    START,
    by_arrival,
    circling,
    feed,
    grid_message,
    holds,
    initial_pose,
    journey,
    localize,
    quaternion,
    resolve,
    room,
    settings,
    sonar,
    without,
)

from sonar_localizer.files.bags import message_factory
from sonar_localizer.stream import Localizer, Outputs
from sonar_localizer.tracking.work import hurried_when

KNOWN = {'set_initial_pose': True, 'initial_pose__x': 3.0, 'initial_pose__y': 1.0}
NO_COMPASS = {**KNOWN, 'heading_topic': '', 'precision': 0.1}


def wheels_only(duration, path=circling):
    return without(journey(duration, path), 'heading')


def transforms(estimates):
    """Return the time of each estimate, and whether it gives a transform."""
    outputs = Outputs(message_factory, settings())
    return [(item.stamp - START, outputs.correction(item) is not None) for item in estimates]


def error(estimate, path=circling):
    return math.dist(estimate.pose[:2], path(estimate.stamp - START)[:2])


def test_the_transform_lapses_while_every_sonar_is_silent_and_resumes_with_them():
    sent = transforms(localize(without(journey(10), 'sonar', 2, 8), **KNOWN)[1])
    assert {is_sent for time, is_sent in sent if time < 3.5 or time > 8.5} == {True}
    assert {is_sent for time, is_sent in sent if 4.5 < time < 7.5} == {False}


def test_one_sonar_that_hears_no_echo_keeps_the_transform():
    pings = [sonar(2 + number / 10, math.inf) for number in range(60)]
    events = by_arrival(without(journey(8), 'sonar', 2) + pings)
    assert all(is_sent for _, is_sent in transforms(localize(events, **KNOWN)[1]))


@pytest.mark.parametrize('away', [4, 30])
@pytest.mark.parametrize('how', ['pause', 'reset'])
@pytest.mark.parametrize('drives', [True, False])
def test_the_place_outlasts_a_time_away(drives, how, away):
    def path(time):
        return circling(time if time < 3 or drives else 3)

    events = wheels_only(away + 5.5, path)
    localizer = Localizer(settings(**NO_COMPASS), resolve)
    feed(localizer, [event for event in events if event[3] < START + 4])
    if how == 'reset':
        last, localizer = localizer.latest, Localizer(localizer.settings, resolve)
        localizer.resume(last)
        localizer.set_map(room())
    estimates = feed(localizer, [event for event in events if event[3] >= START + 4 + away])
    estimates = [item for item in estimates if item.stamp >= START + 4 + away]
    assert all(holds(item, path) for item in estimates if item.state != 'waiting')
    assert estimates[-1].is_steerable and error(estimates[-1], path) < 0.3


def test_an_estimate_from_the_future_is_not_resumed():
    last = localize(journey(5), **KNOWN)[0].latest
    localizer = Localizer(settings(**KNOWN), resolve)
    localizer.resume(last)
    first = feed(localizer, journey(1))[0]
    assert first.state == 'tracking' and error(first) < 0.2


@pytest.mark.parametrize('map_delay', [-0.5, 0.15, 3.0])
def test_an_initial_pose_and_its_floors_map_may_come_in_either_order(map_delay):
    below, (x, y, _) = grid_message(grid=room((40.0, 0.0, 0.0))), circling(1.0)
    events = [below, *journey(5.5)[1:], initial_pose(1.0, x, y, 0.01), grid_message(1 + map_delay)]
    estimates = localize(by_arrival(events))[1]
    after = [item for item in estimates if item.stamp > START + 1.3 + max(map_delay, 0)]
    assert all(holds(item) and item.area < 8 for item in after)
    assert after[1].state == 'tracking' and error(after[-1]) < 0.2


def test_an_initial_pose_behind_a_long_update_is_not_loosened_by_the_wait():
    localizer, (x, y, yaw) = Localizer(settings(**NO_COMPASS), resolve), circling(5.0)
    pose = initial_pose(5.0, x, y, 0.01)
    pose[2].pose.pose.orientation = quaternion(yaw=yaw)
    events = by_arrival([*wheels_only(5.3), pose])
    feed(localizer, [event for event in events if event[3] < START + 1])
    for event in (event for event in events if event[3] >= START + 1):
        localizer.receive(*event)
    (estimate,) = localizer.solve(newest=True)
    assert estimate.state == 'tracking' and holds(estimate) and estimate.yaw_range[1] < 1.2


def test_the_pose_goes_on_while_the_set_is_put_off_and_no_position_is_lost():
    localizer, events = Localizer(settings(**NO_COMPASS), resolve), wheels_only(5)
    feed(localizer, events[:100])
    with hurried_when(lambda: True):
        estimates = feed(localizer, events[100:200])
    assert estimates and all(item.is_steerable and error(item) < 0.2 for item in estimates)
    estimates += feed(localizer, events[200:])
    assert all(map(holds, estimates)) and localizer.health().failures == 0
    assert estimates[-1].is_steerable and error(estimates[-1]) < 0.2


@pytest.mark.parametrize('steps', range(0, 14, 2))
def test_a_search_goes_on_wherever_it_is_put_off(steps):
    localizer = Localizer(settings(heading_topic='', precision=0.2), resolve)
    asked, events = itertools.count(), wheels_only(2)
    with hurried_when(lambda: next(asked) == steps):
        estimates = feed(localizer, events)
    assert next(asked) > steps + 1 and localizer.health().failures == 0
    assert estimates and all(map(holds, estimates))


@pytest.mark.parametrize(('start', 'advice'), [(KNOWN, 'calibrate'), ({}, 'trust_search')])
def test_a_set_that_stays_large_gets_advice_once(start, advice):
    localizer, _ = localize(journey(22), clutter='any', range_error=0.9, precision=0.2, **start)
    (note,) = localizer.take_notes()
    assert advice in note and localizer.take_notes() == []
