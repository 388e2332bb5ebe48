"""Keeping the weights of the set's cells up to date."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..sets.boxes import Mask
from .belief import Belief, Floats
from .likelihood import Prediction, log_likelihood
from .readings import Readings

_MIRROR_POWER = 0.25  # Echoes off mirrors stay wrong in one way for several scans.
_FAINT, _FULL_EVERY = 1e-4, 4
_WALL_DEPTH = 0.05  # Metres: the first guess for real sonar, which comes with a SLAM map.
_LEARNING_READINGS = 150  # The depth follows about this many of the latest agreeing echoes.
_AGREEMENT = 0.12  # Metres.


class Weigher:
    """Scales weights by the echoes, and learns how deep inside mapped walls the echoes come from.

    A SLAM map draws its walls a cell or two too thick, which would push the pose away from them.
    """

    def __init__(self, mirror_walls: bool) -> None:
        self._depth = _WALL_DEPTH if mirror_walls else 0.0
        self._learned = 0
        self._scans = 0

    @property
    def faintest(self) -> float:
        """The least relative weight worth the next scan's cost. Now and then every cell is."""
        return _FAINT if self._scans % _FULL_EVERY else 0.0

    def weigh(
        self, belief: Belief, prediction: Prediction, readings: Readings, counted: Mask
    ) -> Belief:
        """Return the belief with its weights scaled by the counted echoes."""
        echoed = counted & np.isfinite(readings.cones.far)
        scores = log_likelihood(prediction, np.where(echoed, readings.range - self._depth, np.nan))
        # The first scan repeats no earlier one's mistakes.
        power = _MIRROR_POWER if prediction.specular and self._scans else 1.0
        self._scans += bool(echoed.any())
        factor = np.exp(np.maximum(np.float32(power) * (scores - scores.max()), -30))
        return replace(belief, weight=belief.weight * factor)

    def learn(self, excess: Floats) -> None:
        """Take how much longer some echoes were than the map predicts from a trusted pose."""
        surprise = excess - self._depth
        surprise = surprise[np.abs(surprise) < _AGREEMENT]
        self._learned += len(surprise)
        memory = min(self._learned + 20, _LEARNING_READINGS + len(surprise))
        self._depth = min(max(self._depth + surprise.sum() / memory, 0.0), _AGREEMENT)
