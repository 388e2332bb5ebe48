"""Choosing a quick method for a planar Minkowski sum, and the two that approximate an operand."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from . import boxes as bx
from .boxes import Boxes
from .brushes import Brush
from .dilation import ROUNDING, Dilation, anchor_box, box_around, largest, moved_by
from .fitting import fit_brushes
from .paver import pave
from .pieces import Border, blur_of, border_of, border_of_boxes, brushes_of
from .separator import Separation, Separator

_SCALES = 1e-100, 1e100  # Between these, no square of a length overflows or underflows.
# A set with no known border is paved to 1/64 of the brush, as a large brush smooths the paving's
# steps but meets many of its boxes. That is kept within these shares of the boxes in question.
_BRUSH_SHARE, _PAVING_SHARES = 1 / 64, (1 / 8, 1 / 2)
# Boxes smaller than this share of the brush would each meet too many boxes of such a paving.
_LEAST_SHARE = 2.0**-10
# A paving of more than a few boxes, of which less than this share by area is proven, is of a thin
# set. Single points of that may still be proven.
_THIN, _FEW_BOXES = 0.25, 16
# Brushes are fitted to a shape within this share of the boxes in question, and at least within this
# share of the shape.
_FITTING_SHARE, _COARSEST_FIT = 1 / 4, 1 / 32
_BLURS = 4  # No fit to a paving is closer than so many of its boundary boxes.


class GeneralSum(NamedTuple):
    """The same sum by the slow and general method."""

    build: Callable[[], Separator]
    step: float
    """The finest step that the user asked for, or infinity. Approximations are no coarser."""


def quick_sum(first: Separator, second: Separator, search: GeneralSum) -> Separator | None:
    """Return the sum if one set can be the brushes."""
    if first.dimensions != 2:
        return None
    roles = [(first, _usable_border(first), second), (second, _usable_border(second), first)]
    options = [
        (operand, border, brushes)
        for operand, border, shape in roles
        if (brushes := brushes_of(shape)) and _is_solid(box_around(brushes))
    ]
    if options:
        operand, border, brushes = min(options, key=lambda option: _cost(*option[1:]))
        if border is not None:
            return Dilation(operand, border, brushes)
        # A flat set has no inner boxes, but a search can walk along it.
        flat = (bx.widths(operand.bounds) <= 0).any()
        return None if flat else _PavedDilation(operand, brushes, search)
    for operand, border, shape in sorted(roles, key=lambda role: bx.widths(role[2].bounds).max()):
        if border is not None and _is_solid(shape.bounds):
            return _FittedDilation(operand, border, shape, search)
    return None


class _PavedDilation(Separator):
    """The sum with a set with no known border: its paving around each batch stands in for one."""

    dimensions = 2

    def __init__(self, operand: Separator, brushes: list[Brush], search: GeneralSum) -> None:
        self._operand, self._brushes, self._search = operand, brushes, search
        self._reach = box_around(brushes)
        self._size = float(bx.widths(self._reach).max())

    def separate(self, boxes: Boxes) -> Separation:
        inside, outside = np.empty((2, *boxes.shape))
        vast = np.abs(boxes).max(axis=(1, 2)) > _SCALES[1]
        sizes = np.minimum(bx.longest_sides(boxes), self._search.step)
        tiny = ~vast & (sizes < _LEAST_SHARE * self._size)
        methods = self._roughly, self._by_search, self._by_paving
        for rows, method in zip((vast, tiny, ~vast & ~tiny), methods, strict=True):
            if rows.any():
                inside[rows], outside[rows] = method(boxes[rows])
        return Separation(inside, outside)

    def _roughly(self, boxes: Boxes) -> Separation:
        return Separation(
            moved_by(self._operand, self._reach, boxes).maybe_inside,
            moved_by(self._operand, anchor_box(self._brushes[0]), boxes).maybe_outside,
        )

    def _by_search(self, boxes: Boxes) -> Separation:
        return self._search.build().separate(boxes)

    def _by_paving(self, boxes: Boxes) -> Separation:
        windows = bx.translate(boxes, bx.mirror(self._reach))
        # Square tiles, at least as large as any window, whose corners are exact floats.
        side = 2.0 ** math.ceil(math.log2(bx.longest_sides(windows).max()) + ROUNDING)
        ends = np.floor(windows / side)
        corners = np.concatenate([ends[:, [0, 1], [x, y]] for x in (0, 1) for y in (0, 1)])
        tiles = (np.unique(corners, axis=0)[..., None] + [0, 1]) * side
        finest, coarsest = (share * _usual_size(boxes) for share in _PAVING_SHARES)
        precision = min(max(_BRUSH_SHARE * self._size, finest), coarsest, self._search.step)
        paving = pave(self._operand, bx.intersect(tiles, bx.bounding_box(windows)[None]), precision)
        proven = paving.inner
        if paving.inner_volume < _THIN * paving.outer_volume and len(paving.boundary) > _FEW_BOXES:
            points = np.repeat(bx.middles(paving.boundary)[..., None], 2, axis=2)
            found = bx.is_empty(self._operand.separate(points).maybe_outside)
            proven = np.concatenate([proven, points[found]])
        border = border_of_boxes(proven, paving.boundary)
        return Dilation(None, border, self._brushes).separate(boxes)


class _FittedDilation(Separator):
    """The sum with a shape that has no brushes: it lies between the sums with fitted ones."""

    dimensions = 2

    def __init__(
        self, operand: Separator, border: Border, shape: Separator, search: GeneralSum
    ) -> None:
        self._operand, self._border, self._shape, self._search = operand, border, shape, search
        self._size = float(bx.widths(shape.bounds).max())
        self._least_share = _BLURS * blur_of(shape) / self._size
        self._sums: dict[int, list[Separator]] = {}

    def separate(self, boxes: Boxes) -> Separation:
        share = min(_FITTING_SHARE * _usual_size(boxes), self._search.step) / self._size
        share = max(min(share, _COARSEST_FIT), self._least_share)
        sums = self._fitted(share) if share >= _LEAST_SHARE else []
        if not sums:
            return self._search.build().separate(boxes)
        outside = sums[0].separate(boxes).maybe_outside
        inside = sums[1].separate_any(outside).maybe_inside
        return Separation(bx.hull(inside, bx.hull_without(boxes, outside)), outside)

    def _fitted(self, share: float) -> list[Separator]:
        """Return the sums with the brushes within the shape and around it; none if none fit."""
        level = math.floor(math.log2(share))
        if level not in self._sums:
            fit = fit_brushes(self._shape, self._size * 2.0**level) or ()
            self._sums[level] = [Dilation(self._operand, self._border, each) for each in fit]
        return self._sums[level]


def _usual_size(boxes: Boxes) -> float:
    return float(np.median(bx.longest_sides(boxes)))


def _is_solid(box: Boxes) -> bool:
    """Tell whether a box has some area, and a size that brushes can work at."""
    return bool((bx.widths(box) > _SCALES[0]).all() and (np.abs(box) < _SCALES[1]).all())


def _usable_border(separator: Separator) -> Border | None:
    border = border_of(separator)
    return border if border is not None and largest(border.boxes) < _SCALES[1] else None


def _cost(border: Border | None, brushes: list[Brush]) -> tuple[bool, int]:
    return border is None, sum(brush.sides for brush in brushes)
