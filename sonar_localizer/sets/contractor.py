"""Contractors and their algebra (the paper, section 2)."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .boxes import EMPTY, Boxes, as_boxes, differ, hull, intersect, is_empty, widths
from .checks import common_dimensions
from .separator import Separation, Separator

_MAX_PASSES = 1000


class Contractor(ABC):
    """Shrinks boxes without losing a point of its set.

    `a & b` is the intersection, `a | b` the union hull, and `a @ b` applies b and then a.
    """

    dimensions: int

    @abstractmethod
    def contract(self, boxes: Boxes) -> Boxes:
        """Contract a batch of non-empty boxes, which may be unbounded, without changing it."""

    def __call__(self, boxes: ArrayLike) -> Boxes:
        """Contract a box or a batch of boxes, after checking it. Empty boxes stay empty."""
        batch = as_boxes(boxes, self.dimensions)
        result, rows = np.full_like(batch, EMPTY), ~is_empty(batch)
        if rows.any():
            result[rows] = self.contract(batch[rows])
        return result.reshape(np.shape(boxes))

    def fixed_point(self, tolerance: float = 0.01) -> Contractor:
        """Repeat until no side loses more than this share of its length, or 1000 times."""
        if not 0 <= tolerance < 1:
            raise ValueError(f'tolerance must be at least 0 and below 1, not {tolerance}')
        return _FixedPoint(self, tolerance)

    def __and__(self, other: Contractor) -> Contractor:
        return _Combined(self, other, lambda boxes: intersect(self(boxes), other(boxes)))

    def __or__(self, other: Contractor) -> Contractor:
        return _Combined(self, other, lambda boxes: hull(self(boxes), other(boxes)))

    def __matmul__(self, other: Contractor) -> Contractor:
        return _Combined(self, other, lambda boxes: self(other(boxes)))


class ContractorPair(Separator):
    """The separator made of a contractor for a set and one for its complement."""

    def __init__(self, *, inside: Contractor, outside: Contractor) -> None:
        self.dimensions = common_dimensions([inside, outside], Contractor)
        self._inside, self._outside = inside, outside

    def separate(self, boxes: Boxes) -> Separation:
        inside, outside = self._inside.contract(boxes), self._outside.contract(boxes)
        if differ(hull(inside, outside), boxes).any():
            raise ValueError('both contractors reject a point, so their sets are not complementary')
        return Separation(inside, outside)


class OuterOnly(Separator):
    """A contractor alone, as a separator that proves nothing inside."""

    def __init__(self, contractor: Contractor) -> None:
        self.dimensions, self._contractor = contractor.dimensions, contractor

    def separate(self, boxes: Boxes) -> Separation:
        return Separation(self._contractor.contract(boxes), boxes)


class _Combined(Contractor):
    def __init__(
        self, first: Contractor, second: Contractor, rule: Callable[[Boxes], Boxes]
    ) -> None:
        self.dimensions, self._rule = common_dimensions([first, second], Contractor), rule

    def contract(self, boxes: Boxes) -> Boxes:
        return self._rule(boxes)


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
