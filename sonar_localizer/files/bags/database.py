"""rosbag2's sqlite3 files.

These are queried directly: rosbags opens no file that is cut short, overlooks the write-ahead
log in which a crashed recorder leaves its last messages, and misreads a `#` or `?` in a path.
"""

from __future__ import annotations

import os
import shutil
import sqlite3
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from .storage import MAX_TOPICS, Channel, Damage, Record, check_size

SQLITE_MAGIC = b'SQLite format 3\0'

_LARGEST_PAGE = 65536  # Bytes. The header gives it as 1.
_TOPICS = f'SELECT id, name, type, serialization_format FROM topics LIMIT {MAX_TOPICS + 1}'
_SIZES = 'SELECT topic_id, length(data) FROM messages ORDER BY id'
_MESSAGES = (
    'SELECT topic_id, CAST(timestamp AS INTEGER), CAST(data AS BLOB) FROM messages '
    'WHERE topic_id IN ({}) ORDER BY {}'
)


class DatabaseFile:
    """Gives messages in order of time, or in that of writing where the file is damaged."""

    def __init__(self, path: Path, scratch: Callable[[], Path]) -> None:
        """`scratch` gives the name of a temporary file, if one is needed."""
        self._path = path
        with path.open('rb') as stream:
            header = stream.read(32)
        page, pages = int.from_bytes(header[16:18], 'big'), int.from_bytes(header[28:32], 'big')
        page, size = page if page > 1 else _LARGEST_PAGE, path.stat().st_size
        is_cut_short = size < page * pages and not self._has_log()
        if is_cut_short and size % page:
            # SQLite would fill the last page with zeros, and give them as part of a message.
            self._path = shutil.copyfile(path, scratch())
            os.truncate(self._path, size - size % page)
        self._channels: dict[int, Channel] = {}
        self._intact = False
        self.counts: dict[Channel, int] = Counter()
        with suppress(Damage), self._open() as database:
            for number, *names in database.execute(_TOPICS):
                self._channels[int(number)] = channel = Channel.of(*map(str, names))
                self.counts[channel] = 0
            for number, size in database.execute(_SIZES):
                check_size(int(size))
                self.counts[self._channels[number]] += 1
            self._intact = not is_cut_short

    def records(self, channels: Collection[Channel]) -> Iterator[Record]:
        numbers = ','.join(str(key) for key, each in self._channels.items() if each in channels)
        # The index of times is spread over the whole file, so it does not survive a cut.
        query = _MESSAGES.format(numbers, 'timestamp, id' if self._intact else 'id')
        with self._open() as database:
            for number, time, data in database.execute(query):
                yield self._channels[number], int(time), bytes(data)
        if not self._intact:
            raise Damage

    @contextmanager
    def _open(self) -> Iterator[sqlite3.Connection]:
        # `immutable` takes no lock and leaves no file behind, but does not see a write-ahead log.
        access = 'mode=ro' if self._has_log() else 'immutable=1'
        try:
            uri = f'{self._path.absolute().as_uri()}?{access}'
            with closing(sqlite3.connect(uri, uri=True)) as database:
                # Only with this does SQLite open a file that is shorter than its header says.
                database.execute('PRAGMA writable_schema = ON')
                kinds = "SELECT type FROM sqlite_master WHERE name IN ('topics', 'messages')"
                if database.execute(kinds).fetchall() != [('table',)] * 2:
                    raise Damage
                yield database
        except (sqlite3.Error, KeyError, TypeError, UnicodeDecodeError):
            raise Damage from None

    def _has_log(self) -> bool:
        return Path(f'{self._path}-wal').exists()
