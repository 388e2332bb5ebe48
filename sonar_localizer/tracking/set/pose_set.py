"""The tracked set of poses: slices of yaw, each a lattice of cells that travels with the robot."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...geometry import Floats, Integers
from ...sets.boxes import Mask
from ...sonar.floor import Floor
from ...sonar.spans import Lattices, Spans

Debts = NDArray[np.float32]

_POURED_AT_ONCE = 1_000_000  # Cells, when slices are pooled: this bounds the memory.


class Slices(NamedTuple):
    """Intervals of the yaw offset, which is the true yaw less the dead-reckoned one.

    Turning leaves the offset as it is, so it moves nothing from one slice to another.
    """

    per_turn: int = 1
    """With one, the set is of positions alone, and a compass gives the yaw."""
    numbers: Integers = np.zeros(1, np.intp)
    """Which of them are in use, from 0 to `per_turn` - 1."""
    zero: float = 0.0
    """The middle of slice 0."""
    slack: float = 0.0
    """Each slice reaches this much beyond its share of the turn, on both sides."""

    @classmethod
    def covering(cls, middle: float, half_width: float, per_turn: int) -> Slices:
        """Return as few slices as cover an interval."""
        width = math.tau / per_turn
        count = min(max(math.floor(2 * half_width / width), 1), per_turn)
        slack = max(half_width - count * width / 2, 0.0) if count < per_turn else 0.0
        return cls(per_turn, np.arange(count), middle - (count - 1) * width / 2, slack)

    @property
    def width(self) -> float:
        """From one middle to the next."""
        return math.tau / self.per_turn

    @property
    def half_width(self) -> float:
        """Of each slice, with its slack."""
        return self.width / 2 + self.slack

    @property
    def middles(self) -> Floats:
        """Of the slices in use."""
        return self.zero + self.numbers * self.width

    def hull(self) -> tuple[float, float]:
        """Return the middle and half-width of the shortest arc that holds them all."""
        numbers = np.sort(self.numbers)
        gaps = np.diff(numbers, append=numbers[0] + self.per_turn)
        widest = int(gaps.argmax())
        span = (self.per_turn - int(gaps[widest])) * self.width
        middle = self.zero + int(numbers[widest]) * self.width - span / 2
        return middle, min(span / 2 + self.half_width, math.pi)


@dataclass(frozen=True, eq=False)
class PoseSet:
    """Square cells in the grid's frame. The robot is within `slack` of a cell of its yaw's slice.

    Moving each lattice instead of its cells, and carrying growth below a cell as a number, means
    that rounding is not paid again at every step.
    """

    origins: Floats
    """Shaped (slices, 2): the lower left corner of each slice's cell (0, 0)."""
    side: float
    spans: Spans
    """The cells, with a lattice for each slice. Every slice has a cell."""
    debt: Debts
    """Shaped (2, cells): the least that any path to the cell owes to each outlier budget."""
    slack: Floats
    """Shaped (slices, 2): half the width and height by which each slice's cells are grown."""
    slices: Slices = field(default_factory=Slices)

    @classmethod
    def of_positions(
        cls, origin: Floats, side: float, columns: Integers, rows: Integers
    ) -> PoseSet:
        """Return one slice of cells that owe nothing."""
        spans, _ = Spans.of_cells(np.zeros_like(columns), columns, rows).merged()
        debt = np.zeros((2, len(spans)), np.float32)
        return cls(origin.reshape(1, 2), side, spans, debt, np.zeros((1, 2)))

    def __len__(self) -> int:
        return len(self.spans)

    @property
    def has_yaw(self) -> bool:
        """Whether the set itself bounds the yaw."""
        return self.slices.per_turn > 1

    @property
    def lattices(self) -> Lattices:
        """The cells, as the map is asked about them."""
        return Lattices(self.origins, self.side, self.spans)

    def on(self, floor: Floor) -> PoseSet:
        """Return the cells that, with their slack, hold a point of the floor."""
        return self.select(floor.touches_cells(self.lattices, self.slack)) if self else self

    def select(self, chosen: Mask) -> PoseSet:
        """Return some of the cells."""
        if chosen.all():
            return self
        debt = np.array([budget[chosen] for budget in self.debt])
        return self._with_spans(self.spans.select(chosen), debt)

    def of_slices(self, chosen: Mask) -> PoseSet:
        """Return some of the slices."""
        return self.select(chosen[self.spans.table[0]].repeat(self.spans.lengths))

    def pieces(self, most: int) -> list[PoseSet]:
        """Cut the set, in its order, into parts of about so many cells at the most."""
        if len(self) <= most:
            return [self]
        table, starts = self.spans.table, self.spans.starts
        cuts = np.flatnonzero(np.diff(starts // most)) + 1
        parts = zip(np.hsplit(table, cuts), np.hsplit(self.debt, starts[cuts]), strict=True)
        return [self._with_spans(Spans(part), debt) for part, debt in parts]

    def with_slices_of(self, other: PoseSet) -> PoseSet:
        """Return this set and another, which differs only in having other slices of one turn."""
        spans = _moved(other.spans.table, len(self.origins))
        numbers = np.concatenate([self.slices.numbers, other.slices.numbers])
        return replace(
            self,
            origins=np.vstack([self.origins, other.origins]),
            spans=Spans(np.hstack([self.spans.table, spans])),
            debt=np.hstack([self.debt, other.debt]),
            slack=np.vstack([self.slack, other.slack]),
            slices=self.slices._replace(numbers=numbers),
        )

    def forgiven(self) -> PoseSet:
        """Return the same cells, owing nothing."""
        return replace(self, debt=np.zeros_like(self.debt))

    def coarser_cells(self) -> PoseSet:
        """Return a superset on lattices twice as wide."""
        spans, debt = merged(self.spans, self.debt, 1)
        return replace(self, side=2 * self.side, spans=spans, debt=debt)

    def finer_cells(self) -> PoseSet:
        """Return the same set on lattices half as wide."""
        lower = self.spans.table * np.array([[1], [2], [2], [2]])
        both = Spans(np.hstack([lower, _moved(lower, rows=1)]))
        spans, debt = merged(both, np.tile(self.debt.repeat(2, axis=1), 2))
        return replace(self, side=self.side / 2, spans=spans, debt=debt)

    def coarser_slices(self) -> PoseSet:
        """Return a superset with half as many slices to the turn."""
        old = self.slices
        slices = old._replace(per_turn=old.per_turn // 2, zero=old.zero + old.width / 2)
        return self._pooled(old.numbers[None] // 2, slices)

    def finer_slices(self) -> PoseSet:
        """Return the same set with twice as many slices to the turn."""
        old = self.slices
        numbers = np.concatenate([2 * old.numbers, 2 * old.numbers + 1])
        return self._copied(Slices(2 * old.per_turn, numbers, old.zero - old.width / 4, old.slack))

    def yaw_widened(self, angle: float) -> PoseSet:
        """Return the set with every yaw grown by this angle on both sides."""
        old = self.slices
        slack = old.slack + angle
        # Growing by n slices in all, n / 2 on each side, shifts them by half a slice if n is odd.
        extra = min(math.floor(2 * slack / old.width), old.per_turn - 1)
        slack = slack - extra * old.width / 2 if extra < old.per_turn - 1 else 0.0
        slices = old._replace(zero=old.zero - extra * old.width / 2, slack=slack)
        if not extra:
            return replace(self, slices=slices)
        return self._pooled((old.numbers + np.arange(extra + 1)[:, None]) % old.per_turn, slices)

    def positions(self) -> PoseSet:
        """Return the projection onto the floor, as one slice."""
        if not self.has_yaw:
            return self
        return self._pooled(np.zeros((1, len(self.origins)), np.intp), Slices())

    def with_yaws(self, slices: Slices) -> PoseSet:
        """Return every position of the set, with every yaw of these slices."""
        return self.positions()._copied(slices)

    def _with_spans(self, spans: Spans, debt: Debts) -> PoseSet:
        """Return other cells of the same lattices, without the slices that are left empty."""
        lattice, *rest = spans.table
        used = np.bincount(lattice, None, len(self.origins)) > 0
        if len(used) == 1 or used.all():
            return PoseSet(self.origins, self.side, spans, debt, self.slack, self.slices)
        spans = Spans(np.array([(used.cumsum() - 1)[lattice], *rest]))
        slices = self.slices._replace(numbers=self.slices.numbers[used])
        return PoseSet(self.origins[used], self.side, spans, debt, self.slack[used], slices)

    def _copied(self, slices: Slices) -> PoseSet:
        """Repeat all the slices, in order, until there are as many as these."""
        firsts = range(0, len(slices.numbers), len(self.origins))
        spans = Spans(np.hstack([_moved(self.spans.table, first) for first in firsts]))
        origins, slack = np.tile([self.origins, self.slack], (len(firsts), 1))
        return PoseSet(origins, self.side, spans, np.tile(self.debt, len(firsts)), slack, slices)

    def _pooled(self, targets: Integers, slices: Slices) -> PoseSet:
        """Pour each slice into the new ones that its column of `targets` numbers.

        The lattices that meet in one slice are out of step by part of a cell. The new one lies
        half-way between them, and the slack makes up for the rest.
        """
        numbers, target = np.unique(targets, return_inverse=True)
        target = target.reshape(targets.shape)
        origins = np.empty((len(numbers), 2))
        for row in (*target, target[len(target) // 2]):
            origins[row] = self.origins
        apart = self.origins - origins[target]
        steps = np.rint(apart / self.side)
        apart -= steps * self.side
        low, high = np.full_like(origins, np.inf), np.full_like(origins, -np.inf)
        np.minimum.at(low, target, apart - self.slack)
        np.maximum.at(high, target, apart + self.slack)

        x, y = steps.astype(np.intp).transpose(2, 0, 1)
        moves = np.array([target - np.arange(len(self.origins)), y, x, x])
        batches = min(math.ceil(len(self) * len(target) / _POURED_AT_ONCE), len(numbers))
        batch = target * batches // len(numbers)
        parts = [self._poured(moves, batch == number) for number in range(batches)]
        spans, debt = parts[0]
        if batches > 1:
            spans = Spans(np.hstack([part.table for part, _ in parts]))
            debt = np.hstack([part for _, part in parts])
        origins, slack = origins + (low + high) / 2, (high - low) / 2
        return PoseSet(origins, self.side, spans, debt, slack, slices._replace(numbers=numbers))

    def _poured(self, moves: Integers, chosen: Mask) -> tuple[Spans, Debts]:
        """Add the chosen moves, shaped (4, copies, slices), to the table of the spans."""
        tables, debts, table = [], [], self.spans.table
        for move, wanted in zip(moves.swapaxes(0, 1), chosen, strict=True):
            moved, debt = table + move.take(table[0], axis=1), self.debt
            if not wanted.all():
                own = wanted[table[0]]
                moved, debt = moved[:, own], debt[:, own.repeat(self.spans.lengths)]
            tables.append(moved)
            debts.append(debt)
        return merged(Spans(np.hstack(tables)), np.hstack(debts))


def merged(spans: Spans, debt: Debts, shift: int = 0) -> tuple[Spans, Debts]:
    """As `Spans.merged`. Each new cell gets the least debts of those that it holds."""
    union, firsts = spans.merged(shift)
    least = np.zeros((2, len(union)), np.float32)
    if len(owing := np.flatnonzero(debt.any(axis=1))):
        member = spans.along(firsts) >> shift if shift else spans.along(firsts)
    for budget in owing:
        # This is `np.minimum.at`, which is slow before numpy 1.25, and Humble has 1.21.
        places, values, kept = member, debt[budget], least[budget]
        while len(places):
            kept[places] = values
            is_less = values < kept.take(places)
            places, values = places[is_less], values[is_less]
    return union, least


def _moved(table: Integers, lattices: int = 0, rows: int = 0) -> Integers:
    return np.asarray(table + np.array([[lattices], [rows], [0], [0]]))
