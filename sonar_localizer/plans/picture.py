"""From a picture of a floor plan to a map, whose origin is the picture's bottom-left corner."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import cv2
import numpy as np

from ..errors import InputError
from ..geometry import Floats
from ..sonar import GridMap
from ..sonar.regions import regions
from .cells import COVERING, check_size
from .floor import find_floor, may_have_leaked
from .page import Box, Page
from .sheet import Mask, Sheet, Tones, parts, warped, widened
from .walls import find_strokes

SIDES = (1.0, 500.0)
"""The least and the greatest length of a picture's longer side, m."""
COARSEST = 0.15
"""The side of a pixel beyond which a wall cannot be told from a line, m."""
_SOLID = ('wall', 'occupied')
_WALL = 0.1  # Metres: the thickness of a wall that the user adds.
_NEAR_FLOOR = 1.0  # Metres. A wall that is farther from any floor is an ornament of the page.
_FINEST = 0.0125  # Metres. Drawings are resampled to pixels of this size...
_MOST_PIXELS, _LONGEST = 6_000_000, 30_000  # ...or to so many, in all and along a side.
_MARGIN = 1.0  # Metres of the page round the drawing that are read with it.
_SETTLED, _MOST_READINGS = 0.03, 4  # Walls are found and measured in turns, until the scale holds.
_MAIN_WALL = 1.0  # Metres. A shorter piece with no room behind it may be an arrow or a compass.
_DROPPED = 0.03  # Share of such walls from which leaving them out is warned of.
_STOREY = 0.25  # Share of the largest part of the floor from which another may be a storey.
_SMALLEST_FLOOR = 0.5  # Square metres.


class Retouch(NamedTuple):
    """A wall between two pixels, or the rectangle with them as corners. Y counts from the top."""

    kind: Literal['wall', 'occupied', 'free', 'unknown']
    x1: float
    y1: float
    x2: float
    y2: float


class Reading(NamedTuple):
    """What a picture holds at one scale."""

    to_sheet: Floats
    """The 3 x 3 transform from the picture's pixels to the sheet's."""
    walls: Mask
    floor: Mask
    length: float
    """The longer side of the largest building over its outer walls, m."""
    warnings: list[str]


