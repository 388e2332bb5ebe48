"""Weighted samples of the pose. They choose the best one, and never remove a pose from the set."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...geometry import Floats, Integers

X, Y, YAW, SCALE, TURN_SCALE, VEER, VELOCITY = range(7)
"""The rows of `Particles.state`: a pose in the grid's frame, then the odometry's steady errors.

The two scales are errors as shares, and the veer is in rad/m. While there is no odometry, two more
rows follow: the velocity along x and y, as shares of the top speed.
"""
_LEAST_LOG_FACTOR = -60.0  # Against the best particle. It keeps the weights from underflowing.


class Particles(NamedTuple):
    """Never changed in place, so that an earlier generation can be kept."""

    state: Floats
    weight: Floats
    """They add up to one."""

    @property
    def size(self) -> int:
        """How many there are."""
        return len(self.weight)

    def weighed(self, log_factor: Floats) -> tuple[Particles, float]:
        """Return the particles with their weights scaled, and the log of the mean factor.

        That is the *evidence* of the echoes, if the factors are their likelihoods.
        """
        most = float(log_factor.max())
        weight = self.weight * np.exp(np.maximum(log_factor - most, _LEAST_LOG_FACTOR))
        total = float(weight.sum())
        return Particles(self.state, weight / total), most + math.log(total)

    def resampled(self, count: int, chance: Floats, rng: np.random.Generator) -> Particles:
        """Draw particles in proportion to a chance. The new weights make up for it."""
        return self.drawn(draw(chance, count, rng), chance)

    def drawn(self, chosen: Integers, chance: Floats) -> Particles:
        """Return the particles that `draw` chose by this chance."""
        weight = self.weight.take(chosen) / chance.take(chosen)
        return Particles(self.state.take(chosen, axis=1), weight / weight.sum())

    def joined(self, others: Particles, share: float) -> Particles:
        """Return these particles with others, which get this share of the weight."""
        weight = np.concatenate([self.weight * (1 - share), others.weight * share])
        return Particles(np.hstack([self.state, others.state]), weight)


def draw(chance: Floats, count: int, rng: np.random.Generator) -> Integers:
    """Return indices drawn by evenly spaced tickets, which adds the least noise."""
    totals = chance.cumsum()
    tickets = (np.arange(count) + rng.uniform(1e-9, 1 - 1e-6)) * (totals[-1] / count)
    return np.asarray(np.minimum(np.searchsorted(totals, tickets), len(totals) - 1))
