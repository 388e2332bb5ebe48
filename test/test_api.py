"""`SonarLocalizer`, as a robot without ROS would use it."""

import copy
import json
import logging
import math
import pickle
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from command_line import command
from stream_samples import MOUNTS, circling, room

from sonar_localizer import InputError, SonarLocalizer
from sonar_localizer.files import write_map
from sonar_localizer.files.bags import Bag
from sonar_localizer.geometry import read_quaternion, read_time, yaw_of
from sonar_localizer.simulation import Scenario, generate_cave
from sonar_localizer.sonar import enclose_ranges
from sonar_localizer.tracking import Model, Tracker

FRONT = {'pose': (0.1, 0, 0), 'field_of_view': 0.5, 'max_range': 4}


def described(mounts):
    cone = {'field_of_view': 0.52, 'max_range': 5.0}
    return {'sonars': {name: {'pose': mount, **cone} for name, mount in mounts.items()}}


@pytest.mark.parametrize('compass', ['good', 'none'])
def test_it_gives_the_estimates_of_replay(tmp_path, compass):
    cave, run, out = tmp_path / 'map.yaml', tmp_path / 'run', tmp_path / 'out.jsonl'
    write_map(cave, generate_cave(3, (9.0, 7.0)))
    robot = ('--sonars', 6, '--rate', 4, '--compass', compass, '--wheel-gain', 1.3)
    assert command('simulate', cave, '--out', run, '--duration', 5, *robot).status == 0
    assert command('replay', run / 'bag', '--params', run / 'params.yaml', '--out', out).status == 0
    replayed = [json.loads(line) for line in out.read_text().splitlines()]

    localizer = SonarLocalizer(cave, run / 'params.yaml', described(Scenario(sonars=6).mounts))
    estimates = {}
    with Bag(run / 'bag') as bag:
        for topic, _, message in bag.messages({'/odom', '/imu', '/sonar'}.intersection(bag.topics)):
            stamp = read_time(message.header.stamp)
            if topic == '/sonar':
                localizer.add_range(stamp, message.header.frame_id, message.range)
            elif topic == '/imu':
                localizer.add_heading(stamp, yaw_of(read_quaternion(message.orientation)))
            else:
                place, rotation = message.pose.pose.position, message.pose.pose.orientation
                localizer.add_odometry(stamp, place.x, place.y, yaw_of(read_quaternion(rotation)))
            if estimate := localizer.update():
                estimates[estimate.stamp] = estimate
    assert len(estimates) >= len(replayed) - 2 > 10  # `replay` also knows that the bag has ended.
    for ours, theirs in zip(estimates.values(), replayed, strict=False):
        assert (ours.state, ours.stamp) == (
            theirs['state'],
            pytest.approx(theirs['stamp'], abs=1e-5),
        )
        assert ours.pose == pytest.approx(theirs['pose'], abs=1e-3)
        boxes = np.reshape(theirs['inner'] + theirs['boundary'], (-1, 2, 2))
        assert ours.area == pytest.approx(np.diff(boxes).prod(axis=1).sum(), rel=1e-3)


def test_there_is_no_estimate_until_every_input_has_come_and_then_it_holds_the_pose(tmp_path):
    localizer = SonarLocalizer(room((10.0, 0.0, 0.0)), {'sonars': {'front': FRONT}})
    localizer.set_pose(14.0, 1.0, 0.0, radius=0.2)
    localizer.add_odometry(0.0, 0, 0, 0)
    assert localizer.update() is None
    for stamp in (0.1, 0.2, 0.3):
        localizer.add_range(stamp, 'front', 1.85)
        localizer.add_odometry(stamp, 0, 0, 0)
    estimate = localizer.update()
    assert estimate.state == 'tracking'
    assert estimate.contains(14.1, 1.1) and not estimate.contains(14.5, 1.0)
    axes = estimate.plot(tmp_path / 'a.png')
    assert axes.collections and axes.get_window_extent().width > 7 * axes.figure.dpi
    labels = {text.get_text() for text in axes.get_legend().get_texts()}
    assert labels >= {'best pose', 'boundary boxes', 'echo that agrees'}
    assert (tmp_path / 'a.png').read_bytes().startswith(b'\x89PNG')
    localizer.search()
    assert localizer.update().contains(11.0, 1.0)


@pytest.mark.parametrize(
    ('call', 'cause'),
    [
        (lambda it: it.add_range(1, 'front', '0.2'), "range of front is '0.2'"),
        (lambda it: it.add_turn_rate(1, 0), 'no gyro'),
        (lambda it: it.add_range(1, 'frnt', 1), 'lack sonars.frnt.pose.* are: front'),
        (lambda it: it.add_range(1.7e18, 'front', 1), 'stamp, in seconds'),
        (lambda it: it.add_odometry(1, '0', 0, 0), "x is '0'"),
        (lambda it: it.add_heading(1, 0), 'no compass'),
        (lambda it: it.set_pose(1, 1, 0, radius=-1), 'radius is -1'),
        (
            lambda _: SonarLocalizer(room(), {'range_eror': 1}),
            "nearest known name is 'range_error'",
        ),
        (lambda _: SonarLocalizer('no_such_map.yaml'), 'no_such_map.yaml'),
        (lambda _: SonarLocalizer(np.ones((3, 3))), 'not ndarray'),
    ],
)
def test_a_bad_argument_is_named(call, cause):
    with pytest.raises(InputError, match=cause):
        call(SonarLocalizer(room(), {'sonars': {'front': FRONT}}))


