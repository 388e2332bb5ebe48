"""An office floor, made from a seed: a corridor, rooms on both sides, doors and furniture."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from ..errors import InputError
from ..sonar.grid import MAX_CELLS, GridMap

# Metres. Each pair is the least and the greatest of a uniform draw.
_WALL = 0.15
_CORRIDOR = (1.8, 2.4)
_ROOM_WIDTHS = (3.5, 6.5)
_DOOR = 1.1
_JAMB = 0.3
_CABINET_WIDTHS = (0.6, 1.8)
_CABINET_DEPTHS = (0.4, 0.8)
_SMALLEST = 10.0
_COARSEST = 0.1

_LINKED_SHARE = 0.5  # Of the walls between two rooms, those that have a door.


def generate_building(
    seed: int = 0, size: tuple[float, float] = (24.0, 13.0), resolution: float = 0.05
) -> GridMap:
    """Return a closed floor of this width and height in metres, with every door open."""
    if not (min(size) >= _SMALLEST and 0 < resolution <= _COARSEST):
        raise InputError(
            f'a building must be at least {_SMALLEST:g} m each way, '
            f'with cells of at most {_COARSEST:g} m'
        )
    if size[0] * size[1] > MAX_CELLS * resolution**2:
        raise InputError(f'the building would have more than {MAX_CELLS} cells')
    rng, plan = np.random.default_rng(seed), _Plan(size, resolution)
    width, height = size
    south = height / 2 - rng.uniform(0.5, 1.5)
    north = south + rng.uniform(*_CORRIDOR)
    plan.paint((_WALL, width - _WALL), (south, north), free=True)
    _add_rooms(plan, rng, width, corridor=south, outside=0.0)
    _add_rooms(plan, rng, width, corridor=north, outside=height)
    return GridMap(plan.free, ~plan.free, resolution)


class _Plan:
    """Solid at first."""

    def __init__(self, size: tuple[float, float], resolution: float) -> None:
        self.free = np.zeros([round(side / resolution) for side in size[::-1]], bool)
        self._resolution = resolution

    def paint(self, x: tuple[float, float], y: tuple[float, float], *, free: bool) -> None:
        """Set the rectangle between two x and two y, each in either order."""
        rows, columns = (sorted(round(end / self._resolution) for end in ends) for ends in (y, x))
        self.free[slice(*rows), slice(*columns)] = free


def _add_rooms(
    plan: _Plan, rng: np.random.Generator, width: float, corridor: float, outside: float
) -> None:
    """Add a row of rooms between the y of the corridor's side and that of the outer wall."""
    outwards = 1 if outside > corridor else -1
    front, back = corridor + outwards * _WALL, outside - outwards * _WALL
    widths = rng.uniform(*_ROOM_WIDTHS, round(width / np.mean(_ROOM_WIDTHS)))
    walls = (np.r_[0, np.cumsum(widths)] * (width - _WALL) / widths.sum()).tolist()
    for wall, right in pairwise(walls):
        left = wall + _WALL
        plan.paint((left, right), (front, back), free=True)
        door = rng.uniform(left + _JAMB, right - _JAMB - _DOOR)
        plan.paint((door, door + _DOOR), (corridor, front), free=True)
        if wall and rng.random() < _LINKED_SHARE:
            link = front + outwards * rng.uniform(0.5, abs(back - front) / 2 - 0.5)
            plan.paint((wall, left), (link, link + outwards * _DOOR), free=True)
        for _ in range(rng.integers(1, 3)):
            span, depth = rng.uniform(*_CABINET_WIDTHS), rng.uniform(*_CABINET_DEPTHS)
            cabinet = rng.uniform(left, right - span)
            plan.paint((cabinet, cabinet + span), (back, back - outwards * depth), free=False)
