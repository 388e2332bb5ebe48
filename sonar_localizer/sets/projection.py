"""Adding and removing coordinates: the Cartesian product and the projection."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from . import boxes as bx
from .boxes import Boxes
from .checks import checked_step, common_dimensions, whole_number
from .separator import Intersection, Separation, Separator

_CHUNK = 4096  # Boxes searched at once; the rest wait on a stack, which bounds the memory.
_SMALL_BATCH = 256  # Fewer boxes than this cost numpy as much time as this many.
_EFFORT = 1 << 14  # Boxes searched for one question, before the answer is left undecided.
# By default, hidden sides are cut to this share of the longest side of the box in question. A finer
# search costs time, and barely narrows the gap that the box's own size leaves.
_SHARE = 0.25
# As shares of the hidden range: even a huge box gets a search of 16 steps, and even a point gets
# none finer than floats can tell apart.
_COARSEST, _FINEST = 2.0**-4, 2.0**-40


def product(*factors: Separator) -> Separator:
    """Return the Cartesian product, whose coordinates are those of the factors, in order."""
    if not factors:
        raise ValueError('a product needs at least one set')
    sizes = [common_dimensions([factor], Separator) for factor in factors]
    ends = list(itertools.accumulate(sizes, initial=0))
    places = zip(factors, map(range, ends, ends[1:]), strict=True)
    return Intersection([factor.on(axes, dimensions=ends[-1]) for factor, axes in places])


def project(
    separator: Separator, coordinates: Sequence[int], *, precision: float | None = None
) -> Separator:
    """Return the set's shadow on these coordinates: where some value of the others is in the set.

    The set must be bounded along the others. They are searched down to `precision`, or by default
    more finely as the boxes to separate get smaller.
    """
    dimensions = common_dimensions([separator], Separator)
    kept = [whole_number('a coordinate', axis) for axis in np.ravel(coordinates).tolist()]
    if not 0 < len(set(kept)) == len(kept) < dimensions or max(kept) >= dimensions:
        raise ValueError(
            f'keep some but not all of the coordinates 0 to {dimensions - 1}, once each, not {kept}'
        )
    hidden = [axis for axis in range(dimensions) if axis not in kept]
    search = separator.bounds[hidden]
    if not bx.is_bounded(search):
        raise ValueError(
            f'no bounds are known for the set along coordinates {hidden}: '
            'intersect it with a Rectangle'
        )
    return Projection(separator, kept, search, precision)


class Projection(Separator):
    """{p : (p, a) is in the set for some a in the box `search`}, by branch and prune over a.

    A point p is outside once every box of a is refuted, and inside once a single a, a witness, is
    proven to fit. The search works on pairs: a box of p beside a box of a. The owner of a pair is
    the row of the batch that its p came from.
    """

    def __init__(
        self, operand: Separator, kept: list[int], search: Boxes, precision: float | None
    ) -> None:
        self.dimensions, self._operand, self._search = len(kept), operand, search
        self._precision = checked_step(precision)
        # Boxes are searched with the kept coordinates first.
        self._order = kept + [axis for axis in range(operand.dimensions) if axis not in kept]

    def separate(self, boxes: Boxes) -> Separation:
        count, kept = len(boxes), self.dimensions
        inside, outside = np.full_like(boxes, bx.EMPTY), boxes.copy()
        if bx.is_empty(self._search[None])[0]:
            return Separation(inside, outside)
        finest, effort = self._finest(boxes), np.zeros(count, dtype=np.intp)
        search = np.broadcast_to(self._search, (count, *self._search.shape))
        stack = [self._branch(np.arange(count), np.concatenate([boxes, search], axis=1), finest)]
        while stack:
            owners, pairs = stack.pop()
            if len(owners) > _CHUNK:
                stack.append((owners[_CHUNK:], pairs[_CHUNK:]))
            owners, pairs = self._prune(owners[:_CHUNK], pairs[:_CHUNK], outside)
            if not len(owners):
                continue
            # Owners stay in order, so only this window of the batch is at work.
            window, local = slice(owners[0], owners[-1] + 1), owners - owners[0]
            effort[window] += np.bincount(local)
            done = (bx.widths(pairs[:, kept:]) / finest[owners]).max(axis=1) <= 1
            done |= effort[owners] > _EFFORT
            bx.hull_into(inside, owners[done], pairs[done, :kept])
            stack.append(self._branch(owners[~done], pairs[~done], finest))
        return Separation(bx.hull(inside, bx.hull_without(boxes, outside)), outside)

    def _finest(self, boxes: Boxes) -> NDArray[np.float64]:
        """Return, for each box and hidden coordinate, the length below which it is not cut."""
        whole = bx.widths(self._search)
        floor = np.maximum(_FINEST * whole, 4 * np.spacing(np.abs(self._search).max(axis=1)))
        if self._precision is not None:
            wanted = np.full((len(boxes), 1), self._precision)
        else:
            wanted = np.minimum(_SHARE * bx.widths(boxes).max(axis=1)[:, None], _COARSEST * whole)
        return np.asarray(np.maximum(wanted, floor))

    def _prune(
        self, owners: NDArray[np.intp], pairs: Boxes, outside: Boxes
    ) -> tuple[NDArray[np.intp], Boxes]:
        """Contract the pairs. Try the middle of each a as a witness, and shrink `outside` by it."""
        kept = self.dimensions
        pairs[:, :kept] = bx.intersect(pairs[:, :kept], outside[owners])
        pairs = self._ask(pairs).maybe_inside
        alive = ~bx.is_empty(pairs)
        owners, pairs = owners[alive], pairs[alive]
        middles = np.repeat(bx.middles(pairs[:, kept:])[..., None], 2, axis=2)
        unproven = self._ask(np.concatenate([outside[owners], middles], axis=1)).maybe_outside
        bx.intersect_into(outside, owners, unproven[:, :kept])
        return owners, pairs

    def _ask(self, pairs: Boxes) -> Separation:
        inside, outside = self._operand.separate_any(pairs[:, np.argsort(self._order)])
        return Separation(inside[:, self._order], outside[:, self._order])

    def _branch(
        self, owners: NDArray[np.intp], pairs: Boxes, finest: NDArray[np.float64]
    ) -> tuple[NDArray[np.intp], Boxes]:
        """Halve each pair across the hidden side that is furthest above its finest length."""
        kept = self.dimensions
        while True:
            excess = bx.widths(pairs[:, kept:]) / finest[owners]
            wide = excess.max(axis=1) > 1
            axis, upper = kept + excess[wide].argmax(axis=1), np.cumsum(1 + wide)[wide] - 1
            owners, pairs = np.repeat(owners, 1 + wide), np.repeat(pairs, 1 + wide, axis=0)
            pairs[upper - 1, axis, 1] = pairs[upper, axis, 0] = bx.middles(pairs[upper, axis])
            # A small batch costs as much as a larger one, so it is cut again.
            if len(pairs) >= _SMALL_BATCH or not wide.any():
                return owners, pairs
