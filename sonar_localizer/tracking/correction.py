"""Correction: pave the predicted set with the readings, within the outlier budgets."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..sets import Classifier, pave
from ..sets.boxes import Boxes, Mask, widths
from ..sets.separator import Notes
from ..sonar.cones import proven, refuted
from ..sonar.floor import Floor
from ..sonar.runs import RunIndex
from .belief import Belief
from .model import Model
from .readings import Readings

MAX_BOXES = 40_000
_TICK = 1024  # Debts are whole multiples of 1 / _TICK, which single precision adds exactly.


class _Affordable(Classifier):
    """The points of the predicted cells whose debt the readings leave within every budget.

    A box's notes are the predicted cell that it lies in, then its debts. No box is called inside:
    even one that fits every reading has to come down to the lattice's side.
    """

    dimensions = 2

    def __init__(
        self, index: RunIndex, floor: Floor, belief: Belief, readings: Readings, model: Model
    ) -> None:
        self._index, self._floor, self._belief = index, floor, belief
        self._cones = readings.cones._replace(slack=readings.cones.slack + belief.slack)
        self._trusted = readings.trusted
        counts = [readings.trusted.sum(), (~readings.trusted).sum()]
        rates = [model.outlier_rate, model.long_outlier_rate]
        self._allowance = np.ceil(np.multiply(counts, rates) * _TICK) / _TICK
        self._burst = np.array([model.outlier_burst, model.long_outlier_burst])

    def classify(self, boxes: Boxes, notes: Notes | None) -> tuple[Mask, Mask, Notes]:
        parent = np.arange(len(boxes)) if notes is None else notes[:, 0].astype(np.intp)
        on_floor = self._floor.touches(boxes + self._belief.slack[:, None] * (-1, 1))
        blocked, empty = refuted(self._index, boxes[on_floor], self._cones)
        wrong = np.zeros((len(boxes), 2))
        wrong[on_floor, 0] = (blocked | empty)[:, self._trusted].sum(axis=1)
        wrong[on_floor, 1] = empty[:, ~self._trusted].sum(axis=1)
        debt = np.maximum(self._belief.debt[parent] + wrong - self._allowance, 0)
        outside = ~on_floor | (debt > self._burst).any(axis=1)
        return np.zeros(len(boxes), bool), outside, np.column_stack([parent, wrong[:, 0], debt])


def correct(
    index: RunIndex, floor: Floor, belief: Belief, readings: Readings, model: Model, side: float
) -> tuple[Belief, NDArray[np.float64]]:
    """Return what is left, refined towards `side`, and how many readings each cell violates."""
    separator = _Affordable(index, floor, belief, readings, model)
    paving = pave(separator, belief.squares, 1.01 * side, max_boxes=MAX_BOXES)
    boxes, notes = paving.boundary, paving.notes
    if notes is None or not len(boxes):
        return belief.select(np.zeros(len(belief), bool)), np.zeros(0)
    finer = belief.side / 2 ** round(math.log2(belief.side / widths(boxes)[0, 0]))
    corrected = replace(
        belief,
        side=finer,
        cells=np.rint((boxes[:, :, 0] - belief.origin) / finer).astype(np.intp),
        debt=notes[:, 2:].astype(np.float32),
        weight=belief.weight[notes[:, 0].astype(np.intp)],
        lag=belief.lag * (finer == belief.side),
    )
    return corrected, notes[:, 1]


def fitting(
    index: RunIndex, floor: Floor, belief: Belief, readings: Readings, hopeful: Mask
) -> Mask:
    """Tell which of the hopeful cells are proven to fit every trusted reading."""
    inner = hopeful & readings.trusted.any()
    squares = belief.squares[inner]
    cones = readings.cones.select(readings.trusted)
    inner[inner] = floor.holds(squares) & proven(index, squares, cones).all(axis=1)
    return np.asarray(inner)
