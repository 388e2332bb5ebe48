"""A single fix: the set of positions that fit one scan."""

from __future__ import annotations

import math

import numpy as np

from ..sets import Classifier, Paving, pave
from ..sets.boxes import Boxes, Mask, widths
from ..sets.separator import Notes
from .cones import Cones, mounted, proven, refuted
from .floor import Floor
from .grid import GridMap
from .runs import RunIndex
from .scan import Scan

MAX_BOXES = 400_000
_MAX_SLICES = 9
_FIRST_TILES = 600


class ScanSeparator(Classifier):
    """The positions, in the grid's frame, that fit a scan for some heading in its interval.

    This is the q-relaxed intersection of (M - S) & (~M + -dS) over the readings, fused.
    """

    dimensions = 2

    def __init__(self, grid: GridMap, scan: Scan) -> None:
        self._outliers = scan.outliers
        self._reach = max(
            math.hypot(sonar.x, sonar.y) + sonar.range + sonar.range_error for sonar in scan.sonars
        )
        self._index = grid.derived(RunIndex, scan.unknown_space)
        self._floor = grid.derived(Floor, scan.unknown_space).reaching(self._reach)
        heading = scan.heading - grid.origin[2]
        self._whole = _cones(scan, heading, scan.heading_error)
        # All the readings share one heading, which only narrow slices of the interval can exploit.
        self._blur = self._reach * scan.heading_error
        count = min(2 * math.floor(self._blur / scan.precision / 4) + 1, _MAX_SLICES)
        middles = heading + scan.heading_error * ((2 * np.arange(count) + 1) / count - 1)
        self._slices = [_cones(scan, middle, scan.heading_error / count) for middle in middles]

    def tiles(self) -> Boxes:
        """Return a domain to pave: squares over the floor that halve into whole cells."""
        return self._floor.tiles(self._index.resolution * self._tile_cells())

    def prepare(self) -> None:
        """Build now the parts of the map's index that paving would build when it needed them."""
        self._index.prepare(self._tile_cells(), self._floor.bounds, self._reach)

    def _tile_cells(self) -> int:
        area = widths(self._floor.bounds).prod() / self._index.resolution**2
        return 1 << max(0, math.ceil(math.log2(area / _FIRST_TILES) / 2))

    def classify(self, boxes: Boxes, notes: Notes | None) -> tuple[Mask, Mask, Notes | None]:
        """Decide boxes. Their notes are the slices of the heading interval still open."""
        open_slices = np.ones((len(boxes), len(self._slices)), bool) if notes is None else notes
        open_slices = open_slices & self._floor.touches(boxes)[:, None]
        on_floor = self._floor.holds(boxes)
        cropped = boxes
        if len(boxes) and widths(boxes).max() > widths(self._floor.bounds).max():
            cropped = self._floor.crop(boxes)
        sides = widths(cropped).max(axis=1)
        coarse = sides > (self._blur if len(self._slices) > 1 else math.inf)
        chosen = np.flatnonzero(coarse & open_slices.any(axis=1))
        open_slices[chosen[self._refuted(cropped[chosen], self._whole)]] = False

        inside = np.zeros(len(boxes), bool)
        for still_open, cones in zip(open_slices.T, self._slices, strict=True):
            chosen = np.flatnonzero(still_open & ~coarse & ~inside)
            still_open[chosen[self._refuted(cropped[chosen], cones)]] = False
            chosen = chosen[still_open[chosen] & on_floor[chosen]]
            doubtful = (~proven(self._index, boxes[chosen], cones)).sum(axis=1)
            inside[chosen] = doubtful <= self._outliers
        return inside, np.asarray(~open_slices.any(axis=1)), open_slices

    def _refuted(self, boxes: Boxes, cones: Cones) -> Mask:
        blocked, empty = refuted(self._index, boxes, cones)
        return np.asarray((blocked | empty).sum(axis=1) > self._outliers)


def locate(grid: GridMap, scan: Scan) -> Paving:
    """Pave the positions that fit the scan, in the grid's frame, whose pose is `grid.origin`."""
    separator = ScanSeparator(grid, scan)
    # Squares exactly as wide as the precision would be cut or not at the whim of rounding.
    return pave(separator, separator.tiles(), scan.precision * (1 - 1e-9), max_boxes=MAX_BOXES)


def prepare(grid: GridMap, scan: Scan) -> None:
    """Build the map's index ahead of `locate`. The map keeps it for later scans."""
    ScanSeparator(grid, scan).prepare()


def _cones(scan: Scan, heading: float, error: float) -> Cones:
    x, y, yaw, field_of_view, distance, range_error = np.array(
        [(s.x, s.y, s.yaw, s.field_of_view, s.range, s.range_error) for s in scan.sonars], float
    ).T
    spread = np.full(len(x), error)
    apex, slack = mounted(np.stack([x, y], axis=1), np.full(len(x), heading), spread)
    near, far = distance - range_error, distance + range_error
    return Cones(apex, slack, heading + yaw, spread, field_of_view / 2, near, far)
