"""Scattered spans as a small image, so that OpenCV can work on them."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ...geometry import Integers

Image = NDArray[np.uint8]

_SMALL = 100  # Lines: so few are not worth squeezing.


class SparseImage:
    """An image of just the rows and columns within `margin` of some spans.

    Far-apart groups of cells end up side by side, so its size depends on the cells and not on the
    map. Any operation that reaches no further than `margin` gives what it would on a full image.
    Spans are given by their rows and their columns [begin, end), sorted as those of `Spans` are.
    """

    def __init__(self, row: Integers, begin: Integers, end: Integers, margin: int) -> None:
        self.columns, self.rows = _squeeze(begin, end, margin), _squeeze(row, row + 1, margin)
        self.shape = len(self.rows), len(self.columns)

    def paint(self, row: Integers, begin: Integers, end: Integers) -> Image:
        """Return the image that is one on these spans, which are among its own, and else zero."""
        edges = np.zeros(2 * len(row) + 2, np.intp)
        edges[1:-1:2] = self.rows.searchsorted(row) * self.shape[1]
        edges[1:-1:2] += self.columns.searchsorted(begin)
        edges[2::2], edges[-1] = edges[1:-1:2] + (end - begin), self.shape[0] * self.shape[1]
        values = (np.arange(len(edges) - 1) & 1).astype(np.uint8)
        return values.repeat(edges[1:] - edges[:-1]).reshape(self.shape)


def spans_of(image: Image) -> tuple[Image, Integers, Integers, Integers]:
    """Return the value, the row and the columns of each span of an image with a blank border."""
    flat = image.reshape(-1)
    changes = (flat[1:] != flat[:-1]).nonzero()[0] + 1
    painted = flat[changes[:-1]] > 0
    first, last = changes[:-1][painted], changes[1:][painted]
    row = first // image.shape[1]
    return flat[first], row, first - row * image.shape[1], last - row * image.shape[1]


def _squeeze(begin: Integers, end: Integers, margin: int) -> Integers:
    """Return the lines within a margin of any of some intervals."""
    low = begin.min() - margin
    count = end.max() + margin - low
    if count <= _SMALL:
        return np.arange(low, low + count)
    entered = np.bincount(begin - (margin + low), minlength=count + 1)
    return np.asarray((entered - np.bincount(end + (margin - low))).cumsum().nonzero()[0] + low)
