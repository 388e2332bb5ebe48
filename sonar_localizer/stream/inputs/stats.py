"""What each sensor sent, what was discarded and why, and what to tell the user."""

from __future__ import annotations

import math
from collections import Counter, defaultdict, deque
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple

from ...errors import printable
from ..settings import CONE_MARK

REPEAT_AFTER = 10.0
"""Seconds before the same warning is given again."""
CONTINUOUS_ROLES = ('sonar', 'heading', 'odometry')
"""The inputs that ought to keep talking."""
_START_UP = 2.0  # Seconds by which a sensor's first message may precede its mount.
_SILENCE = 2.0  # Seconds without a message after which a sensor is silent.
_LEAP = 3.0  # Seconds. A longer step of the clock is a leap, and not the silence of every sensor.
_MISSED_PERIODS = 3  # A slow sensor is silent only after this many of its own periods.
_FIRST_SILENCE = 5.0  # Seconds, while its rate is unknown. DDS discovery alone takes up to 3 s.
_CHECK_PERIOD = 1.0  # Seconds between two looks for silent sensors.
_MAX_NOTICES = 1024  # Warnings that wait to be collected.
_MAX_TEXT = 400  # Characters in a warning.


class Discard(Exception):
    """Raised by a reader for a message that cannot be used.

    `reason` is a fixed phrase to count under. `advice` is empty for what is normal, such as a
    missing echo. A `transient` fault is expected while a robot starts, and only warned of later.
    """

    def __init__(self, reason: str, advice: str = '', *, transient: bool = False) -> None:
        self.reason, self.advice, self.transient = reason, advice, transient


class Notice(NamedTuple):
    """A warning. Those of one key have one cause."""

    key: str
    text: str


@dataclass(eq=False)
class Sensor:
    """The account of one sonar, or of one other topic. Times are on the arrival clock."""

    name: str
    role: str
    topic: str
    received: int = 0
    used: int = 0
    discards: Counter[str] = field(default_factory=Counter)
    arrivals: deque[float] = field(default_factory=lambda: deque(maxlen=64))
    first_arrival: float = math.inf
    problem: str = ''
    problem_time: float = -math.inf
    stands_by: bool = False
    """Another input does its job, so its silence is no fault."""
    sweep: float = 0.0
    """Seconds that one of its scans takes."""

    def note(self, arrival: float) -> None:
        """Count a message."""
        self.received += 1
        self.arrivals.append(arrival)
        if arrival < self.first_arrival or not self.first_arrival:  # Zero: /clock had yet to come.
            self.first_arrival = arrival

    @property
    def rate(self) -> float:
        """Of the latest messages, in Hz."""
        span = self.arrivals[-1] - self.arrivals[0] if self.arrivals else 0.0
        return (len(self.arrivals) - 1) / span if span > 1e-6 else 0.0


