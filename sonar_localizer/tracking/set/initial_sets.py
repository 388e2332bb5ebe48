"""Sets to start from: the whole floor, a disk, or the set that was held on another map."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...geometry import Floats, rotation
from ...sonar.floor import Floor
from ...sonar.grid import GridMap
from ...sonar.spans import Spans
from .pose_set import PoseSet, Slices, merged
from .resolution import slices_per_turn

_FIRST_CELLS = 4000  # Few enough to be quick; the paver refines what the first pings leave.
_FIRST_POSES = 100_000  # Cells, once they are given slices of yaw.


def anywhere(floor: Floor, finest: float) -> PoseSet:
    """Cover the floor."""
    return _tiled(floor.bounds, finest).on(floor)


def around(centre: Floats, radius: float, floor: Floor, finest: float) -> PoseSet:
    """Cover a disk of the grid's frame, or as much of it as is over the floor."""
    box = np.stack([centre - radius, centre + radius], axis=1)
    tiles = _tiled(np.clip(box, floor.bounds[:, :1], floor.bounds[:, 1:]), finest)
    squares = tiles.lattices.squares()
    nearest = np.clip(centre, squares[..., 0], squares[..., 1])
    return tiles.select(np.hypot(*(nearest - centre).T) <= radius + 1e-9)


def with_yaws(poses: PoseSet, middle: float, half_width: float) -> PoseSet:
    """Give every position of a set every yaw offset of an interval."""
    poses = poses.positions()
    while True:
        slices = Slices.covering(middle, half_width, slices_per_turn(poses.side))
        if len(poses) * len(slices.numbers) <= _FIRST_POSES:
            return poses.with_yaws(slices)
        poses = poses.coarser_cells()


def carried_over(poses: PoseSet, old: GridMap, new: GridMap, finest: float) -> PoseSet:
    """Cover the same part of the map frame with lattices of another grid."""
    side = finest * 2 ** max(0, math.ceil(math.log2(poses.side / finest) - 1e-6))
    turn, lattice = old.origin[2] - new.origin[2], poses.spans.cells[0]
    centres = new.to_grid(old.to_map(poses.lattices.squares().mean(axis=2)))
    half = (poses.slack + poses.side / 2) @ np.abs(rotation(turn))
    # Each centre moves to that of a new cell, and the slack makes up for it.
    first = np.empty_like(poses.origins)
    first[lattice] = centres
    places = np.rint((centres - first[lattice]) / side)
    moved = np.abs(centres - first[lattice] - places * side).max(axis=0)
    spans, debt = merged(Spans.of_cells(lattice, *places.T.astype(np.intp)), poses.debt)
    return replace(
        poses,
        origins=first - side / 2,
        side=side,
        spans=spans,
        debt=debt,
        slack=np.maximum(half + moved - side / 2, 0) + 1e-9,
        slices=poses.slices._replace(zero=poses.slices.zero + turn),
    )


def _tiled(box: Floats, finest: float) -> PoseSet:
    side = finest
    while (np.diff(box)[:, 0] / side + 1).prod() > _FIRST_CELLS:
        side *= 2
    x, y = (np.arange(math.floor(low / side), math.floor(high / side) + 1) for low, high in box)
    columns, rows = np.meshgrid(x, y)
    return PoseSet.of_positions(np.zeros(2), side, columns.reshape(-1), rows.reshape(-1))
