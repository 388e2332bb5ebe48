"""How far behind each echo the mapped wall may be, in case the echo is from furniture.

The set takes an echo for a wall at its range. That is untrue of anything that the map lacks, and
only the pose can recognise such an echo. A margin can only leave the set larger.
"""

from __future__ import annotations

import math

import numpy as np

from ..geometry import Floats
from .pose.estimator import Belief
from .pose.particles import YAW
from .readings import Pings
from .schedule import Batch

_ACROSS = 6  # Standard deviations from one side of the pose's ellipse to the other.
_HIDES_FURNITURE = 0.5  # Metres across that ellipse, from which furniture could pass for a wall.


class Margins:
    """Follows each sonar's run of steady echoes, which may all be from one thing.

    A run that begins while the pose is in doubt by enough to hide furniture gets the whole width
    of that doubt as its margin. A run that has had a too short echo gets half of it, as the thing
    may since have drawn the pose nearer, and so pass for a wall.
    """

    def __init__(self, start_radius: float = 0.0) -> None:
        self._start_radius = start_radius
        self._of_run: dict[str, float] = {}

    def confirm(self) -> None:
        """From now on the pose is in doubt by its ellipse, and no longer by its start's radius."""
        self._start_radius = 0.0

    def beyond(self, batch: Batch, heard: Pings, belief: Belief, is_followed: bool) -> Floats:
        """Return the margin of each ping, in metres. It is infinite for an unmapped echo."""
        guess, unmapped = belief.guess, belief.expectation.unmapped
        axes = np.exp(1j * (guess.pose[YAW] + heard.yaw + heard.mount_yaw))
        along = np.stack([axes.real, axes.imag])
        width = _ACROSS * np.sqrt((along * (guess.covariance[:2, :2] @ along)).sum(axis=0))
        width = np.maximum(width, 2 * self._start_radius) * is_followed
        earned = np.where(width > _HIDES_FURNITURE, width, unmapped * width / 2)

        sonars = batch.sonars
        kept = batch.steady * np.array([self._of_run.get(name, 0.0) for name in sonars])
        margins = np.maximum(kept, earned * (unmapped | ~batch.steady))
        self._of_run.update((sonars[n], margins[n]) for n in np.flatnonzero(batch.counts))
        return np.where(unmapped, math.inf, kept)
