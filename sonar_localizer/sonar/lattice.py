"""Ask the map about pies from the cells of several square lattices at once.

This gives the answers of `Probe.meets`, but the strips of all the lattices are laid in one pass.
Lengths are in metres, in the grid's frame.
"""

from __future__ import annotations

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..geometry import Floats, Integers
from ..sets.boxes import Mask
from .runs import BLOCK_SHARE, WORD, RunIndex, Runs
from .strips import Pies, Strips, cover, cut

_LOOK_UPS = 12_000  # Made at once: few enough for the processor's cache.
_MAX_STRIPS = 30_000  # Laid at once, for the same reason.
_ANCHOR_BITS = 32  # Of an index into the table.
_MAX_SPLIT = 4  # Cells that are finer than this share of a block are answered in groups.


class Lattices(NamedTuple):
    """Cells of one side, which is the map's cell times a power of two."""

    origins: Floats
    """Shaped (lattices, 2): the lower left corner of each one's cell (0, 0)."""
    side: float
    cells: Integers
    """Shaped (3, cells): the lattice, the column and the row of each cell."""

    def grouped(self, side: float) -> tuple[Lattices, Integers]:
        """Return the cells of this side, or of their own if larger, that hold these; and whose."""
        shift = max(0, round(math.log2(side / self.side)))
        cells = self.cells >> np.array([[0], [shift], [shift]])
        order, is_first = sorted_cells(cells)
        member = np.empty_like(order)
        member[order] = is_first.cumsum() - 1
        return Lattices(self.origins, self.side * 2**shift, cells.take(order[is_first], 1)), member


def sorted_cells(cells: Integers) -> tuple[Integers, Mask]:
    """Return the order that brings equal cells together, and where in it a new cell begins."""
    lattice, columns, rows = cells
    width, height = np.ptp(cells[1:], axis=1) + 1
    keys = (lattice * height + rows) * width + columns
    order = np.argsort(keys, kind='stable')  # Quick, as the cells come in a few sorted runs.
    keys = keys.take(order)
    return order, np.concatenate([[True], keys[1:] != keys[:-1]])


def meets_from_cells(index: RunIndex, lattices: Lattices, pies: Pies) -> Mask:
    """Tell whether each pie may (or must) meet an obstacle from each cell: (pies each, cells).

    Every lattice has the same number of pies, and they are listed lattice by lattice.
    """
    each, count = len(pies.axis) // len(lattices.origins), lattices.cells.shape[1]
    if not each * count:
        return np.zeros((each, count), bool)
    scale = 1 / index.resolution
    origins, side = lattices.origins * scale - index.corner, lattices.side * scale
    lattice, *place = lattices.cells
    reach = (np.abs(pies.apex).max() + pies.slack.max() + pies.far.max()) * scale
    block = 1 << int(math.log2(max(BLOCK_SHARE * side, 1)))
    runs = index.runs(block, _overhang(index, origins, side, lattices.cells) + reach)

    # Cells that lie alike within their block are of one kind, and share their strips.
    per_block = round(math.log2(runs.block / side))
    kinds_across = min(1 << max(per_block, 0), _MAX_SPLIT)
    blocks = [v >> per_block if per_block > 0 else v << -per_block for v in place]
    group = lattice
    if kinds_across > 1:
        finer = per_block - kinds_across.bit_length() + 1
        column, row = ((v >> finer) & (kinds_across - 1) for v in place)
        group, side = (lattice * kinds_across + row) * kinds_across + column, side * 2**finer
    corners = np.array([(x, y) for y in range(kinds_across) for x in range(kinds_across)])
    kinds = (corners[:, :, None] + np.array([0, 1])) * side

    whole = np.floor(origins / runs.block)
    width, first = runs.table.shape[3], whole.astype(np.intp) + runs.margin
    anchors = blocks[1] * width + blocks[0] + (first[:, 1] * width + first[:, 0]).take(lattice)
    pies = pies.scaled(scale)
    pies = pies._replace(apex=pies.apex + (origins - whole * runs.block).repeat(each, axis=0))
    words, ends, place_in_words = _in_words(group, anchors, len(origins) * len(kinds))
    answer = np.empty((each, len(words), WORD), bool)

    strips_each = (pies.far * np.minimum(2 * np.abs(pies.half), 3)).sum() / runs.block / len(first)
    batch = max(1, int(_MAX_STRIPS / len(kinds) / (strips_each + 3 * each)))
    for begin in range(0, len(origins), batch):
        chosen = slice(begin * each, (begin + batch) * each)
        strips = cover(cut(Pies._make(values[chosen] for values in pies)), kinds, runs)
        _answer(
            runs, strips, ends[begin * len(kinds) : (begin + batch) * len(kinds) + 1], words, answer
        )
    return answer.reshape(each, -1).take(place_in_words, axis=1)


def _in_words(
    group: Integers, anchors: Integers, groups: int
) -> tuple[Integers, list[int], Integers]:
    """Pack cells into words of neighbours of one group, which begin at one of their cells.

    Returns each word's anchor, where each group's words begin, and each cell's place in them all.
    """
    keys = (group << _ANCHOR_BITS) + anchors
    order = np.argsort(keys, kind='stable')  # Quick, as the cells come in a few sorted runs.
    keys, numbers = keys.take(order), np.arange(len(keys))
    is_first = np.diff(keys, prepend=-WORD) >= WORD
    along = keys - keys.take(np.maximum.accumulate(numbers * is_first))
    is_first[1:] |= np.diff(along // WORD) > 0
    word, firsts = is_first.cumsum() - 1, keys[is_first]
    place = np.empty_like(order)
    place[order] = word * WORD + keys - firsts.take(word)
    ends = np.searchsorted(firsts, np.arange(groups + 1) << _ANCHOR_BITS)
    return firsts & ((1 << _ANCHOR_BITS) - 1), ends.tolist(), place


def _answer(runs: Runs, strips: Strips, ends: list[int], words: Integers, answer: Mask) -> None:
    """Fill in the answers of some groups of words, listed by lattice and then by kind."""
    table, each, kinds = runs.words(), len(answer), len(strips.offset)
    edges, wide = [*strips.starts[::each].tolist(), strips.offset.shape[1]], answer.view(np.uint64)
    for number, (begin, end) in enumerate(pairwise(ends)):
        if begin == end:
            continue
        lattice, kind = divmod(number, kinds)
        own = slice(edges[lattice], edges[lattice + 1])
        starts = strips.starts[lattice * each : (lattice + 1) * each] - own.start
        offset, length = strips.offset[kind, own, None], strips.length[kind, own, None]
        step = max(4, _LOOK_UPS // len(offset))
        for first in range(begin, end, step):
            part = slice(first, min(first + step, end))
            hits = table[offset + words[part]].view(np.uint8) < length
            met = np.bitwise_or.reduceat(hits.view(np.uint64), starts)
            wide[:, part] = met.reshape(each, -1, WORD // 8)


def _overhang(index: RunIndex, origins: Floats, side: float, cells: Integers) -> float:
    """Return how many of the map's cells the lattices' cells reach beyond its edge."""
    most = 0.0
    for axis in range(2):
        low = cells[1 + axis] * side + origins[:, axis].take(cells[0])
        most = max(most, -low.min(), low.max() + side - index.size[axis])
    return most
