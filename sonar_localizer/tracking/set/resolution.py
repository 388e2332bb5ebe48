"""How fine the set's cells and slices are: as fine as one update can afford."""

from __future__ import annotations

import math

from .pose_set import PoseSet

MAX_CELLS = 240_000
"""The most that are kept from one update to the next."""
MAX_PREDICTED = 600_000
"""The most that one update corrects. A long step adds many cells that its pings then remove."""
_FINE = 0.035  # Metres. Smaller cells only add polish, so fewer are worth their time.
_COARSE = 0.07  # Metres. Larger cells belong to a search, which is worth more time.
# Numbers of cells, each of which an update corrects in some tens of milliseconds or less.
_FINE_CELLS_PER_METRE = 2_000_000  # Of their side: 50,000 cells of 2.5 cm.
_MIDDLING_CELLS = 60_000  # For cells between _FINE and _COARSE.
_FLAT_CELLS = 32_000  # For coarse cells in a set of positions alone.
_FLAT_CELLS_PER_METRE = 80_000  # Of their side, for finer cells in such a set, which add little.
_FEWEST_CELLS = 2000  # So many are always affordable: the fixed cost of an update is as large.
_SLICES_PER_TURN = (15, 120)  # The fewest and the most: 24 and 3 degrees.
_BETWEEN_SIDES = 1.5  # A ratio between those of equal sides and of a side and its double.
_LEVER = 1.0  # Metres. The width of a slice moves a point this far away by about one cell.


def is_coarser(side: float, other: float) -> bool:
    """Compare two sides of cells. Sides differ by powers of two, but for rounding."""
    return side > _BETWEEN_SIDES * other


def capacity(side: float, has_yaw: bool) -> float:
    """Return how many cells of this side are worth their time. Twice as many are too many."""
    if not has_yaw:
        return max(_FLAT_CELLS_PER_METRE * side, _FEWEST_CELLS) if side < _COARSE else _FLAT_CELLS
    if side < _FINE:
        return _FINE_CELLS_PER_METRE * side
    return _MIDDLING_CELLS if side < _COARSE else MAX_CELLS / 2


def slices_per_turn(side: float) -> int:
    """Return the number of slices that suits cells of this side."""
    fewest, most = _SLICES_PER_TURN
    return min(fewest << max(0, round(math.log2(math.tau * _LEVER / side / fewest))), most)


def coarsened(poses: PoseSet) -> PoseSet:
    """Return a superset on cells twice as wide, with slices to suit."""
    poses = poses.coarser_cells()
    while poses.has_yaw and poses.slices.per_turn > slices_per_turn(poses.side):
        poses = poses.coarser_slices()
    return poses


def finer(poses: PoseSet) -> PoseSet:
    """Return the same set on cells half as wide, with slices to suit."""
    if poses.has_yaw and poses.slices.per_turn < slices_per_turn(poses.side / 2):
        poses = poses.finer_slices()
    return poses.finer_cells()


def thinned(poses: PoseSet, most: int | None = None) -> PoseSet:
    """Return the set, or a coarser one if it has more cells than this or than an update affords."""
    while len(poses) > (most or 2 * capacity(poses.side, poses.has_yaw)):
        poses = coarsened(poses)
    return poses


def affordable_side(poses: PoseSet, finest: float) -> float:
    """Return the smallest side to which these cells could be refined."""
    side = poses.side
    while is_coarser(side, finest):
        count = len(poses) * (2 * poses.side / side) ** 2
        if poses.has_yaw:
            count *= max(slices_per_turn(side / 2) / poses.slices.per_turn, 1)
        if count > capacity(side / 2, poses.has_yaw):
            break
        side /= 2
    return side
