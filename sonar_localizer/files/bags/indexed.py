"""Finished MCAP and ROS 1 files, which rosbags reads by their index, in order of time."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from rosbags import rosbag1
from rosbags.interfaces import Connection
from rosbags.rosbag2.storage_mcap import McapReader

from ...errors import InputError
from .storage import Channel, Damage, Record, check_size

Reader = McapReader | rosbag1.Reader


class IndexedFile:
    """Raises `Damage` at once if there is no index to go by."""

    def __init__(self, path: Path, kind: type[Reader]) -> None:
        self._path, self._kind = path, kind
        self.counts: dict[Channel, int] = Counter()
        with self._open() as reader:
            _check_index(reader)
            for connection in reader.connections:
                self.counts[_channel(connection)] += connection.msgcount

    def records(self, channels: Collection[Channel]) -> Iterator[Record]:
        with self._open() as reader:
            chosen = [each for each in reader.connections if _channel(each) in channels]
            by_id = {connection.id: _channel(connection) for connection in chosen}
            missing = sum(connection.msgcount for connection in chosen)
            for connection, time, data in reader.messages(chosen):
                missing -= 1
                yield by_id[connection.id], time, data
        if missing > 0:
            raise Damage

    @contextmanager
    def _open(self) -> Iterator[Reader]:
        try:
            reader = self._kind(self._path)
            reader.open()
            with closing(reader):
                yield reader
        except InputError:
            raise
        except Exception:  # On damaged bytes rosbags raises errors of every kind.
            raise Damage from None


def _check_index(reader: Reader) -> None:
    if isinstance(reader, McapReader):
        # rosbags passes in silence over chunks whose messages the index does not list.
        listed = sum(sum(chunk.channel_count.values()) for chunk in reader.chunks)
        if listed != reader.metadata.message_count:
            raise Damage
        check_size(max((chunk.uncompressed_size for chunk in reader.chunks), default=0))
    if not reader.connections:
        raise Damage


def _channel(connection: Connection) -> Channel:
    encoding = getattr(connection.ext, 'serialization_format', 'ros1')
    return Channel.of(connection.topic, connection.msgtype, encoding)
