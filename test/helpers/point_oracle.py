"""Exact sonar geometry for single points, by brute force over cells, and small worlds to try it in.

It shares nothing with the product: each cell is cut by the cone, whose nearest and farthest points
are then among the cell's corners, the foot of the apex, and where the cone's edges cross it.
"""

import math

import numpy as np

from sonar_localizer.sonar import GridMap

BEYOND = 70  # Cells of off-map space that the oracle knows.


def cluttered_map(rng, unknown=True):
    """A room of about 3 m with blocks, specks and unknown patches, anywhere and at any angle."""
    resolution = float(rng.choice([0.05, 0.07, 0.1]))
    rows, columns = (rng.uniform(2.5, 4, 2) / resolution).astype(int)
    values = np.zeros((rows, columns), int)
    values[[0, -1]] = values[:, [0, -1]] = 100
    for value in [100] * 4 + [-1] * 3 * unknown:
        (row, column), (height, width) = rng.integers(0, (rows, columns)), rng.integers(1, 9, 2)
        values[row : row + height, column : column + width] = value
    values[rng.random(values.shape) < 0.003] = 100
    origin = (*rng.uniform(-50, 50, 2), rng.choice([0, math.pi / 2, rng.uniform(-3, 3)]))
    return GridMap.from_occupancy(values, resolution, tuple(map(float, origin)))


def turn(vector, angle):
    cos, sin = math.cos(angle), math.sin(angle)
    return np.array([cos * vector[0] - sin * vector[1], sin * vector[0] + cos * vector[1]])


def to_grid(grid, point):
    return turn(np.subtract(point, grid.origin[:2]), -grid.origin[2])


def to_map(grid, point):
    return turn(point, grid.origin[2]) + grid.origin[:2]


def covers(boxes, point):
    return bool(((boxes[:, :, 0] <= point) & (point <= boxes[:, :, 1])).all(axis=1).any())


class Oracle:
    """Points are in the map frame."""

    def __init__(self, grid, unknown_space='occupied'):
        self.grid = grid
        occupied = np.pad(grid.occupied, BEYOND)
        not_free = ~np.pad(grid.free, BEYOND)
        self._stops = self._corners(not_free if unknown_space == 'occupied' else occupied)
        self._echoes = self._corners(occupied if unknown_space == 'free' else not_free)

    def _corners(self, mask):
        return (np.argwhere(mask)[:, ::-1] - BEYOND) * self.grid.resolution

    def is_free(self, point):
        column, row = np.floor(to_grid(self.grid, point) / self.grid.resolution).astype(int)
        rows, columns = self.grid.free.shape
        return 0 <= row < rows and 0 <= column < columns and bool(self.grid.free[row, column])

    def free_point(self, rng):
        cells = np.argwhere(self.grid.free)[:, ::-1]
        return to_map(self.grid, (rng.choice(cells) + rng.random(2)) * self.grid.resolution)

    def range(self, point, heading, mount, field_of_view, reach=6.0):
        """The distance to the nearest cell that stops sound."""
        for within in [*(step for step in (0.7, 1.5, 3.0) if step < reach), reach]:  # For speed.
            nearest, _ = self._spans(self._stops, point, heading, mount, field_of_view, within)
            if (least := float(nearest.min(initial=math.inf))) <= within:
                break
        return least

    def fits(self, point, heading, reading, slack=0.0):
        """Whether the free sector is clear and the impact pie meets a cell that may echo."""
        cone = point, heading, (reading.x, reading.y, reading.yaw), reading.field_of_view
        near = reading.range - reading.range_error - slack
        far = reading.range + reading.range_error + slack
        nearest, farthest = self._spans(self._echoes, *cone, far)
        return self.range(*cone, far) >= near and bool(
            ((nearest <= far) & (farthest >= near)).any()
        )

    def _spans(self, corners, point, heading, mount, field_of_view, reach):
        side, half = self.grid.resolution, field_of_view / 2
        axis = heading + mount[2] - self.grid.origin[2]
        low = corners - to_grid(self.grid, point + turn(mount[:2], heading))
        low = low[(np.abs(low[:, 0]) <= reach + 2 * side) & (np.abs(low[:, 1]) <= reach + 2 * side)]
        distance = np.hypot(low[:, 0] + side / 2, low[:, 1] + side / 2)
        ahead = (low + side / 2) @ turn((1, 0), axis)
        low = low[(distance <= reach + side) & (ahead >= distance * math.cos(half) - 2 * side)]
        offsets = [(0, 0), (0, side), (side, 0), (side, side)]
        found = []
        for points in [np.clip(0, low, low + side), *(low + offset for offset in offsets)]:
            distance = np.hypot(*points.T)
            inside = points @ turn((1, 0), axis) >= distance * math.cos(half)
            found.append(np.where(inside, distance, np.nan))
        for edge in (axis - half, axis + half):
            ray = turn((1, 0), edge) + 1e-300
            crossings = np.sort([low / ray, (low + side) / ray], axis=0)
            enter, leave = np.maximum(crossings[0].max(axis=1), 0), crossings[1].min(axis=1)
            found += [np.where(enter <= leave, value, np.nan) for value in (enter, leave)]
        found = np.array(found)
        found = found[:, ~np.isnan(found).all(axis=0)]
        return np.nanmin(found, axis=0), np.nanmax(found, axis=0)
