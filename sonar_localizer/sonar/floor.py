"""Where on a map the robot's centre may be."""

from __future__ import annotations

import copy
import math

import cv2
import numpy as np
from numpy.typing import NDArray

from ..geometry import Floats, Integers
from ..sets.boxes import Boxes, Mask, intersect
from .grid import GridMap
from .spans import Lattices, Spans
from .strips import MARGIN

FRINGE = 0.2
"""Metres that the robot may stray from known free space into space that may be free."""


class Floor:
    """The cells that may be free, in the grid's frame."""

    def __init__(self, grid: GridMap, unknown_space: str, robot_radius: float = 0.0) -> None:
        self._endless = unknown_space == 'free'
        self._resolution = grid.resolution
        # The outermost ring of cells stands for everything further out.
        fringe = FRINGE / grid.resolution - 1e-6 if unknown_space == 'either' else 0
        self._margin = math.ceil(fringe) + 1
        passable = (~np.pad(grid.occupied, self._margin)).view(np.uint8)
        allowed = passable if self._endless else np.pad(grid.free, self._margin).view(np.uint8)
        if fringe:
            allowed = _flooded(allowed, passable, fringe)
        if robot_radius > grid.resolution:
            allowed = allowed & _clear(passable, robot_radius / grid.resolution)
        self._allowed, self._sums = allowed, cv2.integral(allowed)
        x, y, width, height = cv2.boundingRect(allowed)
        cells = np.array([[x, x + width], [y, y + height]]) - self._margin
        self.bounds: NDArray[np.float64] = cells * grid.resolution

    def reaching(self, beyond: float) -> Floor:
        """Unknown space that is called free has no end: cut it `beyond` metres off the map."""
        floor = copy.copy(self)
        floor.bounds = self.bounds + np.array([-beyond, beyond]) * self._endless
        return floor

    def tiles(self, side: float) -> Boxes:
        """Cover the floor with squares, aligned with the cells if `side` is a multiple of one."""
        x, y = (
            np.arange(math.floor(low / side), math.ceil(high / side)) for low, high in self.bounds
        )
        corners = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2, 1)
        return np.asarray((corners + np.array([0, 1])) * side)

    def touches(self, boxes: Boxes) -> Mask:
        """Tell which boxes hold a point of the floor. The face of an obstacle is not one."""
        (left, right), (bottom, top) = boxes.transpose(1, 2, 0)
        allowed = self._count(*self._lines(left, right, 0), *self._lines(bottom, top, 1)) > 0
        return np.asarray(allowed & self._overlaps(left, right, 0) & self._overlaps(bottom, top, 1))

    def touches_cells(self, lattices: Lattices, slack: Floats) -> Mask:
        """As `touches`, for cells grown by their lattice's slack. Most spans pass as a whole."""
        boxes, (_, side, spans) = lattices.boxes(), lattices
        whole = self.holds(boxes + np.array([side, -side]) / 2)
        touches = whole.repeat(spans.lengths)
        if not whole.all():
            others, (x, y) = Spans(spans.table[:, ~whole]), boxes[~whole].transpose(1, 2, 0)
            (wider, higher), counts = slack.T.take(others.table[0], axis=1), others.lengths
            bottom, top, steps = y[0] - higher, y[1] + higher, side * others.along(0)
            left, right = (v.repeat(counts) + steps for v in (x[0] - wider, x[0] + side + wider))
            rows = (line.repeat(counts) for line in self._lines(bottom, top, 1))
            within = self._overlaps(left, right, 0) & self._overlaps(bottom, top, 1).repeat(counts)
            touches[~touches] = within & (self._count(*self._lines(left, right, 0), *rows) > 0)
        return touches

    def has_points(self, x: Floats, y: Floats) -> Mask:
        """Tell which points are in a cell of the floor. Rounding may err either way."""
        height, width = self._allowed.shape
        column = (x / self._resolution + self._margin).clip(0, width - 1).astype(np.intp)
        row = (y / self._resolution + self._margin).clip(0, height - 1).astype(np.intp)
        return np.asarray(self._allowed.take(row * width + column) > 0)

    def holds(self, boxes: Boxes) -> Mask:
        """Tell which boxes lie wholly on the floor."""
        (left, right), (bottom, top) = boxes.transpose(1, 2, 0)
        x0, x1 = self._lines(left, right, 0, MARGIN)
        y0, y1 = self._lines(bottom, top, 1, MARGIN)
        allowed = self._count(x0, x1, y0, y1) == (x1 - x0) * (y1 - y0)
        # With their ends swapped, only the intervals that lie within the bounds overlap them.
        return np.asarray(allowed & self._overlaps(right, left, 0) & self._overlaps(top, bottom, 1))

    def crop(self, boxes: Boxes) -> Boxes:
        """Cut off what lies beyond the floor's bounds."""
        return intersect(boxes, self.bounds)

    def _lines(
        self, low: Floats, high: Floats, axis: int, margin: float = 0.0
    ) -> tuple[Integers, Integers]:
        """Return the columns or the rows [first, end) of the cells that some intervals overlap."""
        last = self._allowed.shape[1 - axis] - 1
        first = np.floor(low / self._resolution + (self._margin - margin))
        end = np.ceil(high / self._resolution + (self._margin + margin))
        first = first.clip(0, last, out=first).astype(np.intp)
        return first, np.maximum(end.clip(0, last + 1, out=end).astype(np.intp), first + 1)

    def _count(self, x0: Integers, x1: Integers, y0: Integers, y1: Integers) -> Integers:
        """Return how many allowed cells there are in these columns and rows."""
        sums, width = self._sums.take, self._sums.shape[1]
        below, above = y0 * width, y1 * width
        return np.asarray(sums(above + x1) - sums(below + x1) - sums(above + x0) + sums(below + x0))

    def _overlaps(self, low: Floats, high: Floats, axis: int) -> Mask:
        return np.asarray((low <= self.bounds[axis, 1]) & (high >= self.bounds[axis, 0]))


def _clear(passable: NDArray[np.uint8], radius: float) -> NDArray[np.uint8]:
    """Return the cells that may have a point `radius` cells from every obstacle.

    No point of a cell is farther from another cell than their centres are apart.
    """
    # Only the known part of a map has obstacles, and that is often a small part of its picture.
    x, y, width, height = cv2.boundingRect(1 - passable)
    reach, clear = math.ceil(radius), np.ones_like(passable)
    near = np.s_[max(y - reach, 0) : y + height + reach, max(x - reach, 0) : x + width + reach]
    apart = cv2.distanceTransform(passable[near], cv2.DIST_L2, cv2.DIST_MASK_PRECISE)
    clear[near] = apart >= radius * (1 - 1e-5)
    return clear


def _flooded(
    free: NDArray[np.uint8], passable: NDArray[np.uint8], reach: float
) -> NDArray[np.uint8]:
    """Add every cell that a straight walk of `reach` cells from free space can end in.

    The flood goes one cell at a time, so that it never jumps a wall. It takes enough steps for a
    diagonal walk, and a square keeps it from going that far along an axis.
    """
    side = 2 * math.ceil(reach) + 1
    within = passable & np.asarray(cv2.dilate(free, np.ones((side, side), np.uint8)), np.uint8)
    cross = cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))
    for _ in range(int(reach * math.sqrt(2)) + 2):
        free = np.asarray(cv2.dilate(free, cross), np.uint8) & within
    return free
