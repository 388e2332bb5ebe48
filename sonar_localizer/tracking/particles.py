"""Weighted samples of the pose. They choose the best one, and never remove a pose from the set."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..geometry import Floats, Integers, wrap_all
from .model import Model
from .motion import Travel

X, Y, OFFSET, SCALE, VEER = range(5)
"""The rows of `Particles.state`.

The position is in the grid's frame, and the offset is the yaw less the dead-reckoned one. The last
two are steady errors of the odometry: of its distances, as a share, and of its yaw, in rad/m.
"""


@dataclass(frozen=True)
class MotionNoise:
    """The likely errors of odometry, in terms of the bounds that it is said to keep."""

    position_walk: float = 0.01
    """Variance of the position per metre of its bound, m."""
    yaw_walk: float = 0.01
    """Variance of the yaw per radian of its bound, rad."""
    step_share: float = 0.3
    """Standard deviation of one step's own error, as a share of its bound."""
    scale_share: float = 0.2
    """Standard deviation of the steady error of scale, as a share of `odometry_error`."""
    veer_share: float = 0.25
    """Standard deviation of the steady veer, as a share of `odometry_drift`."""
    steady_for: float = 20.0
    """Metres over which those two steady errors last."""
    slip_chance: float = 0.2
    """The share of particles that take the wheels to have slipped, per radian turned."""
    slip: float = 0.35
    """Standard deviation of such a slip, rad."""


_NOISE = MotionNoise()
_LEAST_LOG_FACTOR = -60.0  # Against the best particle. It keeps the weights from underflowing.
_LONGEST_TURN = 0.5  # Radians. A longer turn in one step makes a slip no likelier.
# Standard deviations of an unmeasured step and turn, as shares of the largest. A robot often
# drives at its top speed, and seldom turns at its top rate.
_BLIND_STEP, _BLIND_TURN = 0.8, 0.4


class Particles(NamedTuple):
    """Never changed in place, so that an earlier generation can be kept."""

    state: Floats
    weight: Floats
    """They add up to one."""

    @classmethod
    def at(cls, poses: Floats, model: Model, rng: np.random.Generator) -> Particles:
        """Return equally likely particles at poses shaped (3, particles)."""
        count = poses.shape[1]
        steady = _steady_sigmas(model) * rng.standard_normal((2, count), np.float32)
        return cls(np.vstack([poses, steady]), np.full(count, 1 / count))

    @property
    def size(self) -> int:
        """How many there are."""
        return len(self.weight)

    def moved(self, motion: Travel, model: Model, rng: np.random.Generator) -> Particles:
        """Return the particles after a motion, each with errors of its own."""
        if not (motion.position_error or motion.yaw_error or motion.driven or motion.turned):
            return self
        noise, state = _NOISE, self.state
        bound = max(motion.position_error - motion.blind, 0.0)
        position = noise.position_walk * bound + (noise.step_share * bound) ** 2
        position += (_BLIND_STEP * motion.blind) ** 2
        drift = model.odometry_drift * motion.driven + model.odometry_turn_drift * motion.turned
        yaw = noise.yaw_walk * drift + (noise.step_share * drift) ** 2 + motion.compass_lead**2
        yaw += (_BLIND_TURN * motion.blind_turn) ** 2
        kept = math.exp(-motion.driven / noise.steady_for)
        steady = _steady_sigmas(model) * math.sqrt(1 - kept**2)
        sigmas = np.vstack([np.sqrt([[position], [position], [yaw]]), steady])
        new = sigmas * rng.standard_normal(state.shape, np.float32)

        chance = 0.0 if motion.blind else noise.slip_chance * min(motion.turned, _LONGEST_TURN)
        slipping = rng.integers(self.size, size=round(chance * self.size))
        new[OFFSET, slipping] += rng.normal(0, noise.slip, len(slipping))
        veer = state[VEER] * motion.driven
        aim = (state[OFFSET] + (veer + new[OFFSET]) / 2).astype(np.float32)
        cos, sin, scale = np.cos(aim), np.sin(aim), 1 + state[SCALE]
        new[X] += scale * (motion.path.real * cos - motion.path.imag * sin)
        new[Y] += scale * (motion.path.real * sin + motion.path.imag * cos)
        new[OFFSET] += veer
        new[:SCALE] += state[:SCALE]
        new[SCALE:] += kept * state[SCALE:]
        return Particles(new, self.weight)

    def weighed(self, log_factor: Floats) -> tuple[Particles, float]:
        """Return the particles with their weights scaled, and the log of the mean factor."""
        most = float(log_factor.max())
        weight = self.weight * np.exp(np.maximum(log_factor - most, _LEAST_LOG_FACTOR))
        total = float(weight.sum())
        return Particles(self.state, weight / total), most + math.log(total)

    def resampled(self, count: int, power: float, rng: np.random.Generator) -> Particles:
        """Draw particles in proportion to a power of their weights.

        A power below one keeps more of the faint ones, whose weights stay faint.
        """
        chance = self.weight**power
        chosen = draw(chance, count, rng)
        weight = self.weight.take(chosen) / chance.take(chosen)
        return Particles(self.state.take(chosen, axis=1), weight / weight.sum())

    def joined(self, others: Particles, share: float) -> Particles:
        """Return these particles with others, which get this share of the weight."""
        weight = np.concatenate([self.weight * (1 - share), others.weight * share])
        return Particles(np.hstack([self.state, others.state]), weight)

    def offsets_from(self, middle: float) -> Floats:
        """Return the angle from a yaw offset to each particle's."""
        return wrap_all(self.state[OFFSET] - middle)

    def with_offsets(self, offsets: Floats) -> Particles:
        """Return the same particles with other yaw offsets."""
        state = self.state.copy()
        state[OFFSET] = offsets
        return Particles(state, self.weight)


def draw(chance: Floats, count: int, rng: np.random.Generator) -> Integers:
    """Return indices drawn by evenly spaced tickets, which adds the least noise."""
    totals = chance.cumsum()
    tickets = (np.arange(count) + rng.uniform(1e-9, 1 - 1e-6)) * (totals[-1] / count)
    return np.asarray(np.minimum(np.searchsorted(totals, tickets), len(totals) - 1))


def _steady_sigmas(model: Model) -> Floats:
    scale = _NOISE.scale_share * min(model.odometry_error, 1.0)
    return np.array([[scale], [_NOISE.veer_share * model.odometry_drift]])
