"""Which pings count, and when an update is worth its cost."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..geometry import Floats, wrap
from ..sets.boxes import Mask
from .inputs import Moment
from .model import Model
from .motion import Travel
from .readings import TimedPing

_HEARTBEAT = 1.0  # Seconds between updates of a robot that stands still.
_GATHER = 0.1  # Seconds to wait for the rest of a ring that fires in turn.
_STALE = 2.0  # Metres of doubt about where a ping was fired, past which it is dropped.
_STEADY, _STEADY_SHARE = 0.06, 0.04  # Metres, and a share of the range. See `Batch.steady`.
_LEVER = 0.5  # Metres of way that change a sonar's view as much as a turn by one radian does.
_LONGEST_STRIDE = 0.4  # Metres between updates, whatever update_min_d is.


class Batch(NamedTuple):
    """The pings of one update."""

    timed: list[TimedPing]
    counts: Mask
    steady: Mask
    """The range is much as when the sonar last counted, so it may be the same surface again."""
    way: Floats
    """Metres moved since the sonar last counted; infinite if nothing has measured that."""
    repeated: bool
    """The pings count, yet nothing shows that the robot has moved."""

    @property
    def sonars(self) -> list[str]:
        """The name of each ping's sonar."""
        return [item.ping.sonar for item in self.timed]


class Schedule:
    """Keeps each sonar's newest ping, and lets a sonar count once per place.

    Otherwise one wrong echo, repeated, would drain the budget of a robot that stands still.
    """

    def __init__(self, moment: Moment, travel: Travel) -> None:
        self._pending: dict[str, TimedPing] = {}
        self._known: set[str] = set()
        self._counted_here: set[str] = set()
        self._ranges: dict[str, float] = {}
        self._counted_after: dict[str, float] = {}  # The way so far, when each sonar last counted.
        self._counted_at = travel  # Where the sonars last began to count afresh.
        self._updated_at, self._driven_at_update = moment.stamp, travel.driven
        self._newcomer_due = math.inf

    def add(self, timed: TimedPing) -> None:
        """Take a ping in place of its sonar's previous one."""
        sonar, stamp = timed.ping.sonar, timed.moment.stamp
        if sonar not in self._known:
            self._known.add(sonar)
            together = self._newcomer_due == stamp + _GATHER
            self._newcomer_due = min(self._newcomer_due, stamp if together else stamp + _GATHER)
        self._pending[sonar] = timed

    def drop_pending(self) -> None:
        """Forget the pings not yet handed over, but not which sonars have counted here."""
        self._pending = {}

    def rewind(self, travel: Travel) -> None:
        """Go on from an earlier travel."""
        self._pending, self._counted_at, self._driven_at_update = {}, travel, travel.driven

    def due(self, moment: Moment, travel: Travel, model: Model) -> bool:
        """Tell whether the robot has moved, a new sonar has spoken, or enough time has passed."""
        if moment.stamp >= min(self._updated_at + _HEARTBEAT, self._newcomer_due):
            return True
        if self._pending and self._moved(moment, travel, model):
            return True
        return travel.driven - self._driven_at_update >= _LONGEST_STRIDE

    def take(self, moment: Moment, travel: Travel, model: Model, force: bool) -> Batch:
        """Hand over the pings since the last update, and say which of them count."""
        self._pending = {
            sonar: item for sonar, item in self._pending.items() if _doubt(item, travel) <= _STALE
        }
        timed = list(self._pending.values())
        ranges = {sonar: item.ping.range for sonar, item in self._pending.items()}
        steady = [is_steady(value, self._ranges.get(sonar)) for sonar, value in ranges.items()]
        unmeasured = force or moment.odometry is None
        repeated = unmeasured and 2 * sum(steady) > len(timed)
        if force or (timed and self._moved(moment, travel, model)):
            self._counted_at, self._counted_here = travel, set()
        counts = [sonar not in self._counted_here for sonar in ranges]
        total = travel.driven + _LEVER * travel.turned
        last = np.array([self._counted_after.get(sonar, -math.inf) for sonar in ranges])
        way = np.abs(total - last) + (math.inf if unmeasured else 0.0)
        for sonar in ranges.keys() - self._counted_here:
            self._ranges[sonar], self._counted_after[sonar] = ranges[sonar], total
        self._counted_here.update(self._pending)
        self._pending, self._newcomer_due = {}, math.inf
        self._updated_at, self._driven_at_update = moment.stamp, travel.driven
        return Batch(timed, np.array(counts, bool), np.array(steady, bool), way, repeated)

    def _moved(self, moment: Moment, travel: Travel, model: Model) -> bool:
        then = self._counted_at
        moved = (
            travel.shift - then.shift if moment.heading_error < math.pi else travel.path - then.path
        )
        if abs(moved) + travel.blind - then.blind >= model.update_min_d - 1e-9:
            return True
        return abs(wrap(travel.yaw - then.yaw)) >= model.update_min_a


def is_steady(value: float, last: float | None) -> bool:
    """Tell whether a range is much as the one before."""
    if last is None or math.inf in (value, last):
        return value == last
    return abs(value - last) <= _STEADY + _STEADY_SHARE * last


def _doubt(timed: TimedPing, now: Travel) -> float:
    """Return how uncertain the place of a ping has become."""
    since = now.position_error - timed.travel.position_error
    return since + timed.ping.position_error + math.hypot(*timed.ping.along_track_error)
