"""Cells of several square lattices, run-length encoded along their rows.

A set of poses has tens of cells in a row, so most work on it is done for each span and not for
each cell. Values that belong to single cells are kept apart, in arrays that follow the spans.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..geometry import Floats, Integers
from ..sets.boxes import Boxes, Mask


class Spans:
    """`table` has a column for each span: its lattice, its row, and the columns [begin, end).

    Spans do not overlap, and are sorted by those three in turn. `merged` makes that so.
    """

    def __init__(self, table: Integers) -> None:
        self.table = table
        self.lengths: Integers = table[3] - table[2]
        self._size = int(self.lengths.sum())

    @classmethod
    def of_cells(cls, lattice: Integers, columns: Integers, rows: Integers) -> Spans:
        """Return a span for each cell. They are yet to be merged."""
        return cls(np.array([lattice, rows, columns, columns + 1]))

    def __len__(self) -> int:
        """The number of cells."""
        return self._size

    @cached_property
    def starts(self) -> Integers:
        """The number of each span's first cell."""
        return np.asarray(self.lengths.cumsum() - self.lengths)

    @property
    def cells(self) -> Integers:
        """The lattice, the column and the row of each cell, shaped (3, cells)."""
        cells = self.table[[0, 2, 1]].repeat(self.lengths, axis=1)
        cells[1] = self.along(self.table[2])
        return cells

    def along(self, firsts: Integers | int) -> Integers:
        """Number the cells of each span upwards, from its value of `firsts`."""
        numbers = (firsts - self.starts).repeat(self.lengths)
        numbers += np.arange(self._size)
        return numbers

    def select(self, chosen: Mask) -> Spans:
        """Return some of the cells."""
        cuts = np.ones(self._size + 1, bool)
        np.not_equal(chosen[1:], chosen[:-1], out=cuts[1:-1])
        cuts[self.starts] = True
        edges = cuts.nonzero()[0]
        kept = chosen[edges[:-1]]
        first, last = edges[:-1][kept], edges[1:][kept]
        own = self.starts.searchsorted(first, 'right') - 1
        table = self.table.take(own, axis=1)
        table[2] += first - self.starts[own]
        table[3] = table[2] + (last - first)
        return Spans(table)

    def merged(self, shift: int = 0) -> tuple[Spans, Integers]:
        """Return the union of any spans, on cells that are 2 ** `shift` times as wide.

        With it come `firsts`: a cell is now part of number `self.along(firsts) >> shift`.
        """
        if not self._size:
            return self, self.lengths
        table = self.table
        if shift:  # A span's end is one past its last column.
            past = np.array([[0], [0], [0], [1]])
            table = ((table - past) >> np.array([[0], [shift], [shift], [shift]])) + past
        # All the rows of all the lattices are laid end to end, with gaps between them.
        lattice, row, begin, end = table
        line = (lattice * (np.ptp(row) + 1) + row) * (end.max() - begin.min() + 1)
        order = (line + begin).argsort(kind='stable')  # Quick, as they come in a few sorted runs.
        line, table = line[order], table.take(order, axis=1)
        begin, reach = line + table[2], np.maximum.accumulate(line + table[3])
        is_new = np.concatenate([[True], begin[1:] > reach[:-1], [True]])
        union = table.compress(is_new[:-1], axis=1)
        union[3] = (reach - line)[is_new[1:]]
        spans, firsts = Spans(union), np.empty_like(order)
        firsts[order] = (spans.starts - union[2])[is_new[:-1].cumsum() - 1]
        return spans, (firsts << shift) + self.table[2]


class Lattices(NamedTuple):
    """Cells of one side, which is the map's cell times a power of two."""

    origins: Floats
    """Shaped (lattices, 2): the lower left corner of each one's cell (0, 0)."""
    side: float
    spans: Spans

    def boxes(self) -> Boxes:
        """Return each span as a box."""
        lattice, row, begin, end = self.spans.table
        sides = np.array([[begin, end], [row, row + 1]]) * self.side
        sides += self.origins.T.take(lattice, axis=1)[:, None]
        return np.asarray(sides.transpose(2, 0, 1))

    def squares(self) -> Boxes:
        """Return each cell as a box."""
        return self._replace(spans=Spans.of_cells(*self.spans.cells)).boxes()
