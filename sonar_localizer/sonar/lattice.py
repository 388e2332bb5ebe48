"""Ask the map about pies from the cells of several square lattices at once.

This gives the answers of `Probe.meets`, but the strips of all the lattices are laid in one pass.
Cells that lie alike within their block of the map's table are of one *kind*, and share their
strips. One look-up answers a strip for a whole *word*, which is some neighbouring blocks of a row.
One hit settles a pie, so its strips are tried in *bundles* that each reach across the whole pie,
and a word is done as soon as all its cells have a hit. Lengths are in metres, in the grid's frame.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..geometry import Integers
from ..sets.boxes import Mask
from .runs import BLOCK_SHARE, WORD, RunIndex, Runs
from .spans import Lattices, Spans
from .strips import Pies, Strips, cover, cut

_LOOK_UPS = 24_000  # Made at once: few enough for the processor's cache.
_MAX_STRIPS = 30_000  # Laid at once, for the same reason.
_MAX_ANSWERS = 100_000  # Words of them that are worked out at once. This bounds the memory.
_MAX_SPLIT = 4  # Cells that are finer than this share of a block are answered in groups.
_SMALLEST_BUNDLE = 5  # Strips. Bundles are larger if that fills a batch of look-ups.
_BITS = np.dtype(f'u{WORD // 8}')  # A word's answers.


class _Words(NamedTuple):
    lattice: Integers
    row: Integers
    """The kind of row. A word serves every kind of column."""
    anchor: Integers
    """The index into the table of its first block."""


def meets_from_cells(index: RunIndex, lattices: Lattices, pies: Pies) -> tuple[Mask, Integers]:
    """Tell whether each pie may (or must) meet an obstacle from each cell.

    Every lattice has the same number of pies, and they are listed lattice by lattice. Returns the
    answers, shaped (pies each, places), and each cell's place. Other places hold nonsense.
    """
    count, scale = len(lattices.origins), 1 / index.resolution
    each, side = len(pies.axis) // count, lattices.side * scale
    boxes, pies = lattices.boxes() * scale - index.corner[:, None], pies.scaled(scale)
    overhang = max(0, -boxes.min(), (boxes[..., 1] - index.size).max())
    reach = np.abs(pies.apex).max() + pies.slack.max() + pies.far.max()
    runs = index.runs(1 << int(math.log2(max(BLOCK_SHARE * side, 1))), overhang + reach)

    per_block = round(math.log2(runs.block / side))
    across = min(1 << max(per_block, 0), _MAX_SPLIT)
    corners = np.array([(x, y) for y in range(across) for x in range(across)])
    kinds = (corners[:, :, None] + np.array([0, 1])) * max(side, runs.block / across)
    whole, part = np.divmod(lattices.origins * scale - index.corner, runs.block)
    pies = pies._replace(apex=pies.apex + part.repeat(each, axis=0))
    origins = whole.astype(np.intp) + runs.margin
    words, places = _in_words(lattices.spans, origins, per_block, across, runs.table.shape[3])
    # The places of no cell begin with a hit, so that they keep no word going.
    unused = np.ones(across * len(words.anchor) * WORD, bool)
    unused[places] = False
    met = np.packbits(unused).view(_BITS).reshape(1, across, -1).repeat(each, axis=0)

    strips_each = (pies.far * np.minimum(2 * np.abs(pies.half), 3)).sum() / runs.block / count
    batch = max(1, int(_MAX_STRIPS / len(kinds) / (strips_each + 3 * each)))
    step = _MAX_ANSWERS // (each * across) + 1
    for begin in range(0, count, batch):
        chosen = slice(begin * each, (begin + batch) * each)
        strips = cover(cut(Pies._make(values[chosen] for values in pies)), kinds, runs)
        low, high = words.lattice.searchsorted([begin, begin + batch]).tolist()
        for first in range(low, high, step):
            own = slice(first, min(first + step, high))
            pie = (words.lattice[own] - begin) * each + np.arange(each)[:, None, None]
            kind = words.row[own] * across + np.arange(across)[:, None]
            met[..., own] = _with_hits(met[..., own], runs, strips, pie, kind, words.anchor[own])
    return np.unpackbits(met.view(np.uint8)).view(bool).reshape(each, -1), places


def _in_words(
    spans: Spans, origins: Integers, per_block: int, across: int, width: int
) -> tuple[_Words, Integers]:
    """Cover each span with words, and return them with each cell's place among their answers.

    A block is 2 ** `per_block` cells wide, and has `across` kinds of column and as many of row.
    The answers are listed by the kind of column, then by the word, then by the block.
    """
    split = across.bit_length() - 1
    finer, wider = max(per_block - split, 0), max(-per_block, 0)
    lattice, row, first, last = spans.table
    # These now count kinds: several cells may share one, or a cell may reach over several blocks.
    row, first, last = ((cells >> finer) << wider for cells in (row, first, last - 1))
    column, (x, y) = first >> split, origins.T.take(lattice, axis=1)
    counts = ((last >> split) - column) // WORD + 1
    offsets = WORD * (counts.cumsum() - counts) - column
    anchor = ((row >> split) + y) * width + x - offsets
    lattice, row, anchor = np.array([lattice, row & (across - 1), anchor]).repeat(counts, axis=1)
    anchor += WORD * np.arange(len(anchor))

    places = spans.along(((offsets << max(per_block, 0)) >> wider) + spans.table[2])
    if across > 1:
        places >>= finer
        places = (places >> split) + (places & (across - 1)) * (WORD * len(anchor))
    return _Words(lattice, row, anchor), places << wider if wider else places


def _with_hits(
    met: NDArray[Any], runs: Runs, strips: Strips, pie: Integers, kind: Integers, anchor: Integers
) -> NDArray[Any]:
    """Return words of answers with their hits added. The last three arrays broadcast to them."""
    size = max(min(_LOOK_UPS // met.size, len(strips.lean) // len(strips.starts)), _SMALLEST_BUNDLE)
    members, firsts, counts = _bundled(strips, size)
    offsets = strips.offset.take(members, axis=1).reshape(-1, size)
    lengths = strips.length.take(members, axis=1).repeat(WORD).reshape(len(offsets), -1)

    jobs = np.empty((3, *met.shape), np.intp)
    jobs[0], jobs[1], jobs[2] = firsts[pie] + kind * len(members), counts[pie], anchor
    (bundle, left, anchor), going = jobs.reshape(3, -1), np.arange(met.size)
    table, answers, step = runs.words(), met.flatten(), _LOOK_UPS // size
    while len(going):
        found = answers[going]
        for begin in range(0, len(going), step):
            part = slice(begin, begin + step)
            where = offsets.take(bundle[part], axis=0).reshape(-1) + anchor[part].repeat(size)
            hits = table[where].view(np.uint8) < lengths.take(bundle[part], axis=0).reshape(-1)
            by_strip = np.packbits(hits).view(_BITS).reshape(-1, size).T
            found[part] |= np.bitwise_or.reduce(np.ascontiguousarray(by_strip))
        answers[going] = found
        more = ((~found != 0) & (left > 1)).nonzero()[0]
        bundle, left, anchor, going = bundle[more] + 1, left[more] - 1, anchor[more], going[more]
    return answers.reshape(met.shape)


def _bundled(strips: Strips, size: int) -> tuple[Integers, Integers, Integers]:
    """Deal each pie's strips into bundles of one size, repeating the last strip to fill them.

    Returns the strips, shaped (bundles, size), then each pie's first bundle and how many it has.
    """
    ends = np.append(strips.starts[1:], len(strips.lean))
    counts = (ends - strips.starts - 1) // size + 1
    firsts = counts.cumsum() - counts
    start, last, step = np.array([strips.starts - firsts, ends - 1, counts]).repeat(counts, axis=1)
    members = start + np.arange(len(start)) + step * np.arange(size)[:, None]
    return np.minimum(members, last).T, firsts, counts
