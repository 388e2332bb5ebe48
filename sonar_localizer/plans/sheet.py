"""A picture of a plan as ink on paper, with image operations whose sizes are in metres."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..sonar.regions import regions

Mask = NDArray[np.bool_]
Labels = NDArray[np.int32]

_FINEST = 0.0125  # Metres. Pictures are resampled to pixels of this size...
_MOST_PIXELS = 6_000_000  # ...or to as many as this, if the building is large.
_TONES = 32  # Bins of grey. A drawing is mostly a few flat tones, and a photograph is not.
_MAIN_TONES, _MAIN_SHARE = 5, 0.6
_LEAST_CONTRAST = 40  # Grey levels between the paper and the darkest ink.
_DIRECTIONS = 16  # In half a turn, along which a stroke may run.


def darkness_of(grey: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """Return 0 for the paper and 255 for the darkest ink, also of a plan in white on black."""
    counts = np.bincount(grey.ravel(), minlength=256)
    tones = np.sort(counts.reshape(_TONES, -1).sum(axis=1))
    if tones[-_MAIN_TONES:].sum() < _MAIN_SHARE * grey.size:
        raise InputError('this looks like a photograph; give a drawing, or a flat scan of one')
    below = np.cumsum(counts) / grey.size
    darkest, median, lightest = np.searchsorted(below, (0.002, 0.5, 0.998))
    if lightest - darkest < _LEAST_CONTRAST:
        raise InputError('the page is empty')
    light_paper = median - darkest > lightest - median
    paper = np.searchsorted(below, 0.8 if light_paper else 0.2)
    levels = (np.arange(256) - paper) / ((darkest if light_paper else lightest) - paper)
    table: NDArray[np.uint8] = (255 * levels.clip(0, 1)).astype(np.uint8)
    return table[grey]


@dataclass(frozen=True, eq=False)
class Sheet:
    """Row 0 is at the top, as in the picture."""

    darkness: NDArray[np.uint8]
    pixel: float

    @classmethod
    def resampled(cls, darkness: NDArray[np.uint8], pixel: float) -> Sheet:
        """Bring a picture with pixels of this many metres to the working scale."""
        factor = min(pixel / _FINEST, math.sqrt(_MOST_PIXELS / darkness.size))
        rows, columns = (max(1, round(side * factor)) for side in darkness.shape)
        method = cv2.INTER_LINEAR if factor > 1 else cv2.INTER_AREA
        resized: Any = cv2.resize(darkness, (columns, rows), interpolation=method)
        return cls(resized, pixel / factor)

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


def _opened(mask: Mask, brush: NDArray[Any]) -> Mask:
    return np.asarray(cv2.morphologyEx(mask.view(np.uint8), cv2.MORPH_OPEN, brush) > 0)
