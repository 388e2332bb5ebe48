"""Which motions the set allows: those that take no pose of it towards a keep-out zone nearby."""

from __future__ import annotations

import math

import numpy as np

from ..geometry import to_frame
from ..sets.boxes import Mask
from ..tracking import Estimate
from ..zones import ROUNDING, Gaps, Zone
from .sweep import BEARINGS, Sweeps


class Surroundings:
    """The keep-out zones as they lie around every pose of one set, at every one of its yaws."""

    def __init__(self, zone: Zone, estimate: Estimate, radius: float) -> None:
        self._estimate, self._radius = estimate, radius
        self._gaps = Gaps(zone, estimate.boxes, estimate.frame)
        self.clearance = self._gaps.answer()[1]
        self._exit: list[int] = []  # If the pose itself is in a zone, the edge nearest to it.
        if estimate.pose and not self.clearance:
            point = to_frame(estimate.frame, estimate.pose[:2])
            gaps = Gaps(zone, np.array([point, point]).T[None], estimate.frame)
            self._exit = [gaps.to_edges()[1]] if gaps.answer()[0] == 'inside' else []

    def admit(self, sweeps: Sweeps) -> Mask:
        """Tell in which cases no pose would drive nearer to a zone while within the radius of it.

        A pose outside a zone gets nearer only to edges that it drives against. For each of those
        and each box, there must be a direction in which their gap is wider than the sweep's reach.
        """
        farthest = (sweeps.length + sweeps.creep).max() + self._radius
        if farthest < self.clearance or not sweeps.length.any():
            return np.ones(len(sweeps.length), bool)
        gaps, (yaw, yaw_error) = self._gaps, self._estimate.yaw_bounds
        box, edge = gaps.pairs(farthest)
        edges = gaps.edges[[*edge.tolist(), *self._exit]]
        inwards = np.angle(1j * (edges[:, 1] - edges[:, 0]))
        bearings, column = np.unique(inwards, return_inverse=True)
        bearings = np.concatenate([bearings, BEARINGS]) - yaw + self._estimate.frame[2]
        reach, least = sweeps.reach(bearings, yaw_error)
        against, pairs = least[:, column] < math.pi / 2, len(edge)
        # Across the edge is the best direction for most pairs. The others try all round.
        across = gaps.along(np.exp(1j * inwards[:pairs, None]), box, edge)[:, 0] - ROUNDING
        blocked = against[:, :pairs] & (across < reach[:, column[:pairs]])
        rest = np.flatnonzero(blocked.any(axis=0))
        around = gaps.along(np.exp(1j * BEARINGS), box[rest], edge[rest]) - ROUNDING
        too_near = (around.T.copy() < reach[:, -len(BEARINGS) :, None]).all(axis=1)
        return np.asarray(~np.hstack([blocked[:, rest] & too_near, against[:, pairs:]]).any(axis=1))
