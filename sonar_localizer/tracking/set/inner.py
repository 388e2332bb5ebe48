"""Which cells of the set are proven to fit the latest pings."""

from __future__ import annotations

import numpy as np

from ...sets.boxes import Mask
from ...sonar.cones import Cones, proven_in_cells
from ...sonar.floor import Floor
from ...sonar.runs import RunIndex
from .pose_set import PoseSet

_MOST_CELLS = 3000  # In a larger set, inner boxes cost more than they tell.
_WIDEST_CELL = 0.25  # Metres. Hardly any echo fits the whole of a wider cell.


def fitting(index: RunIndex, floor: Floor, flat: PoseSet, cones: Cones, outliers: int) -> Mask:
    """Tell which cells of a set of positions fit all these cones but `outliers`."""
    if len(flat) > _MOST_CELLS or flat.side > _WIDEST_CELL:
        return np.zeros(len(flat), bool)
    # Proofs are made on squares as wide as the map's cells at least, which all share strips.
    squares, member = flat.lattices.grouped(index.resolution)
    doubtful = len(cones.axis) - proven_in_cells(index, squares, cones).sum(axis=0)
    inner = (doubtful <= outliers).take(member)
    return np.asarray(inner & floor.holds(flat.squares()) if inner.any() else inner)
