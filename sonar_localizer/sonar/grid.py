"""An occupancy grid whose cells are free, occupied or unknown."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError
from ..geometry import Pose, from_frame, to_frame

T = TypeVar('T')

MAX_CELLS = 50_000_000
"""A 350 m square at 5 cm. Its index takes about a gigabyte."""
RESOLUTIONS = (0.001, 10.0)
"""The least and the greatest side of a cell, m."""
MAX_COORDINATE = 1e7
"""Metres. UTM coordinates fit, and rounding stays far below a cell."""


class Furniture(NamedTuple):
    """Free cells in which a calibration drive heard something. It may have moved since."""

    cells: NDArray[np.bool_]
    solid: NDArray[np.bool_]
    """Those that a planner is to avoid. The others are in doorways, as a shut door is."""


@dataclass(frozen=True, eq=False)
class GridMap:
    """A map. Its own frame has cell [0, 0]'s corner at the origin, and columns along x."""

    free: NDArray[np.bool_]
    """Shaped (rows, columns); row 0 is at the bottom."""
    occupied: NDArray[np.bool_]
    """Cells that are neither free nor occupied are unknown."""
    resolution: float
    origin: Pose = (0.0, 0.0, 0.0)
    """The pose of the grid's frame in the map frame."""
    furniture: Furniture | None = None
    _derived: dict[Any, Any] = field(default_factory=dict, init=False, repr=False)

    def __post_init__(self) -> None:
        if self.free.ndim != 2 or self.free.shape != self.occupied.shape:
            raise InputError('the free and occupied cells must be two tables of one shape')
        if self.free.dtype != bool or self.occupied.dtype != bool:
            raise InputError('the free and occupied cells must be tables of booleans')
        if self.free.size > MAX_CELLS:
            raise InputError(f'the map has {self.free.size} cells; the limit is {MAX_CELLS}')
        if not RESOLUTIONS[0] <= self.resolution <= RESOLUTIONS[1]:
            raise InputError(
                f'the map resolution is {self.resolution}; '
                f'it must be from {RESOLUTIONS[0]} to {RESOLUTIONS[1]} m'
            )
        if not all(abs(value) <= MAX_COORDINATE for value in self.origin):
            raise InputError(f'the map origin {self.origin} is not within {MAX_COORDINATE:g} m')
        if not self.free.any():
            raise InputError('the map has no free cell')
        if (self.free & self.occupied).any():
            raise InputError('the map has a cell that is both free and occupied')

    @classmethod
    def from_occupancy(
        cls,
        occupancy: ArrayLike,
        resolution: float,
        origin: Pose = (0.0, 0.0, 0.0),
        *,
        free_threshold: int = 25,
        occupied_threshold: int = 65,
    ) -> GridMap:
        """Read OccupancyGrid values, shaped (rows, columns): 0 to 100, or else unknown."""
        values = np.asarray(occupancy)
        occupied = (values >= occupied_threshold) & (values <= 100)
        free = (values >= 0) & (values <= free_threshold) & ~occupied
        return cls(free, occupied, float(resolution), origin)

    def furnished(self, *, doorways: bool = True) -> GridMap:
        """Return the map with its furniture as occupied cells, with or without that in doorways."""
        if self.furniture is None:
            return self
        cells = self.furniture.cells if doorways else self.furniture.solid
        return GridMap(self.free & ~cells, self.occupied | cells, self.resolution, self.origin)

    def derived(self, build: Callable[[GridMap, str], T], unknown_space: str) -> T:
        """Return `build(self, unknown_space)`, worked out once. A map's cells must not change."""
        key = build, unknown_space
        if key not in self._derived:
            self._derived[key] = build(self, unknown_space)
        result: T = self._derived[key]
        return result

    def to_grid(self, points: ArrayLike) -> NDArray[np.float64]:
        """Express map points, shaped (..., 2), in the grid's frame, in metres."""
        return to_frame(self.origin, points)

    def to_map(self, points: ArrayLike) -> NDArray[np.float64]:
        """Express points of the grid's frame, shaped (..., 2), in the map frame."""
        return from_frame(self.origin, points)
