"""The heading at any time, as an interval: compass samples, checked and carried by odometry."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable

from ...geometry import wrap
from ..inputs.stats import Discard
from ..settings import Settings
from .clock import Pace
from .heading import Heading
from .odometry import MAX_SAMPLES, TURN_ACCELERATION, Odometer, OdometrySample, chord_error

_NEGLIGIBLE = 0.02  # Radians of extra error that are not worth looking at the next sample for.
_SMOOTH = 0.25  # Seconds. Between samples this close, the yaw is taken to change evenly.
_FRESH = 0.15  # Seconds. With odometry, a sample this recent will do without the next one.
_LONGEST_WAIT = 0.25  # Seconds for which a ping waits for a compass that is late.
_ROUNDING = 0.02  # Radians. A compass may round to this without being frozen.
_FROZEN = 0.15  # Radians of missed turn, beyond its error, at which it is surely frozen.


class Compass:
    """Must be asked in order of time. Samples are checked once the odometry has caught up."""

    def __init__(
        self, settings: Settings, odometer: Odometer, count: Callable[[Discard | None], None]
    ) -> None:
        self.settings = settings
        self.pace = Pace()
        self.latest = -math.inf
        self._odometer = odometer
        self._count = count
        self._unchecked: deque[tuple[float, float]] = deque()
        self._last: Heading | None = None
        self._reported: Heading | None = None
        self._value: Heading | None = None  # The last sample, when its value first appeared.

    def add(self, time: float, yaw: float, arrival: float) -> None:
        """Append a sample, or raise Discard."""
        if time <= self.latest:
            raise Discard('repeated' if time == self.latest else 'out of order')
        self.pace.note(time - self.latest if self.latest > -math.inf else None, arrival)
        self.latest = time
        self._unchecked.append((time, yaw))
        if len(self._unchecked) > MAX_SAMPLES:
            self._unchecked.popleft()
            self._count(Discard('queue full'))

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

    def at(self, time: float, odometry: OdometrySample | None) -> Heading:
        """Return the heading, never narrower than `heading_error`; the error is pi if unknown."""
        self._adopt_until(time)
        heading, bound = self._carried(self._last, time, odometry), self.settings.heading_error
        loose = not odometry or heading.error > bound + _NEGLIGIBLE
        if loose and self._unchecked:
            other = self._interpolated(time, odometry)
            if other.error < heading.error and other.gap_to(heading) <= 0:
                heading = other
        return heading if heading.error >= bound else heading._replace(error=bound)

    def reported(self, time: float, odometry: OdometrySample | None) -> float | None:
        """Return the sensor's own word at this time; None if it is silent or frozen."""
        self._adopt_until(time)
        last, patience = self._reported, self.pace.patience
        if last is None or time - last.time > patience:
            return None
        if time > last.time and self._unchecked and self._unchecked[0][0] - last.time <= _SMOOTH:
            end, yaw = self._unchecked[0]
            return last.yaw + wrap(yaw - last.yaw) * (time - last.time) / (end - last.time)
        if odometry and last.odometry and odometry.stretch == last.odometry.stretch:
            return last.yaw + odometry.pose[2] - last.odometry.pose[2]
        return last.yaw if time - last.time <= _FRESH else None

    def _adopt_until(self, time: float) -> None:
        while self._unchecked and self._unchecked[0][0] <= time:
            stamp, yaw = self._unchecked.popleft()
            sample = Heading(stamp, yaw, self.settings.heading_error, self._odometer.at(stamp))
            fault = self._frozen(sample)
            self._reported = None if fault else sample
            self._last = self._reported or self._last
            self._count(fault)

    def _frozen(self, sample: Heading) -> Discard | None:
        """Return the fault of a sample that repeats the last although the robot has turned."""
        first, settings = self._value, self.settings
        carried = first and first.yaw == sample.yaw and first.carried_to(sample.odometry, settings)
        if not (first and carried):
            self._value = sample
            return None
        missed = abs(carried.yaw - first.yaw) - (carried.error - first.error) - _ROUNDING
        if missed > 2 * sample.error + _FROZEN:
            return Discard('frozen', 'the heading is frozen during a turn; odometry carries it')
        return Discard('repeated') if missed > 0 else None

    def _carried(
        self, known: Heading | None, time: float, odometry: OdometrySample | None
    ) -> Heading:
        """Carry a heading to another time: by odometry if possible, else by `max_turn_rate`."""
        if known is None:
            return Heading(time, 0.0, math.pi, odometry)
        if time == known.time:
            return known
        if carried := known.carried_to(odometry, self.settings):
            return carried
        error = known.error + self.settings.model.max_turn_rate * abs(time - known.time)
        return Heading(time, known.yaw, min(error, math.pi), odometry)

    def _interpolated(self, time: float, odometry: OdometrySample | None) -> Heading:
        (end, yaw), last, bound = self._unchecked[0], self._last, self.settings.heading_error
        may_be_frozen = odometry and self._value and yaw == self._value.yaw
        if may_be_frozen:
            return self._carried(None, time, odometry)
        ahead = self._carried(Heading(end, yaw, bound, None), time, odometry)
        if last is None or last.time >= time:
            return ahead
        before, after, turn = time - last.time, end - time, wrap(yaw - last.yaw)
        rate = max(self.settings.model.max_turn_rate, abs(turn) / (before + after))
        error = max(bound, last.error) + chord_error(before, after, rate, TURN_ACCELERATION)
        if ahead.error < error and rate == self.settings.model.max_turn_rate:
            return ahead
        return Heading(time, last.yaw + turn * before / (before + after), error, odometry)
