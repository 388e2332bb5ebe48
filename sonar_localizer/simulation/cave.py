"""An irregular map, without a straight wall or a symmetry, made from a seed."""

from __future__ import annotations

import cv2
import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..sonar.grid import MAX_CELLS, GridMap
from ..sonar.regions import regions

# The wavelength in metres, and the strength, of each layer of the rock's relief.
_OCTAVES = ((2.2, 1.0), (0.9, 0.3), (0.35, 0.08))
# The relief rises by so much towards the edge, over so many metres, which closes the cave.
_RIM_HEIGHT, _RIM_WIDTH = 5.0, 0.4
# Of the map, the part that is hollowed out before the pinched chambers are filled in.
_OPEN_SHARE = 0.55
_PASSAGE = 0.9  # A disk this wide can go everywhere, m.
_SLIVER = 0.25  # Thinner rock is removed, m.
_SMALLEST = 4.0  # The least width or height that leaves room for a passage, m.


def generate_cave(
    seed: int = 0, size: tuple[float, float] = (20.0, 14.0), resolution: float = 0.05
) -> GridMap:
    """Return a closed cave of this width and height in metres, whose free space is connected."""
    if not (min(size) >= _SMALLEST and 0 < resolution <= _PASSAGE / 3):
        raise InputError(
            f'a cave must be at least {_SMALLEST:g} m each way, '
            f'with cells of at most {_PASSAGE / 3:g} m'
        )
    if size[0] * size[1] > MAX_CELLS * resolution**2:
        raise InputError(f'the cave would have more than {MAX_CELLS} cells')
    relief = _relief(np.random.default_rng(seed), size, resolution)
    hollow = (relief < np.quantile(relief, _OPEN_SHARE)).astype(np.uint8)
    # Choosing the region between the erosion and the dilation leaves out the chambers that
    # would hang on by a pinched neck.
    passage, sliver = _disk(_PASSAGE / resolution), _disk(_SLIVER / resolution)
    core = largest_region(cv2.erode(hollow, passage) > 0).astype(np.uint8)
    free = cv2.morphologyEx(cv2.dilate(core, passage), cv2.MORPH_CLOSE, sliver) > 0
    free[[0, -1], :] = free[:, [0, -1]] = False
    return GridMap(free, ~free, resolution)


def largest_region(cells: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Return the largest set of true cells that are joined by their sides."""
    labels, statistics = regions(cells)
    if len(statistics) == 1:
        return cells
    return np.asarray(labels == 1 + np.argmax(statistics[1:, cv2.CC_STAT_AREA]))


def _disk(cells: float) -> NDArray[np.uint8]:
    return np.asarray(cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (round(cells) | 1,) * 2))


def _relief(
    rng: np.random.Generator, size: tuple[float, float], resolution: float
) -> NDArray[np.float32]:
    """Return smooth noise, shaped (rows, columns), that rises towards the map's edge."""
    columns, rows = (round(side / resolution) for side in size)
    x = resolution * np.minimum(np.arange(columns), np.arange(columns)[::-1])
    y = resolution * np.minimum(np.arange(rows), np.arange(rows)[::-1])
    rim = np.exp(-y / _RIM_WIDTH)[:, None] + np.exp(-x / _RIM_WIDTH)
    relief = (_RIM_HEIGHT * rim).astype(np.float32)
    for wavelength, strength in _OCTAVES:
        knots = rng.uniform(-1, 1, [round(side / wavelength) + 2 for side in size[::-1]])
        relief += strength * cv2.resize(knots, (columns, rows), interpolation=cv2.INTER_CUBIC)
    return np.asarray(relief)
