"""The map's index: from any cell, how far the next obstacle is along each grid direction.

One look-up then tells whether a whole strip of cells is clear, and where it first is not.
Coarser copies, in which a block of cells counts as an obstacle if any of them is one, keep the
number of strips small for large boxes.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from .grid import GridMap

CERTAIN, POSSIBLE, FURNITURE = 0, 1, 2
"""The layers: cells that do stop sound, cells that may return an echo, and learnt furniture.

Only a map that has furniture has the last."""

FURNITURE_BLUR = 0.05
"""Metres around a cell of furniture from which its echo may come as well."""
LONGEST_RUN = 255
WORD = 16
"""Blocks in a row that are read together: numpy copies them about as quickly as one."""
BLOCK_SHARE = 0.501
"""A box is looked up in blocks half as wide as itself. The excess keeps rounding out of it."""
_ALIGNMENT = 64  # Cells. The table's corner is on a multiple of this.
_WALLED = 0.95  # With this share of the floor's rim occupied, unknown space hardly ever echoes.
_MAX_BLOCKS = 60_000_000  # Past this a coarser copy answers: less sharply, but soundly.
_MARGIN_STEP = 2.0  # Metres; the margin grows in steps so that tables are rarely rebuilt.
_CROSS = cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))


class Runs(NamedTuple):
    """The look-up table at one block size."""

    table: NDArray[np.uint8]
    """Shaped (layers, 4, rows, columns): clear blocks ahead towards +x, +y, -x and -y."""
    block: int
    """Side of a block, in cells."""
    margin: int
    """Blocks of off-map space on every side."""

    def words(self) -> NDArray[np.void]:
        """View the table as all its rows of `WORD` blocks, by the flat index of their first."""
        spare = self.table.base  # See `RunIndex._table`.
        return np.ndarray((self.table.size,), f'V{WORD}', spare, strides=(1,))

    def windows(self, side: int) -> NDArray[np.void]:
        """View the table as all its squares of this side, by the flat index of their corners.

        A row of a square is one element, because numpy copies that as quickly as one byte.
        """
        stride = self.table.shape[3]
        count = self.table.size - (side - 1) * (stride + 1)
        return np.ndarray((count, side), f'V{side}', self.table, strides=(1, stride))


class RunIndex:
    """Builds and keeps the tables of one map, for one meaning of unknown space."""

    def __init__(self, grid: GridMap, unknown_space: str) -> None:
        self.resolution = grid.resolution
        # Unknown cells around the known ones are just like the space off the map.
        x, y, width, height = cv2.boundingRect((grid.free | grid.occupied).view(np.uint8))
        # A corner on a whole block keeps the blocks aligned with boxes that are.
        left, below = x % _ALIGNMENT, y % _ALIGNMENT
        width, height, x, y = width + left, height + below, x - left, y - below
        self.corner, self.size = np.array([x, y]), np.array([width, height])
        window = slice(y, y + height), slice(x, x + width)
        # Each layer is a mask, and whether what lies off the map belongs to it.
        known, doubtful = (grid.occupied[window], False), (~grid.free[window], True)
        self._layers = {'free': [known], 'occupied': [doubtful], 'either': [known, doubtful]}[
            unknown_space
        ]
        self.has_furniture = grid.furniture is not None
        if grid.furniture:  # It may echo or be clear, whatever unknown space does.
            side = 2 * math.ceil(FURNITURE_BLUR / grid.resolution - 1e-6) + 1
            near = cv2.dilate(grid.furniture.cells.view(np.uint8), np.ones((side, side), np.uint8))
            (possible, off_map), things = self._layers[-1], near[window] > 0
            self._layers = [self._layers[0], (possible | things, off_map), (things, False)]
        self._built: dict[int, Runs] = {}
        rim = (cv2.dilate(grid.free[window].view(np.uint8), _CROSS) > 0) & ~grid.free[window]
        walled = np.count_nonzero(rim & grid.occupied[window])
        self.open_to_unknown = len(self._layers) > 1 and walled < _WALLED * np.count_nonzero(rim)
        """Whether the two layers differ noticeably, as seen from free space."""

    def __getstate__(self) -> dict[str, object]:
        """Leave the tables out of a copy, in which they would lack the spare bytes for `words`."""
        return {**vars(self), '_built': {}}

    def runs(self, block: int, beyond: float) -> Runs:
        """Return a table of blocks this large or larger, reaching `beyond` cells off the map."""
        step = _MARGIN_STEP / self.resolution
        beyond = step * math.ceil(max(beyond, 1) / step)
        while ((self.size + 2 * beyond) / block).prod() > _MAX_BLOCKS:
            block *= 2
        margin = math.ceil(beyond / block) + 2
        if block not in self._built or self._built[block].margin < margin:
            self._built.pop(block, None)
            self._built[block] = Runs(self._table(block, margin), block, margin)
        return self._built[block]

    def prepare(self, side: int, bounds: NDArray[np.float64], reach: float) -> None:
        """Build what boxes of up to `side` cells need to look `reach` metres out of `bounds`."""
        bounds = bounds - self.corner[:, None] * self.resolution
        overhang = max(0, -bounds.min(), *(bounds[:, 1] - self.size * self.resolution))
        for level in range(max(1, side.bit_length() - 1)):
            self.runs(1 << level, (overhang + reach) / self.resolution + (2 << level))

    def _table(self, block: int, margin: int) -> NDArray[np.uint8]:
        columns, rows = -(-self.size // block) + 2 * margin
        shape = len(self._layers), 4, rows, columns
        table = np.zeros(math.prod(shape) + WORD, np.uint8)[:-WORD].reshape(shape)  # For `words`.
        for layer, (mask, off_map) in zip(table, self._layers, strict=True):
            blocks = np.pad(_pooled(mask, block, off_map), margin, constant_values=off_map)
            layer[:] = (~blocks).view(np.uint8) * np.uint8(LONGEST_RUN)
            for direction, runs in enumerate(layer):
                _measure_runs(runs, direction)
        return table


def _pooled(mask: NDArray[np.bool_], block: int, off_map: bool) -> NDArray[np.bool_]:
    """Halve the mask until a cell stands for `block` cells a side, and is set if any is."""
    for _ in range(block.bit_length() - 1):
        mask = np.pad(mask, [(0, side % 2) for side in mask.shape], constant_values=off_map)
        mask = mask[::2] | mask[1::2]
        mask = mask[:, ::2] | mask[:, 1::2]
    return mask


def _measure_runs(runs: NDArray[np.uint8], direction: int) -> None:
    """Turn 0 at obstacles and 255 elsewhere into distances, doubling the horizon each pass."""
    for step in 2 ** np.arange(8):
        here: tuple[slice, ...] = (slice(None, -step),)
        ahead: tuple[slice, ...] = (slice(step, None),)
        if direction >= 2:
            here, ahead = ahead, here
        if direction % 2 == 0:
            here, ahead = (slice(None), *here), (slice(None), *ahead)
        further = cv2.add(runs, np.full(4, float(step)))  # Saturates at 255.
        np.minimum(runs[here], further[ahead], out=runs[here])
