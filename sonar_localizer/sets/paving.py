"""What a paver returns: a domain cut into inner, boundary and outside boxes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .boxes import Boxes, bounding_box, volumes
from .components import label_components
from .separator import Notes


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

    def components(self) -> list[Paving]:
        """Group the outer boxes that touch, if only at a corner; the largest volume comes first.

        Points of the set in different components are not connected within the domain. A component
        with no inner box may hold no point of the set. Components have no outside boxes.
        """
        labels, inner = label_components(self.outer), len(self.inner)
        groups = np.split(np.argsort(labels, kind='stable'), np.bincount(labels).cumsum())
        parts = []
        for rank in np.argsort(-np.bincount(labels, volumes(self.outer)), kind='stable'):
            rows = groups[rank]
            edge = rows[rows >= inner] - inner
            notes = None if self.notes is None else self.notes[edge]
            boxes = self.inner[rows[rows < inner]], self.boundary[edge], self.outside[:0]
            parts.append(Paving(*boxes, self.complete, notes))
        return parts
