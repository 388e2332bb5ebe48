"""Write a rosbag2 folder, whole or not at all."""

from __future__ import annotations

from collections.abc import Collection
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from rosbags.interfaces import (
    Connection,
    Qos,
    QosDurability,
    QosHistory,
    QosLiveliness,
    QosReliability,
    QosTime,
)
from rosbags.rosbag2 import StoragePlugin, Writer

from ..outputs import output_folder
from .messages import typestore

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
        self._output = output_folder(folder, overwrite)
        self._latched = latched
        self._connections: dict[str, Connection] = {}

    def __enter__(self) -> BagWriter:
        with ExitStack() as stack:
            draft = stack.enter_context(self._output)
            draft.rmdir()  # rosbags insists on making the folder.
            # Version 8 has QoS as text, which Humble's rosbag2 expects and Jazzy's accepts.
            writer = Writer(draft, version=8, storage_plugin=StoragePlugin.MCAP)
            self._writer = stack.enter_context(writer)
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
