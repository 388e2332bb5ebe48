"""Scattered lattice cells as a small image, so that OpenCV can work on them."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...geometry import Integers

_SMALL = 100  # Lines: so few are not worth squeezing.


class SparseImage:
    """An image of just the rows and columns within `margin` of a cell.

    Far-apart groups of cells end up side by side, so its size depends on the cells and not on the
    map. Any operation that reaches no further than `margin` gives what it would on a full image.
    """

    def __init__(self, columns: Integers, rows: Integers, margin: int) -> None:
        self.columns, x = _squeeze(columns, margin)
        self.rows, y = _squeeze(rows, margin)
        self.shape = len(self.rows), len(self.columns)
        self.pixels = y * len(self.columns) + x
        """Each cell's place in the flattened image."""

    def paint(self, values: NDArray[Any], background: float = 0) -> NDArray[Any]:
        """Return the image that holds each cell's value."""
        image = np.full(self.shape, background, values.dtype)
        image.reshape(-1)[self.pixels] = values
        return image

    def cells(self, pixels: Integers) -> tuple[Integers, Integers]:
        """Return the columns and rows of the cells at these places of the flattened image."""
        y = pixels // len(self.columns)
        return self.columns.take(pixels - y * len(self.columns)), self.rows.take(y)


def _squeeze(values: Integers, margin: int) -> tuple[Integers, Integers]:
    """Return the lines worth keeping, and each value's place among them."""
    low = values.min() - margin
    span = values.max() + margin + 1 - low
    if span <= _SMALL:
        return np.arange(low, low + span), values - low
    used = np.zeros(span)
    used[values - low] = 1
    kept = np.convolve(used, np.ones(2 * margin + 1), 'same') > 0.5
    return np.flatnonzero(kept) + low, (np.cumsum(kept) - 1).take(values - low)
