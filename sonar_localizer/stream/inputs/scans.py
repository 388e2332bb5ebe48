"""sensor_msgs/LaserScan as one or more cones, each of which reads like a sensor_msgs/Range."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ...geometry import Floats
from ..settings import FIELDS_OF_VIEW, SonarSettings
from .stats import Discard

MAX_BEAMS = 100_000
MAX_DURATION = 60.0
"""Seconds that one scan may take."""
_NARROW = math.radians(61)  # The widest cone that a simulated sonar is usually given.
_WIDEST = 1.1 * math.tau  # A scan may overlap itself a little. A wider one is in degrees.
_FAR_APART = 0.2  # Radians between beams. No lidar is so coarse, so each beam is a ranger.
_FINEST_ZONE = 0.04  # Radians. Closer beams only sample one sonar's cone.
_CONE_WIDTH = math.tau / 16  # Of the cones into which a wide scan is cut by default.
_LEAST_SPACING = math.tau / 64  # Of a scanning sonar's pings that are used by default.
# The tracker builds tables for each width of cone, so there must be few: a lidar's count of beams
# may vary from scan to scan, and beams fail anywhere.
_WIDTH_STEP = 0.02  # Radians.
_SHRUNK = (0.5, 0.25)  # The shares of its width to which a cone may shrink to avoid a failed beam.
SLOW_BEAM = 0.002  # Seconds a beam. Lidars take under 0.001; sound takes 0.006 per metre of range.
_SLOW_SCAN = 0.5  # Seconds. A narrow scan that takes longer is a sweep, and not one sonar's ping.
_MANY_BEAMS = 30  # With this many beams or more, drivers are often one beam off in angle_max.
_MISCOUNT_SHARE = 0.01  # A rounded angle_increment may shift the count of beams by this share.
_ROUNDING = 1e-4  # Relative, for angles that were meant to be equal and are float32.


class Cone(NamedTuple):
    """A part of a scan. The first four fields are those of a Range."""

    field_of_view: float
    min_range: float
    max_range: float
    range: float
    bearing: float
    """Of its axis, about the z axis of the scan's frame."""
    age: float
    """Seconds by which its nearest beam came before the scan's last one."""
    spread: float
    """Seconds by which its other beams may be earlier or later than the nearest."""


