"""How fine the set's cells and slices are: as fine as is worth the work.

The set keeps savings, counted in cells. Its share of the robot's time pays in, and each update pays
for the cells that it leaves. The set is refined when the savings would last for a while at that,
and coarsened when they run low.

Fine cells keep a small set small, so they are *cheap*: charged what they cost. A set that needs
coarse cells is large, and more cells seldom shrink it, so they are *dear*. A set that stays
large thus costs little. One that is large for the moment, as after a silence, has savings to spend.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from .pose_set import PoseSet

MAX_CELLS = 600_000
"""The most that the set ever has. This bounds the memory, and the longest step of the work."""
_FINE = 0.05  # Metres. A set on larger cells is a large one, unless they are the finest.
_DEAR = 16  # A dear cell's price in cheap ones. A set that stays large gets 1/16 of its share.
_SAVINGS_LAST = 16  # Updates for which the savings must pay for finer cells.
_MOST_SAVINGS = _DEAR * _SAVINGS_LAST * MAX_CELLS
_FIRST_AREA = 100.0  # Square metres. A start so large begins with the most savings.
_SLICED_CELLS = 40_000  # The most fine cells that are worth their work, with slices of yaw.
_FLAT_CELLS = 80_000  # The same without, for each metre of their side: 2,000 of 2.5 cm.
_FEWEST_CELLS = 2000  # So many are always worth it: the fixed work of an update is as much.
_SLICES_PER_TURN = (15, 120)  # The fewest and the most: 24 and 3 degrees.
_BETWEEN_SIDES = 1.5  # A ratio between those of equal sides and of a side and its double.
_LEVER = 1.0  # Metres. The width of a slice moves a point this far away by about one cell.


class Savings(NamedTuple):
    """What the set may spend on cells, whose side is never less than `finest`."""

    cells: float
    finest: float

    @classmethod
    def for_start(cls, poses: PoseSet, finest: float) -> Savings:
        """Return savings to suit the area of a set of positions."""
        share = len(poses) * poses.side**2 / _FIRST_AREA
        return cls(_SAVINGS_LAST * _SLICED_CELLS, finest).plus(share * _MOST_SAVINGS)

    def plus(self, cells: float) -> Savings:
        """Return the savings with more cells, or fewer."""
        return self._replace(cells=min(max(self.cells + cells, 0.0), _MOST_SAVINGS))

    def after(self, poses: PoseSet) -> Savings:
        """Return what is left after an update of this set."""
        if self.is_large(poses.side):
            return self.plus(-_DEAR * (len(poses) + _FEWEST_CELLS))
        cheap = min(len(poses), 2 * self._cheap_cells(poses.side, poses.has_yaw))
        return self.plus(-cheap - _DEAR * (len(poses) - cheap))

    def is_large(self, side: float) -> bool:
        """Tell whether a set on cells of this side is a large one."""
        return is_coarser(side, max(_FINE, self.finest))

    def can_refine(self, poses: PoseSet) -> bool:
        """Tell whether the cells of `finer(poses)` are worth their work."""
        copies = 8 if _needs_finer_slices(poses) else 4
        return len(poses) * copies <= self._capacity(poses.side / 2, poses.has_yaw)

    def thinned(self, poses: PoseSet) -> PoseSet:
        """Return the set, or a coarser one if it has over twice what it could be refined to.

        A set with slices seldom recovers from becoming large, so it first spends what it has.
        """
        while len(poses) > 2 * self._capacity(poses.side, poses.has_yaw):
            would_be_large = poses.has_yaw and self.is_large(2 * poses.side)
            if would_be_large and len(poses) <= self._dear_cells:
                break
            poses = coarsened(poses)
        return poses

    def _capacity(self, side: float, has_yaw: bool) -> float:
        cheap = min(self._cheap_cells(side, has_yaw), self.cells / _SAVINGS_LAST)
        return max(cheap or self._dear_cells, _FEWEST_CELLS)

    def _cheap_cells(self, side: float, has_yaw: bool) -> float:
        if self.is_large(side):
            return 0
        return _SLICED_CELLS if has_yaw else _FLAT_CELLS * side

    @property
    def _dear_cells(self) -> float:
        return self.cells / (_SAVINGS_LAST * _DEAR)


def is_coarser(side: float, other: float) -> bool:
    """Compare two sides of cells. Sides differ by powers of two, but for rounding."""
    return side > _BETWEEN_SIDES * other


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
    return (poses.finer_slices() if _needs_finer_slices(poses) else poses).finer_cells()


def thinned(poses: PoseSet, most: float = MAX_CELLS) -> PoseSet:
    """Return the set, or a coarser one if it has more cells than this."""
    while len(poses) > most:
        poses = coarsened(poses)
    return poses


def _needs_finer_slices(poses: PoseSet) -> bool:
    return poses.has_yaw and poses.slices.per_turn < slices_per_turn(poses.side / 2)
