"""The tracked set as few disjoint boxes."""

from __future__ import annotations

import cv2
import numpy as np
from numpy.typing import NDArray

from ..sets.boxes import Boxes, Mask
from .belief import Belief
from .canvas import Canvas, Cells

_DECIMALS = 6  # Short numbers are quicker to write. The set grows by what rounding could take.
_ROUNDING = 10.0**-_DECIMALS


def outline(belief: Belief, inner: Mask) -> tuple[Boxes, Boxes]:
    """Return inner and boundary boxes that tile the cells grown by their slack."""
    while belief.slack.max() + _ROUNDING >= belief.side / 2:
        belief, inner = belief.coarsened(), inner[:0]
    # Grown cells overlap in rims, 2 * slack wide, around the lattice lines. On an image twice as
    # fine, even pixels are rims and odd ones are the cores between them.
    canvas = Canvas(2 * belief.cells + 1, 2)
    square = np.ones((3, 3), np.uint8)
    labels = np.asarray(cv2.dilate(canvas.paint(np.ones(len(belief), np.uint8)), square), np.uint8)
    if inner.any():
        labels[
            cv2.morphologyEx(canvas.paint(inner.view(np.uint8)), cv2.MORPH_CLOSE, square) > 0
        ] = 2
    label, pixels = _rectangles(labels)
    lines = np.stack([canvas.columns[pixels[:, 0]], canvas.rows[pixels[:, 1]]], axis=1)
    rim = np.where(lines % 2, 1, -1) * (belief.slack[:, None] + _ROUNDING)
    boxes = np.round((lines // 2) * belief.side + belief.origin[:, None] + rim, _DECIMALS)
    solid = (boxes[:, :, 1] > boxes[:, :, 0]).all(axis=1)
    return boxes[solid & (label == 2)], boxes[solid & (label == 1)]


def _rectangles(labels: NDArray[np.uint8]) -> tuple[NDArray[np.uint8], Cells]:
    """Cut an image with a blank border into rectangles of one label, as half-open pixel boxes."""
    flat = labels.reshape(-1)
    changes = np.flatnonzero(flat[1:] != flat[:-1]) + 1
    begin, end = changes[:-1], changes[1:]
    painted = flat[begin] > 0
    label = flat[begin[painted]]
    row, left = np.divmod(begin[painted], labels.shape[1])
    right = left + (end - begin)[painted]
    # Stack the runs that match the one below.
    key = (left * labels.shape[1] + right) * 3 + label
    order = np.argsort(key, kind='stable')
    opens = np.r_[True, (np.diff(key[order]) != 0) | (np.diff(row[order]) != 1)]
    first, last = order[opens], order[np.roll(opens, -1)]
    boxes = np.stack([left[first], right[first], row[first], row[last] + 1], axis=1)
    return label[first], boxes.reshape(-1, 2, 2)
