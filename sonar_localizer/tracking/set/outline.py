"""The set's positions as few disjoint boxes."""

from __future__ import annotations

import math
from functools import cached_property

import cv2
import numpy as np
from numpy.typing import NDArray

from ...geometry import Integers
from ...sets.boxes import Boxes, Mask
from ...sonar.floor import Floor
from .pose_set import PoseSet
from .prediction import grown
from .sparse_image import SparseImage

_DECIMALS = 6  # Short numbers are quicker to write. The set grows by what rounding could take.
_ROUNDING = 10.0**-_DECIMALS
_SQUARE = np.ones((3, 3), np.uint8)
_COMPONENT_GAP = 0.2  # Metres. Parts of the set in neighbouring squares of this side are one.
_INSET = 0.001  # Of a cell: a point is put this far inside it, to stay there through rounding.


class Outline:
    """The projection of a set onto the floor, in the grid's frame."""

    def __init__(self, poses: PoseSet, floor: Floor) -> None:
        flat = poses
        if poses.has_yaw:
            flat = grown(poses.forgiven().positions())
            on_floor = flat.touch(floor)
            flat = flat.select(on_floor) if on_floor.any() else flat
        while flat.slack.max() + _ROUNDING >= flat.side / 2:
            flat = flat.coarser_cells()
        self.positions = flat
        # Grown cells overlap in rims, 2 * slack wide, around the lattice lines. On an image twice
        # as fine, even pixels are rims and odd ones are the cores between them.
        self._packed = SparseImage(2 * flat.cells[1] + 1, 2 * flat.cells[2] + 1, 2)
        cores = self._packed.paint(np.ones(len(flat), np.uint8))
        self._image = np.asarray(cv2.dilate(cores, _SQUARE), np.uint8)

    def nearest(self, point: complex) -> complex:
        """Return the nearest point just inside the set."""
        flat = self.positions
        low, place = flat.corners + _INSET * flat.side, np.array([[point.real], [point.imag]])
        within = np.minimum(np.maximum(place, low), low + (1 - 2 * _INSET) * flat.side)
        x, y = within - place
        return complex(*within[:, (x * x + y * y).argmin()])

    @cached_property
    def components(self) -> int:
        """The number of separate parts."""
        count = cv2.connectedComponents(self._image)[0] - 1
        if count > 1:
            shift = max(0, round(math.log2(_COMPONENT_GAP / self.positions.side)))
            _, columns, rows = self.positions.cells >> shift
            squares = SparseImage(columns, rows, 1).paint(np.ones(len(rows), np.uint8))
            count = cv2.connectedComponents(squares)[0] - 1
        return int(count)

    def boxes(self, inner: Mask | None = None) -> tuple[Boxes, Boxes]:
        """Return inner and boundary boxes that tile the set, given which of its cells are inner."""
        flat, packed, labels = self.positions, self._packed, self._image
        if inner is not None and inner.any():
            closed = cv2.morphologyEx(packed.paint(inner.view(np.uint8)), cv2.MORPH_CLOSE, _SQUARE)
            labels = labels + np.asarray(closed, np.uint8)
        label, pixels = _rectangles(labels)
        lines = np.stack([packed.columns[pixels[:, 0]], packed.rows[pixels[:, 1]]], axis=1)
        rim = (2 * (lines & 1) - 1) * (flat.slack[:, None] + _ROUNDING)
        boxes = np.round((lines >> 1) * flat.side + flat.origins.T + rim, _DECIMALS)
        solid = (boxes[:, 0, 1] > boxes[:, 0, 0]) & (boxes[:, 1, 1] > boxes[:, 1, 0])
        return boxes[solid & (label == 2)], boxes[solid & (label == 1)]


def _rectangles(labels: NDArray[np.uint8]) -> tuple[NDArray[np.uint8], Integers]:
    """Cut an image with a blank border into rectangles of one label, as half-open pixel boxes."""
    flat = labels.reshape(-1)
    changes = np.flatnonzero(flat[1:] != flat[:-1]) + 1
    begin, end = changes[:-1], changes[1:]
    painted = flat[begin] > 0
    label = flat[begin[painted]]
    row, left = np.divmod(begin[painted], labels.shape[1])
    right = left + (end - begin)[painted]
    # Stack the runs that match the one below.
    key = ((left * labels.shape[1] + right) * 3 + label) * (labels.shape[0] + 1) + row
    order = np.argsort(key)
    key = key[order]
    breaks = np.concatenate([[True], key[1:] != key[:-1] + 1, [True]])
    first, last = order[breaks[:-1]], order[breaks[1:]]
    boxes = np.stack([left[first], right[first], row[first], row[last] + 1], axis=1)
    return label[first], boxes.reshape(-1, 2, 2)
