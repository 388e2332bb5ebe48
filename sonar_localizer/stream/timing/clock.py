"""When a message happened: at its header's stamp where that is sane, else when it arrived."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

from ...geometry import read_time
from ..inputs.stats import Discard, SensorStats

MAX_LAG = 1.0
MAX_LEAD = 0.5
"""A stamp is sane from MAX_LAG before its arrival to MAX_LEAD after, in seconds."""
JUMP = 0.25
"""The clock has jumped back when it falls by more than this; less is disorder in a recording."""
_PATIENCE = 1.0  # A topic changes its source of time once the evidence has lasted this long, s.
_CLEARANCE = 0.15  # Seconds of jitter that must not take a topic's stamps across MAX_LAG.
# Seconds. No message arrives before it is stamped, but a simulator's /clock may trail by 0.1 s.
_STEADY_LEAD = 0.11
_SHARED_LEAD = 0.01  # Once one topic is ahead, this much shows that another is on the same clock.
_COARSE_LAG = 0.2  # Whole-second stamps may be exact, as in a simulator, if they lag by less, s.
_COARSE_SECONDS = 3  # So many whole seconds in a row are no coincidence.
_CLOCK_WAIT = 3.0  # Seconds by which /clock may be discovered later than a sensor.
_REWOUND_MESSAGES = 3  # Of each topic, before a jump back in the stamps is believed.
_ACTIVE = 5.0  # A topic that has been silent for more seconds has no say in whether time jumped.
_SWEEP_SHARE = 0.9  # A driver may overstate the time that a scan takes by a tenth.
_LULL, _BURST = 0.2, 0.05  # After so long a silence, what arrives this close is of one instant.


@dataclass
class _Choice:
    """A yes or no that changes only when the evidence against it has lasted."""

    value: bool
    doubted_since: float = math.inf

    def update(self, evidence: bool, arrival: float) -> None:
        self.doubted_since = min(self.doubted_since, arrival)
        if evidence == self.value or arrival - self.doubted_since >= _PATIENCE:
            self.value, self.doubted_since = evidence, math.inf


@dataclass
class _WholeSeconds:
    """The latest unbroken run of stamps that have no fraction of a second."""

    stamp: float
    least_lag: float
    most_lag: float
    seconds: int = 1

    def add(self, stamp: float, lag: float) -> None:
        self.seconds += stamp != self.stamp
        self.stamp = stamp
        self.least_lag, self.most_lag = min(self.least_lag, lag), max(self.most_lag, lag)

    @property
    def are_rounded(self) -> bool:
        if self.seconds >= _COARSE_SECONDS and self.most_lag > _COARSE_LAG:
            return True
        return self.most_lag - self.least_lag > _COARSE_LAG


@dataclass
class _Topic:
    is_sane: _Choice
    is_ahead: _Choice = field(default_factory=lambda: _Choice(False))
    always_ahead: bool = True
    whole_seconds: _WholeSeconds | None = None
    stamp: float = -math.inf
    arrival: float = -math.inf
    rewound: int = 0


class Stamps:
    """Chooses, topic by topic, between header stamps and arrival times."""

    def __init__(self, stats: SensorStats) -> None:
        self._stats = stats
        self._topics: dict[str, _Topic] = {}
        self._stamps_first_beam: dict[str, _Choice] = {}
        self._arrival = self._burst = -math.inf
        self._first_unclocked = math.inf
        self._max_lag = MAX_LAG
        self._steady_lead = _STEADY_LEAD
        self._heard: set[str] = set()
        self.quiet = False
        """Whether to keep from warning, as nothing depends on these times."""
        self.rewound = False
        """Whether all stamps jumped back together, as in a recording of a restarted simulator."""

    def time(
        self, sensor: str, topic: str, header: Any, arrival: float, duration: float = 0.0
    ) -> float:
        """Return a message's time on the arrival clock, or raise Discard. `header` may be None.

        For a measurement that lasts `duration` from its stamp, this is the time at which it ends.

        A robot that reports seldom sends all its readings one after the other. Timed by arrival,
        they would each be at an instant of which no other sensor says anything.
        """
        stamp = self._stamp(topic, header.stamp, arrival, duration) if header else None
        if arrival - self._arrival >= _LULL:
            self._burst, self._heard = arrival if stamp is None else min(stamp, arrival), set()
        self._arrival = arrival
        if stamp is not None:
            return stamp
        if sensor in self._heard:  # It is a backlog, and not one instant.
            self._burst = -math.inf
        self._heard.add(sensor)
        return self._burst if 0 <= arrival - self._burst <= _BURST else arrival

    def _stamp(self, topic: str, given: Any, arrival: float, duration: float) -> float | None:
        """Return the header's stamp, or None if this topic's are of no use."""
        stamp = read_time(given)
        if duration:
            # No scan arrives before its last beam, so one that seems to is stamped at that beam.
            may_begin = arrival - stamp > _SWEEP_SHARE * duration
            begins = self._stamps_first_beam.setdefault(topic, _Choice(may_begin))
            begins.update(may_begin, arrival)
            stamp += duration * begins.value
        lag = arrival - stamp
        if not (given.sec or given.nanosec):
            if not -MAX_LEAD <= lag <= self._max_lag:
                self._say_arrival(topic, 'its stamps are zero')
            return None
        is_on_the_limit = self._max_lag == MAX_LAG and abs(lag - MAX_LAG) < _CLEARANCE
        if is_on_the_limit and topic not in self._topics:
            # Move the limit away from a clock that lies on it, or jitter would divide its topics.
            self._max_lag = lag + math.copysign(_CLEARANCE, MAX_LAG - lag)
        sane = -MAX_LEAD <= lag <= self._max_lag
        if arrival == 0 and not sane:
            advice = 'the clock reads zero; if use_sim_time is set, something must publish /clock'
            self._first_unclocked = min(self._first_unclocked, stamp)
            is_overdue = stamp - self._first_unclocked > _CLOCK_WAIT and not self.quiet
            raise Discard('no clock', advice if is_overdue else '')
        state = self._topics.get(topic) or self._topics.setdefault(topic, _Topic(_Choice(sane)))
        state.is_sane.update(sane, arrival)
        if not state.is_sane.value:
            if not sane:
                self._say_arrival(topic, f'its stamps are {-lag:+.4g} s from the clock')
            return None
        if self._is_rounded(state, given, stamp, lag):
            self._say_arrival(topic, 'its stamps are in whole seconds')
            return None
        if self._is_ahead(state, lag, arrival):
            if state.is_ahead.value:
                self._say_arrival(topic, f'its stamps are {-lag:.2g} s ahead of their arrival')
            return None
        if not sane and not state.stamp < stamp < arrival:  # Otherwise it was merely held up.
            self._note_rewind(state, stamp, arrival)
            advice = f'a stamp is {-lag:+.4g} s from the clock'
            raise Discard('bad stamp', '' if self.quiet else advice)
        state.stamp, state.arrival, state.rewound = stamp, arrival, 0
        return stamp

    def _is_rounded(self, state: _Topic, given: Any, stamp: float, lag: float) -> bool:
        if given.nanosec:
            state.whole_seconds = None
            return False
        if not -MAX_LAG <= lag <= 2 * MAX_LAG:  # Rounding does not explain this one.
            return False
        state.whole_seconds = state.whole_seconds or _WholeSeconds(stamp, lag, lag)
        state.whole_seconds.add(stamp, lag)
        return state.whole_seconds.are_rounded

    def _is_ahead(self, state: _Topic, lag: float, arrival: float) -> bool:
        """Tell whether a topic's stamps have led their arrival for a while, or from the first."""
        leads = -lag > self._steady_lead
        state.is_ahead.update(leads, arrival)
        if state.is_ahead.value:
            self._steady_lead = _SHARED_LEAD
        state.always_ahead &= leads
        return state.is_ahead.value or state.always_ahead

    def _note_rewind(self, state: _Topic, stamp: float, arrival: float) -> None:
        if stamp < state.stamp - MAX_LAG:
            state.rewound += 1
            active = [item for item in self._topics.values() if item.arrival > arrival - _ACTIVE]
            all_agree = all(item.rewound >= _REWOUND_MESSAGES for item in active)
            self.rewound = len(active) > 1 and all_agree

    def _say_arrival(self, topic: str, why: str) -> None:
        if not self.quiet:
            self._stats.remark(topic, 'stamps', f'{why}; using arrival times')


