"""What both kinds of plan ask of the map's cells."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..sonar.grid import MAX_CELLS

COVERING = 0.02
"""Metres of wall across a cell that make it occupied, so that coarse cells keep thin walls."""


def check_size(size: ArrayLike, resolution: float) -> None:
    """Refuse a map with sides of these metres before it is drawn, if it would be too large."""
    sides = np.asarray(size, float)
    if np.prod(np.ceil(sides / resolution)) > MAX_CELLS:
        raise InputError(
            f'a map of {sides.max():.0f} x {sides.min():.0f} m would have more than {MAX_CELLS} '
            f'cells of {resolution:g} m; check that lengths are in metres, or raise --resolution'
        )
