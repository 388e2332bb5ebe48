"""The range along narrow beams all round, from the centres of cells."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from ..geometry import Floats, Integers
from .runs import RunIndex
from .strips import Pies, Strips, cover, cut

UNIT = 0.002
"""Ranges are 16-bit multiples of this, m."""
TILE = 16
"""Ranges are found for squares of this many cells a side."""
_STRIPS_AT_ONCE = 8  # Of each beam. With more, it is followed too far past its wall.
_NOTHING = 2**16 - 1  # No obstacle within reach.


class Fan:
    """All centres see the same strips, so each strip's range is listed once for every clear run."""

    def __init__(
        self, index: RunIndex, block: int, axes: Floats, reach: float, layer: int, beyond: float
    ) -> None:
        """Its cells are `block` of the map's wide, and up to `beyond` metres off the map."""
        self._block, count, scale = block, len(axes), 1 / index.resolution
        self._runs = runs = index.runs(block, (beyond + reach) * scale)
        zeros = np.zeros(count)
        beams = Pies(
            apex=np.zeros((count, 2)),
            slack=np.zeros((count, 2)),
            axis=axes,
            half=zeros + math.pi / count,
            near=zeros,
            far=zeros + reach * scale,
            layer=np.full(count, layer),
            must=np.zeros(count, bool),
        )
        strips = cover(cut(beams), np.full((1, 2, 2), runs.block / 2), runs)
        self._by_run, self._entries = _ranges_by_run(strips, index.resolution)
        self._offsets, self._lengths = strips.offset[0], strips.length[0]
        self._windows = runs.windows(TILE)
        # Row n has each beam's nth strip, or its last if it has fewer.
        counts = np.diff(strips.starts, append=len(self._offsets))
        ranks = np.arange(counts.max())[:, None]
        self._strips = strips.starts + np.minimum(ranks, counts - 1)
        # And the least range that any strip can give from there on.
        least = np.where(ranks < counts, self._by_run[self._entries[self._strips]], _NOTHING)
        self._least = np.minimum.accumulate(least[::-1])[::-1]

    def ranges(self, corners: Integers) -> NDArray[np.uint16]:
        """Return the ranges from square tiles of cells, shaped (beams, tiles, TILE, TILE).

        `corners` has each tile's first column and row, from the index's corner.
        """
        runs = self._runs
        columns, rows = corners * self._block // runs.block + runs.margin
        found = self._ranges(rows * runs.table.shape[3] + columns)
        found = found.reshape(-1, len(rows), TILE, TILE)
        if runs.block > self._block:  # The map is so large that its index has coarser blocks.
            within = np.arange(TILE) * self._block // runs.block
            found = found[:, :, within[:, None], within]
        return found

    def _ranges(self, anchors: Integers) -> NDArray[np.uint16]:
        """Go out along each beam from each tile, until it has met a wall from all of its cells."""
        beams = np.arange(self._strips.shape[1]).repeat(len(anchors))
        anchors = np.tile(anchors, self._strips.shape[1])
        found = np.full((len(beams), TILE**2), _NOTHING, np.uint16)
        farthest = np.full(len(beams), _NOTHING, np.uint16)
        for rank in range(0, len(self._strips), _STRIPS_AT_ONCE):
            going = np.flatnonzero(farthest > self._least[rank].take(beams))
            if not len(going):
                break
            strips = self._strips[rank : rank + _STRIPS_AT_ONCE, beams.take(going)]
            clear = self._windows[self._offsets.take(strips) + anchors.take(going)].view(np.uint8)
            entries, lengths = self._entries.take(strips), self._lengths.take(strips)
            # Most strips meet nothing from any cell, or nothing nearer than what has been met.
            least = self._by_run.take(entries + np.minimum(clear.min(axis=2), lengths))
            matters = least < farthest.take(going)
            for strip in matters.any(axis=1).nonzero()[0]:
                chosen = matters[strip].nonzero()[0]
                runs = np.minimum(clear[strip].take(chosen, axis=0), lengths[strip, chosen, None])
                ranges, own = self._by_run.take(entries[strip, chosen, None] + runs), going[chosen]
                found[own] = np.minimum(found.take(own, axis=0), ranges)
            changed = going[matters.any(axis=0)]
            farthest[changed] = found.take(changed, axis=0).max(axis=1)
        return found


def _ranges_by_run(strips: Strips, resolution: float) -> tuple[NDArray[np.uint16], Integers]:
    """List the range that each clear run gives, strip by strip, and where each strip begins.

    A strip's last entry is for a run as long as itself, which meets nothing.
    """
    counts = strips.length[0].astype(np.intp) + 1
    strip, entries = np.arange(len(counts)).repeat(counts), counts.cumsum() - counts
    clear = np.arange(len(strip)) - entries[strip]
    along = np.maximum(strips.first[0, strip] + clear * strips.block, strips.entry[0, strip])
    across = np.maximum(along * strips.lean[strip], strips.across[0, strip])
    # An obstacle is about half-way into its block.
    metres = (np.hypot(along, across) + (strips.block - 1) / 2) * resolution
    ranges = np.minimum(metres / UNIT + 0.5, _NOTHING).astype(np.uint16)
    ranges[entries + counts - 1] = _NOTHING
    return ranges, entries
