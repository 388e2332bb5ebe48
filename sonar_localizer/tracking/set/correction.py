"""Correction: pave the predicted set with the pings, within the outlier budgets."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...sets.boxes import Mask
from ...sonar.cones import Cones, failures_in_cells
from ..model import Model
from ..readings import Pings
from ..scene import Scene
from ..work import Steps
from .pose_set import Debts, PoseSet
from .resolution import MAX_CELLS, Savings, finer, is_coarser

_STRAY_RATE = 0.02  # The share of all echoes that may be short for no reason, far from any wall.
_PIECE = 100_000  # Cells that are judged in one step.
_PING_WORK, _FIXED_WORK = 5e-8, 2e-3  # Of judging one cell by one ping, and of any step.
_TICK = 1024  # Debts are whole multiples of 1 / _TICK, which single precision adds exactly.


class Budget(NamedTuple):
    """What one update allows, for trusted echoes and then for long ones."""

    allowance: Debts
    """Debt forgiven."""
    burst: tuple[float, float]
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
        return cls(np.ceil(allowance * _TICK).astype(np.float32) / _TICK, bursts)


class Correction(NamedTuple):
    """One update's pings, and the outlier budget for them. It can be applied to any set."""

    pings: Pings
    budget: Budget
    is_first: bool = False
    """Whether it is the first of a set of positions. That shrinks fast as it is refined."""

    @property
    def work_per_cell(self) -> float:
        """That of judging one cell by all the pings."""
        return _PING_WORK * len(self.pings.range)

    def applied(self, poses: PoseSet, scene: Scene, savings: Savings) -> Steps[PoseSet]:
        """Return what is left of the set, on cells as fine as are allowed.

        This is the paper's paver on a lattice: drop the cells that are refuted, split the others,
        and judge those again.
        """
        while poses := poses.on(scene.floor):
            debts = []
            for piece in poses.pieces(_PIECE):
                debts.append(self.charge(piece, scene))
                yield _FIXED_WORK + len(piece) * self.work_per_cell
            debt = np.hstack(debts)
            kept = (debt[0] <= self.budget.burst[0]) & (debt[1] <= self.budget.burst[1])
            left = replace(poses, debt=debt).select(kept)
            if not (left and self._refines(left, savings)):
                return left
            poses = finer(poses.select(kept))
        return poses

    def charge(self, poses: PoseSet, scene: Scene) -> Debts:
        """Return each cell's debts after the pings."""
        debt, trusted = poses.debt - self.budget.allowance[:, None], self.pings.trusted
        if len(trusted):
            cones = self._cones(poses)
            refuted, places = failures_in_cells(scene.index, poses.lattices, cones, prove=False)
            for budget, own in zip(debt, (trusted, ~trusted), strict=True):
                if own.any():
                    wrong = refuted[own].view(np.uint8)
                    budget += wrong.sum(axis=0, dtype=np.min_scalar_type(len(wrong))).take(places)
        return debt.clip(0, math.inf, out=debt)

    def _refines(self, poses: PoseSet, savings: Savings) -> bool:
        """Tell whether to split these cells."""
        if not is_coarser(poses.side, savings.finest):
            return False
        if self.is_first:
            return 4 * len(poses) <= MAX_CELLS
        # Free sectors alone hardly shrink a large set, so they would only waste the savings.
        has_echoes = 2 * self.pings.echoed.sum() > len(self.pings.echoed)
        is_wasted = savings.is_large(poses.side / 2) and not has_echoes
        return savings.can_refine(poses) and not is_wasted

    def _cones(self, poses: PoseSet) -> Cones:
        """Return the pings' cones from the set's cells, slice by slice."""
        if poses.has_yaw:
            cones = self.pings.by_slice(poses.slices.middles, poses.slices.half_width)
        else:
            cones = self.pings.by_compass()
        return cones._replace(slack=cones.slack + poses.slack.repeat(len(self.pings.range), axis=0))
