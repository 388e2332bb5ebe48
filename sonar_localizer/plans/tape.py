"""From tape measurements to a map, in the frame of those measurements."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import cv2
import numpy as np

from ..errors import InputError
from ..geometry import Floats
from ..sonar import GridMap
from .cells import check_size
from .sheet import Mask

_DEEPEST_DOORWAY = 0.4  # Metres to either side of its line, in which a doorway clears a wall.


class Line(NamedTuple):
    """A wall's middle line or a doorway's, with the name by which an error calls it."""

    name: str
    ends: Floats
    thickness: float


@dataclass(frozen=True)
class Measurements:
    """Rooms and furniture are polygons, shaped (corners, 2). A room's is that of its floor."""

    rooms: list[Floats]
    walls: list[Line]
    doorways: list[Line]
    furniture: list[Floats]
    wall_thickness: float


def draw_measurements(plan: Measurements, resolution: float) -> GridMap:
    """Put a wall round each room, add the other walls, open the doorways, and furnish it."""
    walls = [_band(wall.ends, max(wall.thickness, 1.5 * resolution)) for wall in plan.walls]
    points = np.concatenate([*plan.rooms, *walls, *plan.furniture])
    thickness = max(1, round(plan.wall_thickness / resolution))
    low = (np.floor(points.min(axis=0) / resolution) - thickness - 2) * resolution
    size = points.max(axis=0) - low + (thickness + 2) * resolution
    check_size(size, resolution)
    canvas = _Canvas(low, size, resolution)

    floor, occupied = canvas.blank(), canvas.blank()
    for room in plan.rooms:
        window, inside = canvas.cells(room)
        floor[window] |= inside
        occupied[window] |= _grown(inside, 1) & ~inside  # Rooms that touch still have a wall.
    indoors = _grown(floor, thickness)
    occupied |= indoors & ~floor
    for wall in walls:
        window, inside = canvas.cells(wall)
        occupied[window] |= inside
    near_floor = indoors | _grown(floor, round(_DEEPEST_DOORWAY / 2 / resolution))
    for doorway in plan.doorways:
        window, inside = canvas.cells(_band(doorway.ends, 2 * _DEEPEST_DOORWAY))
        if not (occupied[window] & inside).any():
            raise InputError(f'{doorway.name} is in no wall')
        floor[window] |= inside & (near_floor[window] | occupied[window])
        occupied[window] &= ~inside
    for piece in plan.furniture:
        window, inside = canvas.cells(piece)
        occupied[window] |= inside
    origin = round(float(low[0]), 9), round(float(low[1]), 9), 0.0
    return GridMap(floor & ~occupied, occupied, resolution, origin)


class _Canvas:
    def __init__(self, low: Floats, size: Floats, resolution: float) -> None:
        self._low, self._resolution = low, resolution
        self._shape = np.ceil(size / resolution).astype(int)[::-1]

    def blank(self) -> Mask:
        return np.zeros(self._shape, bool)

    def cells(self, polygon: Floats) -> tuple[Any, Mask]:
        """Return a window round the polygon, and the cells of it whose centres are inside."""
        corners = np.round((polygon - self._low) / self._resolution, 6)[:, ::-1]
        first = np.clip(np.floor(corners.min(axis=0)) - 1, 0, self._shape).astype(int)
        last = np.clip(np.ceil(corners.max(axis=0)) + 1, 0, self._shape).astype(int)
        y, x = np.arange(first[0], last[0])[:, None] + 0.5, np.arange(first[1], last[1]) + 0.5
        inside = np.zeros((len(y), len(x)), bool)
        for (y1, x1), (y2, x2) in zip(corners, np.roll(corners, 1, axis=0), strict=True):
            if y1 != y2:  # A centre is inside if an odd number of sides pass to its right.
                inside ^= ((y1 > y) != (y2 > y)) & (x < x1 + (y - y1) * (x2 - x1) / (y2 - y1))
        return np.s_[first[0] : last[0], first[1] : last[1]], inside


def _band(ends: Floats, width: float) -> Floats:
    x, y = ends[1] - ends[0]
    aside = np.array([-y, x]) / np.hypot(x, y) * width / 2
    return np.concatenate([ends + aside, ends[::-1] - aside])


def _grown(mask: Mask, cells: int) -> Mask:
    brush = np.ones((2 * cells + 1, 2 * cells + 1), np.uint8)
    return np.asarray(cv2.dilate(mask.view(np.uint8), brush) > 0)