class Plan:
    """A picture that has been found to be a drawing, and the user's corrections in their order."""

    def __init__(self, grey: Tones, crop: Box | None, corrections: Sequence[Retouch]) -> None:
        self._page, self._corrections = Page(grey, crop), corrections
        self._size = grey.shape[::-1]
        self._measured: Reading | None = None
        self.skew = 0.0
        """Radians by which the picture is turned anticlockwise."""
        self.warnings = self._page.warnings

    def pixel_for_length(self, length: float) -> float:
        """Straighten the building, and return the side of a pixel that gives it this length."""
        self.skew = self._page.skew()
        pixel = length / self._page.span
        for _ in range(_MOST_READINGS):
            reading = self._read(pixel)
            if not reading.length:
                break
            factor = length / reading.length
            pixel *= factor
            if abs(factor - 1) < _SETTLED:
                self._measured = reading  # So small a change of scale would find the same walls.
                return pixel
        self.warnings.append('the outer walls are unclear, and so is the scale; use --measure')
        return pixel

    def to_map(self, pixel: float) -> Floats:
        """Return the 3 x 3 transform from the picture's pixels to the map's metres."""
        return self._placed(np.array([(0, 0), self._size]), pixel, -pixel)[0]

    def grid(self, pixel: float, resolution: float) -> GridMap:
        """Return the map, which covers the whole picture."""
        to_sheet, walls, floor, _, warnings = self._measured or self._read(pixel)
        self.warnings += warnings
        scale = pixel / resolution
        to_cells, size = self._placed(np.array([(0, 0), self._size]), scale, -scale)
        check_size(size * resolution, resolution)
        wall_shares, floor_shares = (
            warped(mask.astype(np.float32), to_cells @ np.linalg.inv(to_sheet), size)
            for mask in (walls, floor)
        )
        occupied = wall_shares >= min(0.5, COVERING / resolution)
        return GridMap((floor_shares > 0.5) & ~occupied, occupied, resolution)

    def _placed(self, corners: Floats, across: float, down: float) -> tuple[Floats, Floats]:
        """Return the transform that straightens and scales the box round some pixels, and its size.

        The box's least corner goes to the origin, and its size is rounded up.
        """
        cos, sin = math.cos(self.skew), math.sin(self.skew)
        turn = np.diag([across, down]) @ [[cos, sin], [-sin, cos]]
        (left, top), (right, bottom) = corners.min(axis=0), corners.max(axis=0)
        box = turn @ [[left, right, left, right], [top, top, bottom, bottom]]
        transform = np.vstack([np.column_stack([turn, -box.min(axis=1)]), (0, 0, 1)])
        return transform, np.ceil(np.ptp(box, axis=1).round(6))

    def _read(self, pixel: float) -> Reading:
        side = max(self._size) * pixel
        if not SIDES[0] <= side <= SIDES[1] or pixel > COARSEST:
            raise InputError(
                f'at this scale the picture is {side:.3g} m long and a pixel {pixel:.3g} m; '
                f'the limits are {SIDES[0]:g} to {SIDES[1]:g} m, and {COARSEST:g} m. '
                'Is it in metres?'
            )
        marked = np.reshape([item[1:] for item in self._corrections], (-1, 2))
        drawing, margin = self._page.corners, _MARGIN / pixel
        corners = np.vstack([drawing - margin, drawing + margin, marked])
        size = self._placed(corners, 1, 1)[1]
        zoom = min(pixel / _FINEST, math.sqrt(_MOST_PIXELS / size.prod()), _LONGEST / size.max())
        to_sheet, size = self._placed(corners, zoom, zoom)
        sheet = Sheet(warped(self._page.darkness, to_sheet, size), pixel / zoom, pixel)
        strokes = find_strokes(sheet)
        marks = [(item.kind, _mark(item, sheet, to_sheet)) for item in self._corrections]
        for kind, mark in marks:  # A new wall may close a leak to the outside.
            strokes.lines[mark] |= kind in _SOLID
        floor = find_floor(sheet, strokes)
        walls = strokes.walls & sheet.grown(floor, _NEAR_FLOOR)
        settled = floor.copy()
        for kind, mark in marks:
            walls[mark], floor[mark], settled[mark] = kind in _SOLID, kind == 'free', True
        if floor.sum() * sheet.pixel**2 < _SMALLEST_FLOOR:
            raise InputError(
                f'no walls that enclose a floor were found with pixels of {pixel:.3g} m; '
                'check the scale and that this is a floor plan, and --crop to the building'
            )
        main = sheet.spanning(strokes.walls & strokes.lines, _MAIN_WALL)
        warnings = strokes.warnings + _storeys(sheet, floor, to_sheet, self._size)
        if may_have_leaked(sheet, strokes, settled):
            warnings.append(
                'a large area between walls was taken for the outside; look at --plot, '
                'and if the outside has leaked into a room, close the gap with --wall'
            )
        if (main & ~walls & ~settled).sum() > _DROPPED * main.sum():
            warnings.append(
                'some long walls enclose no floor, and were left out; look at --plot, and '
                '--crop to the building or close its gaps with --wall'
            )
        rooms = sheet.grown(sheet.depth(floor) > _MAIN_WALL / 2, _MAIN_WALL)
        length = _length(sheet, main | (walls & strokes.lines & rooms), floor | strokes.lines)
        return Reading(to_sheet, walls, floor, length, warnings)


def _length(sheet: Sheet, walls: Mask, links: Mask) -> float:
    """Return the longer side of the largest group of walls that floor or ink links together."""
    labels = parts(widened(links, 2))[1]
    largest = np.bincount(labels[walls], minlength=1).argmax()
    return max(cv2.boundingRect((walls & (labels == largest)).view(np.uint8))[2:]) * sheet.pixel


def _storeys(sheet: Sheet, floor: Mask, to_sheet: Floats, size: tuple[int, ...]) -> list[str]:
    """Warn of a floor in several large parts, with the crop that would choose each."""
    found = regions(floor).statistics[1:]
    found = found[found[:, cv2.CC_STAT_AREA] > _STOREY * found[:, cv2.CC_STAT_AREA].max()]
    crops = []
    for x, y, width, height, _ in found[:4]:
        corners = [(x + across, y + down, 1) for across in (0, width) for down in (0, height)]
        pixels = np.linalg.solve(to_sheet, np.transpose(corners))[:2]
        margin = _MARGIN / 2 / sheet.grain
        box = np.clip([pixels.min(axis=1) - margin, pixels.max(axis=1) + margin], 0, size)
        crops.append('--crop {:.0f} {:.0f} {:.0f} {:.0f}'.format(*box.flat))
    warning = (
        f'the floor is in {len(found)} large parts that no doorway joins; if they are storeys, '
        f'choose one with {" or ".join(crops)}, or else open a doorway with --free'
    )
    return [warning] if len(found) > 1 else []


def _mark(correction: Retouch, sheet: Sheet, to_sheet: Floats) -> Mask:
    corners = np.reshape(correction[1:], (2, 2)) @ to_sheet[:2, :2].T + to_sheet[:2, 2]
    first, second = np.rint(corners).astype(int).tolist()
    mark = np.zeros_like(sheet.darkness)
    if correction.kind == 'wall':
        cv2.line(mark, first, second, 1, sheet.pixels(_WALL))
    else:
        cv2.rectangle(mark, first, second, 1, cv2.FILLED)
    return mark > 0
