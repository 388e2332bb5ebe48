"""Make and decode messages by the standard definitions, so that a bag needs none of its own."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from ... import decoding
from ...errors import InputError
from .compression import ZSTD_MAGIC, decompress

_RANGE = 'sensor_msgs/msg/Range'
_TRANSFORMS = 'tf2_msgs/msg/TFMessage'
# The only default in the common interfaces that is not zero or empty, apart from NavSatStatus.
_DEFAULTS = {'geometry_msgs/msg/Quaternion': {'w': 1.0}}


@dataclass(frozen=True)
class Undecodable:
    """Stands in for a message whose bytes make no sense."""

    reason: str


@cache
def typestore(encoding: str) -> Typestore:
    """Jazzy's types, or Noetic's for the encoding `ros1`."""
    if encoding != 'ros1':
        return get_typestore(Stores.ROS2_JAZZY)
    store = get_typestore(Stores.ROS1_NOETIC)  # rosbags leaves tf2 out of it.
    store.register(get_types_from_msg('geometry_msgs/TransformStamped[] transforms', _TRANSFORMS))
    return store


def decoder(type_name: str, encoding: str, whole: bool = True) -> Callable[[bytes], Any]:
    """Give a function from bytes to a message or an `Undecodable`, which never raises.

    Unless it must be `whole`, a message may have only the fields that the localizer reads.
    """
    is_cdr = encoding == 'cdr'
    deserialize: Callable[[bytes, str], Any]
    if is_cdr and not whole and type_name in decoding.DECODERS:
        deserialize = decoding.decode
    elif encoding not in ('cdr', 'ros1') or type_name not in typestore(encoding).types:
        unknown = Undecodable(f'{type_name!r} in {encoding!r} is not a standard ROS message')
        return lambda _: unknown
    elif type_name == _RANGE:
        deserialize = _decode_range if is_cdr else _decode_ros1_range
    else:
        store = typestore(encoding)
        deserialize = store.deserialize_cdr if is_cdr else store.deserialize_ros1

    def decode(data: bytes) -> Any:
        try:
            if is_cdr and data[:4] == ZSTD_MAGIC:
                data = decompress(data, 'zstd')
            return deserialize(data, type_name)
        except InputError as error:
            return Undecodable(str(error))
        except Exception:  # rosbags' generated code raises whatever the bytes lead it to.
            return Undecodable(f'the bytes are not a valid {type_name}')

    return decode


def _decode_range(data: bytes, type_name: str) -> Any:
    """Read a Range with or without the variance that Humble lacks; 0 means unknown."""
    try:
        return typestore('cdr').deserialize_cdr(data, type_name)
    except Exception:  # Its kind differs between releases of rosbags.
        return typestore('cdr').deserialize_cdr(bytes(data) + bytes(4), type_name)


def _decode_ros1_range(data: bytes, type_name: str) -> Any:
    """Pass over the variance that a Range keeps when a ROS 2 bag is converted."""
    end = 33 + int.from_bytes(data[12:16], 'little')  # The fixed fields, and the frame's name.
    return typestore('ros1').deserialize_ros1(
        data[:end] if len(data) == end + 4 else data, type_name
    )


@cache
def message_factory(type_name: str) -> Callable[..., Any]:
    """Give a constructor that takes keyword fields and, like rclpy's, fills in the others."""
    kind = typestore('cdr').types[type_name]
    makers = {name: _default(field) for name, field in typestore('cdr').fielddefs[type_name][1]}
    preset = _DEFAULTS.get(type_name, {})

    def make(**given: Any) -> Any:
        fields = preset | given
        if len(fields) < len(makers):
            fields.update((name, maker()) for name, maker in makers.items() if name not in fields)
        return kind(**fields)

    return make


def _default(field: Any) -> Callable[[], Any]:
    """Give what makes the default of a field, from rosbags' description of it."""
    node, detail = field
    if node == Nodetype.NAME:
        return message_factory(detail)
    if node == Nodetype.BASE:
        return {'string': str, 'bool': bool, 'float32': float, 'float64': float}.get(detail[0], int)
    element, length = detail[0], detail[1] if node == Nodetype.ARRAY else 0
    if element[0] == Nodetype.BASE and (base := element[1][0]) != 'string':
        return partial(np.zeros, length, 'uint8' if base in ('byte', 'char') else base)
    make = _default(element)
    return lambda: [make() for _ in range(length)]
