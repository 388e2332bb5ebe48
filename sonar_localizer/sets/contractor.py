"""Contractors and their algebra (the paper, section 2)."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from .boxes import EMPTY, Boxes, as_boxes, hull, intersect, is_empty, widths, with_sides
from .checks import checked_axes, common_dimensions, point_box, whole_number
from .interval import Pairs, as_pairs

_MAX_PASSES = 1000  # Of a fixed point: a side can shrink for ever by less and less.


class Contractor(ABC):
    """Shrinks boxes without losing a point of its set.

    `a & b` is the intersection, `a | b` the union hull, and `a @ b` applies b and then a.
    """

    dimensions: int

    @abstractmethod
    def contract(self, boxes: Boxes) -> Boxes:
        """Contract a batch of non-empty boxes, which may be unbounded, without changing it."""

    def contract_any(self, boxes: Boxes) -> Boxes:
        """Contract a batch in which some boxes may be empty."""
        result, rows = np.full_like(boxes, EMPTY), ~is_empty(boxes)
        if rows.any():
            result[rows] = self.contract(boxes[rows])
        return result

    def __call__(self, boxes: Pairs) -> Boxes:
        """Contract a box or a batch of boxes, after checking it. Empty boxes stay empty."""
        return self.contract_any(as_boxes(boxes, self.dimensions)).reshape(as_pairs(boxes).shape)

    def __contains__(self, point: ArrayLike) -> bool:
        """Return False if the contractor rejects the point."""
        return not is_empty(self.contract(point_box(point, self.dimensions)))[0]

    def on(self, coordinates: Sequence[int], *, dimensions: int) -> Contractor:
        """Return a contractor of a larger space, which works on its `coordinates`, in order."""
        return _OnCoordinates(self, coordinates, dimensions)

    def fixed_point(self, tolerance: float = 0.01) -> Contractor:
        """Repeat until no side loses more than this share of its length, or 1000 times."""
        if not 0 <= tolerance < 1:
            raise ValueError(f'tolerance must be at least 0 and below 1, not {tolerance}')
        return _FixedPoint(self, tolerance)

    def __and__(self, other: Contractor) -> Contractor:
        return _Intersection(self, other)

    def __or__(self, other: Contractor) -> Contractor:
        return _Union(self, other)

    def __matmul__(self, other: Contractor) -> Contractor:
        return _Composition(self, other)


class _Chain(Contractor):
    """Contractors joined by one operator, in a flat list so that thousands do not nest as deep."""

    def __init__(self, first: Contractor, second: Contractor) -> None:
        self.dimensions = common_dimensions([first, second], Contractor)
        self._parts: list[Contractor] = []
        for part in (first, second):
            self._parts += part._parts if isinstance(part, type(self)) else [part]


class _Intersection(_Chain):
    def contract(self, boxes: Boxes) -> Boxes:
        return reduce(intersect, (part.contract(boxes) for part in self._parts))


class _Union(_Chain):
    def contract(self, boxes: Boxes) -> Boxes:
        return reduce(hull, (part.contract(boxes) for part in self._parts))


class _Composition(_Chain):
    def contract(self, boxes: Boxes) -> Boxes:
        for part in reversed(self._parts):
            boxes = part.contract_any(boxes)
        return boxes


class _OnCoordinates(Contractor):
    def __init__(self, operand: Contractor, coordinates: Sequence[int], dimensions: int) -> None:
        self.dimensions, self._operand = whole_number('dimensions', dimensions, least=1), operand
        self._axes = checked_axes(coordinates, operand.dimensions, self.dimensions)

    def contract(self, boxes: Boxes) -> Boxes:
        return with_sides(boxes, self._axes, self._operand.contract(boxes[:, self._axes]))


class _FixedPoint(Contractor):
    def __init__(self, operand: Contractor, tolerance: float) -> None:
        self.dimensions, self._operand, self._tolerance = operand.dimensions, operand, tolerance

    def contract(self, boxes: Boxes) -> Boxes:
        boxes, rows = boxes.copy(), np.arange(len(boxes))
        for _ in range(_MAX_PASSES):
            before = boxes[rows]
            boxes[rows] = after = self._operand.contract(before)
            shrunk = widths(after) < (1 - self._tolerance) * widths(before)
            # A side that is still unbounded has no length to compare.
            shrunk |= np.isinf(widths(after)) & (after != before).any(axis=2)
            rows = rows[shrunk.any(axis=1) & ~is_empty(after)]
            if not len(rows):
                break
        return boxes
