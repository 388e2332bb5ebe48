"""Recent headings from a compass or a gyro, checked by the odometry and read at any time."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from typing import NamedTuple

from ...geometry import wrap
from ...tracking.motion import TURN_ACCELERATION, wheel_drift
from ..inputs.stats import Discard
from ..settings import Settings
from .clock import Order, Pace
from .odometry import MAX_SAMPLES, Odometer, Turns, WheelState, chord_error

_NEGLIGIBLE = 0.02  # Radians of extra error that are not worth looking at the next sample for.
_SMOOTH = 0.25  # Seconds. Samples this close say more of the yaw between them than the wheels do.
_FRESH = 0.15  # Seconds. With odometry, a sample this recent will do without the next one.
_LONGEST_WAIT = 0.25  # Seconds for which a ping waits for a compass that is late.
_ROUNDING = 0.02  # Radians. A compass may round to this without being frozen.
_FROZEN = 0.15  # Radians of missed turn, beyond its error, at which it is surely frozen.
_DRIFT_AT_REST = 0.005  # Radians a second, since a gyro may be what gives the odometry its yaw.


class Heading(NamedTuple):
    """The sensor's east-north-up yaw, within `error`."""

    yaw: float = 0.0
    error: float = math.pi
    stretch: int = 0
    """A gyro's yaws can be compared only within one unbroken stretch."""


class _Sample(NamedTuple):
    time: float
    yaw: float
    stretch: int


