"""Boxes and shut doors: what stands in the building, and is not on its map."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from ..geometry import Floats, Pose, from_frame
from ..sonar import GridMap
from .cave import largest_region
from .scenario import Scenario

_BOX_SIDES = (0.3, 1.2)  # From a carton to a pallet, m.
_BOX_TRIES = 10  # Places tried for each box that is wanted.
# Boxes are placed from cells this far off a wall, where its direction is clear, m.
_NEAR_WALL = (0.15, 0.3)
_AISLE = 1.0  # A box leaves this much clear in front of it and beside it, m.
_DOOR_WIDTHS = (0.6, 1.4)  # A gap this wide is a doorway if it opens out on both sides, m.
_DOOR_DEPTH = 0.7  # How far to either side the gap must have opened out, m.
_OPENS_OUT = 1.3  # The factor by which it must be wider there.
_DOOR_ANGLES = 16  # Directions in which a door is tried, over half a turn.
_DOOR_THICKNESS = 0.06
_MOST_DOORS = 100
_MOST_PLACES = 100_000  # With the one above, bounds the time taken on a huge map.
# Doors are left open if shutting them would leave less than this share of the floor in reach.
_REACHABLE = 0.6


class Obstacle(NamedTuple):
    """A rectangle that the map lacks."""

    kind: str
    """'box' or 'door'."""
    corners: Floats
    """In the map frame, shaped (4, 2)."""


def furnish(grid: GridMap, scenario: Scenario) -> tuple[GridMap, list[Obstacle]]:
    """Return the building as it really is, and what was added to the map to make it."""
    if not (scenario.boxes or scenario.shut_doors):
        return grid, []
    room = _Room(grid)
    if scenario.shut_doors:
        room.shut_doors(scenario.shut_doors, scenario.generator('doors'))
    if scenario.boxes:
        area = np.count_nonzero(grid.free) * grid.resolution**2
        room.place_boxes(math.ceil(scenario.boxes * area / 100), scenario.generator('boxes'))
    free = room.free > 0
    occupied = grid.occupied | (grid.free & ~free)
    return GridMap(free, occupied, grid.resolution, grid.origin), room.obstacles


class _Room:
    """The free cells, as obstacles are added. Lengths are metres in the grid's frame."""

    def __init__(self, grid: GridMap) -> None:
        self._grid = grid
        self.free = grid.free.astype(np.uint8)
        self.obstacles: list[Obstacle] = []
        inside = cv2.distanceTransform(np.pad(self.free, 1), cv2.DIST_L2, cv2.DIST_MASK_PRECISE)
        self._clearances = inside[1:-1, 1:-1] * grid.resolution

    def shut_doors(self, share: float, rng: np.random.Generator) -> None:
        """Shut about this share of the doorways."""
        doors = list(self._doorways(rng))
        least = _REACHABLE * np.count_nonzero(largest_region(self.free > 0))
        for corners in doors[: min(math.ceil(share * len(doors)), _MOST_DOORS)]:
            trial = self.free.copy()
            self._fill(trial, corners)
            if np.count_nonzero(largest_region(trial > 0)) >= least:
                self._add('door', corners)

    def place_boxes(self, count: int, rng: np.random.Generator) -> None:
        """Stand up to this many boxes against the walls."""
        wanted = len(self.obstacles) + count
        places = self._places(*_NEAR_WALL, rng)[: _BOX_TRIES * count]
        for (x, y), away in zip(places, self._directions_from_walls(places), strict=True):
            depth, width = rng.uniform(*_BOX_SIDES, 2)
            back = -float(self._clearance(np.array([x, y])))
            aisle = _rectangle((x, y, away), 0.0, depth + _AISLE, width / 2 + _AISLE / 2)
            if self._look_up(self.free, aisle).all():
                self._add('box', _corners((x, y, away), back, back + depth, width / 2))
                if len(self.obstacles) == wanted:
                    return

    def _doorways(self, rng: np.random.Generator) -> Iterator[Floats]:
        """Yield a door for each doorway, in random order.

        The middle of a doorway is a saddle of the clearance: walls are as near on one side as on
        the other, and farther off ahead and behind.
        """
        cell = self._grid.resolution
        places = self._places(_DOOR_WIDTHS[0] / 2, _DOOR_WIDTHS[1] / 2, rng)
        halves = self._clearance(places)
        found: list[Floats] = []
        for angle in rng.permutation(_DOOR_ANGLES) * math.pi / _DOOR_ANGLES:
            across = np.array([math.cos(angle), math.sin(angle)])
            through = _DOOR_DEPTH * np.array([-across[1], across[0]])
            fits = np.ones(len(places), bool)
            for side in (-1, 1):
                fits &= self._clearance(places + side * (halves[:, None] + cell) * across) == 0
                fits &= self._clearance(places + side * through) > _OPENS_OUT * halves
            for place, half in zip(places[fits], halves[fits], strict=True):
                if all(math.dist(place, other) > _DOOR_WIDTHS[0] for other in found):
                    found.append(place)
                    pose = (place[0], place[1], angle)
                    yield _corners(pose, -half - cell, half + cell, _DOOR_THICKNESS / 2)

    def _places(self, least: float, most: float, rng: np.random.Generator) -> Floats:
        """Return the middles of cells with such a clearance, in random order."""
        least = min(least, most - self._grid.resolution)
        cells = np.flatnonzero((self._clearances > max(least, 0)) & (self._clearances <= most))
        rows, columns = np.divmod(rng.permutation(cells)[:_MOST_PLACES], self.free.shape[1])
        return np.asarray((np.c_[columns, rows] + 0.5) * self._grid.resolution)

    def _directions_from_walls(self, places: Floats) -> list[float]:
        steps = 2 * self._grid.resolution * np.eye(2)
        x, y = (self._clearance(places + step) - self._clearance(places - step) for step in steps)
        return list(np.arctan2(y, x).tolist())

    def _clearance(self, points: Floats) -> Floats:
        return self._look_up(self._clearances, points)

    def _look_up(self, table: NDArray[np.generic], points: Floats) -> Floats:
        """Return the table's value at each point, and 0 off the map."""
        cells = np.floor(points / self._grid.resolution).astype(int)
        inside = np.clip(cells, 0, np.array(table.shape[::-1]) - 1)
        return np.where((cells == inside).all(axis=-1), table[inside[..., 1], inside[..., 0]], 0.0)

    def _add(self, kind: str, corners: Floats) -> None:
        self._fill(self.free, corners)
        self.obstacles.append(Obstacle(kind, self._grid.to_map(corners)))

    def _fill(self, free: NDArray[np.uint8], corners: Floats) -> None:
        cells = np.floor(corners / self._grid.resolution).astype(np.int32)
        cv2.fillConvexPoly(free, cells, (0,), cv2.LINE_4)


def _corners(pose: Pose, back: float, front: float, half: float) -> Floats:
    """Return the corners of a rectangle that lies along the pose's x axis."""
    return from_frame(pose, [(back, -half), (front, -half), (front, half), (back, half)])


def _rectangle(pose: Pose, back: float, front: float, half: float) -> Floats:
    """Return a lattice of 12 by 12 points over such a rectangle."""
    along, across = np.meshgrid(np.linspace(back, front, 12), np.linspace(-half, half, 12))
    return from_frame(pose, np.c_[along.ravel(), across.ravel()])
