"""What a drive heard standing in the plan, as cells of its map.

An echo that no wall explains came from somewhere on an arc, and nothing stood between the sonar
and that arc. So each cell counts the arcs that cross it, its hits, and the cones that cover it, its
passes. Furniture is where the hits prevail. A person who walks by leaves a few hits in cells that
the sound passes at other times.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import cv2
import numpy as np
from numpy.typing import NDArray

from ..geometry import Floats, Integers
from ..sets.boxes import Mask
from ..sonar.grid import Furniture, GridMap
from ..tracking.readings import Points
from .corrections import Scans
from .echoes import Echoes
from .track import Track

_WIDEST_ARC = 1.1  # Metres. An echo whose arc is longer says too little of where it came from.
_FARTHEST = 3.0  # Metres. Nor is a longer echo used, however narrow its cone.
_NOT_A_WALL = 0.07  # Metres. An echo that is shorter than the plan's range by more is furniture's.
_NEAR_ALONG, _NEAR_ACROSS = 0.05, 0.1  # Metres from its arc within which an echo is near a cell.
_LEAST_ECHOES = 4  # That are near a cell. Fewer may be crosstalk, or somebody's legs.
_SAME_SIDE = 0.4  # Radians between a pass and a cell's hits, within which it counts in full.
_SLANTED_PASS = 0.25  # What another counts for: a smooth face, met at a slant, seems to be absent.
_EARLIER_HITS = 2.0  # What a cell is credited with if an earlier drive learnt it.
_LEAST_BODY, _BESIDE_BODY = 0.1, 0.05  # Metres: the least radius of a robot, and its clearance.
_DEEPEST = 0.15  # Metres from the nearest learnt cell within which an echo is taken to be its own.
_PATCH = 0.5  # Metres and radians within which echoes are from the same side of the same thing.
_BATCH = 500_000  # Points of cones that are laid on the map at once.

_DOOR_WIDTHS = (0.45, 1.7)  # Metres: the least and the most that a doorway spans.
_THICKEST_WALL = 0.6  # Metres. A gap between walls that goes on for longer is a corridor.
_OPEN_BESIDE = 0.65  # Metres before and behind a doorway that have no wall.
_DOOR_DEPTH = 0.15  # Metres before and behind a doorway in which a shut door may be heard.
_WIDE_ENOUGH = 0.8  # Metres. Furniture that leaves this much of a doorway does not block it.
_DOOR_DIRECTIONS = 16  # In which walls are searched for gaps.

Image = NDArray[np.uint8]
Covered = Iterator[tuple[Integers, Points]]


def learn_furniture(grid: GridMap, scans: Scans, track: Track, echoes: Echoes) -> GridMap:
    """Return the map with what these echoes heard. They are compared with its walls alone.

    Furniture that the map has already is kept, unless the sound has now passed through it.
    """
    apex, axis, cone = echoes.apex, echoes.axis, scans.pings.field_of_view[echoes.number]
    reach = np.minimum(_WIDEST_ARC / cone, _FARTHEST)
    unexplained = (echoes.excess < -_NOT_A_WALL) & (echoes.range <= reach)
    # A cell is heard at its near side, so its middle is half a cell behind the echo.
    ranges = echoes.range + grid.resolution / 2

    def cover(chosen: Mask, near: Floats, far: Floats, width: Floats = cone) -> Covered:
        return _covered(grid, apex[chosen], axis[chosen], width[chosen], near[chosen], far[chosen])

    hits, nearby, passes = counts = np.zeros((3, grid.free.size), np.float32)
    heard_along = np.zeros(grid.free.size, np.complex64)
    for cells, beams in cover(unexplained, ranges, ranges):
        np.add.at(hits, cells, 1)
        np.add.at(heard_along, cells, beams)
    # An echo that is too long for a wall has glanced off something, and proves nothing.
    direct = (echoes.excess < 2 * _NOT_A_WALL) & (echoes.range <= _FARTHEST)
    wider = np.minimum(cone + 2 * _NEAR_ACROSS / ranges, math.pi)
    for cells, _ in cover(direct, ranges - _NEAR_ALONG, ranges + _NEAR_ALONG, wider):
        np.add.at(nearby, cells, 1)
    for cells, beams in cover(direct, 0 * ranges, np.maximum(ranges - _NEAR_ALONG, 0.0)):
        slant = np.abs(np.angle(beams * heard_along[cells].conj())) * (hits[cells] != 0)
        np.add.at(passes, cells, np.where(slant < _SAME_SIDE, 1, _SLANTED_PASS))
    hits, nearby, passes = counts.reshape(3, *grid.free.shape)
    heard = (nearby >= _LEAST_ECHOES) & (hits > passes)
    if grid.furniture:
        heard |= grid.furniture.cells & (hits + _EARLIER_HITS > passes)
    heard &= grid.free & ~_driven(grid, scans, track)
    if not heard.any():
        return replace(grid, furniture=None)
    return replace(grid, furniture=Furniture(heard, heard & ~blocked_doorways(grid, heard)))


def furniture_depths(count: int, plain: Echoes, furnished: Echoes) -> Floats:
    """Return how much longer than its learnt cells each of a drive's echoes is expected to be.

    Cones blur furniture, and a track that was fitted to the blur would be drawn off. So an echo is
    compared with the others from the same patch and side, and says only how the times at which the
    robot passed differ. A depth is 0 for a wall's echo, and NaN for one that is not to be used.
    """
    depths = np.zeros(count)
    nearer = furnished.expected < plain.expected
    depths[furnished.number[nearer]] = np.nan
    heard = furnished.select(nearer & (np.abs(furnished.excess) < _DEEPEST))
    keys = np.c_[heard.points.real, heard.points.imag, heard.axis % math.tau] // _PATCH
    patch = np.unique(keys, axis=0, return_inverse=True)[1].reshape(-1)
    depths[heard.number] = (np.bincount(patch, heard.excess) / np.bincount(patch))[patch]
    return depths


def _covered(
    grid: GridMap, apex: Points, axis: Floats, cone: Floats, near: Floats, far: Floats
) -> Covered:
    """Yield, in batches, the cells that each cone touches between two ranges, with its axis."""
    spacing, (rows, columns) = 0.6 * grid.resolution, grid.free.shape
    across = np.linspace(-0.5, 0.5, math.ceil((cone * far).max(initial=0) / spacing) + 2)
    along = np.linspace(0, 1, math.ceil((far - near).max(initial=0) / spacing) + 1)[:, None]
    batch = max(1, _BATCH // (across.size * along.size))
    for begin in range(0, len(apex), batch):
        part = np.s_[begin : begin + batch, None, None]
        directions = np.exp(1j * (axis[part] + cone[part] * across))
        points = apex[part] + (near[part] + (far - near)[part] * along) * directions
        x, y = (_cells(values, grid) for values in (points.real, points.imag))
        inside = (x >= 0) & (x < columns) & (y >= 0) & (y < rows)
        cells = np.sort(np.where(inside, y * columns + x, -1).reshape(len(points), -1))
        cones, places = np.nonzero(np.diff(cells, prepend=-1) > 0)
        yield cells[cones, places], np.exp(1j * axis[begin + cones])


def _cells(metres: Floats, grid: GridMap) -> Integers:
    return np.asarray(np.floor(metres / grid.resolution), np.intp)


def _driven(grid: GridMap, scans: Scans, track: Track) -> Mask:
    """Return the cells that the robot's body went over. It reaches at least to its sonars."""
    radius = max(float(np.median(np.abs(scans.pings.mount))), _LEAST_BODY) + _BESIDE_BODY
    image = np.zeros(grid.free.shape, np.uint8)
    lines = [_cells(part.poses[:, :2], grid).astype(np.int32) for part in track.stretches]
    cv2.polylines(image, lines, False, (1,), max(1, round(2 * radius / grid.resolution)))
    return image > 0


