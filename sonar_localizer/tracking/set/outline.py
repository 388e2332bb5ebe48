"""The set's positions as few disjoint boxes."""

from __future__ import annotations

import math
from functools import cached_property

import cv2
import numpy as np

from ...geometry import Integers
from ...sets.boxes import Boxes, Mask
from ...sonar.floor import Floor
from ...sonar.spans import Spans
from .dilation import settled
from .pose_set import PoseSet
from .sparse_image import Image, SparseImage, spans_of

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
            flat = settled(poses.forgiven().positions())
            flat = flat.on(floor) or flat
        while flat.slack.max() + _ROUNDING >= flat.side / 2:
            flat = flat.coarser_cells()
        self.positions = flat
        # Grown cells overlap in rims, 2 * slack wide, around the lattice lines. On an image twice
        # as fine, even pixels are rims and odd ones are the cores between them.
        cores = _cores(flat.spans)
        self._packed = SparseImage(*cores, 2)
        self._image = np.asarray(cv2.dilate(self._packed.paint(*cores), _SQUARE), np.uint8)

    def nearest(self, point: complex) -> complex:
        """Return the nearest point just inside the set."""
        flat, place = self.positions, np.array([[point.real], [point.imag]])
        (low, high), inset = flat.lattices.boxes().T, _INSET * flat.side
        within = np.minimum(np.maximum(place, low + inset), high - inset)
        x, y = within - place
        return complex(*within[:, (x * x + y * y).argmin()])

    @cached_property
    def components(self) -> int:
        """The number of separate parts."""
        count = cv2.connectedComponents(self._image)[0] - 1
        if count > 1:
            shift = max(0, round(math.log2(_COMPONENT_GAP / self.positions.side)))
            _, row, begin, end = self.positions.spans.merged(shift)[0].table
            squares = SparseImage(row, begin, end, 1).paint(row, begin, end)
            count = cv2.connectedComponents(squares)[0] - 1
        return int(count)

    def boxes(self, inner: Mask | None = None) -> tuple[Boxes, Boxes]:
        """Return inner and boundary boxes that tile the set, given which of its cells are inner."""
        flat, packed, labels = self.positions, self._packed, self._image
        if inner is not None and inner.any():
            cores = packed.paint(*_cores(flat.spans.select(inner)))
            labels = labels + np.asarray(
                cv2.morphologyEx(cores, cv2.MORPH_CLOSE, _SQUARE), np.uint8
            )
        label, pixels = _rectangles(labels)
        lines = np.stack([packed.columns[pixels[:, 0]], packed.rows[pixels[:, 1]]], axis=1)
        rim = (2 * (lines & 1) - 1) * (flat.slack.T + _ROUNDING)
        boxes = np.round((lines >> 1) * flat.side + flat.origins.T + rim, _DECIMALS)
        solid = (boxes[:, 0, 1] > boxes[:, 0, 0]) & (boxes[:, 1, 1] > boxes[:, 1, 0])
        return boxes[solid & (label == 2)], boxes[solid & (label == 1)]


def _cores(spans: Spans) -> tuple[Integers, Integers, Integers]:
    """Return the pixels from the core of each span's first cell to that of its last."""
    _, row, begin, end = 2 * spans.table
    return row + 1, begin + 1, end


def _rectangles(labels: Image) -> tuple[Image, Integers]:
    """Cut an image with a blank border into rectangles of one label, as half-open pixel boxes."""
    label, row, left, right = spans_of(labels)
    # Stack the spans that match the one below.
    key = ((left * labels.shape[1] + right) * 3 + label) * (labels.shape[0] + 1) + row
    order = np.argsort(key)
    key = key[order]
    breaks = np.concatenate([[True], key[1:] != key[:-1] + 1, [True]])
    first, last = order[breaks[:-1]], order[breaks[1:]]
    boxes = np.stack([left[first], right[first], row[first], row[last] + 1], axis=1)
    return label[first], boxes.reshape(-1, 2, 2)
