"""Which boxes of a batch are connected, in any dimension, in about n log n time."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .boxes import EMPTY, Boxes, hull, intersect, is_empty, middles

Indices = NDArray[np.intp]

_CHUNK = 1 << 16  # Pairs of nodes compared at once.
_CHILDREN: Indices = np.array([[[0, 0, 1, 1]], [[0, 1, 0, 1]]])


def label_components(boxes: Boxes) -> Indices:
    """Number the groups of non-empty boxes that touch, if only at a corner, from 0."""
    roots = np.arange(len(boxes))
    if not len(boxes):
        return roots
    first, second = np.concatenate(list(_touching_pairs(boxes)), axis=1)
    while len(first):
        # Hang each root under the lowest that it touches, then point every box at its new root.
        np.minimum.at(roots, np.maximum(first, second), np.minimum(first, second))
        while ((higher := roots[roots]) != roots).any():
            roots = higher
        apart = roots[first] != roots[second]
        first, second = roots[first[apart]], roots[second[apart]]
    return np.unique(roots, return_inverse=True)[1]


def _touching_pairs(boxes: Boxes) -> Iterator[Indices]:
    """Yield indices, shaped (2, pairs), by descending a binary tree of hulls against itself."""
    depth = (len(boxes) - 1).bit_length()
    order = _tree_order(boxes, depth)
    levels = [
        np.where((order < len(boxes))[:, None, None], boxes.take(order, 0, mode='clip'), EMPTY)
    ]
    for _ in range(depth):
        levels.insert(0, hull(levels[0][::2], levels[0][1::2]))
    stack: list[tuple[int, Indices]] = [(0, np.zeros((2, 1), dtype=np.intp))]
    while stack:
        level, pairs = stack.pop()
        pairs = pairs[:, pairs[0] <= pairs[1]]
        pairs = pairs[:, ~is_empty(intersect(levels[level][pairs[0]], levels[level][pairs[1]]))]
        if level == depth:
            yield order[pairs]
            continue
        children = (2 * pairs[..., None] + _CHILDREN).reshape(2, -1)
        for start in range(0, children.shape[1], _CHUNK):
            stack.append((level + 1, children[:, start : start + _CHUNK]))


def _tree_order(boxes: Boxes, depth: int) -> Indices:
    """Order 2 ** depth leaves as a k-d tree. Those past the last box are padding."""
    centres, order = middles(boxes), np.arange(1 << depth)
    for level in range(depth):
        groups = order.reshape(1 << level, -1)
        points = centres.take(groups, axis=0, mode='clip')
        axis = np.ptp(points, axis=1).argmax(axis=1)
        ranks = points[np.arange(len(groups)), :, axis].argsort(axis=1)
        order = np.take_along_axis(groups, ranks, axis=1).ravel()
    return order
