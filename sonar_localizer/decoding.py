"""The usual inputs, decoded from CDR only as far as they are read.

rclpy and rosbags build an object for every field, which costs more than localizing does. And on
most robots nearly all of /tf is other joints. Each function raises ValueError for bad bytes.
"""

from __future__ import annotations

import struct
from collections.abc import Callable
from types import SimpleNamespace as Fields
from typing import Any, NamedTuple

import numpy as np

_BODY = 4  # Bytes of CDR's own header, from whose end fields are aligned.
_STAMP = 8  # Bytes.
_POSE = 56  # Bytes of a position and an orientation.
_BYTE_ORDERS = {b'\0\0': '>', b'\0\1': '<'}


class _Link(NamedTuple):
    """Reads like a geometry_msgs/TransformStamped."""

    child_frame_id: str
    data: bytes
    order: str
    start: int
    numbers: int

    @property
    def header(self) -> Fields:
        return _header(self.data, self.order, self.start)[0]

    @property
    def transform(self) -> Fields:
        values = struct.unpack_from(f'{self.order}7d', self.data, self.numbers)
        return Fields(translation=_vector(values), rotation=_quaternion(values[3:]))


def decode(data: bytes, type_name: str) -> Any:
    """Return what reads like a message of one of the types in `DECODERS`."""
    try:
        return DECODERS[type_name](bytes(data), _BYTE_ORDERS[bytes(data[:2])])
    except (KeyError, struct.error) as error:
        raise ValueError(f'not a {type_name}') from error


def _range(data: bytes, order: str) -> Fields:
    header, end = _header(data, order, _BODY)  # Humble lacks the last field, the variance.
    cone, low, high, value = struct.unpack_from(f'{order}4f', data, _aligned(end + 1, 4))
    return Fields(header=header, field_of_view=cone, min_range=low, max_range=high, range=value)


def _odometry(data: bytes, order: str) -> Fields:
    header, end = _header(data, order, _BODY)
    child, end = _text(data, order, _aligned(end, 4))
    values = struct.unpack_from(f'{order}7d288x6d288x', data, _aligned(end, 8))  # No covariances.
    pose = Fields(position=_vector(values), orientation=_quaternion(values[3:]))
    twist = Fields(linear=_vector(values[7:]), angular=_vector(values[10:]))
    return Fields(
        header=header, child_frame_id=child, pose=Fields(pose=pose), twist=Fields(twist=twist)
    )


def _imu(data: bytes, order: str) -> Fields:
    header, end = _header(data, order, _BODY)
    values = struct.unpack_from(f'{order}25d96x', data, _aligned(end, 8))  # No accelerations.
    return Fields(
        header=header,
        orientation=_quaternion(values),
        orientation_covariance=values[4:13],
        angular_velocity=_vector(values[13:16]),
        angular_velocity_covariance=values[16:],
    )


def _occupancy_grid(data: bytes, order: str) -> Fields:
    header, end = _header(data, order, _BODY)
    sizes = struct.Struct(f'{order}8xf2I')
    resolution, width, height = sizes.unpack_from(data, start := _aligned(end, 4))
    start = _aligned(start + sizes.size, 8)
    values = struct.unpack_from(f'{order}7dI', data, start)
    origin = Fields(position=_vector(values), orientation=_quaternion(values[3:]))
    info = Fields(resolution=resolution, width=width, height=height, origin=origin)
    cells = np.frombuffer(data, np.int8, values[-1], start + _POSE + 4)
    return Fields(header=header, info=info, data=cells)


def _transforms(data: bytes, order: str) -> Fields:
    links, start, length_at = [], _BODY + 4, struct.Struct(f'{order}I').unpack_from
    for _ in range(length_at(data, _BODY)[0]):
        parent_end = start + _STAMP + 4 + length_at(data, start + _STAMP)[0]
        child, end = _text(data, order, _aligned(parent_end, 4))
        links.append(_Link(child, data, order, start, numbers := _aligned(end, 8)))
        start = numbers + _POSE
    if start > len(data):
        raise ValueError('a TFMessage is cut short')
    return Fields(transforms=links)


def _header(data: bytes, order: str, start: int) -> tuple[Fields, int]:
    sec, nanosec, length = struct.unpack_from(order + 'iII', data, start)
    start += _STAMP + 4
    frame = data[start : start + length - 1].decode(errors='replace')
    return Fields(stamp=Fields(sec=sec, nanosec=nanosec), frame_id=frame), start + length


def _text(data: bytes, order: str, start: int) -> tuple[str, int]:
    end = start + 4 + struct.unpack_from(f'{order}I', data, start)[0]
    return data[start + 4 : end - 1].decode(errors='replace'), end


def _aligned(place: int, size: int) -> int:
    return place + (_BODY - place) % size


def _vector(values: tuple[float, ...]) -> Fields:
    return Fields(x=values[0], y=values[1], z=values[2])


def _quaternion(values: tuple[float, ...]) -> Fields:
    return Fields(x=values[0], y=values[1], z=values[2], w=values[3])


DECODERS: dict[str, Callable[[bytes, str], Fields]] = {
    'sensor_msgs/msg/Range': _range,
    'sensor_msgs/msg/Imu': _imu,
    'nav_msgs/msg/Odometry': _odometry,
    'nav_msgs/msg/OccupancyGrid': _occupancy_grid,
    'tf2_msgs/msg/TFMessage': _transforms,
}
