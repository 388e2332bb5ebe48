"""Closed sets given by a distance, and perhaps an angle: disks, rings and their parts.

Angles are radians, counter-clockwise, and wrap.
"""

from __future__ import annotations

import math
from typing import overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import arithmetic as ia
from .arithmetic import Span
from .backward import leg
from .boxes import Boxes, emptied, from_spans, hull, intersect, to_spans, translate
from .checks import checked_angles, checked_point, checked_radii, checked_radius
from .constraints import Constraint
from .contractor import Contractor
from .interval import Pair
from .polar import contract_polar, directions
from .separator import Separation, Separator


class Ring(Constraint):
    """The points whose distance from `centre` is within `radii`, in any dimension."""

    def __init__(self, centre: ArrayLike, radii: Pair) -> None:
        point, (near, far) = checked_point('centre', centre), checked_radii(radii)
        self.centre, self.radii = point, (near, far)
        super().__init__(
            lambda x: np.sqrt(np.sum((x - point if point.any() else x) ** 2)),
            (near or -math.inf, far),
            dimensions=len(point),
        )


class Disk(Ring):
    """The points within `radius` of `centre`: a ball, in more than two dimensions."""

    def __init__(self, centre: ArrayLike, radius: float) -> None:
        super().__init__(centre, (0, checked_radius(radius, instead='Ring')))


class Pie(Separator):
    """The part of a planar ring from `angles[0]` counter-clockwise to `angles[1]`."""

    dimensions = 2

    def __init__(self, centre: ArrayLike, radii: Pair, angles: Pair) -> None:
        self._centre = _planar_point('centre', centre)
        self._radii, self._angles = checked_radii(radii), checked_angles(angles)

    def separate(self, boxes: Boxes) -> Separation:
        offsets = np.zeros((len(boxes), 3, 2))
        offsets[:, :2] = _moved(boxes, -self._centre)
        parts = _separate_offsets(offsets, self._radii, self._angles)
        return Separation(*(intersect(boxes, _moved(part[:, :2], self._centre)) for part in parts))


class Sector(Pie):
    """The part of a planar disk from `angles[0]` counter-clockwise to `angles[1]`."""

    def __init__(self, centre: ArrayLike, radius: float, angles: Pair) -> None:
        super().__init__(centre, (0, checked_radius(radius, instead='Pie')), angles)


@overload
def Polar() -> Contractor: ...
@overload
def Polar(radii: Pair, angles: Pair) -> Separator: ...
def Polar(radii: Pair | None = None, angles: Pair | None = None) -> Contractor | Separator:
    """The polar equation, whose angle may be any number of turns from zero.

    With no arguments, it is the minimal contractor over (x, y, radius, angle). With both, it is the
    separator over (x, y) for a radius and an angle within them: a `Pie` around the origin.
    """
    if radii is None and angles is None:
        return _PolarContractor()
    if radii is None or angles is None:
        raise TypeError('give both radii and angles for a separator, or neither for a contractor')
    return Pie((0, 0), radii, angles)


class RangeBearing(Separator):
    """The poses (x, y, yaw) that see `landmark` within `ranges`, and `bearings` from the yaw."""

    dimensions = 3

    def __init__(self, landmark: ArrayLike, ranges: Pair, bearings: Pair) -> None:
        self._landmark = _planar_point('landmark', landmark)
        self._ranges = checked_radii(ranges, 'ranges')
        self._bearings = checked_angles(bearings, 'bearings')

    def separate(self, boxes: Boxes) -> Separation:
        parts = _separate_offsets(self._mirrored(boxes), self._ranges, self._bearings)
        return Separation(*(intersect(boxes, self._mirrored(part)) for part in parts))

    def _mirrored(self, boxes: Boxes) -> Boxes:
        """Turn positions into offsets to the landmark, or back: both are landmark minus it."""
        result = boxes.copy()
        result[:, :2] = _moved(-boxes[:, :2, ::-1], self._landmark)
        return result


class _PolarContractor(Contractor):
    dimensions = 4

    def contract(self, boxes: Boxes) -> Boxes:
        with np.errstate(all='ignore'):
            return from_spans(contract_polar(*to_spans(boxes)), len(boxes))


def _separate_offsets(boxes: Boxes, radii: Span, angles: Span) -> Separation:
    """Separate over (x, y, yaw): (x, y) has a length in `radii`, an angle in yaw + `angles`."""
    x, y, yaw = to_spans(boxes)
    with np.errstate(all='ignore'):
        # First find which limits cross each box. Most boxes need no contraction.
        nearest, furthest = ia.widen(*map(np.hypot, ia.absolute(x), ia.absolute(y)))
        other_angles = angles[1], ia.add((angles[0], angles[0]), ia.TURN)[1]
        seen = directions(x, y)
        seen = ia.widen(seen[0] - yaw[1], seen[1] - yaw[0])
        possible = (nearest <= radii[1]) & (furthest >= radii[0]) & _overlap(seen, angles)
        too_near = possible & (nearest < radii[0]) & (radii[0] > 0)
        too_far = possible & (furthest > radii[1])
        aside = possible & _overlap(seen, other_angles) & (angles[1] - angles[0] < math.tau)
        crossed = too_near | too_far | aside

        inside = emptied(boxes, ~possible)
        outside = emptied(boxes, possible)
        if crossed.any():
            inside[crossed] = _contract(boxes[crossed], radii, angles)
        if aside.any():
            outside[aside] = _contract(boxes[aside], ia.NON_NEGATIVE, other_angles)
        for rows, distances in ((too_near, (0.0, radii[0])), (too_far, (radii[1], math.inf))):
            if rows.any():
                outside[rows] = hull(outside[rows], _contract_distance(boxes[rows], distances))
    return Separation(inside, outside)


def _overlap(first: Span, second: Span) -> NDArray[np.bool_]:
    """Tell where two ranges of angles may share a direction."""
    low, high = ia.widen((first[0] - second[1]) / math.tau, (first[1] - second[0]) / math.tau)
    return np.asarray(np.floor(high) >= low)


def _contract(boxes: Boxes, radii: Span, angles: Span) -> Boxes:
    x, y, yaw = to_spans(boxes)
    x, y, _, direction = contract_polar(x, y, radii, ia.add(yaw, angles))
    return from_spans([x, y, ia.meet(yaw, ia.subtract(direction, angles))], len(boxes))


def _contract_distance(boxes: Boxes, radii: Span) -> Boxes:
    x, y, yaw = to_spans(boxes)
    return from_spans([leg(radii, x, y), leg(radii, y, x), yaw], len(boxes))


def _moved(boxes: Boxes, step: NDArray[np.float64]) -> Boxes:
    """Translate boxes, rounding outwards."""
    return translate(boxes, np.stack([step, step], axis=-1)) if step.any() else boxes


def _planar_point(name: str, value: ArrayLike) -> NDArray[np.float64]:
    point = checked_point(name, value)
    if len(point) != 2:
        raise ValueError(f'the {name} must have 2 dimensions, not {len(point)}')
    return point