class Order:
    """Keeps the samples of one source in order of time."""

    _STUCK = 10  # Samples in a row with one stamp. Fewer may be copies of one message.
    _repeats = 0

    def check(self, time: float, latest: float) -> None:
        """Raise Discard for a sample that is no later than the last."""
        self._repeats = self._repeats + 1 if time == latest else 0
        if self._repeats >= self._STUCK:
            raise Discard('repeated', 'its stamps do not advance; they must be the time in seconds')
        if time <= latest:
            raise Discard('repeated' if time == latest else 'out of order')


class Pace:
    """Learns how often a source speaks, so that slow is not mistaken for silent."""

    _LEAST, _FIRST, _MOST = 0.5, 3.0, 10.0  # Patience, s: the least, before any interval, the most.
    _PERIODS = 3  # Two messages in a row may be lost.
    _FORGETTING = 0.9  # What is left of a long interval after each shorter one.
    _STEADY = 0.01  # An interval within this share of the period changes nothing.

    def __init__(self) -> None:
        self.period = 0.0
        """About the longest of the recent intervals."""
        self.patience = self._FIRST
        """An interval longer than this is a gap."""
        self.overdue_at = -math.inf
        """On the arrival clock."""

    def note(self, interval: float | None, arrival: float) -> None:
        """Record a message, and the time since the one before if there was one."""
        if interval is not None and abs(interval - self.period) >= self._STEADY * self.period:
            interval = interval if interval <= self.patience else self.patience / 2
            self.period = max(interval, self._FORGETTING * self.period)
            self.patience = min(max(self._PERIODS * self.period, self._LEAST), self._MOST)
        self.overdue_at = arrival + self.patience
