"""Checks each compass sample against the turn that odometry reports."""

from __future__ import annotations

import math
import statistics
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

from ...geometry import wrap
from ..inputs.stats import Discard
from ..settings import Settings
from .odometry import OdometrySample, drift

MAX_DISPUTE = 30.0
"""After disagreeing with the odometry for so many seconds, the compass is believed again."""
_SLIGHT = 0.15  # Radians. A dispute that never grew beyond this ends as soon as the two overlap.
_STEP = 0.02  # Radians. A compass may round to this without being frozen.
_LEG = 0.3  # Radians. The real drift is measured over legs in which this much was allowed.
# Odometry is held to this many times its real drift, but to no less than this share of its stated
# bound.
_MARGIN, _LEAST_SHARE = 3.0, 0.25
_LEGS = 9  # The real drift is the median of this many legs, so that one slip does not count.
_BRIEF = 1.0  # Seconds. A slight dispute that is shorter gets no warning.


class Heading(NamedTuple):
    """The sensor's east-north-up yaw, within `error`, and the odometry at that time."""

    time: float
    yaw: float
    error: float
    odometry: OdometrySample | None

    def gap_to(self, other: Heading) -> float:
        """Return the angle between two intervals; negative if they overlap."""
        return abs(wrap(other.yaw - self.yaw)) - self.error - other.error

    def spanning(self, other: Heading) -> Heading:
        """Return the hull of two intervals."""
        turn = wrap(other.yaw - self.yaw)
        low, high = min(-self.error, turn - other.error), max(self.error, turn + other.error)
        return self._between(low, high)

    def meeting(self, other: Heading) -> Heading:
        """Return the intersection of two intervals that overlap."""
        turn = wrap(other.yaw - self.yaw)
        low, high = max(-self.error, turn - other.error), min(self.error, turn + other.error)
        return self._between(low, high)

    def carried_to(
        self, odometry: OdometrySample | None, settings: Settings, share: float = 1.0
    ) -> Heading | None:
        """Turn with the odometry, allowing this share of its drift; None if it has a cut."""
        if not (odometry and self.odometry and odometry.stretch == self.odometry.stretch):
            return None
        error = min(self.error + drift(self.odometry, odometry, settings, share), math.pi)
        return Heading(
            odometry.time, self.yaw + odometry.pose[2] - self.odometry.pose[2], error, odometry
        )

    def _between(self, low: float, high: float) -> Heading:
        error = min((high - low) / 2, math.pi)
        return Heading(self.time, self.yaw + (low + high) / 2, error, self.odometry)


@dataclass
class _Dispute:
    since: float
    turn: float
    """From the odometry's heading to the compass's, at the last sample."""
    worst_gap: float = 0.0


class CrossCheck:
    """Judges samples in order of time."""

    def __init__(self) -> None:
        self.value: Heading | None = None
        """The last sample, as it was when its value first appeared."""
        self.dispute: _Dispute | None = None
        # What all samples so far agree on. It judges a sample but never narrows one, since a
        # compass's errors are not independent.
        self._consensus: Heading | None = None
        self._leg_start: Heading | None = None
        self._anchor: Heading | None = None  # The start of the leg before that.
        self._shares: deque[float] = deque(maxlen=_LEGS)
        self._share = 1.0

    def believe(self) -> None:
        """Take the next sample at its word."""
        self.value = self.dispute = self._consensus = self._leg_start = self._anchor = None

    def judge(self, sample: Heading, settings: Settings) -> tuple[Heading | None, Discard | None]:
        """Return the heading that holds at the sample's time, if any; and what is wrong with it."""
        if frozen := self.frozen(sample, settings):
            return None, frozen
        consensus = self._consensus
        expected = consensus and consensus.carried_to(sample.odometry, settings, self._share)
        # A slow disturbance drags the consensus along before it is noticed, but not the anchor.
        anchor = self._anchor and self._anchor.carried_to(sample.odometry, settings, self._share)
        dispute = expected and self._disputed(expected, anchor or expected, sample)
        if not (consensus and expected and dispute):
            agreed = expected and expected.gap_to(sample) <= 0
            self._consensus = sample.meeting(expected) if expected and agreed else sample
            self.dispute = None
            self._learn_drift(sample, settings)
            return sample, None
        heading = sample.spanning(expected.spanning(anchor or expected))
        return heading, Discard('disagrees with odometry', _advice(dispute, sample.time))

    def frozen(self, sample: Heading, settings: Settings) -> Discard | None:
        """Return the fault of a sample that repeats the last although the robot has turned."""
        first = self.value
        carried = first and first.yaw == sample.yaw and first.carried_to(sample.odometry, settings)
        if not (first and carried):
            self.value = sample
            return None
        missed = abs(carried.yaw - first.yaw) - (carried.error - first.error) - _STEP
        if missed > 2 * sample.error + _SLIGHT:
            return Discard('frozen', 'the heading is frozen during a turn; odometry carries it')
        return Discard('repeated') if missed > 0 else None

    def _disputed(self, expected: Heading, anchor: Heading, sample: Heading) -> _Dispute | None:
        """Return the dispute between compass and odometry, if there is one.

        The odometry's interval grows until it covers anything, so after a serious dispute
        overlap is not enough: the compass must come back, or outlast MAX_DISPUTE.
        """
        gap, turn = expected.gap_to(sample), wrap(sample.yaw - expected.yaw)
        if self.dispute is None and gap <= 1e-6:
            return None
        dispute = self.dispute = self.dispute or _Dispute(sample.time, turn)
        near = (
            dispute.worst_gap >= _SLIGHT
            and abs(wrap(sample.yaw - anchor.yaw)) <= sample.error + _SLIGHT / 2
        )
        leapt_back = abs(dispute.turn) - abs(turn) > 2 * sample.error + _SLIGHT
        dispute.turn, dispute.worst_gap = turn, max(gap, dispute.worst_gap)
        if dispute.worst_gap >= _SLIGHT:
            self._leg_start = None
        settled = near or (gap <= 0 and (dispute.worst_gap < _SLIGHT or leapt_back))
        return None if settled or sample.time - dispute.since >= MAX_DISPUTE else dispute

    def _learn_drift(self, sample: Heading, settings: Settings) -> None:
        """Hold good odometry to less than its allowance, or a slow disturbance would hide in it."""
        start = self._leg_start
        carried = start and start.carried_to(sample.odometry, settings)
        if start and carried:
            allowed = carried.error - start.error
            if allowed < _LEG:
                return
            self._shares.append(abs(wrap(sample.yaw - carried.yaw)) / allowed)
            self._share = min(max(_MARGIN * statistics.median(self._shares), _LEAST_SHARE), 1.0)
        self._anchor, self._leg_start = start, sample


def _advice(dispute: _Dispute, time: float) -> str:
    if dispute.worst_gap < _SLIGHT and time - dispute.since < _BRIEF:
        return ''
    return (
        f'the heading is {math.degrees(abs(dispute.turn)):.0f} degrees from what odometry implies '
        '(steel nearby, a slipping wheel, or a wrong heading_type); the map decides between them. '
        'If this recurs, set heading_trust to hint, or raise odometry_turn_drift if the wheels slip'
    )
