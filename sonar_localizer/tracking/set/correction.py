"""Correction: pave the predicted set with the pings, within the outlier budgets."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...geometry import Floats
from ...sets import Classifier, pave
from ...sets.boxes import Boxes, Mask
from ...sets.separator import Notes
from ...sonar.cones import Cones, refuted_in_cells, roughly_refuted_in_cells
from ...sonar.lattice import Lattices
from ...sonar.runs import RunIndex
from ..interruption import checkpoint
from ..model import Model
from ..readings import Pings
from ..scene import Scene
from .pose_set import Debts, PoseSet
from .resolution import affordable_side, is_coarser, slices_per_turn

_STRAY_RATE = 0.02  # The share of all echoes that may be short for no reason, far from any wall.
# In a set of more than _MANY_CELLS, an echo from beyond _NEARBY metres is judged once for each cell
# of the map, and not for each of the set's finer cells.
_MANY_CELLS, _NEARBY = 3000, 1.5
_MAX_BOXES = 600_000  # The most that the paver may make in one update, refuted ones included.
_ROUNDING_ROOM = 1.01  # A box may come out a hair wider than its cell, and must not be cut again.
_TICK = 1024  # Debts are whole multiples of 1 / _TICK, which single precision adds exactly.


class Budget(NamedTuple):
    """What one update allows, for trusted echoes and then for long ones."""

    allowance: Floats
    """Debt forgiven."""
    burst: Floats
    """The most that a cell may owe."""

    @classmethod
    def of(cls, trusted: Mask, model: Model, repeated: bool) -> Budget:
        """Return the budget for the pings that count, given which of them are trusted.

        It is a little wider than the model promises in two cases that would drain any budget. Far
        from walls the only short echoes are stray ones, so long echoes repay a little of their
        debt. And without odometry the pings of a robot standing still go on counting, with the
        same wrong one among them, so a `repeated` scan is forgiven one reading.
        """
        short = np.count_nonzero(trusted)
        counts = np.array([short, len(trusted) - short])
        rates, bursts = model.budgets
        allowance = counts * rates
        allowance[0] = max(allowance[0], len(trusted) * min(model.outlier_rate, _STRAY_RATE))
        if repeated:
            allowance = np.maximum(allowance, (allowance > 0) & (counts > 1))
        return cls(np.ceil(allowance * _TICK) / _TICK, np.array(bursts))


class Correction(NamedTuple):
    """One update's pings, and the outlier budget for them. It can be applied to any set."""

    pings: Pings
    budget: Budget
    roughly: bool = False
    """Whether to refute a little less, several times faster."""

    def applied(self, poses: PoseSet, scene: Scene, eagerly: bool = False) -> PoseSet:
        """Return what is left of the set, on cells as fine as can be afforded from now on.

        A new set shrinks fast as it is refined, so it is refined `eagerly`: until boxes run out.
        """
        side = scene.finest
        if not (eagerly and is_coarser(poses.side, side)):
            kept, debt = self.charge(poses, scene)
            left = replace(poses, debt=debt).select(kept)
            side = affordable_side(left, scene.finest)
            if not (left and is_coarser(poses.side, side)):
                return left
            poses = poses.select(kept)
        while poses.has_yaw and poses.slices.per_turn < slices_per_turn(side):
            poses = poses.finer_slices()
        separator = _WithinBudget(poses, self, scene)
        paving = pave(separator, poses.squares(), side * _ROUNDING_ROOM, max_boxes=_MAX_BOXES)
        if paving.notes is None or not len(paving.boundary):
            return poses.select(np.zeros(len(poses), bool))
        finer = separator.cells(paving.boundary, paving.notes)
        return finer.with_cells(finer.cells, paving.notes[:, 1:].T.astype(np.float32))

    def charge(self, poses: PoseSet, scene: Scene) -> tuple[Mask, Debts]:
        """Tell which cells are on the floor and within every budget, and return their new debts."""
        checkpoint()
        kept, trusted = poses.touch(scene.floor), self.pings.trusted
        wrong = np.zeros((2, len(poses)), np.float32)
        if len(trusted) and kept.any():
            on_floor = poses.lattices._replace(cells=poses.cells.compress(kept, axis=1))
            refuted = self._refuted(scene.index, on_floor, self._cones(poses)).view(np.uint8)
            for budget, own in zip(wrong, (trusted, ~trusted), strict=True):
                if own.any():
                    budget[kept] = refuted[own].sum(axis=0, dtype=np.uint16)
        debt = poses.debt + (wrong - self.budget.allowance.astype(np.float32)[:, None])
        short, long = debt <= self.budget.burst[:, None]
        return kept & short & long, np.maximum(debt, 0)

    def _cones(self, poses: PoseSet) -> Cones:
        """Return the pings' cones from the set's cells, slice by slice."""
        if poses.has_yaw:
            cones = self.pings.by_slice(poses.slices.middles, poses.slices.half_width)
        else:
            cones = self.pings.by_compass()
        return cones._replace(slack=cones.slack + poses.slack)

    def _refuted(self, index: RunIndex, cells: Lattices, cones: Cones) -> Mask:
        """Tell where each ping surely does not fit. Long echoes take the most look-ups."""
        if self.roughly:
            return roughly_refuted_in_cells(index, cells, cones)
        count = len(self.pings.range)
        distant = np.isfinite(cones.far[:count]) & (cones.far[:count] > _NEARBY)
        fine = is_coarser(index.resolution, cells.side)
        if not (fine and cells.cells.shape[1] > _MANY_CELLS and distant.any()):
            return refuted_in_cells(index, cells, cones)
        refuted, slices = np.empty((count, cells.cells.shape[1]), bool), len(cells.origins)
        squares, member = cells.grouped(index.resolution)
        by_square = refuted_in_cells(index, squares, cones.select(np.tile(distant, slices)))
        refuted[distant] = by_square.take(member, axis=1)
        if not distant.all():
            nearby = cones.select(np.tile(~distant, slices))
            refuted[~distant] = refuted_in_cells(index, cells, nearby)
        return refuted


class _WithinBudget(Classifier):
    """The points of the predicted cells whose debt the pings leave within every budget.

    A box's notes are the predicted cell that it lies in, then its debts. No box is called inside:
    even one that fits every ping has to come down to the lattice's side.
    """

    dimensions = 2

    def __init__(self, poses: PoseSet, correction: Correction, scene: Scene) -> None:
        self._poses, self._correction, self._scene = poses, correction, scene

    def cells(self, boxes: Boxes, notes: Notes) -> PoseSet:
        """Return boxes of one size as cells, with the debts that they had before this update."""
        poses, parent = self._poses, notes[:, 0].astype(np.intp)
        side = poses.side / 2 ** round(math.log2(poses.side / (boxes[0, 0, 1] - boxes[0, 0, 0])))
        lattice = poses.cells[0].take(parent)
        places = np.rint((boxes[:, :, 0] - poses.origins.take(lattice, axis=0)) / side)
        cells = np.vstack([lattice, places.T.astype(np.intp)])
        return replace(poses, side=side, cells=cells, debt=poses.debt.take(parent, axis=1))

    def classify(self, boxes: Boxes, notes: Notes | None) -> tuple[Mask, Mask, Notes]:
        notes = np.arange(len(boxes))[:, None] if notes is None else notes
        kept, debt = self._correction.charge(self.cells(boxes, notes), self._scene)
        return np.zeros(len(boxes), bool), ~kept, np.column_stack([notes[:, 0], *debt])
