"""Which cells of the set are proven to fit the latest pings."""

from __future__ import annotations

import math

import numpy as np

from ...sets.boxes import Mask
from ...sonar.cones import Cones, failures_in_cells
from ...sonar.floor import Floor
from ...sonar.runs import RunIndex
from ...sonar.spans import Lattices
from .pose_set import PoseSet

_MOST_CELLS = 3000  # In a larger set, inner boxes cost more than they tell.
_WIDEST_CELL = 0.25  # Metres. Hardly any echo fits the whole of a wider cell.


def fitting(index: RunIndex, floor: Floor, flat: PoseSet, cones: Cones, outliers: int) -> Mask:
    """Tell which cells of a set of positions fit all these cones but `outliers`."""
    if len(flat) > _MOST_CELLS or flat.side > _WIDEST_CELL:
        return np.zeros(len(flat), bool)
    # Proofs are made on squares as wide as the map's cells at least, which all share strips.
    shift = max(0, round(math.log2(index.resolution / flat.side)))
    spans, firsts = flat.spans.merged(shift)
    squares = Lattices(flat.origins, flat.side * 2**shift, spans)
    doubtful, places = failures_in_cells(index, squares, cones, prove=True)
    inner = (doubtful.sum(axis=0) <= outliers)[places[flat.spans.along(firsts) >> shift]]
    return np.asarray(inner & floor.holds(flat.lattices.squares()) if inner.any() else inner)
