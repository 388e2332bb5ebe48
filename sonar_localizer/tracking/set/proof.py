"""The set over time.

Updates wait in a backlog, which the set goes through in its share of the robot's time. As a rule it
finishes each at once. When it lags, the present set is the last corrected one, grown by the motion
since. That holds the robot too, and no ping is skipped.
"""

from __future__ import annotations

import math
from functools import reduce
from typing import NamedTuple

import numpy as np

from ...geometry import Floats
from ..estimate import Finding
from ..model import Model
from ..motion import Travel
from ..readings import Pings
from ..scene import Scene
from ..work import Pacer, Steps
from . import initial_sets
from .correction import Budget, Correction
from .pose_set import PoseSet
from .prediction import Prediction, predict
from .relaxation import Relaxation, widened
from .resolution import Savings, thinned

_PREDICTION_WORK = 2e-7  # Of moving one cell.
_CARRIED_CELLS = 20_000  # The most in the present set, while the corrected one lags.
_FIRST_WORK = 0.2  # Granted at a start, before any time has passed.
_SHORTEST_UPDATE = 0.05  # Seconds that each update counts for, even if no time has passed.
_LONGEST_BACKLOG = 500  # Updates. Then the set gives them up, and goes on from the present one.


class _Update(NamedTuple):
    prediction: Prediction
    correction: Correction
    relaxation: Relaxation
    granted: float
    """The work that was granted since the update before."""


class Proof:
    """Holds every pose that fits all that has been heard, in the grid's frame."""

    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self.is_proven = True
        """False once a search's result has been taken for a start."""
        self.replace(initial_sets.anywhere(scene.floor, scene.finest))
        self._savings = Savings.for_start(self.poses, scene.finest)
        self.is_anywhere = True
        """Whether it is still the whole floor, before any update."""

    def start_at(self, centre: Floats, radius: float, yaw: tuple[float, float] | None) -> None:
        """Begin in a disk, and perhaps in an interval of the yaw offset."""
        poses = initial_sets.around(centre, radius, self.scene.floor, self.scene.finest)
        self.replace(initial_sets.with_yaws(poses, *yaw) if poses and yaw else poses)
        self._savings = Savings.for_start(poses, self.scene.finest)

    def replace(self, poses: PoseSet) -> None:
        """Go on from another set, which holds at the latest update."""
        self.poses, self.is_anywhere = poses, False
        """At the latest update. Once it is empty, an assumption has failed."""
        self._corrected = poses
        self._rough: PoseSet | None = None  # A superset of that, which is quick to move.
        self._finding: Finding | None = None
        self._seconds = 0.0  # Since the latest update.
        self._pacer = Pacer(self._take, _FIRST_WORK)

    def move_to(self, scene: Scene) -> None:
        """Go on with another scene of the same map frame."""
        old, self.scene, poses = self.scene.grid, scene, self.poses
        if poses and scene.grid is not old:
            poses = initial_sets.carried_over(poses, old, scene.grid, scene.finest)
        self._savings = self._savings._replace(finest=scene.finest)
        self.replace(poses)

    def assume(self, centre: Floats, radius: float, yaw: tuple[float, float]) -> None:
        """Take a disk for the start, as `start_at` does, unless the set is within it anyway."""
        poses = self.poses
        if np.hypot(*(poses.lattices.squares().mean(axis=2) - centre).T).max() > radius:
            self.start_at(centre, radius, yaw if poses.has_yaw else None)
            self.is_proven = False

    def work(self, seconds: float, model: Model) -> None:
        """Let some of the robot's time pass."""
        self._seconds += seconds
        self._pacer.grant(model.set_cpu_share * seconds)

    def update(
        self,
        prediction: Prediction,
        pings: Pings,
        budget: Budget,
        relaxation: Relaxation,
        model: Model,
    ) -> Finding | None:
        """Move the set, and remove the poses that the pings refute.

        If that would lose the favourite pose, the set is widened instead, and the cause returned:
        at this update, or at the one by which the set has got so far.
        """
        if len(self._pacer.backlog) >= _LONGEST_BACKLOG:
            self.replace(self.poses)
        if self.is_anywhere:  # The robot has not left the floor, however it has moved.
            prediction = prediction._replace(motion=Travel())
        beyond = relaxation.beyond + (math.inf if model.clutter == 'any' else 0.0)
        is_first = not prediction.sliced and (self.is_anywhere or self.poses.has_yaw)
        correction = Correction(pings.loosened(beyond), budget, is_first)
        self.work(max(_SHORTEST_UPDATE - self._seconds, 0.0), model)
        granted = model.set_cpu_share * self._seconds
        self._pacer.backlog.append(_Update(prediction, correction, relaxation, granted))
        self._pacer.end_update()
        lags = self._pacer.backlog and self._corrected
        self.poses = self._carried() if lags else self._corrected
        finding, self._finding, self._seconds, self.is_anywhere = self._finding, None, 0.0, False
        return finding

    def _carried(self) -> PoseSet:
        """Return the last corrected set, moved through the whole backlog at once."""
        if self._rough is None:  # Its debts go, as the pings that it passes may have repaid them.
            self._rough = thinned(self._corrected.forgiven(), _CARRIED_CELLS)
        steps = [update.prediction for update in self._pacer.backlog]
        poses = self._rough if all(step.sliced for step in steps) else self._rough.positions()
        motion = reduce(Travel.then, (step.motion for step in steps))
        moved = predict(poses, motion, _CARRIED_CELLS)
        # Whether nothing is left is for the correction to say, as it may widen the set instead.
        poses = steps[-1].bounded(moved) or moved
        return poses.on(self.scene.floor) or poses

    def _take(self, update: _Update) -> Steps[None]:
        self._corrected, self._rough = (yield from self._applied(update)), None

    def _applied(self, update: _Update) -> Steps[PoseSet]:
        """Return the corrected set after one more update."""
        prediction, correction, relaxation, granted = update
        savings = self._savings.plus(granted / (_PREDICTION_WORK + correction.work_per_cell))
        before = savings.thinned(self._corrected)
        poses = predicted = prediction.moved(before)
        yield _PREDICTION_WORK * len(predicted)
        if predicted:
            poses = yield from correction.applied(predicted, self.scene, savings)
        self._savings = savings.after(poses)

        favourite = relaxation.favourite
        matters = relaxation.is_followed if poses else relaxation.fits
        if not (matters and favourite and any(favourite.gap_to(poses))):
            return poses
        if not predicted:  # The compass has removed every yaw that the wheels allow.
            predicted = prediction._replace(half_width=math.pi).moved(before)
        metres, radians = favourite.gap_to(predicted)
        if not predicted or metres > math.dist(*self.scene.floor.bounds.T):
            return poses
        self._finding = 'slipped' if metres or radians else 'outliers'
        return widened(predicted, metres, radians)
