"""The saved pose, through `SonarLocalizer`."""

import json
import math
import os

import numpy as np
import pytest
from stream_samples import MOUNTS, room

from sonar_localizer import SonarLocalizer
from sonar_localizer.sonar import enclose_ranges

SONARS = {name: {'pose': at, 'field_of_view': 0.5, 'max_range': 7} for name, at in MOUNTS.items()}
DOCK = 4.0, 1.0, 0.3


@pytest.fixture
def path(tmp_path):
    return tmp_path / 'new folder' / 'pose.json'


def switched_on(path, grid=None, **values):
    saved = {'initialize_at_saved_pose': True, 'saved_pose_filepath': str(path), 'precision': 0.1}
    return SonarLocalizer(grid or room(), {'sonars': SONARS, 'profile': 'diffuse'}, saved | values)


def drive(localizer, seconds=0.5, speed=0.0, since=0.0):
    """Drive straight from the dock, with odometry that begins at zero. Return the last estimate."""
    for time in np.arange(since, since + seconds, 0.1):
        x, y = DOCK[0] + speed * time * math.cos(0.3), DOCK[1] + speed * time * math.sin(0.3)
        ranges = enclose_ranges(room(), np.add([*MOUNTS.values()], (x, y, 0.3)), 0.5, 7.0)[:, 0]
        for name, value in zip(MOUNTS, ranges, strict=True):
            localizer.add_range(time, name, value)
        localizer.add_odometry(time, speed * time, 0, 0)
    return localizer.update()


def docked(path, **values):
    localizer = switched_on(path, **values)
    localizer.set_pose(*DOCK)
    drive(localizer)
    return localizer


def test_a_robot_can_be_steered_at_once_where_it_was_switched_off(path, caplog):
    assert not drive(switched_on(path)).is_steerable and not path.exists()
    docked(path, initialize_at_saved_pose=False)
    estimate = drive(switched_on(path))
    assert estimate.is_steerable and estimate.contains(*DOCK[:2]) and estimate.area < 1.5
    assert os.listdir(path.parent) == ['pose.json'] and not caplog.text


def test_a_pose_saved_in_motion_holds_the_robot_until_the_next_save(path):
    localizer = switched_on(path, **{'initial_pose.radius': 0.1})
    localizer.set_pose(*DOCK)
    drive(localizer, 4.0, speed=0.3)
    saved = json.loads(path.read_text())
    assert 0.4 < math.dist((saved['x'], saved['y']), localizer.now().pose[:2]) < saved['radius'] < 1


@pytest.mark.parametrize(
    ('change', 'words'),
    [
        (lambda text: text[:40], 'damaged'),
        (lambda text: '', 'empty'),
        (lambda text: '[' * 100_000, 'damaged'),
        (lambda text: '[1]', 'damaged'),
        (lambda text: json.dumps(json.loads(text) | {'x': math.nan}), 'no pose'),
        (lambda text: json.dumps(json.loads(text) | {'radius': -1}), 'no pose'),
        (lambda text: json.dumps(json.loads(text) | {'version': 2}), 'its version is 2'),
    ],
)
def test_a_damaged_file_is_passed_over_with_a_warning(path, caplog, change, words):
    docked(path)
    path.write_text(change(path.read_text()))
    switched_on(path).update()
    assert 'the saved pose is passed over' in caplog.text and words in caplog.text


def test_a_pose_of_another_map_is_passed_over(path, caplog):
    docked(path)
    assert not drive(switched_on(path, room((0.5, 0.0, 0.0)))).is_steerable
    assert 'saved on another map' in caplog.text


def test_the_initial_pose_parameter_comes_first(path):
    docked(path)
    start = {'set_initial_pose': True, 'initial_pose.x': 2.0, 'initial_pose.y': 2.0}
    localizer = switched_on(path, **start)
    for time in (0.0, 0.1, 0.2):
        localizer.add_range(time, 's0', None)
        localizer.add_odometry(time, 0, 0, 0)
    assert localizer.update().contains(2.0, 2.0)


def test_a_write_that_is_cut_short_leaves_the_old_pose(path, monkeypatch, caplog):
    def fail(_):
        raise OSError(5, 'Input/output error')

    localizer, before = docked(path), path.read_bytes()
    monkeypatch.setattr(os, 'fsync', fail)
    assert drive(localizer, 5.0, speed=0.2, since=0.5).is_steerable
    assert path.read_bytes() == before and caplog.text.count('the pose is not saved') == 1


def test_a_pose_that_is_given_up_is_removed(path):
    localizer = docked(path)
    localizer.set_pose(500.0, 0.0, 0.0)
    drive(localizer, since=0.5)
    assert not path.exists()


@pytest.mark.parametrize(
    ('values', 'files'),
    [
        ({}, []),
        ({'initialize_at_saved_pose': True, 'save_pose_rate': -1}, []),
        ({'initialize_at_saved_pose': True}, ['sonar_localizer_saved_pose.json']),
    ],
)
def test_nothing_is_written_unasked(tmp_path, monkeypatch, values, files):
    monkeypatch.setenv('ROS_HOME', str(tmp_path))
    docked('', **{'initialize_at_saved_pose': False} | values)
    assert os.listdir(tmp_path) == files
