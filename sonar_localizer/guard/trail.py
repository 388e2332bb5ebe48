"""What the robot has learnt about the floor behind it. It needs no yaw in the map."""

from __future__ import annotations

import cmath
import math

import numpy as np

from ..sets.boxes import Mask
from ..stream.timing.history import DeadReckoning, MotionHistory
from ..tracking import Estimate
from ..tracking.motion import Travel
from .sweep import BEARINGS, Sweeps, rates

_INSCRIBED = math.cos(math.pi / len(BEARINGS))  # Fits a polygon of those bearings in a circle.
_SPACING, _MOST_DISKS = 0.02, 150  # The trail has a disk every so many metres, and so many disks.
_FIRST_LOOK = 0.1  # Seconds over which the first speed is measured.


class Trail:
    """Disks that hold no keep-out zone, around places where the robot has been.

    Each began with the clearance that the set had proven there, and shrinks by the error of the
    dead reckoning since. So it still holds when the set has grown over a zone.
    """

    def __init__(self, history: MotionHistory, estimate: Estimate) -> None:
        self.history, self.starts = history, estimate.starts
        self.stamp = estimate.stamp - _FIRST_LOOK
        self._reckoning, self._travel = DeadReckoning(history, self.stamp), Travel()
        self._centres, self._radii = np.empty(0, complex), np.empty(0)
        self.speeds = rates(0, 0, 0)
        """The robot's `rates` in the latest step."""

    def follow(self, estimate: Estimate, clearance: float) -> float:
        """Move on to an estimate that has this clearance. Return how far the robot has turned."""
        if (seconds := estimate.stamp - self.stamp) <= 0:
            return 0.0
        self._reckoning.to(estimate.stamp)
        step = self._reckoning.travel.since(self._travel)
        self.stamp, self._travel = estimate.stamp, self._reckoning.travel
        velocity = step.path * cmath.rect(1 / seconds, step.yaw / 2 - self._travel.yaw)
        self.speeds = rates(velocity.real, velocity.imag, step.yaw / seconds)
        centres = self._centres - step.path
        error = step.position_error + step.aim_error + step.jitter_error
        radii = self._radii - error - abs(centres) * step.yaw_error
        if not len(centres) or abs(centres[-1]) >= _SPACING:
            centres, radii = np.append(centres, 0), np.append(radii, clearance)
        # Once the pose is in doubt, so are the bounds on which the disks rest.
        kept = np.flatnonzero((radii > 0) & estimate.is_steerable)[-_MOST_DISKS:]
        self._centres, self._radii = centres[kept], radii[kept]
        return step.turned

    def leads_back(self, sweeps: Sweeps, heading: float, crept: float) -> Mask:
        """Tell which sweeps stay within a disk, and head for its centre without passing it.

        The disks have shrunk for turns. What the guard has charged for those as `crept` is given
        back, or a robot that has turned round would find its way closed.
        """
        centres = self._centres * cmath.rect(1, -self._travel.yaw)
        is_ahead = (centres * cmath.rect(1, -heading)).real >= sweeps.length[:, None]
        if not (useful := is_ahead.any(axis=0)).any():
            return np.zeros(len(is_ahead), bool)
        room = (centres[useful] * np.exp(-1j * BEARINGS[:, None])).real
        room += (self._radii[useful] + crept) * _INSCRIBED
        fits = (sweeps.reach(BEARINGS, self._travel.jitter)[0][..., None] <= room).all(axis=1)
        return np.asarray((fits & is_ahead[:, useful]).any(axis=1))
