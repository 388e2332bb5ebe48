import array
import math

import numpy as np
import pytest
from stream_samples import grid_message, quaternion, room, take_all, warnings_of


def changed(time=0.0, data=None, orientation=None, **info):
    event = grid_message(time)
    message = event[2]
    message.data = message.data if data is None else data(message.data)
    message.info.origin.orientation = orientation or message.info.origin.orientation
    for name, value in info.items():
        setattr(message.info, name, value)
    return event


@pytest.mark.parametrize('container', [np.array, list, lambda data: array.array('b', data)])
def test_cells_origin_and_resolution_are_read(container):
    event = changed(
        data=container, orientation=quaternion(yaw=1.56), resolution=float(np.float32(0.05))
    )
    grid = take_all([event])[0].grid
    assert np.array_equal(grid.occupied, room().occupied)
    assert np.array_equal(grid.free, room().free)
    assert grid.resolution == 0.05
    assert grid.origin == pytest.approx((0, 0, 1.56))


def test_thresholds_are_parameters():
    event = changed(data=lambda data: np.where(data > 0, 70, 20).astype(np.int8))
    assert np.array_equal(take_all([event])[0].grid.occupied, room().occupied)
    assert not take_all([event], occupied_threshold=80)[0].grid.occupied.any()
    assert take_all([event], free_threshold=10)[0].grid is None


def test_an_unset_orientation_is_no_rotation():
    unset = quaternion()
    unset.w = 0.0
    assert take_all([changed(orientation=unset)])[0].grid.origin == (0, 0, 0)


def test_only_a_changed_map_replaces_the_old_one():
    moved = grid_message(2, room((1.0, 0.0, 0.0)))
    intake, _ = take_all([grid_message(0)])
    first = intake.grid
    intake.receive(*grid_message(1))
    assert intake.grid is first
    intake.receive(*moved)
    assert intake.grid.origin == (1, 0, 0)
    intake.set_map(first)
    intake.receive(*moved)
    assert intake.grid is first
    assert take_all([grid_message(0), moved], first_map_only=True)[0].grid.origin == (0, 0, 0)


@pytest.mark.parametrize(
    ('event', 'words'),
    [
        (changed(data=lambda data: data[:-1]), '9599 values for 120 x 80'),
        (changed(data=lambda data: data * 0 - 1), 'no free cell'),
        (changed(data=lambda data: data[:0], width=0, height=0), 'no free cell'),
        (changed(width=2**31, height=2**31), 'the limit is'),
        (changed(resolution=math.nan), 'resolution is nan'),
        (changed(orientation=quaternion(roll=math.pi)), 'about the vertical'),
    ],
)
def test_a_bad_map_is_refused_by_name_and_the_old_one_kept(event, words):
    intake, _ = take_all([grid_message(0, room((1.0, 0.0, 0.0))), event])
    assert intake.grid.origin == (1, 0, 0)
    warnings = warnings_of(intake)
    assert warnings.startswith('/robot/map: ')
    assert words in warnings
