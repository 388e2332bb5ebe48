"""A map, prepared for one model."""

from __future__ import annotations

import math

import numpy as np

from ..geometry import Floats, Pose, compose, invert, wrap
from ..sonar.floor import Floor
from ..sonar.grid import GridMap
from ..sonar.runs import RunIndex
from .model import Model

_OFF_MAP = 5.0  # Metres beyond the map's edge that count as floor when unknown space is free.


class Scene:
    """What the tracker asks of its map."""

    def __init__(self, grid: GridMap, model: Model) -> None:
        self.grid = grid
        self.index = grid.derived(RunIndex, model.unknown_space)
        """What the set relies on. Learnt furniture may echo or be clear, and may be driven over."""
        self.likely_index = grid.furnished().derived(RunIndex, model.unknown_space)
        """The obstacles that the pose expects to hear: the walls and the furniture alike."""
        if model.robot_radius:
            floor = Floor(grid, model.unknown_space, model.robot_radius)
        else:
            floor = grid.derived(Floor, model.unknown_space)
        self.floor = floor.reaching(_OFF_MAP)
        self.finest = grid.resolution * 2.0 ** round(math.log2(model.precision / grid.resolution))
        """The smallest side of a cell: the map's, halved or doubled to be nearest the precision."""
        self._made_for = _choices(model)

    def to_map(self, pose: Floats) -> Pose:
        """Return a pose of the grid's frame in the map frame."""
        x, y, yaw = compose(self.grid.origin, tuple(pose.tolist()))
        return x, y, wrap(yaw)

    def to_grid(self, pose: Pose) -> Floats:
        """Undo `to_map`."""
        return np.array(compose(invert(self.grid.origin), pose))

    def is_unknown(self, point: Floats) -> bool:
        """Tell whether a point of the grid's frame is off the map or in an unknown cell."""
        column, row = (math.floor(value / self.grid.resolution) for value in point)
        rows, columns = self.grid.free.shape
        if not (0 <= row < rows and 0 <= column < columns):
            return True
        return not (self.grid.free[row, column] or self.grid.occupied[row, column])

    def suits(self, model: Model) -> bool:
        """Tell whether another model needs the same."""
        return _choices(model) == self._made_for


def _choices(model: Model) -> tuple[object, ...]:
    walls = model.mirror_walls, model.wall_depth
    return model.unknown_space, model.robot_radius, model.precision, *walls
