"""Round shapes. All are closed sets; angles are radians, counter-clockwise from the x axis."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .boxes import Boxes
from .constraints import Constraint
from .interval import Interval
from .rectangle import Rectangle
from .separator import Separation, Separator

_ANGLE_ERROR = 2.0**-48  # Covers the rounding of an angle, of its sine and cosine, and of pi.


class Ring(Constraint):
    """The points whose distance from `centre` is within `radii`, in any dimension."""

    def __init__(self, centre: ArrayLike, radii: tuple[float, float]) -> None:
        point, (near, far) = _checked_point(centre), _checked_radii(radii)
        super().__init__(
            lambda x: np.sqrt(np.sum((x - point if point.any() else x) ** 2)),
            (near or -math.inf, far),
            dimensions=len(point),
        )


class Disk(Ring):
    """The points within `radius` of `centre`: a ball, in more than two dimensions."""

    def __init__(self, centre: ArrayLike, radius: float) -> None:
        if not radius >= 0:
            raise ValueError(f'a radius must be zero or more, not {radius}')
        super().__init__(centre, (0, radius))


class Pie(Separator):
    """The part of a planar ring from `angles[0]` counter-clockwise to `angles[1]`."""

    dimensions = 2

    def __init__(
        self, centre: ArrayLike, radii: tuple[float, float], angles: tuple[float, float]
    ) -> None:
        point, radii = _checked_point(centre), _checked_radii(radii)
        if len(point) != 2:
            raise ValueError(f'a sector or a pie has 2 dimensions, but the centre has {len(point)}')
        if np.shape(angles) != (2,) or not -math.inf < angles[0] <= angles[1] < math.inf:
            raise ValueError(f'angles must be finite (first, last) with first <= last: {angles}')
        first, last = float(angles[0]), float(angles[1])
        self._set: Separator = Ring(point, radii)
        if last - first < math.tau:
            distance, angle = Interval(*radii), Interval(first, last)
            x, y = distance * angle.cos() + point[0], distance * angle.sin() + point[1]
            around = Rectangle((x.low, y.low), (x.high, y.high))
            self._set = around & self._set & _wedge(point, first, last)

    def separate(self, boxes: Boxes) -> Separation:
        return self._set.separate(boxes)


class Sector(Pie):
    """The part of a planar disk from `angles[0]` counter-clockwise to `angles[1]`."""

    def __init__(self, centre: ArrayLike, radius: float, angles: tuple[float, float]) -> None:
        super().__init__(centre, (0, radius), angles)


def _wedge(apex: NDArray[np.float64], first: float, last: float) -> Separator:
    """Return a cone as two half-planes, which unlike arctan2 have no branch cut."""

    def beside(angle: float, side: tuple[float, float]) -> Separator:
        error = _ANGLE_ERROR * Interval(-1, 1)
        cos, sin = math.cos(angle) + error, math.sin(angle) + error
        return Constraint(lambda x, y: cos * (y - apex[1]) - sin * (x - apex[0]), side)

    after, before = beside(first, (0, math.inf)), beside(last, (-math.inf, 0))
    # The half-planes of a cone with no width share a whole line; the pie's box drops the far half.
    return after & before if last - first <= math.pi else after | before


def _checked_point(centre: ArrayLike) -> NDArray[np.float64]:
    point = np.array(centre, dtype=float, ndmin=1)
    if point.ndim != 1 or not len(point) or not np.isfinite(point).all():
        raise ValueError(f'the centre must be one point, with no NaN or infinity: {point.tolist()}')
    return point


def _checked_radii(radii: tuple[float, float]) -> tuple[float, float]:
    if np.shape(radii) != (2,) or not 0 <= radii[0] <= radii[1] or radii[0] == math.inf:
        raise ValueError(f'radii must be (near, far) with 0 <= near <= far, not {radii}')
    return float(radii[0]), float(radii[1])
