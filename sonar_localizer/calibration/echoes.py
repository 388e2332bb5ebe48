"""Each echo of a drive against the map, seen from the track."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..geometry import Floats, Integers
from ..sets.boxes import Mask
from ..sonar.probe import nearest
from ..sonar.runs import CERTAIN, RunIndex
from ..sonar.strips import Pies
from ..tracking.readings import Points
from .corrections import Scans
from .track import Track

_SURE = 2.0  # Standard deviations of the track that an echo is not blamed for.
_MOST_NARROWED = 0.9  # The share of a cone that the track's doubt may take away.
_SOONER = 0.1  # The share of a range by which that doubt may bring a wall nearer.
_BATCH = 256  # Cones that are looked up at once.
_BEYOND = 2.5  # A wall is sought up to this many times the measured range away.
_LEAST_REACH = 1.5  # Metres to which a wall is sought, however short the range.


class Echoes(NamedTuple):
    """Those that have a pose, in order of time. Arrays of (echoes,)."""

    number: Integers
    """Its place in `Drive.pings`."""
    scan: Integers
    sonar: Integers
    """Its place in `Drive.sonars`."""
    range: Floats
    """Corrected."""
    expected: Floats
    """To the nearest occupied cell in the cone; infinite if there is none near."""
    narrowed: Floats
    """The same in the part of the cone that the track's doubt about the yaw leaves certain."""
    doubt: Floats
    """Standard deviation of the track along the sonar's axis."""
    apex: Points
    axis: Floats

    @classmethod
    def of(cls, scans: Scans, track: Track, index: RunIndex) -> Echoes:
        """Look the echoes up in the map."""
        drive, pings = scans.drive, scans.pings
        chosen = np.flatnonzero(track.known[drive.scan_of])
        scan, ranges = drive.scan_of[chosen], pings.range[chosen]
        apex, axis = scans.placed(chosen, track.position[scan], track.yaw[scan])
        half, reach = pings.field_of_view[chosen] / 2, np.maximum(_BEYOND * ranges, _LEAST_REACH)
        spread = _SURE * track.yaw_sigma[scan] + pings.yaw_error[chosen]
        spread = np.minimum(spread, _MOST_NARROWED * half)
        expected, narrowed = (
            map_ranges(index, apex, axis, width, reach) for width in (half, half - spread)
        )
        along = np.c_[np.cos(axis), np.sin(axis)]
        variance = np.einsum('ni,nij,nj->n', along, track.covariance[scan], along)
        sonar, doubt = drive.sonar_of[chosen], np.sqrt(np.abs(variance))
        return cls(chosen, scan, sonar, ranges, expected, narrowed, doubt, apex, axis)

    @property
    def excess(self) -> Floats:
        """How much longer each is than the map predicts."""
        return self.range - self.expected

    @property
    def points(self) -> Points:
        """The middle of the arc from which each came."""
        return np.asarray(self.apex + self.range * np.exp(1j * self.axis))

    @property
    def sure_excess(self) -> Floats:
        """The part of that which the track's own doubt does not explain."""
        too_long = np.maximum(self.range - self.narrowed - _SURE * self.doubt, 0.0)
        # A cone that is turned the other way meets a slanted wall about as much sooner.
        with np.errstate(invalid='ignore'):
            sooner = np.fmin(self.narrowed - self.expected, _SOONER * self.range)
        too_short = self.excess + _SURE * self.doubt + sooner
        return np.asarray(too_long + np.minimum(too_short, 0.0))

    def select(self, chosen: Mask) -> Echoes:
        """Return some of them."""
        return Echoes._make(np.asarray(column)[chosen] for column in self)

    def without(self, sonars: list[int]) -> Echoes:
        """Return those of the other sonars."""
        return self.select(~np.isin(self.sonar, sonars))


def map_ranges(index: RunIndex, apex: Points, axis: Floats, half: Floats, reach: Floats) -> Floats:
    """Return the distance to the nearest occupied cell in each cone, or infinity."""
    points, ranges = np.c_[apex.real, apex.imag], np.empty(len(apex))
    reach = np.minimum(reach, np.hypot(*index.size) * index.resolution)
    for begin in range(0, len(apex), _BATCH):
        part = slice(begin, begin + _BATCH)
        zeros = np.zeros(len(axis[part]))
        sectors = Pies(
            apex=points[part] - points[begin],
            slack=np.zeros((len(zeros), 2)),
            axis=axis[part],
            half=half[part],
            near=zeros,
            far=reach[part],
            layer=np.full(len(zeros), CERTAIN),
            must=zeros > 0,
        )
        ranges[part] = nearest(index, points[begin, None], sectors)[0]
    return ranges
