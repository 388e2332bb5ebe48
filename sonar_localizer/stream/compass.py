"""The heading at any time, as an interval: compass samples, checked and carried by odometry."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from .clock import Pace
from .geometry import wrap
from .ledger import Discard
from .odometry import MAX_SAMPLES, TURN_ACCELERATION, Fix, Odometer, chord_error, drift
from .settings import Settings

MAX_DISPUTE = 30.0
"""After disagreeing with the odometry for so many seconds, the compass is believed again."""
_SLIGHT = 0.15  # A dispute that never grew beyond this ends as soon as the two overlap.
_NEGLIGIBLE = 0.02
_FRESH = 0.15  # With odometry, a sample this recent is not worth waiting for the next one.
_LONGEST_WAIT = 0.25


class Heading(NamedTuple):
    """The sensor's east-north-up yaw, within `error`, and the odometry at that time."""

    time: float
    yaw: float
    error: float
    fix: Fix | None

    def gap_to(self, other: Heading) -> float:
        """Return the angle between two intervals; negative if they overlap."""
        return abs(wrap(other.yaw - self.yaw)) - self.error - other.error

    def spanning(self, other: Heading) -> Heading:
        """Return the hull of two intervals."""
        turn = wrap(other.yaw - self.yaw)
        return self._between(
            min(-self.error, turn - other.error), max(self.error, turn + other.error)
        )

    def meeting(self, other: Heading) -> Heading:
        """Return the intersection of two intervals that overlap."""
        turn = wrap(other.yaw - self.yaw)
        return self._between(
            max(-self.error, turn - other.error), min(self.error, turn + other.error)
        )

    def _between(self, low: float, high: float) -> Heading:
        return Heading(
            self.time, self.yaw + (low + high) / 2, min((high - low) / 2, math.pi), self.fix
        )


