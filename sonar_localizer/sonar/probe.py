"""Ask the map about many pies from many boxes at once. Metres, in the grid's frame."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from ..geometry import Floats, Integers
from ..sets.boxes import Boxes, Mask, longest_sides
from .indices import distinct
from .runs import BLOCK_SHARE, RunIndex, Runs
from .strips import MARGIN, Pies, Strips, cover, cut

_CHUNK = 40_000  # Look-ups made at once: small enough for the processor's cache.
_MIX = np.sqrt([2.0, 3.0, 5.0, 7.0])  # Turns a box into one number to sort by.
_MAX_STRIPS = 200_000  # Strips laid at once, over all kinds of box.


class Probe:
    """Some pies, made ready for any number of questions about one map."""

    def __init__(self, index: RunIndex, pies: Pies) -> None:
        self._index, self._count = index, len(pies.axis)
        pies = pies.scaled(1 / index.resolution)
        self._pieces = cut(pies)
        self._low = (pies.apex - pies.slack).min(axis=0, initial=np.inf)
        self._high = (pies.apex + pies.slack).max(axis=0, initial=-np.inf) - index.size
        self._reach, self._length = pies.far.max(initial=0), np.maximum(pies.far, 0).sum()

    def meets(self, boxes: Boxes) -> Mask:
        """Tell whether each pie may (or must) meet an obstacle, shaped (pies, boxes).

        "May" is true if the pie meets one from some point of the box; "must" only if from all.
        """
        answer = np.zeros((self._count, len(boxes)), bool)
        blocks = np.maximum(longest_sides(boxes) * (BLOCK_SHARE / self._index.resolution), 1)
        levels = np.log2(blocks).astype(int)
        for level in distinct(levels):
            chosen = np.flatnonzero(levels == level)
            sides = boxes.take(chosen, axis=0).reshape(-1, 4).T
            for part, strips, kind, clear in self.look_up(sides, 1 << int(level)):
                # The answers of eight boxes are gathered as one number.
                hits = np.zeros((-(-len(part) // 8) * 8, clear.shape[1]), bool)
                np.less(clear, strips.length.take(kind, axis=0), out=hits[: len(part)])
                eights = cv2.transpose(hits.view(np.uint8)).view(np.uint64)
                met = np.bitwise_or.reduceat(eights, strips.starts).view(bool)
                answer[:, chosen[part]] = met[:, : len(part)]
        return answer

    def look_up(
        self, sides: Floats, block: int
    ) -> Iterator[tuple[Integers, Strips, Integers, NDArray[np.uint8]]]:
        """Yield chunks: the boxes, their strips, their kinds, and the clear run on each strip.

        `sides` has a column for each box, and the rows x low, x high, y low and y high. If all the
        boxes are of one kind, it is listed once.
        """
        if not sides.size or not self._count:
            return
        index, scale = self._index, 1 / self._index.resolution
        sides = np.ascontiguousarray(sides) * scale - index.corner.repeat(2)[:, None]
        low, high = sides[::2].min(axis=1) + self._low, sides[1::2].max(axis=1) + self._high
        runs = index.runs(block, float(max(0, *-low, *high) + self._reach))
        anchors, kinds, kind = _sort_boxes(sides, runs)
        table = runs.table.reshape(-1)
        batch = max(1, int(_MAX_STRIPS / (2 * self._length / runs.block + 4 * self._count)))
        for begin in range(0, len(kinds), batch):
            strips = cover(self._pieces, kinds[begin : begin + batch], runs)
            members = np.flatnonzero((kind >= begin) & (kind < begin + batch))
            step = max(1, _CHUNK // strips.offset.shape[1])
            for first in range(0, len(members), step):
                part = members[first : first + step]
                rows = kind[part if len(strips.offset) > 1 else part[:1]] - begin
                clear = table.take(strips.offset.take(rows, axis=0) + anchors[part, None])
                yield part, strips, rows, clear


def nearest(
    index: RunIndex, points: Floats, pies: Pies, *, block: int = 1, dtype: Any = np.float64
) -> NDArray[Any]:
    """Return the distance from each apex to the first obstacle in its pie, or infinity.

    Shaped (points, pies). For sectors with no slack, on single cells and in double precision,
    "may" pies give a lower bound and "must" pies an upper one.
    """
    squares = np.empty((len(points), len(pies.axis)), dtype)
    for part, strips, kind, clear in Probe(index, pies).look_up(points.T.repeat(2, axis=0), block):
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
