"""Scattered lattice cells as a small image, so that OpenCV can work on them."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

Cells = NDArray[np.intp]

_SMALL = 100  # Lines: so few are not worth squeezing.


class Canvas:
    """An image of just the rows and columns within `margin` of a cell.

    Far-apart groups of cells end up side by side, so its size depends on the cells and not on the
    map. Any operation that reaches no further than `margin` gives what it would on a full image.
    """

    def __init__(self, cells: Cells, margin: int) -> None:
        self.columns, x = _squeeze(cells[:, 0], margin)
        self.rows, y = _squeeze(cells[:, 1], margin)
        self.pixels = y, x

    def paint(self, values: NDArray[Any], background: float = 0) -> NDArray[Any]:
        """Return the image that holds each cell's value."""
        image = np.full((len(self.rows), len(self.columns)), background, values.dtype)
        image[self.pixels] = values
        return image

    def cells(self, y: Cells, x: Cells) -> Cells:
        """Return the cells at these pixels, shaped (cells, 2)."""
        return np.stack([self.columns[x], self.rows[y]], axis=1)


def _squeeze(values: Cells, margin: int) -> tuple[Cells, Cells]:
    """Return the lines worth keeping, and each value's place among them."""
    low = values.min() - margin
    span = values.max() + margin + 1 - low
    if span <= _SMALL:
        return np.arange(low, low + span), values - low
    used = np.zeros(span)
    used[values - low] = 1
    kept = np.convolve(used, np.ones(2 * margin + 1), 'same') > 0.5
    return np.flatnonzero(kept) + low, (np.cumsum(kept) - 1)[values - low]
