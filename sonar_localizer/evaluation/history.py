"""A few numbers for each estimate of a replay, and the figures that they add up to."""

from __future__ import annotations

import math
from array import array
from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..files import Reference
from ..geometry import Floats, wrap
from ..tracking import Estimate
from .places import distance

SETTLED = 0.5
"""The pose has settled once its error stays within this, m."""

_SLACK = 1e-3  # Reference files round their stamps, s.
_LEAP = 3.0  # A longer step of the reference is a kidnapping, and does not count as driving, m.
# A reference's yaw may be off by the angle that its tolerance spans at this distance, m.
_LEVER = 1.0


class Series(NamedTuple):
    """Each is shaped (estimates,). The last four are NaN where the reference does not say."""

    stamp: Floats
    area: Floats
    tracking: Floats
    """1 or 0."""
    clearance: Floats
    """Infinite without a keep-out zone."""
    x: Floats
    """Of the best pose; NaN when the set is empty."""
    y: Floats
    error: Floats
    """Infinite when the set is empty."""
    held: Floats
    """1 or 0."""
    yaw_error: Floats
    """Pi when the set is empty."""
    yaw_held: Floats
    """1 or 0."""


class Truth(NamedTuple):
    """The reference at one time."""

    x: float
    y: float
    yaw: float
    """NaN if it is not known."""
    tolerance: float


class History:
    """Takes 80 bytes for each estimate, so that a long bag fits in memory."""

    def __init__(self, reference: Reference | None = None) -> None:
        self.reference = reference
        self.states: Counter[str] = Counter()
        self.began = math.nan
        """The time from which `after` counts, and the plots."""
        self._values = array('d')
        if reference:
            self.began = float(reference.stamps[0])
            x, y, yaw = np.array(reference.poses.T, float)
            yaw[np.isfinite(yaw)] = np.unwrap(yaw[np.isfinite(yaw)])
            # np.interp copies a strided column at every call.
            columns = (reference.stamps, x, y, yaw, reference.tolerances)
            self._stamps, *self._columns = map(np.ascontiguousarray, columns)

    def __len__(self) -> int:
        return len(self._values) // len(Series._fields)

    def add(self, estimate: Estimate) -> bool:
        """Note an estimate. Returns whether its set misses the reference."""
        self.states[estimate.state] += 1
        if estimate.state == 'waiting' and not self:
            return False
        if math.isnan(self.began):
            self.began = estimate.stamp
        error = held = yaw_error = yaw_held = math.nan
        if truth := self.truth(estimate.stamp):
            place = truth.x, truth.y
            error = math.dist(estimate.pose[:2], place) if estimate.pose else math.inf
            held = distance(estimate.boxes, estimate.frame, place) <= truth.tolerance
            if not math.isnan(truth.yaw):
                yaw_error, yaw_held = _judge_yaw(estimate, truth)
        x, y = estimate.pose[:2] if estimate.pose else (math.nan, math.nan)
        tracking = estimate.state == 'tracking'
        clearance = estimate.clearance if len(estimate.zones.keep_out.edges) else math.inf
        self._values.extend((estimate.stamp, estimate.area, tracking, clearance, x, y))
        self._values.extend((error, held, yaw_error, yaw_held))
        return not held

    def truth(self, stamp: float) -> Truth | None:
        """Return the reference at a time, if it reaches that time."""
        if not (self.reference and self._stamps[0] - _SLACK <= stamp <= self._stamps[-1] + _SLACK):
            return None
        return Truth(*(float(np.interp(stamp, self._stamps, column)) for column in self._columns))

    def columns(self) -> Series:
        """Return all that was noted."""
        return Series(*np.array(self._values).reshape(-1, len(Series._fields)).T)

    def figures(self, after: float = 0.0) -> dict[str, float]:
        """Judge the estimates from so many seconds on. Empty if there is none to judge."""
        columns = self.columns()
        chosen = columns.stamp >= self.began + after - _SLACK
        clearance = float(columns.clearance[chosen].min(initial=math.inf))
        guarded = {'clearance': clearance} if clearance < math.inf else {}
        if self.reference:
            chosen &= ~np.isnan(columns.held)
        if not chosen.any():
            return {}
        stamp, area, tracking, _, _, _, error, held, yaw_error, yaw_held = (
            column[chosen] for column in columns
        )
        if not self.reference:
            return {'area': float(np.median(area))} | guarded
        # The ends count too: a localizer that falls silent has a gap.
        times = np.r_[self.began + after, stamp, self._stamps[-1]]
        driven = self._driven(times)
        figures = {
            'held': held.mean(),
            'miss': _longest_miss(times, held == 1),
            'area': np.median(area),
            'error': np.median(error),
            'p95': np.sort(error)[math.ceil(0.95 * len(error)) - 1],
            'settled': driven[1:-1][error > SETTLED].max(initial=0),
            'found': driven[1:-1][tracking == 0].max(initial=0),
            'astray': error[tracking == 1].max(initial=0),
            'gap': np.diff(driven).max(),
        }
        if not np.isnan(yaw_held).all():
            figures |= {'yaw': np.nanmedian(yaw_error), 'yaw_held': np.nanmean(yaw_held)}
        return {name: float(value) for name, value in figures.items()} | guarded

    def _driven(self, times: Floats) -> Floats:
        """Return the length of the reference's path up to each time."""
        steps = np.hypot(*np.diff(self._columns[:2]))
        lengths = np.r_[0, np.cumsum(steps * (steps < _LEAP))]
        return np.asarray(np.interp(times, self._stamps, lengths))


def _judge_yaw(estimate: Estimate, truth: Truth) -> tuple[float, bool]:
    """Return the error of the pose's yaw, and whether the range of yaws holds the reference's."""
    if not estimate.pose:
        return math.pi, False
    middle, half_width = estimate.yaw_bounds
    held = abs(wrap(middle - truth.yaw)) <= half_width + truth.tolerance / _LEVER
    return abs(wrap(estimate.pose[2] - truth.yaw)), held


def _longest_miss(times: Floats, held: NDArray[np.bool_]) -> float:
    """Return the longest time between two holds with a miss between. `times` has both ends."""
    holds = np.flatnonzero(np.r_[True, held, True])
    return float(np.diff(times[holds])[np.diff(holds) > 1].max(initial=0))
