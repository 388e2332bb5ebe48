"""The localizer's subscriptions, which are read in batches rather than through the executor.

rclpy's executor rebuilds its wait set for every message, which costs more than localizing does.
So messages wait in the middleware's own bounded queues until the worker takes them all at once.
"""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Container, Iterable, Iterator
from typing import Any, NamedTuple

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.exceptions import NameValidationException
from rclpy.serialization import deserialize_message

from ..errors import InputError
from ..stream import Input, Localizer
from .interfaces import best_effort, latched, message_class, reliable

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
    received: float
    """On the wall clock."""
    topic: _Topic
    data: bytes


class _NotForTheExecutor(ReentrantCallbackGroup):
    def can_execute(self, entity: object) -> bool:
        return False


class _Topic:
    def __init__(self, node: Any, role: Any, topic: str, type_name: str) -> None:
        self.role, self.type = role, type_name
        self.is_sensor = role not in _QUALITIES
        self._class = message_class(type_name)
        self._seen: deque[tuple[int, int]] = deque(maxlen=400)
        options = {'callback_group': _NotForTheExecutor(), 'raw': True}
        self.subscriptions = [
            node.create_subscription(self._class, topic, lambda _: None, quality, **options)
            for quality in _QUALITIES.get(role, [best_effort(SENSOR_DEPTH)])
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
                    yield _Sample((info['received_timestamp'] or sent) / 1e9, self, data)

    def decode(self, data: bytes) -> Any:
        return deserialize_message(data + _NO_VARIANCE * (self.role == 'sonar'), self._class)

    def _is_new(self, sent: int, data: bytes) -> bool:
        if sent and (sent, len(data)) in self._seen:
            return False
        self._seen.append((sent, len(data)))
        return True


class Inputs:
    """Subscribes to topics, and hands their messages to a localizer.

    Each message gets the time at which it really arrived, however long it then waited: stamps are
    judged against that, and it stands in for those that are missing. This is why /clock is read
    here too, in its place among the others.
    """

    def __init__(self, node: Any, inputs: Iterable[Input], unused: Container[str]) -> None:
        """Check every input's name, and subscribe unless its role is `unused`."""
        self._node = node
        self._clock = _Topic(node, 'clock', '/clock', 'rosgraph_msgs/msg/Clock')
        self._topics = {self._clock.name: self._clock}
        self._wall_time, self._simulated_time = time.time(), 0.0
        for item in inputs:
            try:
                name = node.resolve_topic_name(item.topic)
                if item.role in unused:
                    continue
                if name not in self._topics:
                    self._topics[name] = _Topic(node, *item)
                elif (other := self._topics[name].role) != item.role:
                    raise ValueError(f'it is also the {other} topic')
            except (NameValidationException, RuntimeError, ValueError) as error:
                self.destroy()
                cause = str(error).partition('\n')[0].partition(', at ')[0]
                raise InputError(f'the {item.role} topic {item.topic!r}: {cause}') from error

    def deliver(self, localizer: Localizer) -> tuple[float, set[str]]:
        """Hand over all that has come, in order. Return the time, and the roles that spoke."""
        samples = self._take(localizer)
        earliest, self._wall_time = self._wall_time, time.time()
        simulated = self._node.get_clock().ros_time_is_active
        for received, topic, data in samples:
            try:
                message = topic.decode(data)
            except (RuntimeError, ValueError, MemoryError):
                localizer.refuse(topic.name, 'undecodable', f'a message is no valid {topic.type}')
                continue
            if topic is self._clock:
                self._simulated_time = message.clock.sec + message.clock.nanosec * 1e-9
            elif simulated:
                localizer.receive(topic.role, topic.name, message, self._simulated_time)
            else:
                arrival = min(max(received, earliest), self._wall_time)
                localizer.receive(topic.role, topic.name, message, arrival)
        now = self._simulated_time if simulated else self._wall_time
        return now, {sample.topic.role for sample in samples}

    def skip_backlog(self) -> None:
        """Drop what the sensors sent while nobody was reading."""
        for topic in self._topics.values():
            if topic.is_sensor and topic is not self._clock:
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

    def _take(self, localizer: Localizer) -> list[_Sample]:
        samples: list[_Sample] = []
        for topic in self._topics.values():
            taken = list(topic.take())
            if len(taken) >= SENSOR_DEPTH and topic is not self._clock:
                localizer.refuse(topic.name, 'queue full', 'messages come too fast; some are lost')
            samples += taken
        return sorted(samples, key=lambda sample: sample.received)
