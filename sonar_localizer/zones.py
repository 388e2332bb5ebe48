"""Named regions of the map, and what a set of positions proves about them.

A box B keeps a distance d from an edge E if the Minkowski difference E - B keeps it from the
origin. Both are convex, so one direction n proves it: min(n . E) - max(n . B) >= d. Any choice of
directions therefore errs to the safe side. Points of the plane are complex numbers here.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from .geometry import Floats, Pose, from_frame
from .sets.boxes import Boxes, merged

Answer = Literal['inside', 'outside', 'unsure']
Points = NDArray[np.complex128]

ROUNDING = 1e-6
"""Metres by which every proven distance is shortened."""
# A set is merged outwards until it has about so many pairs of a box and an edge.
_MOST_PAIRS, _LEAST_BOXES = 2**12, 32


class Zone:
    """A closed region, which lies to the left of its `edges`, shaped (edges, 2 ends)."""

    def __init__(self, name: str, edges: Points, keep_out: bool = False) -> None:
        self.name, self.edges, self.keep_out = name, edges[edges[:, 0] != edges[:, 1]], keep_out

    @classmethod
    def polygon(cls, name: str, corners: Floats, keep_out: bool = False) -> Zone:
        """Take the corners, in either order, of an outline that does not cross itself."""
        points = corners @ np.array([1, 1j])
        edges = np.c_[points, np.roll(points, -1)]
        is_clockwise = ((edges[:, 0] - points[0]).conj() * (edges[:, 1] - points[0])).imag.sum() < 0
        return cls(name, edges[::-1, ::-1] if is_clockwise else edges, keep_out)


class Zones:
    """Zones by name. `keep_out` is the union of those that the robot must not enter."""

    def __init__(self, zones: Iterable[Zone] = ()) -> None:
        self.named = {zone.name: zone for zone in zones}
        edges = [zone.edges for zone in self.named.values() if zone.keep_out]
        self.keep_out = Zone('', np.concatenate([np.empty((0, 2), complex), *edges]), True)


class Gaps:
    """How a set of at least one box lies to a zone of at least one edge, in the boxes' frame."""

    def __init__(self, zone: Zone, boxes: Boxes, frame: Pose) -> None:
        self.edges = (zone.edges - complex(*frame[:2])) * cmath.rect(1, -frame[2])
        boxes = merged(boxes, max(_LEAST_BOXES, _MOST_PAIRS // len(self.edges)))
        low, high = (boxes[..., end] @ np.array([1, 1j]) for end in (0, 1))
        self._centres, self._halves = (low + high) / 2, (high - low) / 2
        # The distance from each box to the box around each edge rules most pairs out.
        starts, ends = self.edges.T
        offsets = (starts + ends) / 2 - self._centres[:, None]
        self._at_least = abs(_beyond(offsets, self._halves[:, None] + _sizes(ends - starts) / 2))

    def pairs(self, reach: float) -> tuple[NDArray[np.intp], ...]:
        """Return the indices of the boxes and of the edges that may be within `reach`, in pairs."""
        return np.nonzero(self._at_least <= reach + ROUNDING)

    def along(self, directions: Points, box: NDArray[np.intp], edge: NDArray[np.intp]) -> Floats:
        """Return how far each edge lies beyond its box in unit directions, shaped (pairs, n)."""
        ends = self.edges[edge] - self._centres[box, None]
        nearer = np.minimum(*((ends[:, [end]] * directions.conj()).real for end in (0, 1)))
        return np.asarray(nearer - (self._halves[box, None] * _sizes(directions).conj()).real)

    def to_edges(self) -> tuple[float, int]:
        """Return the distance between the set and the zone's outline, and the nearest edge."""
        sides = _sizes(self.edges[:, 1] - self.edges[:, 0])
        # No point of the box around an edge is farther from the edge than its shorter side.
        box, edge = self.pairs((self._at_least + np.minimum(sides.real, sides.imag)).min())
        # The widest gap is across the edge, or on the line from the box to one of its ends.
        ends = self.edges[edge] - self._centres[box, None]
        across = 1j * (ends[:, 1:] - ends[:, :1])
        lines = np.hstack([across, -across, _beyond(ends, self._halves[box, None])])
        distances = self.along(np.exp(1j * np.angle(lines)), box, edge).max(axis=1, initial=0)
        return float(distances.min()), int(edge[distances.argmin()])

    def answer(self) -> tuple[Answer, float]:
        """Say on which side of the outline the set is, and how far it surely is from the zone."""
        if (distance := self.to_edges()[0] - ROUNDING) <= 0:
            return 'unsure', 0.0
        # No box meets the outline, so the winding number around its centre speaks for all of it.
        starts, ends = (self.edges[:, end] - self._centres[:, None] for end in (0, 1))
        inside = np.angle(ends * starts.conj()).sum(axis=1) > math.pi
        if not inside.any():
            return 'outside', distance
        return 'inside' if inside.all() else 'unsure', 0.0


def outline_of_cells(cells: NDArray[np.bool_], resolution: float, origin: Pose) -> Points:
    """Return the edges around the marked cells of a grid, as `Zone` takes them."""
    edges = []
    # Each pass finds the straight runs of the sides that face one way: down, up, left and right.
    for table, axes in ((cells, [1, 0]), (cells.T, [0, 1])):
        padded = np.pad(table, 1)
        for sign, side in ((1, padded[1:] > padded[:-1]), (-1, padded[1:] < padded[:-1])):
            ends = np.argwhere(side[:, 1:] != side[:, :-1]).reshape(-1, 2, 2)[..., axes]
            edges.append(ends[:, :: sign if table is cells else -sign])
    return np.asarray(from_frame(origin, np.concatenate(edges) * resolution) @ np.array([1, 1j]))


def _sizes(points: Points) -> Points:
    """Drop the sign of each coordinate."""
    return np.asarray(abs(points.real) + 1j * abs(points.imag))


def _beyond(points: Points, halves: Points) -> Points:
    """Return the shortest step to each point from a box around the origin with these half-sides."""
    x = np.minimum(np.maximum(points.real, -halves.real), halves.real)
    y = np.minimum(np.maximum(points.imag, -halves.imag), halves.imag)
    return np.asarray(points - x - 1j * y)
