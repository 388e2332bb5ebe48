"""The connected parts of a mask of cells."""

from __future__ import annotations

from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray


class Regions(NamedTuple):
    """Parts are numbered from 1, and 0 is the rest."""

    labels: NDArray[np.int32]
    statistics: NDArray[np.int32]
    """A row for each number, with OpenCV's CC_STAT columns."""


def regions(cells: NDArray[np.bool_]) -> Regions:
    """Group the true cells that are joined by their sides."""
    # The default algorithm for 4 neighbours crashes the process in OpenCV 4.5.5.
    _, labels, statistics, _ = cv2.connectedComponentsWithStatsWithAlgorithm(
        cells.view(np.uint8), 4, cv2.CV_32S, cv2.CCL_WU
    )
    return Regions(np.asarray(labels, np.int32), np.asarray(statistics, np.int32))
