"""The Minkowski sum of a planar set and a few convex brushes, with no search.

A brush placed at a point meets the set either at its anchor, or somewhere on the set's border. So
the sum is the set moved by the anchor, united with the brush's sum with each piece of the border.
"""

from __future__ import annotations

import functools

import numpy as np

from . import boxes as bx
from .boxes import EMPTY, Boxes
from .brushes import Brush
from .pieces import Border
from .separator import Separation, Separator
from .tree import BoxTree

ROUNDING = 2.0**-44  # The margin, as a share of the largest coordinate: 256 steps between floats.
_NUMBERS = 1 << 17  # Pairs of a box and a piece, times the brush's sides, that are held at once.


class Dilation(Separator):
    """The sum of `operand`, whose border is given, and the union of the brushes."""

    dimensions = 2

    def __init__(self, operand: Separator | None, border: Border, brushes: list[Brush]) -> None:
        """With no `operand`, the pieces must cover the whole set and not just its border."""
        self._operand, self._brushes = operand, brushes
        self._margin = ROUNDING * (largest(border.boxes) + largest(box_around(brushes)))
        bounded = np.isfinite(border.boxes).all(axis=(1, 2))
        # An unbounded piece that is proven adds to the border only where it ends, so it is cut off.
        reach = largest(border.boxes)
        self._border = border._replace(boxes=np.clip(border.boxes, -reach, reach))
        self._endless = border.boxes[~bounded & ~border.proven]
        self._tree = BoxTree(self._border.boxes)

    def separate(self, boxes: Boxes) -> Separation:
        inside, outside = np.full_like(boxes, EMPTY), boxes.copy()
        for brush in self._brushes:
            if self._operand is not None:
                moved = moved_by(self._operand, anchor_box(brush), outside)
                inside, outside = bx.hull(inside, moved.maybe_inside), moved.maybe_outside
            with np.errstate(all='ignore'):
                self._sweep(brush, inside, outside)
        for piece in bx.translate(self._endless, box_around(self._brushes)):
            inside = bx.hull(inside, bx.intersect(boxes, piece[None]))
        return Separation(bx.hull(inside, bx.hull_without(boxes, outside)), outside)

    def _sweep(self, brush: Brush, inside: Boxes, outside: Boxes) -> None:
        """Add the brush's sum with the border: grow `inside` and shrink `outside`, in place."""
        pieces, slants, proven = self._border
        reaches = functools.partial(brush.reaches, margin=self._margin)
        open_rows, size = np.flatnonzero(~bx.is_empty(outside)), _NUMBERS // brush.sides + 1
        for all_owners, all_rows in self._tree.search(outside[open_rows], reaches):
            for start in range(0, len(all_rows), size):
                owners = open_rows[all_owners[start : start + size]]
                rows = all_rows[start : start + size]
                boxes = outside.take(owners, axis=0)
                live = ~bx.is_empty(boxes)
                if not live.all():
                    owners, rows, boxes = owners[live], rows[live], boxes[live]
                near, far = brush.add(boxes, pieces.take(rows, axis=0), slants[rows], self._margin)
                bx.hull_into(inside, owners, near)
                sure = proven[rows]
                bx.intersect_into(outside, owners[sure], far.compress(sure, axis=0))


def moved_by(operand: Separator, step: Boxes, boxes: Boxes) -> Separation:
    """Separate on the operand moved by a step, of which only a box around it is known."""
    parts = operand.separate_any(bx.translate(boxes, bx.mirror(step)))
    return Separation(*(bx.intersect(boxes, bx.translate(part, step)) for part in parts))


def anchor_box(brush: Brush) -> Boxes:
    """Return a tiny box that surely holds a point of the brush."""
    return _padded(np.stack([brush.anchor, brush.anchor], axis=-1), largest(brush.bounds))


def box_around(brushes: list[Brush]) -> Boxes:
    """Return a box that surely holds all the brushes."""
    box = bx.bounding_box(np.stack([brush.bounds for brush in brushes]))
    return _padded(box, largest(box))


def _padded(box: Boxes, scale: float) -> Boxes:
    return np.asarray(box + ROUNDING * scale * np.array([-1, 1]))


def largest(boxes: Boxes) -> float:
    """Return the largest finite coordinate, without its sign."""
    return float(np.abs(boxes[np.isfinite(boxes)]).max(initial=0.0))
