"""What the readers of the several kinds of bag file have in common."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import NamedTuple, Protocol

from ...errors import InputError
from ..text import MEBIBYTE

MAX_RECORD = 256 * MEBIBYTE
MAX_TOPICS = 10_000


class Channel(NamedTuple):
    """A topic with a leading slash, its type as ROS 2 names it, and `cdr` or `ros1`."""

    topic: str
    type: str
    encoding: str

    @classmethod
    def of(cls, topic: str, type_name: str, encoding: str) -> Channel:
        """Spell the names one way, whichever ROS recorded them."""
        parts = ('tf2_msgs/TFMessage' if 'tfMessage' in type_name else type_name).split('/')
        return cls('/' + topic.lstrip('/'), f'{parts[0]}/msg/{parts[-1]}', encoding)


Record = tuple[Channel, int, bytes]
"""A message's channel, arrival time in nanoseconds, and bytes."""


class Storage(Protocol):
    """One file of a bag. It holds nothing open between calls, as a bag may have thousands."""

    counts: dict[Channel, int]

    def records(self, channels: Collection[Channel]) -> Iterator[Record]:
        """Yield these channels' messages; then raise `Damage` if some may be missing."""
        ...


class Damage(Exception):
    """The rest of the data cannot be read."""


def check_size(size: int) -> None:
    if size > MAX_RECORD:
        raise InputError(f'a record is larger than the limit of {MAX_RECORD // MEBIBYTE} MiB')


def check_topics(count: int) -> None:
    if count > MAX_TOPICS:
        raise InputError(f'there are more topics than the limit of {MAX_TOPICS}')
