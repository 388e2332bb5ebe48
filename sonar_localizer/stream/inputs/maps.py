"""nav_msgs/OccupancyGrid as a GridMap."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...errors import InputError
from ...geometry import NO_ROTATION, Pose, read_quaternion, rotate, yaw_of
from ...sonar.grid import MAX_CELLS, GridMap
from ..settings import Settings

_MAX_TILT = 0.01  # Radians by which a map's origin may be off level, as from rounding.


def read_map(message: Any, settings: Settings) -> GridMap:
    """Return the message's map, or raise InputError."""
    info = message.info
    width, height = int(info.width), int(info.height)
    if width * height > MAX_CELLS:
        raise InputError(f'the map has {width} x {height} cells; the limit is {MAX_CELLS}')
    if len(message.data) != width * height:
        raise InputError(f'the map has {len(message.data)} values for {width} x {height} cells')
    with np.errstate(over='ignore'):
        resolution = float(str(np.float32(info.resolution)))  # 0.05, not 0.05000000074.
    return GridMap.from_occupancy(
        np.asarray(message.data).reshape(height, width),
        resolution,
        _origin(info.origin),
        free_threshold=settings.free_threshold,
        occupied_threshold=settings.occupied_threshold,
    )


def same_map(first: GridMap, second: GridMap) -> bool:
    """Tell whether two maps have the same cells in the same place."""
    return (
        (first.resolution, first.origin) == (second.resolution, second.origin)
        and np.array_equal(first.free, second.free)
        and np.array_equal(first.occupied, second.occupied)
        and np.array_equal(first.furnished().free, second.furnished().free)
    )


def _origin(pose: Any) -> Pose:
    raw = pose.orientation
    unset = raw.x == raw.y == raw.z == raw.w == 0  # ROS 1's default, which RViz draws unrotated.
    rotation = NO_ROTATION if unset else read_quaternion(raw)
    if rotation is None or rotate(rotation, (0.0, 0.0, 1.0))[2] < math.cos(_MAX_TILT):
        raise InputError("the map origin's orientation is not a turn about the vertical")
    return float(pose.position.x), float(pose.position.y), yaw_of(rotation)
