"""A polygon as a set: contract on its edges, then ask on which side the rest of the box lies."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .boxes import EMPTY, Boxes, Mask, bounding_box, hull, hull_by_owner, intersect, is_empty
from .rectangle import Rectangle
from .separator import Separation, Separator

_PAIRS = 1 << 18  # Pairs of a box and an edge that are held at once, which bounds the memory.
_MAX_COORDINATE = 1e150  # Differences must not overflow.
# A share of the largest coordinate that is well above the rounding of a point along an edge.
_ROUNDING = 2.0**-47


class Polygon(Separator):
    """The closed region within `vertices`, shaped (vertices, 2), convex or not, in either order.

    Where edges cross, a point is inside if a ray from it meets an odd number of them.
    """

    dimensions = 2

    def __init__(self, vertices: ArrayLike) -> None:
        starts = np.array(vertices, dtype=float)
        if starts.ndim != 2 or starts.shape[1] != 2 or len(starts) < 3:
            raise ValueError(
                f'a polygon needs 3 or more (x, y) vertices, not an array of shape {starts.shape}'
            )
        if not (np.abs(starts) <= _MAX_COORDINATE).all():
            raise ValueError(f'a vertex is NaN, infinite or beyond {_MAX_COORDINATE:g}')
        ends = np.roll(starts, -1, axis=0)
        self.vertices, self._steps = starts, ends - starts
        self._edges = np.sort(np.stack([starts, ends], axis=-1))
        self._margin = _ROUNDING * np.abs(starts).max(axis=0) + np.finfo(float).tiny
        self._around = Rectangle(*bounding_box(self._edges).T)

    def separate(self, boxes: Boxes) -> Separation:
        inside, outside = self._around.separate(boxes)
        near, size = np.flatnonzero(~is_empty(inside)), max(1, _PAIRS // len(self._edges))
        for start in range(0, len(near), size):
            rows = near[start : start + size]
            inside[rows], beyond = self._separate_near(inside[rows])
            outside[rows] = hull(outside[rows], beyond)
        return Separation(inside, outside)

    def _separate_near(self, boxes: Boxes) -> Separation:
        border = self._border(boxes)
        inside = outside = border
        for end in (0, 1):
            # The slabs between the border and this corner meet no edge, and all hold the corner.
            cut = border[:, :, end] != boxes[:, :, end]
            slabs = boxes.copy()
            single = cut & ~cut[:, ::-1]
            slabs[:, :, 1 - end][single] = border[:, :, end][single]
            rows = np.flatnonzero(cut.any(axis=1))
            may_be_in, may_be_out = np.zeros((2, len(boxes), 1, 1), dtype=bool)
            may_be_in[rows, 0, 0], may_be_out[rows, 0, 0] = self._sides(boxes[rows, :, end])
            inside = hull(inside, np.where(may_be_in, slabs, EMPTY))
            outside = hull(outside, np.where(may_be_out, slabs, EMPTY))
        return Separation(inside, outside)

    def _border(self, boxes: Boxes) -> Boxes:
        """Enclose the points of each box that are on an edge, or within rounding of one."""
        slack = self._margin[:, None] * [-1, 1]
        grown, edges = boxes + slack, self._edges
        close = np.ones((len(boxes), len(edges)), dtype=bool)
        for axis in (0, 1):
            close &= grown[:, axis, :1] <= edges[:, axis, 1]
            close &= grown[:, axis, 1:] >= edges[:, axis, 0]
        owners, index = np.nonzero(close)
        starts, steps = self.vertices[index, :, None], self._steps[index, :, None]
        with np.errstate(all='ignore'):
            times = np.where(steps == 0, [0, 1], (grown[owners] - starts) / steps)
        enter = np.minimum(times[..., 0], times[..., 1])
        leave = np.maximum(times[..., 0], times[..., 1])
        enter = np.maximum(np.maximum(enter[:, 0], enter[:, 1]), 0)
        leave = np.minimum(np.minimum(leave[:, 0], leave[:, 1]), 1)
        hit = enter <= leave
        parts = starts[hit] + steps[hit] * np.stack([enter[hit], leave[hit]], axis=-1)[:, None]
        parts = np.where(steps[hit] < 0, parts[..., ::-1], parts) + 2 * slack
        return hull_by_owner(intersect(parts, boxes[owners[hit]]), owners[hit], len(boxes))

    def _sides(self, points: NDArray[np.float64]) -> tuple[Mask, Mask]:
        """Tell which points may be inside, and which outside, by casting a ray towards +x."""
        heights = self._edges[:, 1]
        owners, index = np.nonzero(
            (heights[:, 0] <= points[:, 1:]) & (points[:, 1:] < heights[:, 1])
        )
        starts, steps = self.vertices[index], self._steps[index]
        along = (points[owners, 1] - starts[:, 1]) / steps[:, 1]
        ahead = starts[:, 0] + along * steps[:, 0] - points[owners, 0]
        odd = np.bincount(owners[ahead > 0], minlength=len(points)) % 2 == 1
        unsure = np.zeros(len(points), dtype=bool)
        unsure[owners[np.abs(ahead) <= self._margin[0] / 2]] = True
        return odd | unsure, ~odd | unsure
