"""Turn a set's slack into whole cells, by dilating it as an image."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import groupby
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from ...geometry import Floats, Integers
from ...sonar.spans import Spans
from .pose_set import PoseSet
from .sparse_image import Image, SparseImage, spans_of

_MAX_GROWTH = 12  # Cells. Faster growth than this is done on a coarser lattice.
_MAX_PIXELS = 16_000_000  # So is the growth of a set scattered over a larger image than this.
_DILATED_AT_ONCE = 500_000  # Cells. This bounds the memory.
_NOWHERE = 1e9  # The debt of a cell outside the set.
_SQUARE_CORNERS = np.zeros(2)


def settled(poses: PoseSet, corners: Floats = _SQUARE_CORNERS) -> PoseSet:
    """Return a superset with less than half a cell of slack.

    `corners` is what need not be covered of the slack's box: by so much less than there do
    |x + y| and |x - y| reach.
    """
    while poses.slack.max() > _MAX_GROWTH * poses.side:
        poses = poses.coarser_cells()
    extra = (2 * poses.slack / poses.side).astype(np.intp)
    if not extra.any():
        return poses
    dilated = _dilated(poses, extra, corners / poses.side)
    if dilated is None:
        return settled(poses.coarser_cells(), corners)
    # Growing by n cells in all, n / 2 on each side, shifts the lattice by half a cell if n is odd.
    used = extra * poses.side / 2
    return replace(dilated, origins=dilated.origins - used, slack=np.maximum(poses.slack - used, 0))


def _kernel(across: int, up: int, corners: Floats) -> Image:
    """Return the cells that cover one grown cell: a rectangle without the corners not needed."""
    if min(across, up) < 2:
        return np.ones((up + 1, across + 1), np.uint8)
    x, y = np.arange(across + 1) - across / 2, np.arange(up + 1)[:, None] - up / 2
    # A cell is needed only for what its neighbours nearer the middle do not reach, and that part
    # begins a cell's width and height short of its far corner.
    from_corner = (across + up) / 2 - np.abs(x) - np.abs(y) + 2
    is_central = (np.abs(x) < 1) | (np.abs(y) < 1)
    return np.asarray(is_central | (from_corner >= np.where(x * y > 0, *corners))).view(np.uint8)


def _dilated(poses: PoseSet, extra: Integers, corners: Floats) -> PoseSet | None:
    """Add so many columns and rows to each slice. A new cell takes the least debt that reaches it.

    Returns None if the cells are too scattered for one image.
    """
    lattice, row, begin, end = poses.spans.table
    margin, count = int(extra.max()) + 1, len(poses.origins)
    if len(poses) > _DILATED_AT_ONCE and count > 1:
        is_lower = np.arange(count) < count // 2
        lower, upper = (
            _dilated(poses.of_slices(own), extra[own], corners) for own in (is_lower, ~is_lower)
        )
        return lower and upper and lower.with_slices_of(upper)
    # The slices are drawn one above the other, each from its first column and row.
    firsts = lattice.searchsorted(np.arange(count))
    corner = np.array([np.minimum.reduceat(begin, firsts), row[firsts]])
    x, y = corner.take(lattice, axis=1)
    height = (row - y).max() + margin + 1
    stacked = lattice * height + (row - y), begin - x, end - x
    packed = SparseImage(*stacked, margin)
    if packed.shape[0] * packed.shape[1] > _MAX_PIXELS:
        return None
    bands = list(_bands(packed.rows.searchsorted(np.arange(count + 1) * height), extra, corners))

    before = packed.paint(*stacked)
    after = _spread(before.copy(), cv2.dilate, bands)
    _, row, begin, end = spans_of(after)
    columns = packed.columns[begin], packed.columns[end - 1] + 1
    spans = Spans(np.array([*np.divmod(packed.rows[row], height), *columns]))
    debt = np.zeros((2, len(spans)), np.float32)
    for budget in np.flatnonzero(poses.debt.any(axis=1)):
        image = np.full(packed.shape, _NOWHERE, np.float32)
        image[before.view(bool)] = poses.debt[budget]
        debt[budget] = _spread(image, cv2.erode, bands)[after.view(bool)]
    return replace(poses, origins=poses.origins + corner.T * poses.side, spans=spans, debt=debt)


def _bands(rows: Integers, extra: Integers, corners: Floats) -> Iterator[tuple[slice, Image]]:
    """Yield the rows of each run of slices that grow alike, and its kernel."""
    begin = 0
    for sizes, run in groupby(extra.tolist()):
        end = begin + len(list(run))
        if any(sizes):
            yield slice(rows[begin], rows[end]), _kernel(sizes[0], sizes[1], corners)
        begin = end


def _spread(
    image: NDArray[Any], operation: Callable[..., Any], bands: list[tuple[slice, Image]]
) -> NDArray[Any]:
    """Lay each band's kernel on each of its pixels, by the kernel's corner, in place."""
    for rows, kernel in bands:
        # OpenCV looks where the kernel points, so the anchor is mirrored. The kernel is symmetric.
        image[rows] = operation(image[rows], kernel, anchor=(kernel.shape[1] - 1, len(kernel) - 1))
    return image
