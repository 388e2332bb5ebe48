"""The separator interface and its Boolean algebra (the paper, section 2)."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import boxes as bx
from .boxes import EMPTY, Boxes, Mask
from .checks import checked_axes, common_dimensions, point_box, whole_number
from .contractor import Contractor
from .interval import Pairs, as_pairs

Notes = NDArray[Any]
"""What a classifier learnt of each box, one row per box, kept to speed up work on its parts."""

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
    """A set, known by what it can prove about boxes. Combine sets with `&`, `|`, `-` and `~`."""

    dimensions: int

    @abstractmethod
    def separate(self, boxes: Boxes) -> Separation:
        """Contract a batch of non-empty boxes on the set, and on its complement.

        Boxes may be unbounded or have no width, and must be left unchanged.
        """

    def separate_any(self, boxes: Boxes) -> Separation:
        """Separate a batch in which some boxes may be empty."""
        rows = np.flatnonzero(~bx.is_empty(boxes))
        if 0 < len(rows) == len(boxes):
            return self.separate(boxes)
        inside, outside = np.full((2, *boxes.shape), EMPTY)
        if len(rows):
            inside[rows], outside[rows] = self.separate(boxes[rows])
        return Separation(inside, outside)

    def __call__(self, boxes: Pairs) -> Separation:
        """Separate a box or a batch of boxes, after checking it."""
        parts = self.separate_any(bx.as_boxes(boxes, self.dimensions))
        return Separation(*(part.reshape(as_pairs(boxes).shape) for part in parts))

    def __contains__(self, point: ArrayLike) -> bool:
        """Return False if the point is proven outside, so True also where that is undecided."""
        return not bx.is_empty(self.separate(point_box(point, self.dimensions)).maybe_inside)[0]

    def on(self, coordinates: Sequence[int], *, dimensions: int) -> Separator:
        """Return the points of a larger space whose `coordinates`, in order, are in this set."""
        return _OnCoordinates(self, coordinates, dimensions)

    def as_contractor(self) -> Contractor:
        """Return the half of the separator that keeps the set, to combine with contractors."""
        return InsideOnly(self)

    @cached_property
    def bounds(self) -> Boxes:
        """A box around the set, shaped (dimensions, 2); infinite where no bound can be proven."""
        box = bx.whole_space(self.dimensions)
        # One part of a set may need the bounds that another has found.
        for _ in range(2 * self.dimensions):
            before, box = box, self.separate_any(box).maybe_inside
            if np.isfinite(box).all() or (box == before).all():
                break
        return np.broadcast_to(box[0], box[0].shape)  # Read-only, as it is kept.

    def sift(self, boxes: Boxes, notes: Notes | None = None) -> Sifting:
        """Cut what can be proven off each box. The paver calls this once per generation."""
        parts = [
            self.separate_any(each) for each in np.array_split(boxes, len(boxes) // _CHUNK + 1)
        ]
        # A contraction proves nothing of its own faces. Moving them out by one float leaves closed
        # boxes around it, of which every point is proven.
        inside, outside = (
            bx.intersect(boxes, bx.emptied(np.nextafter(part, -EMPTY), bx.is_empty(part)))
            for part in map(np.concatenate, zip(*parts, strict=True))
        )
        undecided = bx.intersect(inside, outside)
        return Sifting(
            inner=bx.subtract(boxes, outside),
            outside=bx.subtract(outside, undecided),
            undecided=undecided[~bx.is_empty(undecided)],
            notes=None,
        )

    def __and__(self, other: Separator) -> Separator:
        return Intersection([self, other])

    def __or__(self, other: Separator) -> Separator:
        common_dimensions([self, other], Separator)
        return ~(~self & ~other)

    def __sub__(self, other: Separator) -> Separator:
        common_dimensions([self, other], Separator)
        return self & ~other

    def __invert__(self) -> Separator:
        return Complement(self)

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
        return Separation(bx.emptied(boxes, outside), bx.emptied(boxes, inside))

    def sift(self, boxes: Boxes, notes: Notes | None = None) -> Sifting:
        inside, outside, notes = self.classify(boxes, notes)
        rest = ~(inside | outside)
        inner, excluded, undecided = (boxes.compress(m, axis=0) for m in (inside, outside, rest))
        return Sifting(inner, excluded, undecided, None if notes is None else notes[rest])


class Complement(Separator):
    """The points that are not in `operand`."""

    def __init__(self, operand: Separator) -> None:
        self.dimensions, self.operand = operand.dimensions, operand

    def separate(self, boxes: Boxes) -> Separation:
        maybe_inside, maybe_outside = self.operand.separate(boxes)
        return Separation(maybe_outside, maybe_inside)

    def __invert__(self) -> Separator:
        return self.operand


class Reflection(Separator):
    """The points of `operand`, negated."""

    def __init__(self, operand: Separator) -> None:
        self.dimensions, self.operand = common_dimensions([operand], Separator), operand

    def separate(self, boxes: Boxes) -> Separation:
        return Separation(*map(bx.mirror, self.operand.separate(bx.mirror(boxes))))


class Intersection(Separator):
    """The points that are in all the `parts`. A union is the complement of one of these.

    Each set sees only what those before it left. That is tighter and quicker than the paper's
    rule, and leaves no seam where two united rectangles touch.
    """

    def __init__(self, parts: list[Separator]) -> None:
        self.dimensions = common_dimensions(parts, Separator)
        # Flat, so that a chain of thousands of sets does not nest as deep.
        self.parts: list[Separator] = []
        for part in parts:
            self.parts += part.parts if isinstance(part, Intersection) else [part]

    def separate(self, boxes: Boxes) -> Separation:
        inside, outside = self.parts[0].separate(boxes)
        for part in self.parts[1:]:
            inside, beyond = part.separate_any(inside)
            outside = bx.hull(outside, beyond)
        return Separation(inside, outside)


class ContractorPair(Separator):
    """The separator made of a contractor for a set and one for its complement."""

    def __init__(self, *, inside: Contractor, outside: Contractor) -> None:
        self.dimensions = common_dimensions([inside, outside], Contractor)
        self._inside, self._outside = inside, outside

    def separate(self, boxes: Boxes) -> Separation:
        inside, outside = self._inside.contract(boxes), self._outside.contract(boxes)
        if bx.differ(bx.hull(inside, outside), boxes).any():
            raise ValueError('both contractors reject a point, so their sets are not complementary')
        return Separation(inside, outside)


class OuterOnly(Separator):
    """A contractor alone, as a separator that proves nothing inside."""

    def __init__(self, contractor: Contractor) -> None:
        self.dimensions, self._contractor = contractor.dimensions, contractor

    def separate(self, boxes: Boxes) -> Separation:
        return Separation(self._contractor.contract(boxes), boxes)


class InsideOnly(Contractor):
    """A separator, as a contractor on its set."""

    def __init__(self, separator: Separator) -> None:
        self.dimensions, self._separator = separator.dimensions, separator

    def contract(self, boxes: Boxes) -> Boxes:
        return self._separator.separate(boxes).maybe_inside


class _OnCoordinates(Separator):
    def __init__(self, operand: Separator, coordinates: Sequence[int], dimensions: int) -> None:
        self.dimensions, self._operand = whole_number('dimensions', dimensions, least=1), operand
        self._axes = checked_axes(coordinates, operand.dimensions, self.dimensions)

    def separate(self, boxes: Boxes) -> Separation:
        parts = self._operand.separate(boxes[:, self._axes])
        return Separation(*(bx.with_sides(boxes, self._axes, part) for part in parts))