class Compass:
    """A bounded history of headings. Each is checked, and counted, when it is first needed."""

    def __init__(
        self, settings: Settings, odometer: Odometer, count: Callable[[Discard | None], None]
    ) -> None:
        self.settings = settings
        self.pace = Pace()
        self.latest = -math.inf
        self._odometer, self._count, self._order = odometer, count, Order()
        self.turns = Turns()
        self._times = self.turns.times
        self._samples: list[_Sample] = []
        self._good: list[_Sample] = []  # For each checked sample, the last one that was not frozen.
        self._first_of_value: _Sample | None = None

    def add(self, time: float, yaw: float, arrival: float, *, is_cut: bool = False) -> None:
        """Append a sample, or raise Discard. `is_cut` says that turns before it were missed."""
        self._order.check(time, self.latest)
        stretch, interval = 0, None
        if self._samples:
            interval = time - self.latest
            stretch = self._samples[-1].stretch + (is_cut or interval > self.pace.patience)
        self.pace.note(interval, arrival)
        self.latest = time
        self.turns.add(time, yaw)
        self._samples.append(_Sample(time, yaw, stretch))
        if len(self._times) > MAX_SAMPLES:
            half = MAX_SAMPLES // 2
            for _ in range(half - len(self._good)):
                self._count(Discard('queue full'))
            self.turns.forget(half)
            del self._samples[:half], self._good[:half]

    def times_between(self, start: float, end: float) -> list[float]:
        """List the samples' times that lie strictly between two others."""
        return self._times[bisect_right(self._times, start) : bisect_left(self._times, end)]

    def is_awaited(self, time: float, now: float) -> bool:
        """Tell whether the heading at this time is worth waiting for another sample."""
        if time <= self.latest:
            return False
        if self.latest == -math.inf:
            return now < time + _LONGEST_WAIT
        if time <= self._odometer.latest:
            deadline = min(time + _LONGEST_WAIT, self.pace.overdue_at)
            return time - self.latest > _FRESH and now < deadline
        return now < self.pace.overdue_at

    def bound(self, time: float, wheels: WheelState | None) -> Heading:
        """Return an interval that holds the yaw if each sample is within `heading_error` of it."""
        (last, coming), error = self._around(time), self.settings.heading_error
        heading = self._carried(last, time, wheels) if last else Heading()
        may_be_frozen = wheels and last and coming and coming.yaw == last.yaw
        if coming and not may_be_frozen and (not wheels or heading.error > _NEGLIGIBLE):
            other = self._carried(coming, time, None)
            between = last and self._interpolated(last, coming, time)
            other = between if between and between.error <= other.error else other
            apart = abs(wrap(other.yaw - heading.yaw))
            if other.error < heading.error and apart <= other.error + heading.error + 2 * error:
                heading = other
        return Heading(heading.yaw, max(min(heading.error + error, math.pi), error))

    def reported(self, time: float, wheels: WheelState | None) -> Heading | None:
        """Return what the sensor would have said at this time; None if it is silent or frozen."""
        last, coming = self._around(time)
        if last is None or time - last.time > self.pace.patience:
            return None
        between = None
        if coming and coming.stretch == last.stretch and time > last.time:
            between = self._interpolated(last, coming, time)
            if coming.time - last.time <= _SMOOTH:
                return between
        carried = self._carried(last, time, wheels)
        if between and between.error < carried.error:
            return between
        return carried if wheels or time - last.time <= _FRESH else None

    def _around(self, time: float) -> tuple[_Sample | None, _Sample | None]:
        """Return the last good sample up to a time, and the first sample after it."""
        index, good = bisect_right(self._times, time), self._good
        for sample in self._samples[len(good) : index]:
            fault = self._frozen(sample)
            good.append(good[-1] if fault and good else sample)
            self._count(fault)
        coming = self._samples[index] if index < len(self._samples) else None
        return good[index - 1] if index else None, coming

    def _frozen(self, sample: _Sample) -> Discard | None:
        """Return the fault of a sample that repeats the last although the robot has turned."""
        first, at = self._first_of_value, self._odometer.at
        turn = first and first.yaw == sample.yaw and self._wheel_turn(first.time, at(sample.time))
        if not turn:
            self._first_of_value = sample
            return None
        missed = abs(turn[0]) - turn[1] - _ROUNDING
        if missed > 2 * self.settings.heading_error + _FROZEN:
            return Discard('frozen', 'the heading is frozen during a turn; odometry carries it')
        return Discard('repeated') if missed > 0 else None

    def _carried(self, sample: _Sample, time: float, wheels: WheelState | None) -> Heading:
        """Carry a sample to another time: by the wheels if possible, else by `max_turn_rate`."""
        by_wheels = time != sample.time and self._wheel_turn(sample.time, wheels)
        turn, error = by_wheels or (0.0, self._top_rate * abs(time - sample.time))
        return Heading(sample.yaw + turn, min(error, math.pi), sample.stretch)

    def _wheel_turn(self, start: float, end: WheelState | None) -> tuple[float, float] | None:
        """Return the turn that the wheels report, and its error; None if they have a cut."""
        first, model = end and self._odometer.at(start), self.settings.model
        if not (first and end and first.stretch == end.stretch):
            return None
        seconds, for_gyro = end.time - start, self.settings.heading_mode == 'relative'
        error = wheel_drift(end.driven - first.driven, end.turned - first.turned, model, for_gyro)
        # A late yaw errs by as much at both ends, unless the turn rate has changed in between.
        unseen = TURN_ACCELERATION * model.odometry_jitter * (seconds > _FRESH)
        error += model.odometry_jitter * (abs(end.turn_rate - first.turn_rate) + unseen)
        error += _DRIFT_AT_REST * seconds + first.yaw_doubt + end.yaw_doubt
        return end.pose[2] - first.pose[2], error

    def _interpolated(self, first: _Sample, second: _Sample, time: float) -> Heading:
        before, after, turn = time - first.time, second.time - time, wrap(second.yaw - first.yaw)
        rate = max(self._top_rate, abs(turn) / (before + after))
        error = chord_error(before, after, rate, TURN_ACCELERATION)
        return Heading(first.yaw + turn * before / (before + after), error, first.stretch)

    @property
    def _top_rate(self) -> float:
        return self.settings.model.max_turn_rate
