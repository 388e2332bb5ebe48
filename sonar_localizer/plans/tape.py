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
from .sheet import Mask, opened, touching, widened

THICKEST = 2.0
"""The limit of a wall's thickness, m."""
_NEAR_DOORWAY = 0.4  # Metres from a doorway's line within which its wall must lie.
_HOLLOW = 1.0  # Metres. Rooms that are no farther apart have one wall, which a doorway passes.
_OVERLAP = 0.3  # Metres. Rooms that overlap by less are neighbours, measured roughly.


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

    floor, overlaps = canvas.blank(), canvas.blank()
    rooms = [canvas.cells(room) for room in plan.rooms]
    for window, inside in rooms:
        overlaps[window] |= floor[window] & inside
        floor[window] |= inside
    side = round(_OVERLAP / resolution) | 1
    shared = touching(overlaps, opened(overlaps, side, side))
    occupied = overlaps & ~shared
    for window, inside in rooms:
        # Rooms that touch have a wall between them, and so has a room within another.
        # Those that partly overlap are one room, such as an L written as two rectangles.
        joined = inside & shared[window] & (inside & ~shared[window]).any()
        occupied[window] |= widened(inside, 1) & ~inside & ~(widened(joined, 1) & floor[window])
    occupied |= widened(floor, thickness) & ~floor
    for wall in walls:
        window, inside = canvas.cells(wall)
        occupied[window] |= inside
    openings = [_opening(canvas, doorway, floor, occupied) for doorway in plan.doorways]
    for opening in openings:
        window, inside = canvas.cells(opening)
        floor[window] |= inside
        occupied[window] &= ~inside
    for piece in plan.furniture:
        window, inside = canvas.cells(piece)
        # A screen may be so thin that it holds no cell's centre. Its outline is drawn instead.
        thin = ~widened(opened(inside, 2, 2), 2)
        occupied[window] |= inside | (canvas.outline(piece, window) & thin)
    origin = round(float(low[0]), 9), round(float(low[1]), 9), 0.0
    return GridMap(floor & ~occupied, occupied, resolution, origin)


def _opening(canvas: _Canvas, doorway: Line, floor: Mask, occupied: Mask) -> Floats:
    """Return the rectangle that passes through the doorway's wall, and through no other."""
    step = canvas.resolution / 4
    reach = round((THICKEST + _NEAR_DOORWAY) / step)
    offsets = np.arange(-reach, reach + 1) * step
    normal, along = _normal(doorway.ends), np.linspace(doorway.ends[0], doorway.ends[1], 11)[1:-1]
    points = along + offsets[:, None, None] * normal
    wall, indoors = (canvas.at(mask, points).mean(axis=1) > 0.5 for mask in (occupied, floor))
    distances = np.where(wall, np.abs(offsets), np.inf)
    if distances.min() > _NEAR_DOORWAY:
        raise InputError(f'{doorway.name} is in no wall')
    nearest = np.arange(len(wall)) == distances.argmin()
    to_floor, solid = (
        offsets[touching(run[None], nearest[None])[0]] for run in (wall | ~indoors, wall)
    )
    first, last = (to_floor if np.ptp(to_floor) <= _HOLLOW else solid)[[0, -1]]
    return np.concatenate(
        [doorway.ends + (first - step) * normal, doorway.ends[::-1] + (last + step) * normal]
    )


class _Canvas:
    def __init__(self, low: Floats, size: Floats, resolution: float) -> None:
        self._low, self.resolution = low, resolution
        self._shape = np.ceil(size / resolution).astype(int)[::-1]

    def at(self, mask: Mask, points: Floats) -> Mask:
        """Look points up. The canvas has a blank border, which stands for all beyond it."""
        cells = np.clip((points - self._low)[..., ::-1] // self.resolution, 0, self._shape - 1)
        return np.asarray(mask[cells[..., 0].astype(int), cells[..., 1].astype(int)])

    def outline(self, polygon: Floats, window: Any) -> Mask:
        """Return the cells of a window that the polygon's sides pass through."""
        drawn = np.zeros([side.stop - side.start for side in window], np.uint8)
        corners = (polygon - self._low) // self.resolution - (window[1].start, window[0].start)
        cv2.polylines(drawn, [corners.astype(np.int32)], True, 1, lineType=cv2.LINE_4)
        return drawn > 0

    def blank(self) -> Mask:
        return np.zeros(self._shape, bool)

    def cells(self, polygon: Floats) -> tuple[Any, Mask]:
        """Return a window round the polygon, and the cells of it whose centres are inside."""
        corners = np.round((polygon - self._low) / self.resolution, 6)[:, ::-1]
        first = np.clip(np.floor(corners.min(axis=0)) - 1, 0, self._shape).astype(int)
        last = np.clip(np.ceil(corners.max(axis=0)) + 1, 0, self._shape).astype(int)
        y, x = np.arange(first[0], last[0])[:, None] + 0.5, np.arange(first[1], last[1]) + 0.5
        inside = np.zeros((len(y), len(x)), bool)
        for (y1, x1), (y2, x2) in zip(corners, np.roll(corners, 1, axis=0), strict=True):
            if y1 != y2:  # A centre is inside if an odd number of sides pass to its right.
                inside ^= ((y1 > y) != (y2 > y)) & (x < x1 + (y - y1) * (x2 - x1) / (y2 - y1))
        return np.s_[first[0] : last[0], first[1] : last[1]], inside


def _normal(ends: Floats) -> Floats:
    x, y = ends[1] - ends[0]
    return np.asarray(np.array([-y, x]) / np.hypot(x, y))


def _band(ends: Floats, width: float) -> Floats:
    aside = _normal(ends) * width / 2
    return np.concatenate([ends + aside, ends[::-1] - aside])
