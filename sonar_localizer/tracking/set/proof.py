"""The set over time."""

from __future__ import annotations

import math

import numpy as np

from ...geometry import Floats
from ..estimate import Finding
from ..model import Model
from ..readings import Pings
from ..scene import Scene
from . import initial_sets
from .correction import Budget, Correction
from .pose_set import PoseSet
from .prediction import Prediction
from .refinement import Refinement
from .relaxation import Relaxation, widened


class Proof:
    """Holds every pose that fits all that has been heard, in the grid's frame."""

    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self.poses = initial_sets.anywhere(scene.floor, scene.finest)
        """Once it is empty, an assumption has failed."""
        self.is_proven = True
        """False once a search's result has been taken for a start."""
        self.is_anywhere = True
        """Whether it is still the whole floor, before any update."""
        self._refinement: Refinement | None = None

    def start_at(self, centre: Floats, radius: float, yaw: tuple[float, float] | None) -> None:
        """Begin in a disk, and perhaps in an interval of the yaw offset."""
        poses = initial_sets.around(centre, radius, self.scene.floor, self.scene.finest)
        self.replace(initial_sets.with_yaws(poses, *yaw) if poses and yaw else poses)

    def replace(self, poses: PoseSet) -> None:
        """Go on from another set."""
        self.poses, self.is_anywhere, self._refinement = poses, False, None

    def move_to(self, scene: Scene) -> None:
        """Go on with another scene of the same map frame."""
        old, self.scene, poses = self.scene.grid, scene, self.poses
        if poses and scene.grid is not old:
            poses = initial_sets.carried_over(poses, old, scene.grid, scene.finest)
        self.replace(poses)

    def assume(self, centre: Floats, radius: float, yaw: tuple[float, float]) -> None:
        """Take a disk for the start, as `start_at` does, unless the set is within it anyway."""
        poses = self.poses
        if np.hypot(*(poses.corners + poses.side / 2 - centre[:, None])).max() > radius:
            self.start_at(centre, radius, yaw if poses.has_yaw else None)
            self.is_proven = False

    def update(
        self,
        prediction: Prediction,
        pings: Pings,
        budget: Budget,
        relaxation: Relaxation,
        model: Model,
        seconds: float,
    ) -> Finding | None:
        """Move the set, and remove the poses that the pings refute.

        If that would lose the favourite pose, the set is widened instead, and the cause returned.
        """
        before = self.poses
        predicted = prediction.bounded(before) if self.is_anywhere else prediction.moved(before)
        beyond = relaxation.beyond + (math.inf if model.clutter == 'any' else 0.0)
        correction = Correction(pings.loosened(beyond), budget)
        eagerly = not predicted.has_yaw and (self.is_anywhere or before.has_yaw)
        self.poses, self.is_anywhere = predicted, False
        if predicted:
            self.poses = correction.applied(predicted, self.scene, eagerly)
        self._refine(prediction, correction, seconds)
        favourite = relaxation.favourite
        if relaxation.may_empty and not self.poses:
            return None
        if not (favourite and any(favourite.gap_to(self.poses))):
            return None
        if not predicted:  # The compass has removed every yaw that the wheels allow.
            predicted = prediction._replace(half_width=math.pi).moved(before)
        metres, radians = favourite.gap_to(predicted)
        if not predicted or metres > math.dist(*self.scene.floor.bounds.T):
            return None
        self.replace(widened(predicted, metres, radians))
        return 'slipped' if metres or radians else 'outliers'

    def _refine(self, prediction: Prediction, correction: Correction, seconds: float) -> None:
        """Work on a fine copy of a coarse set, and take that instead once it is ready."""
        if not (self.poses and Refinement.would_help(self.poses, self.scene)):
            self._refinement = None
        elif self._refinement is None:
            echoed = correction.pings.echoed
            if 2 * echoed.sum() > len(echoed):  # On free sectors it would only fall behind.
                self._refinement = Refinement(self.poses, self.scene)
        elif (fine := self._refinement.follow(prediction, correction, seconds)) is not None:
            self.replace(fine)
