"""Arrays of small whole numbers that are never negative, such as those of tiles or of slices."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..geometry import Integers


def distinct(indices: NDArray[np.signedinteger[Any]]) -> Integers:
    """Return those that occur in a flat array, in rising order.

    `np.unique` gives the same, but its first call imports `numpy.ma`, in the middle of a fix.
    """
    return np.flatnonzero(np.bincount(indices))
