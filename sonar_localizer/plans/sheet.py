"""A picture of a plan as ink on paper, with image operations whose sizes are in metres."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from ..geometry import Floats
from ..sonar.regions import regions

Mask = NDArray[np.bool_]
Labels = NDArray[np.int32]
Tones = NDArray[np.uint8]

_DIRECTIONS = 16  # In half a turn, along which a stroke may run.


@dataclass(frozen=True, eq=False)
class Sheet:
    """Row 0 is at the top, as in the picture."""

    darkness: Tones
    pixel: float
    grain: float
    """The side of a pixel of the picture, m. No line is thinner than this."""

    def pixels(self, metres: float) -> int:
        """Return the nearest odd number of pixels, so that a brush has a centre."""
        return int(metres / self.pixel / 2) * 2 + 1

    def depth(self, mask: Mask) -> NDArray[np.float32]:
        """Return the metres from each pixel to the nearest that is not in the mask."""
        distances: Any = cv2.distanceTransform(mask.view(np.uint8), cv2.DIST_L2, 5)
        return np.asarray(distances * np.float32(self.pixel))

    def grown(self, mask: Mask, metres: float) -> Mask:
        """Return all that is within this distance of the mask."""
        return self.depth(~mask) <= metres

    def thick(self, mask: Mask, metres: float) -> Mask:
        """Return the parts that are at least this thick."""
        side = self.pixels(metres)
        return _opened(mask, cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (side, side)))

    def long(self, mask: Mask, metres: float) -> Mask:
        """Return the parts that run straight for this length, in some direction."""
        reach, found = self.pixels(metres) // 2, np.zeros_like(mask)
        for angle in np.arange(_DIRECTIONS) * math.pi / _DIRECTIONS:
            x, y = round(reach * math.cos(angle)), round(reach * math.sin(angle))
            line = np.zeros((2 * y + 1, 2 * abs(x) + 1), np.uint8)
            cv2.line(line, (abs(x) - x, 0), (abs(x) + x, 2 * y), 1)
            found |= _opened(mask, line)
        return found

    def spanning(self, mask: Mask, metres: float) -> Mask:
        """Return the connected parts that are at least this long or high."""
        labels, boxes = regions(mask)
        spans = boxes[:, [cv2.CC_STAT_WIDTH, cv2.CC_STAT_HEIGHT]].max(axis=1) * self.pixel
        return np.asarray(mask & (spans >= metres)[labels])


def parts(mask: Mask) -> tuple[int, Labels]:
    """Number the connected parts from 1. The count includes 0, which is the rest."""
    labels, statistics = regions(mask)
    return len(statistics), labels


def touching(mask: Mask, seeds: Mask) -> Mask:
    """Return the connected parts of the mask that hold a seed."""
    count, labels = parts(mask)
    chosen = np.zeros(count, bool)
    chosen[labels[seeds & mask]] = True
    return chosen[labels]


def opened(mask: Mask, width: int, height: int) -> Mask:
    """Return the parts into which an upright rectangle of so many pixels fits."""
    return _opened(mask, np.ones((height, width), np.uint8))


def widened(mask: Mask, pixels: int) -> Mask:
    """Return the mask with so many pixels added on every side."""
    brush = np.ones((2 * pixels + 1, 2 * pixels + 1), np.uint8)
    return np.asarray(cv2.dilate(mask.view(np.uint8), brush) > 0)


def warped(image: Any, transform: Floats, size: Any) -> Any:
    """Resample an image to this width and height, by a 3 x 3 transform of its pixels' corners."""
    side = max(1, round(1 / math.hypot(*transform[0, :2])))
    first = np.full(2, side % 2 / 2)  # The centre of the first pixel, after averaging.
    matrix = np.column_stack([transform[:2, :2], transform[:2] @ (*first, 1) - 0.5])
    return cv2.warpAffine(cv2.blur(image, (side, side)), matrix, [int(each) for each in size])


def _opened(mask: Mask, brush: NDArray[Any]) -> Mask:
    result = cv2.morphologyEx(mask.view(np.uint8), cv2.MORPH_OPEN, brush, borderValue=(0,))
    return np.asarray(result > 0)
