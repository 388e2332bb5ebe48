"""What a paver returns: a domain cut into inner, boundary and outside boxes."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .boxes import Boxes, Indices, bounding_box, intersect, is_empty, subtract, volumes, whole_space
from .checks import point_box
from .cover import BoxCover, gaps
from .rectangle import Rectangle
from .separator import Notes, Separator
from .tree import BoxTree


@dataclass(frozen=True, eq=False)
class Paving:
    """Boxes, shaped (boxes, dimensions, 2), that tile the domain and share only faces."""

    inner: Boxes
    boundary: Boxes
    outside: Boxes
    complete: bool = True
    """False when a budget stopped the paver, so that boundary boxes may exceed the precision."""
    notes: Notes | None = None
    """A classifier's last row of notes for each boundary box."""
    _source: tuple[Separator, Boxes] | None = field(default=None, repr=False)
    """The set and the domain that were paved, from which `as_set` learns what lies beyond."""

    @property
    def outer(self) -> Boxes:
        """The inner and boundary boxes, which together hold the whole set."""
        return np.concatenate([self.inner, self.boundary])

    @property
    def inner_volume(self) -> float:
        """A lower bound of the set's volume within the domain."""
        return float(volumes(self.inner).sum())

    @property
    def outer_volume(self) -> float:
        """An upper bound of the set's volume within the domain."""
        return self.inner_volume + float(volumes(self.boundary).sum())

    @property
    def hull(self) -> NDArray[np.float64]:
        """The smallest box around the outer boxes, shaped (dimensions, 2)."""
        return bounding_box(self.outer)

    def __contains__(self, point: ArrayLike) -> bool:
        """Tell whether the point is in an outer box."""
        return not is_empty(intersect(self.outer, point_box(point, self.inner.shape[1]))).all()

    def as_set(self) -> Separator:
        """Return the paved set as an operand that answers quickly, from these boxes.

        Boundary boxes stay undecided. So does any part of the set that may lie beyond the domain.
        A component, or a paving made by hand, has no point beyond its outer boxes.
        """
        if self._source is None:
            return BoxCover(self.inner, self.boundary, gaps(self.outer))
        separator, domain = self._source
        beyond = gaps(domain)
        unknown = separator.separate(beyond).maybe_inside
        return BoxCover(
            self.inner,
            np.concatenate([self.boundary, unknown[~is_empty(unknown)]]),
            np.concatenate([self.outside, subtract(beyond, unknown)]),
        )

    def touching(self) -> Indices:
        """Return the pairs of outer boxes that share a point, as rows i < j of `outer`.

        The shape is (pairs, 2). Rows below `len(inner)` are inner boxes.
        """
        return _touching_pairs(self.outer)

    def components(self) -> list[Paving]:
        """Group the outer boxes that touch, if only at a corner; the largest volume comes first.

        Points of the set in different components are not connected within the domain. A component
        with no inner box may hold no point of the set. Components have no outside boxes.
        """
        labels, inner = _label_components(self.outer), len(self.inner)
        groups = np.split(np.argsort(labels, kind='stable'), np.bincount(labels).cumsum())
        parts = []
        for rank in np.argsort(-np.bincount(labels, volumes(self.outer)), kind='stable'):
            rows = groups[rank]
            edge = rows[rows >= inner] - inner
            notes = None if self.notes is None else self.notes[edge]
            boxes = self.inner[rows[rows < inner]], self.boundary[edge], self.outside[:0]
            parts.append(Paving(*boxes, self.complete, notes))
        return parts

    def __getstate__(self) -> dict[str, Any]:
        """Pickle without the separator, which may hold functions: all beyond becomes undecided."""
        if self._source is None:
            return vars(self)
        separator, domain = self._source
        anything = Rectangle.from_box(whole_space(separator.dimensions))
        return vars(self) | {'_source': (anything, domain)}


def _touching_pairs(boxes: Boxes) -> Indices:
    """Return the rows i < j of non-empty boxes that share a point, shaped (pairs, 2)."""
    pairs = [np.zeros((0, 2), dtype=np.intp)]
    for first, second in BoxTree(boxes).search(boxes):
        pairs.append(np.stack([first, second], axis=1)[first < second])
    return np.concatenate(pairs)


def _label_components(boxes: Boxes) -> Indices:
    """Number the groups of non-empty boxes that touch, if only at a corner, from 0."""
    roots = np.arange(len(boxes))
    if not len(boxes):
        return roots
    first, second = _touching_pairs(boxes).T
    while len(first):
        # Hang each root under the lowest that it touches, then point every box at its new root.
        np.minimum.at(roots, np.maximum(first, second), np.minimum(first, second))
        while ((higher := roots[roots]) != roots).any():
            roots = higher
        apart = roots[first] != roots[second]
        first, second = roots[first[apart]], roots[second[apart]]
    return np.unique(roots, return_inverse=True)[1]
