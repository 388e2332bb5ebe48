"""MCAP and ROS 1 files without an index, read from front to back.

A recorder writes the index last, so a crash or a full disk leaves none, and rosbags then refuses
the file. The layouts are those of the MCAP specification and of ROS's bag format 2.0.
"""

from __future__ import annotations

import struct
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from io import SEEK_CUR, SEEK_END, BytesIO
from pathlib import Path
from typing import BinaryIO

from .compression import decompress
from .storage import Channel, Damage, Record, check_size, check_topics

MCAP_MAGIC = b'\x89MCAP0\r\n'
ROS1_MAGIC = b'#ROSBAG V2.0\n'

_MCAP_FOOTER, _MCAP_SCHEMA, _MCAP_CHANNEL, _MCAP_MESSAGE, _MCAP_CHUNK = 2, 3, 4, 5, 6
_ROS1_MESSAGE, _ROS1_CHUNK, _ROS1_CONNECTION = b'\x02', b'\x05', b'\x07'


class UnindexedFile:
    """Gives messages in the order of writing, which for a recorder is that of arrival."""

    def __init__(self, path: Path, scan: Callable[[BinaryIO], Iterator[Record]]) -> None:
        self._path, self._scan = path, scan
        self.counts: dict[Channel, int] = Counter()
        with suppress(Damage):
            for channel, _, _ in self._all():
                self.counts[channel] += 1

    def records(self, channels: Collection[Channel]) -> Iterator[Record]:
        return (record for record in self._all() if record[0] in channels)

    def _all(self) -> Iterator[Record]:
        with self._path.open('rb') as stream:
            try:
                yield from self._scan(stream)
            except (KeyError, struct.error, UnicodeDecodeError):
                raise Damage from None


class _Source:
    """A stream whose length is known, so that a damaged size allocates nothing."""

    def __init__(self, stream: BinaryIO, start: int = 0) -> None:
        self._stream = stream
        self.left = stream.seek(0, SEEK_END) - start
        stream.seek(start)

    def read(self, size: int) -> bytes:
        self._spend(size)
        check_size(size)
        return self._stream.read(size)

    def skip(self, size: int) -> None:
        self._spend(size)
        self._stream.seek(size, SEEK_CUR)

    def integer(self, size: int) -> int:
        return int.from_bytes(self.read(size), 'little')

    def sized(self) -> bytes:
        return self.read(self.integer(4))

    def chunk(self, size: int, compression: str) -> _Source:
        """Decompress as much of a chunk as there is."""
        return _Source(BytesIO(decompress(self.read(min(size, self.left)), compression)))

    def _spend(self, size: int) -> None:
        if not 0 <= size <= self.left:
            raise Damage
        self.left -= size


def scan_mcap(stream: BinaryIO) -> Iterator[Record]:
    """Yield every message, and raise `Damage` unless the footer is reached."""
    schemas: dict[int, str] = {0: ''}
    channels: dict[int, Channel] = {}
    file = source = _Source(stream, len(MCAP_MAGIC))
    while True:
        source = source if source.left else file
        kind, size = struct.unpack('<BQ', source.read(9))
        if kind == _MCAP_MESSAGE:
            channel, _, time, _ = struct.unpack('<HIQQ', source.read(22))
            yield channels[channel], time, source.read(size - 22)
        elif kind == _MCAP_CHUNK and source is file:
            file.skip(28)  # Its first and last times, plain size and checksum.
            compression, length = file.sized().decode(), file.integer(8)
            if compression:  # Otherwise its records simply follow.
                source = file.chunk(length, compression)
        elif kind == _MCAP_SCHEMA:
            record = _Source(BytesIO(source.read(size)))
            number = record.integer(2)
            schemas[number] = record.sized().decode()
        elif kind == _MCAP_CHANNEL:
            record = _Source(BytesIO(source.read(size)))
            number, type_name = record.integer(2), schemas[record.integer(2)]
            topic, encoding = record.sized().decode(), record.sized().decode()
            channels[number] = Channel.of(topic, type_name, encoding)
            check_topics(len(channels))
        elif kind == _MCAP_FOOTER and source is file:
            return
        elif kind:
            source.skip(size)
        else:  # Zeros, as a power cut leaves at the end of a file.
            raise Damage


def scan_ros1(stream: BinaryIO) -> Iterator[Record]:
    """Yield every message, then raise `Damage`: a finished ROS 1 bag always has an index."""
    channels: dict[bytes, Channel] = {}
    file = source = _Source(stream, len(ROS1_MAGIC))
    while True:
        source = source if source.left else file
        header, size = _fields(source.sized()), source.integer(4)
        if header[b'op'] == _ROS1_MESSAGE:
            seconds, nanoseconds = struct.unpack('<II', header[b'time'])
            yield channels[header[b'conn']], seconds * 10**9 + nanoseconds, source.read(size)
        elif header[b'op'] == _ROS1_CHUNK and source is file:
            if (compression := header[b'compression'].decode()) != 'none':
                source = file.chunk(size or file.left, compression)  # Still 0 in the last chunk.
        elif header[b'op'] == _ROS1_CONNECTION:
            type_name = _fields(source.read(size))[b'type'].decode()
            channels[header[b'conn']] = Channel.of(header[b'topic'].decode(), type_name, 'ros1')
            check_topics(len(channels))
        else:
            source.skip(size)


def _fields(data: bytes) -> dict[bytes, bytes]:
    source, fields = _Source(BytesIO(data)), {}
    while source.left:
        name, equals, value = source.sized().partition(b'=')
        if not equals:
            raise Damage
        fields[name] = value
    return fields