class LaserSweep:
    """A checked LaserScan. Raises Discard for one that makes no sense."""

    def __init__(self, message: Any) -> None:
        count = len(message.ranges)
        if count == 0:
            raise Discard('empty scan', 'a LaserScan has no ranges')
        if count > MAX_BEAMS:
            raise Discard('too many beams', f'a LaserScan has over {MAX_BEAMS} ranges')
        self._first, self._step, self._span = _read_angles(message, count)
        self._beam_time = float(message.time_increment) if count > 1 else 0.0
        if not abs(self._beam_time) * count <= MAX_DURATION:
            advice = f'time_increment is {self._beam_time:g}; it must be the seconds between beams'
            raise Discard('bad time_increment', advice)
        self.duration = max(self._beam_time * (count - 1), 0.0)
        """Seconds from the scan's stamp to its last beam."""
        self._limits = float(message.range_min), float(message.range_max)
        self._ranges = _read_ranges(message.ranges, *self._limits)

    def cones(self, frame: str, settings: SonarSettings) -> list[Cone]:
        """Cut the scan into cones, always as many, in the order of its beams."""
        count, step, width = len(self._ranges), abs(self._step), settings.field_of_view
        is_slow = abs(self._beam_time) >= SLOW_BEAM
        is_stated = width is not None
        if count == 1 or (settings.cones in (None, 1) and self._is_narrow(width)):
            return [self._cone(0, count, self._span, is_stated)]
        if step >= _FAR_APART:
            if width is None:
                raise Discard(
                    'bad field_of_view',
                    f'its beams are {step:.2f} rad apart, so each is a ranger of its own; '
                    f'set sonars.{frame}.field_of_view to the cone of one',
                )
            return [self._cone(beam, 1, width, is_stated) for beam in range(count)]
        spacing = _CONE_WIDTH
        if is_slow and width is not None:  # Pings that overlap more would be wrong together.
            spacing = min(max(width / 2, _LEAST_SPACING), _CONE_WIDTH)
        parts = settings.cones or round(count * step / spacing)
        parts = min(max(parts, math.ceil(self._span / FIELDS_OF_VIEW[1]), 1), count)
        if parts == count and not is_slow:  # Each beam is a zone or a ranger of its own.
            width = width or round(step, 2) or step
            return [self._cone(beam, 1, width, True) for beam in range(count)]
        if width is None:
            share = min(count * step / parts, self._span)
            width = max(math.floor(share / _WIDTH_STEP), 1) * _WIDTH_STEP
        # A scanning sonar's one beam is as wide as the cone. A lidar's beams together fill it.
        beams = 1 if is_slow and is_stated else min(round(width / step) + 1, count)
        starts = (round(count * (part + 0.5) / parts - beams / 2) for part in range(parts))
        return [
            self._cone(min(max(start, 0), count - beams), beams, width, is_stated)
            for start in starts
        ]

    @property
    def zones(self) -> int:
        """How many rangers a narrow scan has, if its beams are coarse and differ; otherwise 0."""
        heard = self._ranges[np.isfinite(self._ranges)]
        is_coarse = _FINEST_ZONE <= abs(self._step) < _FAR_APART and self._is_narrow(None)
        return len(self._ranges) if is_coarse and len(set(heard.tolist())) > 1 else 0

    def _is_narrow(self, width: float | None) -> bool:
        if self.duration > _SLOW_SCAN:
            return False
        if width is None:
            return self._span <= _NARROW
        overlap = abs(self._step) < width and self._span <= _NARROW
        return overlap or self._span <= width * (1 + _ROUNDING)

    def _cone(self, start: int, beams: int, width: float, is_stated: bool) -> Cone:
        """Make a cone of some beams, at their least range.

        A failed beam may hide something nearer. So unless the user has stated its width, the cone
        shrinks to a half or a quarter that holds the nearest beam and no failed one.
        """
        ranges = self._ranges[start : start + beams]
        working = np.flatnonzero(~np.isnan(ranges))
        nearest = int(working[ranges[working].argmin()]) if len(working) else 0
        least, first = float(ranges[nearest]), 0
        if 0 < len(working) < beams and not is_stated:
            gaps = np.flatnonzero(np.isnan(ranges))
            first = int(gaps[gaps < nearest].max(initial=-1)) + 1
            end = int(gaps[gaps > nearest].min(initial=beams))
            fits = [share for share in _SHRUNK if round((beams - 1) * share) < end - first]
            if fits:
                beams, width = round((beams - 1) * fits[0]) + 1, width * fits[0]
                first = min(max(nearest - beams // 2, first), end - beams)
            else:
                least = math.nan
        return Cone(
            width,
            *self._limits,
            least,
            bearing=self._first + self._step * (start + first + (beams - 1) / 2),
            age=self.duration - self._beam_time * (start + nearest),
            spread=abs(self._beam_time) * max(nearest - first, first + beams - 1 - nearest),
        )


def _read_angles(message: Any, count: int) -> tuple[float, float, float]:
    """Return the first beam's angle, the step from beam to beam, and the angle that all cover."""
    first, last = float(message.angle_min), float(message.angle_max)
    step = float(message.angle_increment)
    if not (abs(first) <= 2 * math.tau and abs(last - first) <= _WIDEST):
        advice = f'angle_min is {first:g} and angle_max {last:g}; they must be in radians'
        raise Discard('bad angles', advice)
    if count == 1 and not 0 < abs(step) < abs(last - first) * (1 - _ROUNDING):
        return (first + last) / 2, 0.0, abs(last - first)
    if not 0 < abs(step) <= math.tau:
        raise Discard('bad angles', f'angle_increment is {step:g}; it must be an angle in radians')
    expected = (last - first) / step + 1
    is_full_turn = abs(count * abs(step) - math.tau) < abs(step) / 2
    slack = 0.5 + (is_full_turn or count >= _MANY_BEAMS) + _MISCOUNT_SHARE * count
    if abs(count - expected) > slack:
        advice = f'a LaserScan has {count} ranges, but its angles make {expected:.0f} beams'
        raise Discard('miscounted scan', advice)
    return first, step, abs(step) * (count - 1)


def _read_ranges(values: Any, low: float, high: float) -> Floats:
    """Return the ranges with NaN for each beam that failed, and infinity for each that is clear."""
    with np.errstate(invalid='ignore'):  # A signalling NaN is a NaN like any other.
        ranges = np.array(values, dtype=float)
    if len(ranges) == 1:
        return ranges  # It is read exactly as a Range is.
    ranges[((ranges < low) | (ranges <= 0)) & (ranges > -math.inf)] = math.nan
    if (ranges < high).any():  # Otherwise they may all be in centimetres, which is worth a warning.
        ranges[ranges > high] = math.inf
    return ranges
