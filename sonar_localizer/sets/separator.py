"""The separator interface and its Boolean algebra (the paper, section 2)."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .boxes import EMPTY, Boxes, Mask, emptied, hull, intersect, is_empty, subtract

Notes = NDArray[Any]


class Separation(NamedTuple):
    """Two contractions of each box of a batch, which together cover it."""

    maybe_inside: Boxes
    """Holds every point of the box that is in the set: the paper's S_out."""
    maybe_outside: Boxes
    """Holds every point of the box that is not in the set: the paper's S_in."""


class Sifting(NamedTuple):
    """A batch cut into what is proven inside, what is proven outside, and the rest."""

    inner: Boxes
    outside: Boxes
    undecided: Boxes
    notes: Notes | None
    """One row per undecided box, which the paver hands down to that box's parts."""


class Separator(ABC):
    """A set, known by what it can prove about boxes. Combine sets with `&`, `|` and `~`."""

    dimensions: int

    @abstractmethod
    def separate(self, boxes: Boxes) -> Separation:
        """Contract a batch of non-empty boxes on the set, and on its complement."""

    def sift(self, boxes: Boxes, notes: Notes | None = None) -> Sifting:
        """Do one round of the paver's work."""
        maybe_inside, maybe_outside = self.separate(boxes)
        undecided = intersect(maybe_inside, maybe_outside)
        return Sifting(
            inner=subtract(boxes, maybe_outside),
            outside=subtract(maybe_outside, undecided),
            undecided=undecided[~is_empty(undecided)],
            notes=None,
        )

    def __and__(self, other: Separator) -> Separator:
        return relaxed_intersection([self, other], 0)

    def __or__(self, other: Separator) -> Separator:
        return ~(~self & ~other)

    def __invert__(self) -> Separator:
        return _Complement(self)


class Classifier(Separator):
    """A separator that decides whole boxes and never contracts them, so a lattice stays one."""

    @abstractmethod
    def classify(self, boxes: Boxes, notes: Notes | None) -> tuple[Mask, Mask, Notes | None]:
        """Return which boxes are proven inside, which outside, and a row of notes for each.

        `notes` holds the rows returned for the boxes that these were cut from, if any.
        """

    def separate(self, boxes: Boxes) -> Separation:
        inside, outside, _ = self.classify(boxes, None)
        return Separation(emptied(boxes, outside), emptied(boxes, inside))

    def sift(self, boxes: Boxes, notes: Notes | None = None) -> Sifting:
        inside, outside, notes = self.classify(boxes, notes)
        rest = ~(inside | outside)
        return Sifting(
            boxes[inside], boxes[outside], boxes[rest], None if notes is None else notes[rest]
        )


def relaxed_intersection(separators: Iterable[Separator], outliers: int) -> Separator:
    """Return the points that belong to all the sets but at most `outliers` (q-relaxed)."""
    parts = list(separators)
    if not parts:
        raise ValueError('an intersection needs at least one set')
    if outliers < 0 or outliers != int(outliers):
        raise ValueError(f'outliers must be a whole number, zero or more, not {outliers}')
    dimensions = sorted({part.dimensions for part in parts})
    if len(dimensions) > 1:
        raise ValueError(f'cannot combine sets of different dimensions: {dimensions}')
    return _Relaxed(parts, int(outliers))


class _Complement(Separator):
    def __init__(self, operand: Separator) -> None:
        self.dimensions, self._operand = operand.dimensions, operand

    def separate(self, boxes: Boxes) -> Separation:
        maybe_inside, maybe_outside = self._operand.separate(boxes)
        return Separation(maybe_outside, maybe_inside)

    def __invert__(self) -> Separator:
        return self._operand


class _Relaxed(Separator):
    def __init__(self, parts: list[Separator], outliers: int) -> None:
        self.dimensions, self._parts, self._outliers = parts[0].dimensions, parts, outliers

    def separate(self, boxes: Boxes) -> Separation:
        inside, outside = zip(*(part.separate(boxes) for part in self._parts), strict=True)
        return Separation(
            _in_at_least(len(self._parts) - self._outliers, inside, boxes),
            _in_at_least(self._outliers + 1, outside, boxes),
        )


def _in_at_least(count: int, batches: tuple[Boxes, ...], boxes: Boxes) -> Boxes:
    """Enclose the points of each box that lie in `count` or more of its contractions."""
    if count <= 0:
        return boxes
    if count > len(batches):
        return np.full_like(boxes, EMPTY)
    if count in (1, len(batches)):
        return reduce(hull if count == 1 else intersect, batches)
    # Such a point is above `count` of the low bounds, and below `count` of the high ones.
    bounds = np.sort(np.stack(batches), axis=0)
    return intersect(boxes, np.stack([bounds[count - 1, ..., 0], bounds[-count, ..., 1]], axis=-1))
