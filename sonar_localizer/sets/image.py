"""A binary image as a set, contracted by searching its integral image."""

from __future__ import annotations

import math
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .boxes import EMPTY, Boxes, intersect
from .separator import Separation, Separator

_Side = Literal['left', 'right']
_Windows = NDArray[np.intp]  # Shaped like boxes: the first pixel, and one past the last.


class ImageSet(Separator):
    """The union of the closed pixels that are true, or not zero, in `pixels` (rows, columns).

    Pixels are squares of side `resolution`. Row 0 is at the bottom, and `origin` is the lower left
    corner of pixel [0, 0]: pass `picture[::-1]` for a picture stored from the top down.
    """

    dimensions = 2

    def __init__(
        self, pixels: ArrayLike, resolution: float = 1.0, origin: ArrayLike = (0.0, 0.0)
    ) -> None:
        values, corner = np.asarray(pixels), np.asarray(origin, dtype=float)
        if values.ndim != 2 or values.dtype.kind not in 'biuf':
            raise ValueError(
                f'an image is a table of numbers, not {values.dtype} of shape {values.shape}'
            )
        if np.isnan(values).any():
            raise ValueError('a pixel of the image is NaN')
        if not 0 < resolution < math.inf:
            raise ValueError(f'resolution must be positive and finite, not {resolution}')
        if corner.shape != (2,) or not np.isfinite(corner).all():
            raise ValueError(f'the origin must be a finite (x, y), not {corner.tolist()}')
        # A frame of false pixels, which reach to infinity, stands for all that is off the image.
        self._lines = [
            np.concatenate([[-np.inf], start + resolution * np.arange(size + 1), [np.inf]])
            for start, size in zip(corner, values.T.shape, strict=True)
        ]
        if not all((np.diff(lines) > 0).all() for lines in self._lines):
            raise ValueError('the resolution is too fine for floats so far from zero')
        smallest_type = np.min_scalar_type(-values.size - 1)
        self._sums = np.pad(values.T != 0, (2, 1)).astype(smallest_type, order='C')
        for axis in (0, 1):
            self._sums.cumsum(axis, dtype=self._sums.dtype, out=self._sums)

    def separate(self, boxes: Boxes) -> Separation:
        # Pixels are closed. So a true pixel that only touches a box has a point in it, while a
        # false one must overlap the box to do so. Hence two windows of pixels.
        touched = self._windows(boxes, 'left', 'right')
        covering = self._windows(boxes, 'right', 'left')
        covering[..., 1] = np.maximum(covering[..., 1], covering[..., 0] + 1)
        return Separation(
            self._contract(boxes, touched, True), self._contract(boxes, covering, False)
        )

    def rectangles(self, value: bool) -> Boxes:
        """Return boxes that tile the pixels of this value. All off the image counts as false."""
        pixels = np.diff(np.diff(self._sums, axis=0), axis=1).T.astype(bool) == value
        # Find the runs of each row, then join those that the next row repeats.
        rows, columns = np.nonzero(np.diff(pixels, axis=1, prepend=False, append=False))
        runs = np.stack([columns[::2], columns[1::2], rows[::2]])
        runs = runs[:, np.lexsort(runs[::-1])]
        starts = (np.diff(runs, prepend=-1) != [[0], [0], [1]]).any(axis=0)
        (left, right, bottom), top = runs[:, starts], runs[2, np.roll(starts, -1)] + 1
        x, y = self._lines
        return np.stack([x[left], x[right], y[bottom], y[top]], axis=1).reshape(-1, 2, 2)

    def _windows(self, boxes: Boxes, low_side: _Side, high_side: _Side) -> _Windows:
        windows = np.empty(boxes.shape, dtype=np.intp)
        for axis, lines in enumerate(self._lines):
            windows[:, axis, 0] = lines[1:-1].searchsorted(boxes[:, axis, 0], low_side)
            windows[:, axis, 1] = lines[1:-1].searchsorted(boxes[:, axis, 1], high_side) + 1
        return windows

    def _count(self, windows: _Windows, value: bool) -> NDArray[np.intp]:
        (left, right), (bottom, top) = windows.transpose(1, 2, 0)
        sums = self._sums
        true = (sums[right, top] - sums[left, top]) - (sums[right, bottom] - sums[left, bottom])
        return np.asarray(true if value else (right - left) * (top - bottom) - true)

    def _contract(self, boxes: Boxes, windows: _Windows, value: bool) -> Boxes:
        """Shrink each box onto the pixels of its window that have this value."""
        result, counts = np.full_like(boxes, EMPTY), self._count(windows, value)
        rows = np.flatnonzero(counts)
        windows = windows[rows]
        sides = windows[..., 1] - windows[..., 0]
        mixed = counts[rows] < sides[:, 0] * sides[:, 1]
        windows[mixed] = self._trim(windows[mixed], value)
        around = np.stack([lines[windows[:, axis]] for axis, lines in enumerate(self._lines)], 1)
        result[rows] = intersect(boxes[rows], around)
        return result

    def _trim(self, windows: _Windows, value: bool) -> _Windows:
        """Move all four sides in, by halving steps, over pixels that do not have this value."""
        strides = np.array([[self._sums.shape[1]], [1]])
        across, sums = (windows * strides)[:, ::-1], self._sums.ravel()
        length = np.diff(windows)[:, ::-1]

        def before(lines: _Windows) -> NDArray[np.intp]:
            """Count such pixels before each line, within the window along the other axis."""
            true = sums[lines * strides + across[..., 1:]] - sums[lines * strides + across[..., :1]]
            return np.asarray(true if value else lines * length - true)

        first, last, counts = windows[..., :1], windows[..., 1:], before(windows)
        for bit in reversed(range(int(length.max(initial=1) - 1).bit_length())):
            trial = np.minimum(np.maximum(windows + np.array([1, -1]) * 2**bit, first), last)
            windows = np.where(before(trial) == counts, trial, windows)
        return windows