class SensorStats:
    """All sensors' accounts, and the warnings that nobody has collected yet.

    `described` names the sonars that have parameters.
    """

    def __init__(self, described: Collection[str] = ()) -> None:
        self.now = -math.inf
        self.sonars: dict[str, Sensor] = {}
        self.topics: dict[str, Sensor] = {}
        self.sonar_topics: set[str] = set()
        """Those on which some sonar has been heard."""
        self.remedies: dict[str, str] = {}
        """By role, what to add to the warning that an input has never spoken."""
        self._described = described
        self._notices: deque[Notice] = deque(maxlen=_MAX_NOTICES)
        self._warned: dict[str, float] = {}
        self._began = self._checked = -math.inf

    def topic(self, topic: str, role: str) -> Sensor:
        """Return a topic's account. That of a sonar topic holds what fits none of its sonars."""
        if topic not in self.topics:
            self.topics[topic] = Sensor(topic, role, topic)
        return self.topics[topic]

    def absence(self, sensor: Sensor) -> str:
        """Say that a sensor which ought to keep talking does not; empty if it does."""
        if sensor.role not in CONTINUOUS_ROLES or sensor.stands_by:
            return ''
        if sensor.arrivals:
            silence, rate = self.now - sensor.arrivals[-1], sensor.rate
            period = 1 / rate if rate else sensor.sweep
            if silence > max(_SILENCE if rate else _FIRST_SILENCE, _MISSED_PERIODS * period):
                return f'silent for {silence:.0f} s'
        elif not sensor.received and sensor.topic not in self.sonar_topics:
            return 'no message yet' + self.remedies.get(sensor.role, '')
        return ''

    def set_time(self, now: float) -> None:
        """Move the clock, and about once a second warn of the sensors that are absent."""
        if now < self.now:
            self._began = self._checked = now
            for sensor in (*self.topics.values(), *self.sonars.values()):
                sensor.arrivals.clear()
        if now - self.now > _LEAP:  # After a leap of the clock, all get time to speak.
            self._began = self._checked = now
        self.now = now
        if now - self._checked >= _CHECK_PERIOD:
            self._checked = now
            if not self.has_heard_a_sensor:  # The robot or the bag has yet to start.
                self._began = now
            if now - self._began > _FIRST_SILENCE:
                self._warn_of_absences()

    @property
    def has_heard_a_sensor(self) -> bool:
        """Whether any sonar, heading or odometry message has ever come."""
        return bool(self.sonars) or any(
            sensor.received for sensor in self.topics.values() if sensor.role in CONTINUOUS_ROLES
        )

    @property
    def are_sonars_silent(self) -> bool:
        """Whether every sonar that has been of use has stopped. A ping with no echo is of use."""
        useful = [item for item in self.sonars.values() if item.used or item.discards['no echo']]
        return all(self.absence(item) for item in useful if not item.stands_by)

    def _warn_of_absences(self) -> None:
        names = defaultdict(list)  # A whole ring that stops makes one warning.
        for sensor in (*self.topics.values(), *self.sonars.values()):
            is_due = sensor.received or self.now - self._began > _MISSED_PERIODS * sensor.sweep
            if is_due and (text := self.absence(sensor)):
                names[sensor.role, not sensor.received, text].append(sensor.name)
        for (role, never, text), group in names.items():
            key = f'{role}: {"absent" if never else "silent"}'
            self.warn(key, f'{listed(group)}: {text}', once=never)
        unheard = [f'sonars.{name}' for name in self._described if name not in self.sonars]
        frames = dict.fromkeys(name.partition(CONE_MARK)[0] for name in self.sonars)
        if unheard and (others := [name for name in frames if name not in self._described]):
            text = f'no message has that frame_id; those without parameters are {listed(others)}'
            self.remark(listed(unheard), 'unheard', text)

    def is_starting(self, sensor: Sensor) -> bool:
        """Tell whether a sensor is so new that what it depends on may still be on its way."""
        return self.now - sensor.first_arrival < _START_UP

    def discard(self, sensor: Sensor, discard: Discard, on_behalf: Sensor | None = None) -> None:
        """Count a discarded message, and warn of it unless it is normal.

        The cones of one scan share their warnings, which are given `on_behalf` of its frame.
        """
        sensor.discards[discard.reason] += 1
        if discard.advice and not (discard.transient and self.is_starting(sensor)):
            self.report(on_behalf or sensor, discard.reason, discard.advice)

    def report(self, sensor: Sensor, cause: str, text: str, *, once: bool = False) -> None:
        """Warn of a fault, and show it in the sensor's health for a while."""
        sensor.problem, sensor.problem_time = text, self.now
        self.warn(f'{sensor.name}: {cause}', f'{sensor.name}: {text}', once=once)

    def remark(self, name: str, cause: str, text: str) -> None:
        """Say once what has been assumed of a sensor."""
        self.warn(f'{name}: {cause}', f'{name}: {text}', once=True)

    def warn(self, key: str, text: str, *, once: bool = False) -> None:
        """Queue a warning, unless one of this key was given lately (or, with `once`, ever)."""
        last = self._warned.get(key)
        if last is None or (not once and abs(self.now - last) >= REPEAT_AFTER):
            self._warned[key] = self.now
            self._notices.append(Notice(one_line(key), one_line(text)))

    def take_notices(self) -> list[Notice]:
        """Hand over the queued warnings."""
        notices = list(self._notices)
        self._notices.clear()
        return notices


def listed(names: list[str]) -> str:
    """Join the first few names."""
    return ', '.join(names[:4]) + (f' and {len(names) - 4} more' if names[4:] else '')


def one_line(text: str) -> str:
    """Shorten text that holds other people's names, and escape its control characters."""
    return printable(text if len(text) <= _MAX_TEXT else text[:_MAX_TEXT] + '...')
