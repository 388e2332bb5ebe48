"""Where on a map the robot's centre may be."""

from __future__ import annotations

import copy
import math

import cv2
import numpy as np
from numpy.typing import NDArray

from ..geometry import Floats
from ..sets.boxes import Boxes, Mask, intersect
from .grid import GridMap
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
        (x0, x1), (y0, y1) = boxes.transpose(1, 2, 0)
        (left, right), (bottom, top) = self.bounds.tolist()
        within = (x0 <= right) & (x1 >= left) & (y0 <= top) & (y1 >= bottom)
        return np.asarray((self._count(boxes, 0)[0] > 0) & within)

    def touches_squares(self, corners: Floats, side: float, slack: Floats) -> Mask:
        """As `touches`, for squares grown by a slack. `corners` is shaped (2, squares).

        It is quicker, as the centre of nearly every square of a set is on the floor.
        """
        touches = self.has_points(*(corners + side / 2)) & (not self._endless)
        if len(others := np.flatnonzero(~touches)):
            low = corners.take(others, axis=1) - slack[:, None]
            touches[others] = self.touches(np.stack([low, low + (side + 2 * slack[:, None])]).T)
        return touches

    def has_points(self, x: Floats, y: Floats) -> Mask:
        """Tell which points are in a cell of the floor. Rounding may err either way."""
        height, width = self._allowed.shape
        column = (x / self._resolution + self._margin).clip(0, width - 1).astype(np.intp)
        row = (y / self._resolution + self._margin).clip(0, height - 1).astype(np.intp)
        return np.asarray(self._allowed.take(row * width + column) > 0)

    def holds(self, boxes: Boxes) -> Mask:
        """Tell which boxes lie wholly on the floor."""
        allowed, cells = self._count(boxes, MARGIN)
        return np.asarray((allowed == cells) & (self.crop(boxes) == boxes).all(axis=(1, 2)))

    def crop(self, boxes: Boxes) -> Boxes:
        """Cut off what lies beyond the floor's bounds."""
        return intersect(boxes, self.bounds)

    def _count(self, boxes: Boxes, margin: float) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Return how many allowed cells each box overlaps, and how many cells in all."""
        height, width = self._sums.shape
        cells = np.ascontiguousarray(boxes.transpose(2, 1, 0)) / self._resolution + self._margin
        last = np.array([[width - 2.0], [height - 2.0]])
        low = np.minimum(np.maximum(np.floor(cells[0] - margin), 0), last)
        high = np.minimum(np.maximum(np.ceil(cells[1] + margin), low + 1), last + 1)
        (x0, y0), (x1, y1) = low.astype(np.intp), high.astype(np.intp)
        below, above, sums = y0 * width, y1 * width, self._sums.take
        allowed = sums(above + x1) - sums(below + x1) - sums(above + x0) + sums(below + x0)
        return allowed, (x1 - x0) * (y1 - y0)


def _clear(passable: NDArray[np.uint8], radius: float) -> NDArray[np.uint8]:
    """Return the cells that may have a point `radius` cells from every obstacle.

    No point of a cell is farther from another cell than their centres are apart.
    """
    apart = cv2.distanceTransform(passable, cv2.DIST_L2, cv2.DIST_MASK_PRECISE)
    return np.asarray(apart >= radius * (1 - 1e-5)).view(np.uint8)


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
