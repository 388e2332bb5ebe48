"""Checks of arguments that several operators share."""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .boxes import Boxes
from .interval import Interval, Pair, as_pairs

# What to do with an operand of the wrong kind, which is known by one of its methods.
_HINTS = {
    'as_set': ': call its as_set()',
    'as_contractor': ': call its as_contractor()',
    'contract': ': a contractor proves nothing inside, so write a Constraint or a ContractorPair',
}


def whole_number(name: str, value: Any, *, least: int = 0) -> int:
    """Return the value as an int."""
    if not (isinstance(value, numbers.Real) and value % 1 == 0 and float(value) >= least):
        raise ValueError(f'{name} must be a whole number, {least} or more, not {value!r}')
    return int(float(value))


def common_dimensions(operands: Sequence[Any], kind: type) -> int:
    """Return the dimensions of operands that must be of one kind and in one space."""
    for operand in operands:
        if not isinstance(operand, kind):
            hint = next((text for name, text in _HINTS.items() if hasattr(operand, name)), '')
            raise TypeError(f'expected a {kind.__name__}, not a {type(operand).__name__}{hint}')
    dimensions: list[int] = sorted({operand.dimensions for operand in operands})
    if len(dimensions) > 1:
        raise ValueError(f'cannot combine sets of different dimensions: {dimensions}')
    return dimensions[0]


def checked_axes(coordinates: Sequence[int], count: int, dimensions: int) -> list[int]:
    """Return `count` different coordinates of a space of `dimensions`."""
    axes = [whole_number('a coordinate', axis) for axis in np.ravel(coordinates).tolist()]
    if not len(set(axes)) == len(axes) == count or max(axes) >= dimensions:
        raise ValueError(
            f'name {count} different coordinates from 0 to {dimensions - 1}, not {axes}'
        )
    return axes


def checked_point(name: str, value: ArrayLike) -> NDArray[np.float64]:
    """Return the coordinates of one finite point."""
    try:
        point = np.array(value, dtype=float, ndmin=1)
    except (TypeError, ValueError) as error:
        raise TypeError(f'the {name} must be one number per coordinate, not {value!r}') from error
    if point.ndim != 1 or not len(point) or not np.isfinite(point).all():
        raise ValueError(f'the {name} must be one point, with no NaN or infinity: {point.tolist()}')
    return point


def checked_radius(radius: float, *, instead: str) -> float:
    """Return one radius. `instead` names the shape that takes a pair."""
    if isinstance(radius, Interval | list | tuple):
        raise TypeError(f'the radius is one number: for a range of distances, use a {instead}')
    if not radius >= 0:
        raise ValueError(f'a radius must be zero or more, not {radius}')
    return radius


def checked_radii(radii: Pair, name: str = 'radii') -> tuple[float, float]:
    """Return (near, far). An `Interval` may reach below zero, as after `inflate`."""
    pair = as_pairs(radii & Interval(0, math.inf) if isinstance(radii, Interval) else radii)
    if pair.shape != (2,) or not 0 <= pair[0] <= pair[1] or pair[0] == math.inf:
        raise ValueError(f'{name} must be (near, far) with 0 <= near <= far, not {radii}')
    return float(pair[0]), float(pair[1])


def checked_angles(angles: Pair, name: str = 'angles') -> tuple[float, float]:
    """Return (first, last)."""
    pair = as_pairs(angles)
    if pair.shape != (2,) or not -math.inf < pair[0] <= pair[1] < math.inf:
        raise ValueError(
            f'{name} must be finite (first, last) with first <= last, not {angles}: '
            'to go past pi, write for example (3, 3.5)'
        )
    return float(pair[0]), float(pair[1])


def checked_step(precision: float | None) -> float | None:
    """Return the finest step of a search, or None for the default."""
    if precision is not None and not precision > 0:
        raise ValueError(f'precision must be positive, not {precision}')
    return precision


def point_box(point: ArrayLike, dimensions: int) -> Boxes:
    """Return a batch of the one box that is this point."""
    coordinates = checked_point('point', point)
    if len(coordinates) != dimensions:
        raise ValueError(
            f'the set has {dimensions} dimensions but the point has {len(coordinates)}'
        )
    return np.stack([coordinates, coordinates], axis=-1)[None]
