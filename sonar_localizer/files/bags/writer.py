"""Write a rosbag2 folder: whole or not at all, or else as the messages come."""

from __future__ import annotations

from collections.abc import Collection
from contextlib import ExitStack, suppress
from io import BytesIO
from pathlib import Path
from typing import Any, TypeVar

from rosbags.interfaces import (
    Connection,
    Qos,
    QosDurability,
    QosHistory,
    QosLiveliness,
    QosReliability,
    QosTime,
)
from rosbags.rosbag2 import StoragePlugin, Writer, WriterError

from ...errors import InputError
from ..outputs import output_folder
from ..text import about, as_path
from .messages import typestore

_Live = TypeVar('_Live', bound='LiveBagWriter')

_FOREVER = QosTime(9223372036, 854775807)  # As rmw spells an infinite duration.
_LATCHED = Qos(
    history=QosHistory.KEEP_LAST,
    depth=1,
    reliability=QosReliability.RELIABLE,
    durability=QosDurability.TRANSIENT_LOCAL,
    deadline=_FOREVER,
    lifespan=_FOREVER,
    liveliness=QosLiveliness.AUTOMATIC,
    liveliness_lease_duration=_FOREVER,
    avoid_ros_namespace_conventions=False,
)


class BagWriter:
    """Writes MCAP with Jazzy's messages. The bag appears when the `with` block ends well.

    `ros2 bag play` offers the `latched` topics to subscribers that come late. A folder that
    holds anything is refused unless `overwrite`.
    """

    def __init__(
        self,
        folder: str | Path,
        latched: Collection[str] = ('/map', '/tf_static'),
        overwrite: bool = False,
    ) -> None:
        self._folder, self._output = folder, output_folder(folder, overwrite)
        self._latched = latched
        self._connections: dict[str, Connection] = {}

    def __enter__(self) -> BagWriter:
        with ExitStack() as stack:
            draft = stack.enter_context(self._output)
            draft.rmdir()  # rosbags insists on making the folder.
            self._writer = stack.enter_context(_writer(draft))
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *exception: Any) -> None:
        self._stack.__exit__(*exception)

    def write(self, topic: str, stamp: float, message: Any) -> None:
        """Add a message from `message_factory`, as arriving at `stamp` seconds."""
        type_name = message.__msgtype__
        if topic not in self._connections:
            self._connections[topic] = self._writer.add_connection(
                topic,
                type_name,
                typestore=typestore('cdr'),
                offered_qos_profiles=[_LATCHED] if topic in self._latched else [],
            )
        seconds, fraction = divmod(stamp, 1)
        time = int(seconds) * 10**9 + round(fraction * 1e9)
        data = typestore('cdr').serialize_cdr(message, type_name)
        self._writer.write(self._connections[topic], time, data)


class LiveBagWriter(BagWriter):
    """Hands each message to the system at once, so that a crash of the program loses none."""

    def __enter__(self: _Live) -> _Live:
        folder = as_path(self._folder)
        try:
            if folder.is_dir():
                folder.rmdir()  # This refuses a folder that holds anything.
            self._writer = _writer(folder)
            self._writer.open()
        except (OSError, WriterError) as error:
            fault = 'it exists already' if folder.exists() else str(error)
            raise InputError(about(folder, f'cannot be recorded to: {fault}')) from None
        return self

    def __exit__(self, *exception: Any) -> None:
        with suppress(OSError):  # A bag with no end can be read as well.
            self._writer.close()

    def write(self, topic: str, stamp: float, message: Any) -> None:
        """Add a message, outside any chunk: rosbags would keep a chunk until it had a megabyte."""
        storage: Any = self._writer.storage
        storage.close_chunk = lambda: None  # Beside a chunk, readers would miss the other messages.
        super().write(topic, stamp, message)
        storage.bio.write(storage.chunk.bio.getvalue())
        storage.bio.flush()
        storage.chunk.bio = BytesIO()
        storage.chunk.msgs.clear()


def _writer(folder: Path) -> Writer:
    """Version 8 has QoS as text, which Humble's rosbag2 expects and Jazzy's accepts."""
    return Writer(folder, version=8, storage_plugin=StoragePlugin.MCAP)
