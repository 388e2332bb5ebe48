"""The positions that fit one scan, as a separator."""

from __future__ import annotations

import math

import numpy as np

from ..sets import Classifier
from ..sets.boxes import Boxes, Mask, longest_sides, widths
from ..sets.separator import Notes
from .cones import Cones, Question, mounted
from .floor import Floor
from .grid import GridMap
from .heading_slices import Bits, HeadingSlices
from .indices import distinct
from .runs import RunIndex
from .scan import Scan

_FIRST_TILES = 600
"""About so many squares cover the floor at first: fewer would decide nothing."""
_BATCH = 20_000
"""Boxes judged at once. Each takes a byte for each slice of the headings."""
_CALL_LOOK_UPS = 150
_LAYOUT_LOOK_UPS = 25
"""In look-ups of one strip: the fixed cost of a question, and that of laying the strips out.

Boxes share a layout if they differ by whole cells, so those smaller than a cell need many.
"""


class ScanSeparator(Classifier):
    """The positions, in the grid's frame, that fit a scan for some heading in its interval.

    This is the q-relaxed intersection of (M - S) & (~M + -dS) over the readings, fused. All the
    readings share one heading, so each box is judged for one narrow slice of headings at a time.
    """

    dimensions = 2

    def __init__(self, grid: GridMap, scan: Scan) -> None:
        self._outliers, self._map_yaw = scan.outliers, grid.origin[2]
        self._mounts = np.array([(sonar.x, sonar.y) for sonar in scan.sonars], float)
        self._yaws, self._halves, ranges, errors = np.array(
            [(s.yaw, s.field_of_view / 2, s.range, s.range_error) for s in scan.sonars], float
        ).T
        self._near, self._far = ranges - errors, ranges + errors
        self._reach = float((np.hypot(*self._mounts.T) + self._far).max())
        self._thickest = float(2 * errors.max())
        self._index = grid.derived(RunIndex, scan.unknown_space)
        self._floor = grid.derived(Floor, scan.unknown_space).reaching(self._reach)
        self.slices = HeadingSlices(*scan.heading_bounds, self._reach, scan.precision)
        """Reads the notes that `classify` returns. Its headings are in the map frame."""
        self._questions: dict[tuple[int, int, bool], Question] = {}
        self.look_ups = 0.0
        """Roughly how many look-ups in the map's index have been made: a measure of the work."""

    def tiles(self) -> Boxes:
        """Return a domain to pave: squares over the floor that halve into whole cells."""
        return self._floor.tiles(self._index.resolution * self._tile_cells())

    def prepare(self) -> None:
        """Build now the parts of the map's index that paving would build when it needed them."""
        self._index.prepare(self._tile_cells(), self._floor.bounds, self._reach)

    def classify(self, boxes: Boxes, notes: Notes | None) -> tuple[Mask, Mask, Bits]:
        """Decide boxes. Their notes are the slices of the heading interval still open."""
        bits = self.slices.all_open(len(boxes)) if notes is None else notes.astype(np.uint8)
        bits[~self._floor.touches(boxes)] = 0
        inside = np.zeros(len(boxes), bool)
        # A box that is wider than every impact pie is thick hardly ever lies inside.
        on_floor = longest_sides(boxes) <= self._thickest
        if on_floor.any():
            on_floor &= self._floor.holds(boxes)
        if len(boxes) and widths(boxes).max() > widths(self._floor.bounds).max():
            boxes = self._floor.crop(boxes)
        undecided = np.flatnonzero(bits.any(axis=1))
        for begin in range(0, len(undecided), _BATCH):
            batch = undecided[begin : begin + _BATCH]
            inside[batch], still_open = self._judge(boxes[batch], bits[batch], on_floor[batch])
            bits[batch] &= still_open
        return inside, np.asarray(~bits.any(axis=1)), bits

    def _judge(self, boxes: Boxes, bits: Bits, on_floor: Mask) -> tuple[Mask, Bits]:
        """Return which boxes are proven to fit at some heading, and the slices not refuted."""
        side = float(np.sort(longest_sides(boxes))[len(boxes) // 2])
        count = self.slices.count(side)
        is_open = self.slices.unpack(bits, count)
        # Inner boxes have the most open slices, so once those are narrow it pays to prove first.
        proves_first = count > 1 and side < self._index.resolution / 2
        inside = self._prove(boxes, is_open & (on_floor & proves_first), side)
        for index in np.flatnonzero((is_open & ~inside).any(axis=1)).tolist():
            chosen = np.flatnonzero(is_open[index] & ~inside)
            self._count_work(len(chosen), side)
            is_open[index, chosen] = self._fit(boxes[chosen], index, count, prove=False)
        if not proves_first:
            inside = self._prove(boxes, is_open & on_floor, side)
        return inside, self.slices.pack(is_open)

    def _prove(self, boxes: Boxes, is_open: Mask, side: float) -> Mask:
        """Try each box at one heading, that of its middle open slice, which is the likeliest."""
        inside = np.zeros(len(boxes), bool)
        if not is_open.any():
            return inside
        so_far = is_open.cumsum(axis=0, dtype=np.int16)
        middles = np.where(so_far[-1] > 0, (2 * so_far < so_far[-1]).sum(axis=0), -1)
        for index in distinct(middles[middles >= 0]).tolist():
            chosen = np.flatnonzero(middles == index)
            self._count_work(len(chosen), side)
            inside[chosen] = self._fit(boxes[chosen], index, len(is_open), prove=True)
        return inside

    def _fit(self, boxes: Boxes, index: int, count: int, prove: bool) -> Mask:
        """Tell where all readings but the outliers are proven, or not refuted, in one slice."""
        if (key := (index, count, prove)) not in self._questions:
            self._questions[key] = Question(self._index, self._aimed(index, count), prove=prove)
        return np.asarray(self._questions[key].failures(boxes).sum(axis=0) <= self._outliers)

    def _aimed(self, index: int, count: int) -> Cones:
        heading, error = self.slices.bounds(index, count)
        headings = np.full(len(self._yaws), heading - self._map_yaw)
        errors = np.full(len(self._yaws), error)
        apex, slack = mounted(self._mounts, headings, errors)
        axes = headings + self._yaws
        return Cones(apex, slack, axes, errors, self._halves, self._near, self._far)

    def _count_work(self, boxes: int, side: float) -> None:
        """A reading takes a strip for each row that its free sector or its impact pie crosses."""
        row = max(side / 2, self._index.resolution)
        strips = 2 * (2 * self._halves * self._far / row + 3).sum()
        layouts = min(boxes, max(self._index.resolution / max(side, 1e-12), 1) ** 2)
        self.look_ups += (boxes + _CALL_LOOK_UPS + _LAYOUT_LOOK_UPS * layouts) * float(strips)

    def _tile_cells(self) -> int:
        area = widths(self._floor.bounds).prod() / self._index.resolution**2
        return 1 << max(0, math.ceil(math.log2(area / _FIRST_TILES) / 2))
