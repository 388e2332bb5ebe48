"""Turn a set's slack into whole cells, by dilating it as an image."""

from __future__ import annotations

from dataclasses import replace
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
    # One kernel serves all the slices, and some then grow by one more column or row.
    common = np.maximum(extra.min(axis=0), extra.max(axis=0) - 1)
    more = extra > common
    dilated = _dilated(poses, _kernel(common, corners / poses.side), more)
    if dilated is None:
        return settled(poses.coarser_cells(), corners)
    # Growing by n cells in all, n / 2 on each side, shifts the lattice by half a cell if n is odd.
    used = (common + more) * poses.side / 2
    return replace(dilated, origins=dilated.origins - used, slack=np.maximum(poses.slack - used, 0))


def _kernel(extra: Integers, corners: Floats) -> Image:
    """Return the cells that cover one grown cell: a rectangle without the corners not needed."""
    if extra.min() < 2:
        return np.ones(extra[::-1] + 1, np.uint8)
    x, y = np.meshgrid(*(np.arange(count + 1) - count / 2 for count in extra), sparse=True)
    # A cell is needed only for what its neighbours nearer the middle do not reach, and that part
    # begins a cell's width and height short of its far corner.
    from_corner = extra.sum() / 2 - np.abs(x) - np.abs(y) + 2
    is_central = (np.abs(x) < 1) | (np.abs(y) < 1)
    return np.asarray(is_central | (from_corner >= np.where(x * y > 0, *corners))).view(np.uint8)


def _dilated(poses: PoseSet, kernel: Image, more: NDArray[np.bool_]) -> PoseSet | None:
    """Lay the kernel on each cell, by its corner. A new cell takes the least debt that reaches it.

    `more` tells, for each slice, whether to add a column and a row to the kernel. Returns None if
    the cells are too scattered for one image.
    """
    lattice, row, begin, end = poses.spans.table
    margin, count = max(kernel.shape) + 1, len(poses.origins)
    if len(poses) > _DILATED_AT_ONCE and count > 1:
        is_lower = np.arange(count) < count // 2
        lower, upper = (
            _dilated(poses.of_slices(own), kernel, more[own]) for own in (is_lower, ~is_lower)
        )
        return lower and upper and lower.with_slices_of(upper)
    # The slices are drawn one above the other, each from the position of its last cell.
    last = lattice.searchsorted(np.arange(count), 'right') - 1
    corner = np.array([end[last] - 1, row[last]])
    x, y = corner.take(lattice, axis=1)
    height = (y - row).max() + 2 * margin
    stacked = lattice * height + (row - y), begin - x, end - x
    packed = SparseImage(*stacked, margin)
    if packed.shape[0] * packed.shape[1] > _MAX_PIXELS:
        return None
    slices, rows = np.divmod(packed.rows + (height - margin), height)
    grows = more.take(slices, axis=0, mode='clip')

    before = packed.paint(*stacked)
    after = _least(1 - before, kernel, grows, 1) == 0
    _, row, begin, end = spans_of(after.view(np.uint8))
    columns = packed.columns[begin], packed.columns[end - 1] + 1
    spans = Spans(np.array([slices[row], rows[row] - (height - margin), *columns]))
    debt = np.zeros((2, len(spans)), np.float32)
    for budget in poses.debt.any(axis=1).nonzero()[0]:
        image = np.full(packed.shape, _NOWHERE, np.float32)
        image[before.view(bool)] = poses.debt[budget]
        debt[budget] = _least(image, kernel, grows, _NOWHERE)[after]
    return replace(poses, origins=poses.origins + corner.T * poses.side, spans=spans, debt=debt)


def _least(
    image: NDArray[Any], kernel: Image, grows: NDArray[np.bool_], blank: float
) -> NDArray[Any]:
    """Spread each value by the kernel, and a pixel more in the rows that grow. The least wins."""
    if kernel.size > 1:
        # Erosion looks where the kernel points, so the anchor is mirrored. The kernel is symmetric.
        image = cv2.erode(image, kernel, anchor=(kernel.shape[1] - 1, kernel.shape[0] - 1))
    flat, width = image.reshape(-1), image.shape[1]
    for step, own in zip((1, width), grows.T, strict=True):
        if own.any():
            offered = np.maximum(flat, np.where(own, 0, blank).astype(flat.dtype).repeat(width))
            np.minimum(flat[step:], offered[:-step], out=flat[step:])
    return image
