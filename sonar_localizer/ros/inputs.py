"""The localizer's subscriptions, which are read in batches rather than through the executor.

rclpy's executor rebuilds its wait set for every message, which costs more than localizing does.
So messages wait in the middleware's own bounded queues until the worker takes them all at once.
"""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Container, Iterable, Iterator
from typing import Any, NamedTuple, Protocol

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.exceptions import NameValidationException

from ..decoding import DECODERS, decode
from ..errors import InputError
from ..geometry import read_time
from ..stream import Input, Role
from .arrivals import Arrivals, Timestamps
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
_REMEMBERED = 400  # Messages, so that one which came by several subscriptions counts once.
_TYPE_CHECK_PERIOD = 0.5  # Seconds between two looks at what a silent topic's publishers carry.
_TICK_WAIT = 0.5  # Seconds after which /clock is taken to be silent.
_CLOCK = Input('clock', '/clock', 'rosgraph_msgs/msg/Clock')  # type: ignore[arg-type]


class Receiver(Protocol):
    """What takes the messages: a `stream.Localizer`, or the guard."""

    def receive(self, role: Role, topic: str, message: Any, arrival: float) -> None: ...
    def refuse(self, topic: str, reason: str, text: str) -> None: ...


class _Sample(NamedTuple):
    received: float
    """On the wall clock."""
    topic: _Topic
    data: Any
    """Bytes if we decode the type ourselves; else a message, or None if it was unreadable."""


class NotForTheExecutor(ReentrantCallbackGroup):
    """The executor holds on to nothing of this group, so its topic can change type at once."""

    def can_execute(self, entity: object) -> bool:
        return False


