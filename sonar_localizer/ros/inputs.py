"""The localizer's subscriptions, which are read in batches rather than through the executor.

rclpy's executor rebuilds its wait set for every message, which costs more than localizing does.
So messages wait in the middleware's own bounded queues until the worker takes them all at once.
"""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Iterator
from typing import Any, NamedTuple

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.exceptions import NameValidationException
from rclpy.serialization import deserialize_message

from ..errors import InputError
from ..stream import Input, Localizer
from .interfaces import best_effort, latched, message_class, now, reliable

SENSOR_DEPTH = 1000
"""Messages that wait on a sensor's topic while the solver is busy; beyond it, the oldest go."""

# Only a latched subscription gets what was sent before it existed, and only a best-effort one
# matches every publisher. What is sent once must not be missed, so it is read in several ways.
_QUALITIES = {
    'map': (latched(1), reliable(1), best_effort(1)),
    'mounts': (latched(100), reliable(100), best_effort(100)),
    'initial_pose': (reliable(1), best_effort(1)),
}
_NO_VARIANCE = bytes(4)  # Humble's Range lacks this last field; surplus bytes do no harm.


class _Sample(NamedTuple):
    received: int
    """On the wall clock, in nanoseconds."""
    topic: _Topic
    data: bytes


class _NotForTheExecutor(ReentrantCallbackGroup):
    def can_execute(self, entity: object) -> bool:
        return False


class _Topic:
    def __init__(self, node: Any, item: Input, group: _NotForTheExecutor) -> None:
        self.role, self.type = item.role, item.type
        self.is_sensor = item.role not in _QUALITIES
        self._class = message_class(item.type)
        self._seen: deque[tuple[int, int]] = deque(maxlen=400)
        self.subscriptions = [
            node.create_subscription(
                self._class, item.topic, lambda _: None, quality, callback_group=group, raw=True
            )
            for quality in _QUALITIES.get(item.role, [best_effort(SENSOR_DEPTH)])
        ]
        self.name: str = self.subscriptions[0].topic_name

    def take(self) -> Iterator[_Sample]:
        for subscription in self.subscriptions:
            for _ in range(SENSOR_DEPTH):  # A flood must not keep the worker here.
                with subscription.handle:
                    taken = subscription.handle.take_message(self._class, True)
                if taken is None:
                    break
                data, info = taken
                sent = info['source_timestamp']
                if self.is_sensor or self._is_new(sent, data):
                    yield _Sample(info['received_timestamp'] or sent, self, data)

    def decode(self, data: bytes) -> Any:
        return deserialize_message(data + _NO_VARIANCE * (self.role == 'sonar'), self._class)

    def _is_new(self, sent: int, data: bytes) -> bool:
        if sent and (sent, len(data)) in self._seen:
            return False
        self._seen.append((sent, len(data)))
        return True


class Inputs:
    """Subscribes to topics, and hands their messages to a localizer."""

    def __init__(self, node: Any, inputs: list[Input]) -> None:
        self._node = node
        self._topics: dict[str, _Topic] = {}
        self._last = self._read_clocks()
        group = _NotForTheExecutor()
        for item in inputs:
            try:
                name = node.resolve_topic_name(item.topic)
                if name not in self._topics:
                    self._topics[name] = _Topic(node, item, group)
                elif (other := self._topics[name].role) != item.role:
                    raise ValueError(f'it is also the {other} topic')
            except (NameValidationException, RuntimeError, ValueError) as error:
                self.destroy()
                cause = str(error).partition('\n')[0].partition(', at ')[0]
                raise InputError(f'the {item.role} topic {item.topic!r}: {cause}') from error

    def deliver(self, localizer: Localizer) -> tuple[float, set[str]]:
        """Hand over all that has come, in order. Return the time, and the roles that spoke."""
        samples: list[_Sample] = []
        for topic in self._topics.values():
            taken = list(topic.take())
            if len(taken) >= SENSOR_DEPTH:
                localizer.refuse(topic.name, 'queue full', 'messages come too fast; some are lost')
            samples += taken
        before, self._last = self._last, self._read_clocks()
        for received, topic, data in sorted(samples, key=lambda sample: sample.received):
            try:
                message = topic.decode(data)
            except (RuntimeError, ValueError, MemoryError):
                localizer.refuse(topic.name, 'undecodable', f'a message is no valid {topic.type}')
            else:
                arrival = clock_at(received, before, self._last)
                localizer.receive(topic.role, topic.name, message, arrival)
        return self._last[1], {sample.topic.role for sample in samples}

    def skip_backlog(self) -> None:
        """Drop what the sensors sent while nobody was reading."""
        for topic in self._topics.values():
            if topic.is_sensor:
                deque(topic.take(), maxlen=0)

    def wrong_types(self) -> list[str]:
        """Name each topic on which somebody publishes another type, which never reaches us."""
        crowded = [name for name, types in self._node.get_topic_names_and_types() if len(types) > 1]
        return [
            f'{name} carries {found}, but the {topic.role} topic must carry {topic.type}'
            for name in crowded
            if (topic := self._topics.get(name))
            for found in {item.topic_type for item in self._node.get_publishers_info_by_topic(name)}
            if found != topic.type
        ]

    def destroy(self) -> None:
        """Unsubscribe."""
        for topic in self._topics.values():
            for subscription in topic.subscriptions:
                self._node.destroy_subscription(subscription)

    def _read_clocks(self) -> tuple[int, float]:
        return time.time_ns(), now(self._node)


def clock_at(wall: int, before: tuple[int, float], after: tuple[int, float]) -> float:
    """Return the node's time at a wall time between two readings of (wall ns, node's seconds).

    Messages without a stamp are placed by their arrival, which a long solve must not delay.
    """
    (start, early), (end, late) = before, after
    if not (0 < early < late and start < end):  # The clock has just started, or jumped back.
        return late
    return late - (late - early) * min(max((end - wall) / (end - start), 0.0), 1.0)
