"""Stream the messages of a bag of any kind."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from rosbags import rosbag1
from rosbags.rosbag2.storage_mcap import McapReader

from ...errors import InputError
from ..text import about, as_path, naming
from .compression import ZSTD_MAGIC, unpack
from .database import SQLITE_MAGIC, DatabaseFile
from .folder import find_files
from .indexed import IndexedFile
from .messages import Undecodable, decoder
from .storage import Channel, Damage, Storage, check_topics
from .unindexed import MCAP_MAGIC, ROS1_MAGIC, UnindexedFile, scan_mcap, scan_ros1

_INDEXED_FORMATS = ((MCAP_MAGIC, McapReader, scan_mcap), (ROS1_MAGIC, rosbag1.Reader, scan_ros1))


class Bag:
    """A rosbag2 folder, or one MCAP, sqlite3 or ROS 1 file, compressed or not.

    `topics` maps each name, with a leading slash, to its type, such as `sensor_msgs/msg/Range`.
    `warnings` says what is missing or damaged; it is complete once the messages have been read.
    """

    def __init__(self, path: str | Path) -> None:
        self.topics: dict[str, str] = {}
        self.warnings: list[str] = []
        self._path = path
        self._files: dict[Path, Storage] = {}
        with ExitStack() as self._cleanup:
            with naming(path):
                self._survey(as_path(path))
            self._cleanup = self._cleanup.pop_all()

    def __enter__(self) -> Bag:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Remove the temporary copies of compressed or damaged files."""
        self._cleanup.close()

    def count(self, topics: Collection[str]) -> int:
        """Count the messages on these topics."""
        counts = (item for file in self._files.values() for item in file.counts.items())
        return sum(count for channel, count in counts if channel.topic in topics)

    def messages(
        self, topics: Collection[str], *, whole: bool = True
    ) -> Iterator[tuple[str, float, Any]]:
        """Yield topic, arrival time in seconds, and a rosbags message or an `Undecodable`.

        It is quicker if messages need not be `whole`, but only have what the localizer reads.
        """
        for path, file in self._files.items():
            wanted = (each for each in file.counts if each.topic in topics)
            decoders = {each: self._decoder(each, whole) for each in wanted}
            if not decoders:
                continue
            with naming(path):
                try:
                    for channel, time, data in file.records(decoders):
                        yield channel.topic, time / 10**9, decoders[channel](data)
                except Damage:
                    self._warn(path, 'cut short or damaged; only what can be read is used')

    def _survey(self, path: Path) -> None:
        for part in find_files(path, partial(self._warn, self._path)):
            file = self._open(part)
            if file and any(file.counts.values()):
                self._files[part] = file
            elif part == path and not file:
                raise InputError('this is not an MCAP, sqlite3 or ROS 1 bag')
            else:  # Such as the last file of a split bag, which a crash leaves empty.
                self._warn(part, 'holds no message that can be read')
        if not self._files:
            raise InputError('the bag holds no message that can be read')
        counts = [item for file in self._files.values() for item in file.counts.items()]
        # Where a topic has several types, the commonest comes last, and stays.
        types = {channel.topic: channel.type for channel, _ in sorted(counts, key=lambda c: c[1])}
        check_topics(len(types))
        self.topics = dict(sorted(types.items()))

    def _open(self, path: Path) -> Storage | None:
        """Tell the kind of a file by its contents, whatever its name."""
        if _begins(path, ZSTD_MAGIC):
            packed, path = path, self._scratch()
            unpack(packed, path, (SQLITE_MAGIC, MCAP_MAGIC, ROS1_MAGIC))
        if _begins(path, SQLITE_MAGIC):
            return DatabaseFile(path, self._scratch)
        for magic, reader, scan in _INDEXED_FORMATS:
            if _begins(path, magic):
                with suppress(Damage):
                    return IndexedFile(path, reader)
                return UnindexedFile(path, scan)
        return None

    def _scratch(self) -> Path:
        return Path(self._cleanup.enter_context(TemporaryDirectory()), 'bag')

    def _decoder(self, channel: Channel, whole: bool) -> Callable[[bytes], Any]:
        if channel.type == (usual := self.topics[channel.topic]):
            return decoder(channel.type, channel.encoding, whole)
        stray = Undecodable(f'a {channel.type!r} among messages of type {usual!r}')
        return lambda _: stray

    def _warn(self, subject: object, text: str) -> None:
        if (warning := about(subject, text)) not in self.warnings:
            self.warnings.append(warning)


def _begins(path: Path, magic: bytes) -> bool:
    with path.open('rb') as stream:
        return stream.read(len(magic)) == magic