class _Topic:
    """The subscriptions to one input. They are of its usual type until a publisher has another."""

    def __init__(self, node: Any, item: Input) -> None:
        self._node, self._given_name = node, item.topic
        self.role, self.types = item.role, item.types
        self.is_sensor = self.role not in _QUALITIES
        self.name: str = node.resolve_topic_name(item.topic)
        self._seen: deque[tuple[int, int]] = deque(maxlen=_REMEMBERED)
        self._arrivals = Arrivals()
        self._has_spoken = False
        self._subscriptions: list[Any] = []
        self._subscribe(self._published_type() or item.type)

    def follow_publishers(self) -> None:
        """Change to another readable type, if nothing has come lately and a publisher has it."""
        has_spoken, self._has_spoken = self._has_spoken, False
        if not has_spoken and (wanted := self._published_type()) and wanted != self.type:
            self.destroy()  # DDS allows a process only one type for a topic.
            self._subscribe(wanted)

    def take(self, last_look: float) -> list[_Sample]:
        """Return what has come since the wall-clock time of the last look."""
        look, taken = time.time(), list(self._take())
        if not taken:
            return []
        self._has_spoken = True
        times = self._arrivals.times([stamps for stamps, _ in taken], last_look, look)
        return [_Sample(at, self, data) for at, (_, data) in zip(times, taken, strict=True)]

    def decode(self, data: Any) -> Any:
        if data is None:
            raise ValueError(f'not a {self.type}')
        return decode(data, self.type) if self._raw else data

    def destroy(self) -> None:
        while self._subscriptions:
            self._node.destroy_subscription(self._subscriptions.pop())

    def wrong_types(self) -> list[str]:
        found = self._published_types()
        if len(mixed := [name for name in self.types if name in found]) > 1:
            return [f'{self.name} carries both {" and ".join(mixed)}; give each its own topic']
        wanted = f'the {self.role} topic must carry {" or ".join(self.types)}'
        return [f'{self.name} carries {name}, but {wanted}' for name in found - {*self.types}]

    def _published_types(self) -> set[str]:
        return {item.topic_type for item in self._node.get_publishers_info_by_topic(self.name)}

    def _published_type(self) -> str | None:
        found = self._published_types() if len(self.types) > 1 else set()
        return next((name for name in self.types if name in found), None)

    def _subscribe(self, type_name: str) -> None:
        self._class = message_class(type_name)
        # Other types are taken typed: Lyrical's Fast DDS may withhold a uint8[] from a raw take.
        self._raw = type_name in DECODERS
        options = {'callback_group': NotForTheExecutor(), 'raw': self._raw}
        self._subscriptions = [
            self._node.create_subscription(
                self._class, self._given_name, lambda _: None, quality, **options
            )
            for quality in _QUALITIES.get(self.role, [best_effort(SENSOR_DEPTH)])
        ]
        self.type = type_name

    def _take(self) -> Iterator[tuple[Timestamps, Any]]:
        for subscription in self._subscriptions:
            for _ in range(SENSOR_DEPTH):  # A flood must not keep the worker here.
                try:
                    with subscription.handle:
                        taken = subscription.handle.take_message(self._class, self._raw)
                except (RuntimeError, ValueError, MemoryError):  # Such as a name that is no UTF-8.
                    yield Timestamps(now := time.time(), now), None
                    break
                if taken is None:
                    break
                data, info = taken
                sent, received = info['source_timestamp'], info['received_timestamp']
                if self.is_sensor or self._is_new(sent, len(data) if self._raw else 0):
                    yield Timestamps(sent / 1e9, received / 1e9), data

    def _is_new(self, sent: int, size: int) -> bool:
        if sent and (sent, size) in self._seen:
            return False
        self._seen.append((sent, size))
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
        self._clock = _Topic(node, _CLOCK)
        self._topics = {self._clock.name: self._clock}
        self._wall_time, self._simulated_time = time.time(), 0.0
        self._early: list[_Sample] | None = []  # None once the first sensor has been handed over.
        self._last_look = self._types_checked = self._wall_time
        for item in inputs:
            try:
                name = node.resolve_topic_name(item.topic)
                if item.role in unused:
                    continue
                if name not in self._topics:
                    self._topics[name] = _Topic(node, item)
                elif (other := self._topics[name].role) != item.role:
                    raise ValueError(f'it is also the {other} topic')
            except (NameValidationException, RuntimeError, ValueError) as error:
                self.destroy()
                cause = str(error).partition('\n')[0].partition(', at ')[0]
                raise InputError(f'the {item.role} topic {item.topic!r}: {cause}') from error

    def deliver(self, localizer: Receiver) -> float:
        """Hand over all that has come, in order, and return the time."""
        samples = self._take(localizer)
        earliest, self._wall_time = self._wall_time, time.time()
        simulated = self._node.get_clock().ros_time_is_active
        if simulated and self._early is not None:
            samples = self._await_clock([*self._early, *samples])
        for received, topic, data in samples:
            try:
                message = topic.decode(data)
            except (RuntimeError, ValueError, MemoryError):
                localizer.refuse(topic.name, 'undecodable', f'a message is no valid {topic.type}')
                continue
            if topic is self._clock:
                self._simulated_time = read_time(message.clock)
            elif simulated:
                localizer.receive(topic.role, topic.name, message, self._simulated_time)
            else:
                arrival = min(max(received, earliest), self._wall_time)
                localizer.receive(topic.role, topic.name, message, arrival)
        return self._simulated_time if simulated else self._wall_time

    def type_of(self, topic: str) -> str:
        """Return the type that is being read on an input's topic."""
        return self._topics[self._node.resolve_topic_name(topic)].type

    def skip_backlog(self) -> None:
        """Drop what the sensors sent while nobody was reading."""
        for topic in self._topics.values():
            if topic.is_sensor and topic is not self._clock:
                topic.take(self._last_look)

    def wrong_types(self) -> list[str]:
        """Name each topic on which somebody publishes another type, which never reaches us."""
        crowded = [name for name, types in self._node.get_topic_names_and_types() if len(types) > 1]
        return [
            fault
            for name in crowded
            if (topic := self._topics.get(name))
            for fault in topic.wrong_types()
        ]

    def destroy(self) -> None:
        """Unsubscribe."""
        for topic in self._topics.values():
            topic.destroy()

    def _await_clock(self, samples: list[_Sample]) -> list[_Sample]:
        """Put the very first sensor messages behind the tick of /clock that follows them.

        Humble's bag player runs the clock during its delay, and sets it back as it begins to play.
        """
        ticks = [index for index, item in enumerate(samples) if item.topic is self._clock]
        sensors = (i for i, item in enumerate(samples) if item.topic.is_sensor and i not in ticks)
        first = next(sensors, len(samples))
        ready, self._early = samples[:first], samples[first:]
        if tick := next((index for index in ticks if index > first), None):
            samples.insert(first, samples.pop(tick))
        elif not self._early or abs(self._wall_time - self._early[0].received) < _TICK_WAIT:
            return ready
        self._early = None
        return samples

    def _take(self, localizer: Receiver) -> list[_Sample]:
        samples: list[_Sample] = []
        last_look, self._last_look = self._last_look, time.time()
        for topic in self._topics.values():
            taken = topic.take(last_look)
            if len(taken) >= SENSOR_DEPTH and topic is not self._clock:
                localizer.refuse(topic.name, 'queue full', 'messages come too fast; some are lost')
            samples += taken
        if abs(self._last_look - self._types_checked) >= _TYPE_CHECK_PERIOD:
            self._types_checked = self._last_look
            for topic in self._topics.values():
                topic.follow_publishers()
        return sorted(samples, key=lambda sample: sample.received)
