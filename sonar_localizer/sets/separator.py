"""The separator interface and its Boolean algebra (the paper, section 2)."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .boxes import EMPTY, Boxes, Mask, as_boxes, emptied, hull, intersect, is_empty, subtract
from .checks import common_dimensions, whole_number

Notes = NDArray[Any]

_CHUNK = 1 << 14  # Boxes separated at once, which bounds the memory that an operator needs.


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
        """Contract a batch of non-empty boxes on the set, and on its complement.

        Boxes may be unbounded or have no width, and must be left unchanged.
        """

    def separate_any(self, boxes: Boxes) -> Separation:
        """Separate a batch in which some boxes may be empty."""
        rows = np.flatnonzero(~is_empty(boxes))
        if 0 < len(rows) == len(boxes):
            return self.separate(boxes)
        inside, outside = np.full((2, *boxes.shape), EMPTY)
        if len(rows):
            inside[rows], outside[rows] = self.separate(boxes[rows])
        return Separation(inside, outside)

    def __call__(self, boxes: ArrayLike) -> Separation:
        """Separate a box or a batch of boxes, after checking it."""
        parts = self.separate_any(as_boxes(boxes, self.dimensions))
        return Separation(*(part.reshape(np.shape(boxes)) for part in parts))

    @cached_property
    def bounds(self) -> Boxes:
        """A box around the set, shaped (dimensions, 2); infinite where no bound can be proven."""
        box = np.full((1, self.dimensions, 2), -EMPTY)
        # One part of a set may need the bounds that another has found.
        for _ in range(2 * self.dimensions):
            before, box = box, self.separate_any(box).maybe_inside
            if np.isfinite(box).all() or (box == before).all():
                break
        return np.broadcast_to(box[0], box[0].shape)  # Read-only, as it is kept.

    def sift(self, boxes: Boxes, notes: Notes | None = None) -> Sifting:
        """Do one round of the paver's work."""
        parts = [
            self.separate_any(each) for each in np.array_split(boxes, len(boxes) // _CHUNK + 1)
        ]
        # What a contraction removes is open. One step between floats makes it hold its own faces.
        inside, outside = (
            intersect(boxes, emptied(np.nextafter(part, -EMPTY), is_empty(part)))
            for part in map(np.concatenate, zip(*parts, strict=True))
        )
        undecided = intersect(inside, outside)
        return Sifting(
            inner=subtract(boxes, outside),
            outside=subtract(outside, undecided),
            undecided=undecided[~is_empty(undecided)],
            notes=None,
        )

    def __and__(self, other: Separator) -> Separator:
        return _Intersection([self, other])

    def __or__(self, other: Separator) -> Separator:
        common_dimensions([self, other], Separator)
        return ~(~self & ~other)

    def __invert__(self) -> Separator:
        return _Complement(self)

    def __bool__(self) -> bool:
        raise TypeError('combine sets with &, | and ~, not with `and`, `or` and `not`')


class Classifier(Separator):
    """A separator that decides whole boxes and never contracts them, so a lattice stays one."""

    @abstractmethod
    def classify(self, boxes: Boxes, notes: Notes | None) -> tuple[Mask, Mask, Notes | None]:
        """Return which boxes are proven inside, which outside, and a row of notes for each.

        Boxes are bounded. Any `notes` are the rows returned for those that they were cut from.
        """

    def separate(self, boxes: Boxes) -> Separation:
        inside, outside = np.zeros((2, len(boxes)), dtype=bool)
        bounded = np.isfinite(boxes).all(axis=(1, 2))
        if bounded.any():
            inside[bounded], outside[bounded], _ = self.classify(boxes[bounded], None)
        return Separation(emptied(boxes, outside), emptied(boxes, inside))

    def sift(self, boxes: Boxes, notes: Notes | None = None) -> Sifting:
        inside, outside, notes = self.classify(boxes, notes)
        rest = ~(inside | outside)
        inner, excluded, undecided = (boxes.compress(m, axis=0) for m in (inside, outside, rest))
        return Sifting(inner, excluded, undecided, None if notes is None else notes[rest])


def relaxed_intersection(separators: Iterable[Separator], outliers: int) -> Separator:
    """Return the points that belong to all the sets but at most `outliers` (q-relaxed)."""
    parts = list(separators)
    if not parts:
        raise ValueError('an intersection needs at least one set')
    outliers = whole_number('outliers', outliers)
    return _Relaxed(parts, outliers) if outliers else _Intersection(parts)


class _Complement(Separator):
    def __init__(self, operand: Separator) -> None:
        self.dimensions, self._operand = operand.dimensions, operand

    def separate(self, boxes: Boxes) -> Separation:
        maybe_inside, maybe_outside = self._operand.separate(boxes)
        return Separation(maybe_outside, maybe_inside)

    def __invert__(self) -> Separator:
        return self._operand


class _Intersection(Separator):
    """Each set sees only what those before it left, which is tighter and quicker than the paper's
    rule, and leaves no seam where two united rectangles touch.
    """

    def __init__(self, parts: list[Separator]) -> None:
        self.dimensions = common_dimensions(parts, Separator)
        # Flat, so that a chain of thousands of sets does not nest as deep.
        self._parts: list[Separator] = []
        for part in parts:
            self._parts += part._parts if isinstance(part, _Intersection) else [part]

    def separate(self, boxes: Boxes) -> Separation:
        inside, outside = self._parts[0].separate(boxes)
        for part in self._parts[1:]:
            inside, beyond = part.separate_any(inside)
            outside = hull(outside, beyond)
        return Separation(inside, outside)


class _Relaxed(Separator):
    def __init__(self, parts: list[Separator], outliers: int) -> None:
        self.dimensions = common_dimensions(parts, Separator)
        self._parts, self._outliers = parts, outliers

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
