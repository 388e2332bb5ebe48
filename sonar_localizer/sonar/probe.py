"""Ask the map about many pies from many boxes at once. Metres, in the grid's frame."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..geometry import Floats, Integers
from ..sets.boxes import Boxes, Mask, longest_sides
from .runs import BLOCK_SHARE, RunIndex, Runs
from .strips import MARGIN, Pies, Strips, cover

_CHUNK = 40_000  # Look-ups made at once: small enough for the processor's cache.
_MIX = np.sqrt([2.0, 3.0, 5.0, 7.0])  # Turns a box into one number to sort by.
_BOXES_PER_KIND = 20  # With more, it is quicker to take the boxes kind by kind.
_MAX_STRIPS = 200_000  # Strips laid at once, over all kinds of box.


def meets(index: RunIndex, boxes: Boxes, pies: Pies) -> Mask:
    """Tell whether each pie may (or must) meet an obstacle, shaped (boxes, pies).

    "May" is true if the pie meets one from some point of the box; "must" only if from all.
    """
    answer = np.zeros((len(boxes), len(pies.axis)), bool)
    blocks = np.maximum(longest_sides(boxes) * (BLOCK_SHARE / index.resolution), 1)
    levels = np.log2(blocks).astype(int)
    for level in np.flatnonzero(np.bincount(levels)):
        chosen = np.flatnonzero(levels == level)
        sides = boxes.take(chosen, axis=0).reshape(-1, 4).T
        for part, strips, kind, clear in _look_up(index, sides, pies, 1 << int(level)):
            hits = clear < strips.length[kind]
            answer[chosen[part]] = np.logical_or.reduceat(hits, strips.starts, axis=1)
    return answer


def nearest(
    index: RunIndex, points: Floats, pies: Pies, *, block: int = 1, dtype: Any = np.float64
) -> NDArray[Any]:
    """Return the distance from each apex to the first obstacle in its pie, or infinity.

    Shaped (points, pies). For sectors with no slack, on single cells and in double precision,
    "may" pies give a lower bound and "must" pies an upper one.
    """
    squares = np.empty((len(points), len(pies.axis)), dtype)
    for part, strips, kind, clear in _look_up(index, points.T.repeat(2, axis=0), pies, block):
        hits = clear < strips.length[kind]
        # Most strips meet nothing from any point. Each pie keeps one, to stay in the reduction.
        used = np.asarray(hits.any(axis=0))
        used[strips.starts] = True
        columns = np.flatnonzero(used)
        first, entry, across = (
            values[kind].take(columns, axis=-1).astype(dtype)
            for values in (strips.first, strips.entry, strips.across)
        )
        u = np.multiply(clear.take(columns, axis=1), strips.block, dtype=dtype)
        u += first
        np.maximum(u, entry, out=u)
        v = u * strips.lean[columns].astype(dtype)
        np.maximum(v, across, out=v)
        u = np.where(hits.take(columns, axis=1), u * u + v * v, dtype(np.inf))
        squares[part] = np.minimum.reduceat(u, np.searchsorted(columns, strips.starts), axis=1)
    return np.asarray(np.sqrt(squares) * dtype(index.resolution))


def _look_up(
    index: RunIndex, sides: Floats, pies: Pies, block: int
) -> Iterator[tuple[Integers, Strips, Integers | int, NDArray[np.uint8]]]:
    """Yield chunks: the boxes, their strips, each box's kind, and the clear run on each strip.

    `sides` has a column for each box, and the rows x low, x high, y low and y high.
    """
    if not sides.size or not len(pies.axis):
        return
    scale = 1 / index.resolution
    pies = pies._replace(
        apex=pies.apex * scale,
        slack=pies.slack * scale,
        near=pies.near * scale,
        far=pies.far * scale,
    )
    sides = np.ascontiguousarray(sides) * scale - index.corner.repeat(2)[:, None]
    runs = index.runs(block, _overhang(index, sides, pies))
    anchors, kinds, kind = _sort_boxes(sides, runs)
    table = runs.table.reshape(-1)
    most = 2 * np.maximum(pies.far, 0).sum() / runs.block + 4 * len(pies.far)
    batch = max(1, int(_MAX_STRIPS / most))
    for begin in range(0, len(kinds), batch):
        strips = cover(pies, kinds[begin : begin + batch], runs)
        step = max(1, _CHUNK // strips.offset.shape[1])
        for members, which in _groups(kind - begin, len(strips.offset)):
            for first in range(0, len(members), step):
                part = members[first : first + step]
                rows = kind[part] - begin if which is None else which
                clear = table.take(strips.offset[rows] + anchors[part, None])
                yield part, strips, rows, clear


def _groups(kind: Integers, kinds: int) -> list[tuple[Integers, int | None]]:
    """Group the boxes of the first `kinds` kinds, by kind if that pays: it copies no strips."""
    if kinds == 1 or len(kind) > _BOXES_PER_KIND * kinds:
        return [(np.flatnonzero(kind == which), which) for which in range(kinds)]
    return [(np.flatnonzero((kind >= 0) & (kind < kinds)), None)]


def _overhang(index: RunIndex, sides: Floats, pies: Pies) -> float:
    """Return how many cells off the map the pies can reach, were they on its edge or beyond."""
    low = sides[::2].min(axis=1) + (pies.apex - pies.slack).min(axis=0)
    high = sides[1::2].max(axis=1) + (pies.apex + pies.slack).max(axis=0) - index.size
    return float(max(0, *-low, *high) + pies.far.max())


def _sort_boxes(sides: Floats, runs: Runs) -> tuple[Integers, Floats, Integers]:
    """Return each box's anchor in the table, the kinds of box, and each box's kind.

    Boxes that differ by whole blocks share their strips; a lattice has very few kinds.
    """
    corner = np.floor((sides[::2] + MARGIN / 4) / runs.block)
    column, row = corner.astype(np.intp) + runs.margin
    anchors = row * runs.table.shape[3] + column
    local = sides - (corner * runs.block).repeat(2, axis=0)
    if np.abs(local - local[:, :1]).max() <= MARGIN / 2:
        return anchors, local[:, 0].reshape(1, 2, 2), np.zeros_like(anchors)
    _, first, kind = np.unique(
        _MIX @ np.rint(local * (2 / MARGIN)), return_index=True, return_inverse=True
    )
    if np.abs(local - local[:, first].take(kind, axis=1)).max() > 0.6 * MARGIN:  # The mix collided.
        first = kind = np.arange(len(anchors))
    return anchors, local[:, first].T.reshape(-1, 2, 2), kind
