"""PointCloud2 input, as multizone time-of-flight sensors send it."""

import math
from dataclasses import replace

import numpy as np
import pytest
from stream_samples import MESSAGES, START, imu, link, pings_of, take_all, warnings_of

ZONES = np.radians(45 / 8) * (np.arange(8) - 3.5)
WALL = 1.5 / np.cos(ZONES)


def points(height=0.1):
    """A wall ahead, and the floor in the low rows."""
    flat = np.minimum(WALL, np.where(ZONES < 0, -height / np.tan(ZONES), np.inf)[:, None])
    return np.stack([flat * np.cos(ZONES), flat * np.sin(ZONES), flat * np.tan(ZONES)[:, None]], -1)


def cloud(xyz, kind='<f4', frame='s0', time=0.0, **changes):
    size = np.dtype(kind).itemsize
    fields = [
        MESSAGES.make(
            'sensor_msgs/msg/PointField', name=name, offset=size * n, datatype=6 + size // 4
        )
        for n, name in enumerate('xyz')
    ]
    message = MESSAGES.make(
        'sensor_msgs/msg/PointCloud2',
        header=MESSAGES.header(START + time, frame),
        height=xyz.shape[0],
        width=xyz.shape[1],
        fields=fields,
        is_bigendian=kind[0] == '>',
        point_step=3 * size,
        data=np.frombuffer(xyz.astype(kind).tobytes(), np.uint8),
    )
    return 'sonar', '/robot/sonar', replace(message, **changes), START + time


def cones_of(*events):
    intake, steps = take_all([imu(0, 0), *events, imu(0.2, 0)])
    assert not warnings_of(intake)
    return np.array([(ping.mount[2], ping.field_of_view, ping.range) for ping in pings_of(steps)])


@pytest.mark.parametrize('kind', ['<f4', '>f4', '<f8'])
@pytest.mark.parametrize('shape', [(8, 8, 3), (1, 64, 3)], ids=['organised', 'flat'])
def test_each_column_is_a_cone_and_the_floor_is_left_out(kind, shape):
    found = cones_of(cloud(points().reshape(shape), kind))
    assert np.allclose(found, np.c_[ZONES, [0.1] * 8, WALL], atol=1e-5)


def test_an_optical_frame_is_levelled():
    mount = link('base_link', 'tof', roll=-math.pi / 2, yaw=-math.pi / 2)
    optical = points()[..., [1, 2, 0]] * (-1, -1, 1)
    found = cones_of(mount, cloud(optical, frame='tof'))
    assert np.allclose(found, np.c_[ZONES, [0.1] * 8, WALL], atol=1e-5)


def test_a_cloud_that_looks_along_z_from_a_level_mount_is_told_to_use_an_optical_frame():
    intake, steps = take_all(
        [imu(0, 0), *(cloud(points()[..., [1, 2, 0]], time=n) for n in range(9))]
    )
    assert not pings_of(steps)
    assert 'publish an optical frame' in warnings_of(intake)


@pytest.mark.parametrize('nothing', [math.nan, math.inf, 0.0])
def test_a_column_keeps_its_name_while_others_have_no_echo(nothing):
    later = 0.9 * points()
    later[:, :6] = nothing
    _, steps = take_all([imu(0, 0), cloud(points()), cloud(later, time=0.1), imu(0.2, 0)])
    assert [ping.sonar for ping in pings_of(steps)[8:]] == ['s0#6', 's0#7']


@pytest.mark.parametrize(
    ('event', 'reason'),
    [
        (cloud(np.ones((65, 64, 3))), 'too many points'),
        (cloud(points(), fields=[]), 'bad fields'),
        (cloud(points(), point_step=8), 'bad fields'),
        (cloud(points(), data=np.zeros(700, np.uint8)), 'short cloud'),
    ],
)
def test_a_bad_cloud_is_discarded_by_name(event, reason):
    intake, steps = take_all([imu(0, 0), event])
    assert not pings_of(steps)
    assert intake.stats.sonars['s0'].discards == {reason: 1}
    assert 's0: a PointCloud2' in warnings_of(intake)