def blocked_doorways(grid: GridMap, furniture: Mask) -> Mask:
    """Return the doorways that furniture narrows: short gaps in a wall, open to both sides."""
    margin = round(2 * _DOOR_WIDTHS[1] / grid.resolution)
    x, y, width, height = cv2.boundingRect(furniture.view(np.uint8))
    rows = slice(max(y - margin, 0), y + height + margin)
    window = rows, slice(max(x - margin, 0), x + width + margin)
    walls, things = (~grid.free[window]).view(np.uint8), furniture[window].astype(np.uint8)
    found = np.zeros_like(furniture)

    def morphed(image: Image, operation: int, metres: float, angle: float) -> Image:
        half = round(metres / 2 / grid.resolution)
        steps = np.linspace(-half, half, 4 * half + 1) * np.exp(1j * angle)
        line = np.zeros((2 * half + 1, 2 * half + 1), np.uint8)
        line[half + np.rint(steps.imag).astype(int), half + np.rint(steps.real).astype(int)] = 1
        return np.asarray(cv2.morphologyEx(image, operation, line), np.uint8)

    for along in np.arange(_DOOR_DIRECTIONS) * math.pi / _DOOR_DIRECTIONS:
        across = along + math.pi / 2
        gaps = morphed(walls, cv2.MORPH_CLOSE, _DOOR_WIDTHS[1], along) & ~walls
        gaps &= ~morphed(gaps, cv2.MORPH_OPEN, _THICKEST_WALL, across)
        gaps &= ~morphed(walls, cv2.MORPH_DILATE, 2 * _OPEN_BESIDE, across)
        gaps = morphed(gaps, cv2.MORPH_OPEN, _DOOR_WIDTHS[0], along)
        clear = gaps & ~morphed(things, cv2.MORPH_DILATE, 2 * _DOOR_DEPTH, across)
        clear = morphed(clear, cv2.MORPH_OPEN, _WIDE_ENOUGH, along)
        gaps &= ~morphed(clear, cv2.MORPH_DILATE, _DOOR_WIDTHS[1], along)
        found[window] |= morphed(gaps, cv2.MORPH_DILATE, 2 * _DOOR_DEPTH, across) > 0
    return found
