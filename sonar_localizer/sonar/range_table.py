"""The range that a cone would measure, from any cell and in any direction, in one look-up.

These ranges are rounded to the nearest cell and direction. They weigh poses, and prove nothing.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .fan import TILE, UNIT, Fan
from .indices import distinct
from .runs import CERTAIN, POSSIBLE, RunIndex

Singles = NDArray[np.float32]

MAX_BYTES = 160_000_000
"""The most that one table keeps. When it is full, the tiles go that were needed longest ago."""
# A table that forgets keeps so much, or so many times the tiles of its widest look-up.
_NEARBY_BYTES, _SPARE = 8_000_000, 1.5
_TILE_BITS = TILE.bit_length() - 1
_TILES_AT_ONCE = 4  # This bounds the memory for building them.
_BEAM_PER_METRE = 0.7  # A beam's angle per metre of spacing: 2 degrees for cells of 5 cm.
_BEAMS = (0.03, 0.18)  # The narrowest and widest, rad.
_MARGIN = 1.0  # Metres around the map. A sonar that is farther out is taken to be on that edge.


class TableKind(NamedTuple):
    """What a table holds."""

    block: int
    """Map cells along the side of one of its own."""
    field_of_view: float
    reach: float
    thirds: bool
    """If set, its two ranges are to the nearest and farthest of the cone's three thirds.

    Otherwise they are to the nearest occupied cell, and to the nearest that may be occupied.
    """


class RangeTable:
    """Two ranges for each cell and direction. Tiles are built as they are first needed.

    A table that `forgets` keeps only the tiles about the robot, however far that drives.
    """

    def __init__(self, index: RunIndex, kind: TableKind, forgets: bool = False) -> None:
        self._index, self._kind = index, kind
        self.spacing = kind.block * index.resolution
        parts = 3 if kind.thirds else 1
        wanted = min(max(_BEAM_PER_METRE * self.spacing, _BEAMS[0]), _BEAMS[1])
        self._beams_in_part = max(1, round(kind.field_of_view / parts / wanted))
        self._beams_in_cone = parts * self._beams_in_part
        self._beams = round(math.tau / max(kind.field_of_view / self._beams_in_cone, wanted / 2))
        tile = TILE * self.spacing
        self._margin = margin = math.ceil(_MARGIN / tile)
        self._corner = index.corner * index.resolution - margin * tile
        self._tiles = np.ceil(index.size * index.resolution / tile).astype(int) + 2 * margin
        self._slots = np.full(self._tiles.prod() + 1, -1, np.int32)  # The last is for no tile.
        # The cone of direction n begins with beam n.
        width = math.tau / self._beams
        axes = (np.arange(self._beams) + 1 - self._beams_in_cone / 2) * width
        layers = (CERTAIN, POSSIBLE)[: 1 + (index.open_to_unknown and not kind.thirds)]
        beyond = (margin + 1) * tile
        self._fans = [Fan(index, kind.block, axes, kind.reach, layer, beyond) for layer in layers]
        tile_bytes = 4 * TILE**2 * self._beams
        self._capacity = max(1, MAX_BYTES // tile_bytes)
        self._room = _NEARBY_BYTES // tile_bytes if forgets else self._capacity
        # For each slot: its tile, and the number of the last build that needed it.
        self._owners, self._needed_at = np.full((2, self._capacity), -1)
        # The system gives this array memory only as it is written.
        self._ranges = np.empty((self._capacity, self._beams, TILE**2, 2), np.uint16)

    def look_up(self, x: Singles, y: Singles, axis: Singles) -> tuple[Singles, Singles]:
        """Return the two ranges of cones with these apexes and directions, in the grid's frame."""
        column, row = self._cells(x, 0), self._cells(y, 1)
        tile = (row >> _TILE_BITS) * int(self._tiles[0]) + (column >> _TILE_BITS)
        slot = self._slots.take(tile)
        if slot.min() < 0:
            self._build(tile.reshape(-1))
            slot = self._slots.take(tile)
        turns = axis * np.float32(1 / math.tau)
        beam = ((turns - np.floor(turns)) * np.float32(self._beams - 1e-3)).astype(np.int32)
        entry = ((slot * self._beams + beam) * TILE + (row & (TILE - 1))) * TILE + (
            column & (TILE - 1)
        )
        # A tile that found no room has the slot -1, and is answered from another's cell.
        pairs = self._ranges.view(np.uint32).reshape(-1).take(entry)
        both = pairs.view(np.uint16)
        first = both[..., 0::2] * np.float32(UNIT)
        if not (self._kind.thirds or self._index.open_to_unknown):
            return first, first
        return first, both[..., 1::2] * np.float32(UNIT)

    def _cells(self, values: Singles, axis: int) -> NDArray[np.int32]:
        cells = (values - np.float32(self._corner[axis])) * np.float32(1 / self.spacing)
        return cells.clip(0, np.float32(self._tiles[axis] * TILE - 1), out=cells).astype(np.int32)

    def _build(self, tiles: NDArray[np.int32]) -> None:
        needed, now = distinct(tiles)[: self._capacity], self._needed_at.max() + 1
        found, self._room = self._slots[needed], max(self._room, int(_SPARE * len(needed)))
        self._needed_at[found[found >= 0]], missing = now, needed[found < 0]
        slots = self._needed_at[: self._room].argsort(kind='stable')[: len(missing)]
        self._slots[self._owners[slots]] = -1
        self._slots[missing], self._owners[slots], self._needed_at[slots] = slots, missing, now
        for begin in range(0, len(missing), _TILES_AT_ONCE):
            part = slice(begin, begin + _TILES_AT_ONCE)
            for number, ranges in enumerate(self._measure(missing[part])):
                by_tile = ranges.reshape(self._beams, -1, TILE**2).swapaxes(0, 1)
                for slot, own in zip(slots[part], by_tile, strict=True):
                    self._ranges[slot, :, :, number] = own

    def _measure(self, tiles: NDArray[np.intp]) -> list[NDArray[np.uint16]]:
        """Return the two ranges from these tiles' cells, each shaped (directions, cells)."""
        tile = np.stack(np.divmod(tiles, self._tiles[0])[::-1])
        corners, part = (tile - self._margin) * TILE, self._beams_in_part
        first, *others = (
            self._least(fan.ranges(corners).reshape(self._beams, -1), part) for fan in self._fans
        )
        if self._kind.thirds:
            second, third = np.roll(first, -part, axis=0), np.roll(first, -2 * part, axis=0)
            return [pick(pick(first, second), third) for pick in (np.minimum, np.maximum)]
        return [first, *(others or [first])]

    @staticmethod
    def _least(ranges: NDArray[np.uint16], count: int) -> NDArray[np.uint16]:
        """Return the least of each `count` neighbouring beams, round the circle."""
        covered = 1
        while covered < count:
            step = min(covered, count - covered)
            ranges, covered = np.minimum(ranges, np.roll(ranges, -step, axis=0)), covered + step
        return ranges
