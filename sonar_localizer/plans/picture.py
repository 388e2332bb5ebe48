"""From a picture of a floor plan to a map, whose origin is the picture's bottom-left corner."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..sonar import GridMap
from .cells import COVERING, check_size
from .floor import find_floor
from .sheet import Mask, Sheet, darkness_of
from .walls import Strokes, find_strokes

SIDES = (1.0, 500.0)
"""The least and the greatest length of a picture's longer side, m."""
COARSEST = 0.15
"""The side of a pixel beyond which a wall cannot be told from a line, m."""
_WALL = 0.1  # Metres: the thickness of a wall that the user adds.
_NEAR_FLOOR = 1.0  # Metres. A wall that is farther from any floor is an ornament of the page.
_INK = 64  # Darkness out of 255.
_SMALLEST_FLOOR = 0.5  # Square metres.


class Correction(NamedTuple):
    """A wall between two pixels, or the rectangle with them as corners. Y counts from the top."""

    kind: Literal['wall', 'free', 'unknown']
    x1: float
    y1: float
    x2: float
    y2: float


class Plan:
    """A picture that has been found to be a drawing."""

    def __init__(self, grey: NDArray[np.uint8]) -> None:
        self._darkness = darkness_of(grey)

    def pixel_for_length(self, length: float) -> float:
        """Return the side of a pixel, given the building's longer side over its outer walls."""
        ink = (self._darkness > _INK).view(np.uint8)
        boxes = cv2.connectedComponentsWithStats(ink)[2][1:]
        pixel = length / float(boxes[:, [cv2.CC_STAT_WIDTH, cv2.CC_STAT_HEIGHT]].max())
        # The largest drawing may be a frame, or have a balcony. It is near enough to find walls.
        sheet, walls, _ = self._read(pixel, ())
        if not walls.any():
            raise _no_rooms(pixel)
        return pixel * length / (max(cv2.boundingRect(walls.view(np.uint8))[2:]) * sheet.pixel)

    def grid(
        self, pixel: float, resolution: float, corrections: Sequence[Correction] = ()
    ) -> GridMap:
        """Return the map. Corrections are made in their order."""
        sheet, walls, floor = self._read(pixel, corrections)
        if floor.sum() * sheet.pixel**2 < _SMALLEST_FLOOR:
            raise _no_rooms(pixel)
        size = np.array(self._darkness.shape) * pixel
        check_size(size, resolution)
        occupied = _shares(walls, size, resolution) >= min(0.5, COVERING / resolution)
        free = (_shares(floor, size, resolution) > 0.5) & ~occupied
        return GridMap(free, occupied, resolution)

    def _read(self, pixel: float, corrections: Sequence[Correction]) -> tuple[Sheet, Mask, Mask]:
        side = max(self._darkness.shape) * pixel
        if not SIDES[0] <= side <= SIDES[1] or pixel > COARSEST:
            raise InputError(
                f'at this scale the picture is {side:.3g} m long and a pixel {pixel:.3g} m; '
                f'the limits are {SIDES[0]:g} to {SIDES[1]:g} m, and {COARSEST:g} m. '
                'Is it in metres?'
            )
        sheet = Sheet.resampled(self._darkness, pixel)
        walls, doubtful, lines = find_strokes(sheet)
        marks = [(item.kind, self._mark(item, sheet)) for item in corrections]
        for kind, mark in marks:  # A new wall may close a leak to the outside.
            lines |= mark & (kind == 'wall')
        floor = find_floor(sheet, Strokes(walls, doubtful, lines))
        walls &= sheet.grown(floor, _NEAR_FLOOR)
        for kind, mark in marks:
            walls[mark], floor[mark] = kind == 'wall', kind == 'free'
        return sheet, walls, floor

    def _mark(self, correction: Correction, sheet: Sheet) -> Mask:
        rows, columns = self._darkness.shape
        corners = np.reshape(correction[1:], (2, 2))
        if (corners < 0).any() or (corners > (columns, rows)).any():
            raise InputError(
                f'--{correction.kind} names a pixel outside the picture of {columns} x {rows}'
            )
        first, second = np.rint(corners * len(sheet.darkness) / rows).astype(int).tolist()
        mark = np.zeros_like(sheet.darkness)
        if correction.kind == 'wall':
            cv2.line(mark, first, second, 1, sheet.pixels(_WALL))
        else:
            cv2.rectangle(mark, first, second, 1, cv2.FILLED)
        return mark > 0


def _no_rooms(pixel: float) -> InputError:
    return InputError(
        f'no walls that enclose a floor were found with pixels of {pixel:.3g} m; '
        'check the scale, and that this is a floor plan'
    )


def _shares(mask: Mask, size: NDArray[Any], resolution: float) -> NDArray[Any]:
    """Return the share of each cell that a mask of this height and width in metres covers."""
    rows, columns = (math.ceil(side / resolution) for side in size)
    padded = np.rint(np.array([rows, columns]) * resolution / size * mask.shape).astype(int)
    canvas = np.zeros(padded, np.float32)
    canvas[: len(mask), : mask.shape[1]] = mask[::-1]
    return cv2.resize(canvas, (columns, rows), interpolation=cv2.INTER_AREA)