def circling_loop(localizer, ticks, gyro=None):
    """Drive round the room at 25 Hz, with one ping a tick. Yield each tick's time and true pose."""
    for tick in ticks:
        stamp, name = tick / 25, f's{tick % 4}'
        x, y, yaw = circling(stamp)
        cone = np.array([(x, y, yaw + MOUNTS[name][2])])
        localizer.add_range(stamp, name, enclose_ranges(room(), cone, 0.52, 5.0)[0, 0])
        if gyro:
            gyro(stamp, yaw)
        localizer.add_odometry(stamp, 1.02 * x, 1.02 * y, yaw)
        yield stamp, (x, y, yaw)


def circler(**values):
    localizer = SonarLocalizer(room(), described(MOUNTS), {'profile': 'diffuse', **values})
    localizer.set_pose(*circling(0), radius=0.05, yaw_error=0.05)
    return localizer


def test_now_is_at_the_newest_odometry_and_holds_the_robot():
    localizer, behind = circler(update_min_d=0.5, update_min_a=1.0), []
    assert localizer.now() is None
    for stamp, (x, y, yaw) in circling_loop(localizer, range(75)):
        if now := localizer.now():
            middle, half_width = now.yaw_bounds
            assert now.stamp == stamp and now.contains(x, y) and now.contains(*now.pose[:2])
            assert abs(yaw - middle) <= half_width and math.dist(now.pose[:2], (x, y)) < 0.06
            assert now.area <= np.diff(now.hull).prod() * (1 + 1e-9) < 2  # No two boxes overlap.
            behind.append(math.dist(localizer.update().pose[:2], (x, y)))
    assert len(behind) > 65 and max(behind) > 0.2


def test_asking_for_now_changes_no_estimate():
    asked, left = circler(heading_trust='relative'), circler(heading_trust='relative')
    for _ in circling_loop(asked, range(40), asked.add_heading):
        asked.now()
    list(circling_loop(left, range(40), left.add_heading))
    assert np.array_equal(asked.update().boxes, left.update().boxes)


@pytest.mark.parametrize('copied', [copy.deepcopy, lambda it: pickle.loads(pickle.dumps(it))])
def test_a_copy_goes_on_as_the_original_does(copied):
    original = circler(trust_search=np.True_, max_speed=np.float32(1))
    list(circling_loop(original, range(30)))
    original.now()
    twin = copied(original)
    for localizer in (original, twin):
        list(circling_loop(localizer, range(30, 60)))
    assert np.array_equal(copied(twin.update()).boxes, original.update().boxes)


@pytest.mark.parametrize('failed', [None, math.nan, -1, pytest.param(10**400, id='huge')])
def test_a_failed_reading_says_nothing(failed, caplog):
    localizer = circler(use_no_echo=True)
    for tick in range(10):
        localizer.add_range(tick / 10, 's0', failed)
        localizer.add_odometry(tick / 10, 0, 0, 0)
    estimate = localizer.update()
    assert estimate.contains(*circling(0)[:2]) and not estimate.echoes and not caplog.text


@pytest.mark.parametrize(
    ('add', 'words'),
    [
        (lambda it, n: it.add_range(n / 10, 's0', 150 + 7 * n), 'sonars.s0.range_scale to 0.01'),
        (lambda it, n: it.add_odometry(5, n, 0, 0), 'add_odometry: its stamps do not advance'),
        (lambda it, n: it.add_odometry(n, None, 0, 0), 'is not a position'),
        (lambda it, n: it.add_heading(n, math.nan), 'add_heading: nan is not an angle'),
        (lambda it, n: it.add_turn_rate(n, 90), '90 is not a turn rate in rad/s'),
    ],
)
def test_a_wrong_value_gets_the_nodes_warning(add, words, caplog):
    localizer = circler(heading_trust='relative')
    for number in range(12):
        add(localizer, number)
    assert localizer.update() is None and words in caplog.text


def test_warnings_go_to_logging(caplog):
    localizer = SonarLocalizer(room(), {'sonars': {'front': FRONT}, 'precision': 0.2})
    for stamp, x in ((1.0, 0.0), (1.1, 0.0), (1.2, 50.0)):
        localizer.add_odometry(stamp, x, 0, 0)
    localizer.update()
    assert 'add_odometry: the odometry jumped' in caplog.text


def test_a_tracker_says_that_it_does_not_apply_a_correction(caplog):
    Tracker(room(), Model())
    assert not caplog.records
    Tracker(room(), replace(Model(), odometry_scale=1.2))
    assert caplog.record_tuples[0][1] == logging.WARNING and 'odometry_scale' in caplog.text


def test_the_example_runs_without_ros():
    example = Path(__file__).parents[1] / 'examples' / 'robot' / 'plain_loop.py'
    hidden = "sys.modules.update(dict.fromkeys(['rclpy', 'rosbags', 'matplotlib']))"
    code = f'import runpy, sys; {hidden}; runpy.run_path({str(example)!r})'
    done = subprocess.run([sys.executable, '-c', code], capture_output=True, text=True)
    assert done.stdout.startswith('tracking at'), done.stderr