class _Dispute(NamedTuple):
    since: float
    worst_gap: float
    turn: float
    """From the odometry's heading to the compass's, at the last sample."""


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
        self._value: Heading | None = None  # The last sample, when its value first appeared.
        # What all samples so far agree on. It only judges samples and never narrows one, since
        # a compass's errors are not independent.
        self._consensus: Heading | None = None
        self._dispute: _Dispute | None = None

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

    def believe(self) -> None:
        """Take the next sample at its word, whatever the odometry says."""
        self._value = self._consensus = self._dispute = None

    def is_awaited(self, time: float, now: float) -> bool:
        """Tell whether the heading at this time is worth waiting for another sample."""
        if time <= self.latest:
            return False
        if self.latest == -math.inf:
            return now < time + _LONGEST_WAIT
        if time <= self._odometer.latest:
            return time - self.latest > _FRESH and now < min(
                time + _LONGEST_WAIT, self.pace.overdue_at
            )
        return now < self.pace.overdue_at

    def at(self, time: float, fix: Fix | None) -> Heading:
        """Return the heading, never narrower than `heading_error`; the error is pi if unknown."""
        while self._unchecked and self._unchecked[0][0] <= time:
            self._check(*self._unchecked.popleft())
        heading = self._carried(self._last, time, fix)
        bound = self.settings.heading_error
        if (
            self._unchecked
            and not self._dispute
            and (not fix or heading.error > bound + _NEGLIGIBLE)
        ):
            other = self._interpolated(time, fix)
            if other.error < heading.error and other.gap_to(heading) <= 0:
                heading = other
        return heading if heading.error >= bound else heading._replace(error=bound)

    def _carried(self, known: Heading | None, time: float, fix: Fix | None) -> Heading:
        """Carry an earlier heading forward: by odometry if possible, else by `max_turn_rate`."""
        if known is None:
            return Heading(time, 0.0, math.pi, fix)
        if time == known.time:
            return known
        if fix and known.fix and fix.stretch == known.fix.stretch:
            turn, error = fix.pose[2] - known.fix.pose[2], drift(known.fix, fix, self.settings)
        else:
            turn, error = 0.0, self.settings.max_turn_rate * abs(time - known.time)
        return Heading(time, known.yaw + turn, min(known.error + error, math.pi), fix)

    def _interpolated(self, time: float, fix: Fix | None) -> Heading:
        (end, yaw), last, bound = self._unchecked[0], self._last, self.settings.heading_error
        if fix and self._value and yaw == self._value.yaw:  # It may prove to be frozen.
            return self._carried(None, time, fix)
        if last is None or last.time >= time:
            return self._carried(Heading(end, yaw, bound, None), time, fix)
        before, after, turn = time - last.time, end - time, wrap(yaw - last.yaw)
        rate = max(self.settings.max_turn_rate, abs(turn) / (before + after))
        error = max(bound, last.error) + chord_error(before, after, rate, TURN_ACCELERATION)
        return Heading(time, last.yaw + turn * before / (before + after), error, fix)

    def _check(self, time: float, yaw: float) -> None:
        sample = Heading(time, yaw, self.settings.heading_error, self._odometer.at(time))
        try:
            self._check_frozen(sample)
        except Discard as discard:
            self._count(discard)
            return
        expected = self._carried(self._consensus, time, sample.fix)
        comparable = _same_stretch(self._consensus, sample)
        if comparable and self._disputes(expected, sample):
            # Either may be the wrong one, so the robot's heading is taken to be in their hull.
            self._last = sample.spanning(expected)
            self._count(Discard('disagrees with odometry', _advice(sample, expected)))
            return
        agreed = comparable and expected.gap_to(sample) <= 0
        self._consensus = sample.meeting(expected) if agreed else sample
        self._last, self._dispute = sample, None
        self._count(None)

    def _check_frozen(self, sample: Heading) -> None:
        first, settings = self._value, self.settings
        if not (first and first.yaw == sample.yaw and _same_stretch(first, sample)):
            self._value = sample
        elif first.fix and sample.fix:
            turn = abs(sample.fix.pose[2] - first.fix.pose[2])
            turn -= drift(first.fix, sample.fix, settings) + _NEGLIGIBLE
            if turn > 2 * settings.heading_error + _SLIGHT:
                raise Discard('frozen', 'the heading is frozen during a turn; odometry carries it')
            if turn > 0:
                raise Discard('repeated')

    def _disputes(self, expected: Heading, sample: Heading) -> bool:
        """Tell whether compass and odometry disagree.

        The odometry's interval grows until it covers anything, so after a serious dispute
        overlap is not enough: the compass must come back, or outlast MAX_DISPUTE.
        """
        gap, turn, dispute = expected.gap_to(sample), wrap(sample.yaw - expected.yaw), self._dispute
        if dispute is None:
            self._dispute = _Dispute(sample.time, gap, turn) if gap > 1e-6 else None
            return self._dispute is not None
        came_back = (
            abs(turn) <= sample.error + _SLIGHT / 2
            or abs(dispute.turn) - abs(turn) > 2 * sample.error + _SLIGHT
        )
        settled = gap <= 0 and (dispute.worst_gap < _SLIGHT or came_back)
        self._dispute = _Dispute(dispute.since, max(gap, dispute.worst_gap), turn)
        return not settled and sample.time - dispute.since < MAX_DISPUTE


def _advice(sample: Heading, expected: Heading) -> str:
    if sample.gap_to(expected) < _SLIGHT / 2:
        return ''
    angle = math.degrees(abs(wrap(sample.yaw - expected.yaw)))
    return (
        f'the heading is {angle:.0f} degrees from what the odometry implies (steel nearby, '
        'a slipping wheel, or a wrong heading_type); its error is widened to cover both'
    )


def _same_stretch(first: Heading | None, second: Heading) -> bool:
    return bool(first and first.fix and second.fix and first.fix.stretch == second.fix.stretch)
