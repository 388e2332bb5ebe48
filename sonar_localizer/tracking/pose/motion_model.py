"""How a robot probably moved, given what its odometry says."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...geometry import Floats, Integers
from ..model import Model
from ..motion import wheel_drift
from .particles import SCALE, TURN_SCALE, VEER, VELOCITY, YAW, Particles, X, Y

_WALK = 0.01  # Variance of the position and of the yaw, per metre and radian of their bounds.
_STEP_SHARE = 0.3  # Standard deviation of one step's own error, as a share of its bound.
_STEADY_SHARE = 0.22  # Likewise of the steady errors.
_STEADY_FOR = 20.0  # Metres and radians over which the steady errors last.
_GYRO_SHARE = 0.3  # What is left of the random errors when a gyro measures turns and aims steps.
_SKID_CHANCE, _SKID = 0.1, 0.35  # Per radian turned, of a skid with this standard deviation, rad.
_SLIP_CHANCE, _SLIP = 0.02, 0.3  # Per metre or radian, of a slip with this standard deviation, m.
# Standard deviations of an unmeasured step and turn, as shares of the largest.
_BLIND_STEP, _BLIND_TURN = 0.8, 0.4
_BLIND_CHANGE = 0.3  # The chance, at each step, that an unmeasured velocity changes altogether.
_BLIND_WANDER = 0.1  # Otherwise it changes by this standard deviation, as a share of the top speed.


class Stride(NamedTuple):
    """The motion from one scan to another."""

    step: complex = 0j
    """Ahead and to the left, as the robot faced when it began."""
    turn: float = 0.0
    driven: float = 0.0
    """The length of the path."""
    turned: float = 0.0
    """The sum of the turns' sizes."""
    blind: float = 0.0
    """How far the robot could have gone while there was no odometry."""
    blind_turn: float = 0.0
    """How far it could have turned while nothing measured that."""

    def reversed(self) -> Stride:
        """Return the way back."""
        return self._replace(step=-self.step * cmath.rect(1, -self.turn), turn=-self.turn)


@dataclass(frozen=True)
class MotionModel:
    """The likely errors of odometry follow from the bounds that it is said to keep."""

    bounds: Model
    steady: tuple[float, float, float]
    """Standard deviations of the steady errors: of scale, turn scale and veer."""

    @classmethod
    def of(cls, model: Model) -> MotionModel:
        """Return that of a robot whose steady errors are within its bounds too."""
        scales = min(model.odometry_error, 1.0), min(model.odometry_turn_drift, 1.0)
        scale, turn_scale, veer = (_STEADY_SHARE * v for v in (*scales, model.odometry_drift))
        return cls(model, (scale, turn_scale, veer))

    def at(self, poses: Floats, rng: np.random.Generator) -> Particles:
        """Return equally likely particles at poses shaped (3, particles)."""
        count = poses.shape[1]
        steady = np.array(self.steady)[:, None] * rng.standard_normal((3, count), np.float32)
        return Particles(np.vstack([poses, steady]), np.full(count, 1 / count))

    def moved(
        self, particles: Particles, stride: Stride, rng: np.random.Generator, by_gyro: bool = False
    ) -> Particles:
        """Return the particles after a stride, each with errors of its own.

        This is the odometry model of Thrun, Burgard and Fox (Probabilistic Robotics, 5.4), with
        steady errors that each particle carries along, and with rare large errors.
        """
        if not any(stride):
            return particles
        model, state, step = self.bounds, particles.state[:VELOCITY], stride.step
        share = _GYRO_SHARE if by_gyro else 1.0
        error = model.odometry_error * stride.driven + model.odometry_turn_error * stride.turned
        drift = share * wheel_drift(stride.driven, stride.turned, model)
        if by_gyro:
            drift = max(drift, (model.gyro_scale_error or 0.0) * stride.turned)
        position = share * _WALK * error + (_STEP_SHARE * error) ** 2
        yaw = _WALK * drift + (_STEP_SHARE * drift) ** 2 + (_BLIND_TURN * stride.blind_turn) ** 2
        way = stride.driven + stride.turned
        kept = math.exp(-way / _STEADY_FOR)
        steady = np.multiply(self.steady, math.sqrt(1 - kept**2))
        sigmas = np.concatenate([np.sqrt([position, position, yaw]), steady])
        new = sigmas[:, None] * rng.standard_normal(state.shape, np.float32)

        if not stride.blind:
            slips = _some(particles, share * _SLIP_CHANCE * min(way, 1.0), rng)
            new[:YAW, slips] += rng.normal(0, _SLIP, (2, len(slips)))
            skids = _some(particles, _SKID_CHANCE * min(stride.turned, 1.0) * (not by_gyro), rng)
            new[YAW, skids] += rng.normal(0, _SKID, len(skids))
        new[YAW] += share * (state[TURN_SCALE] * stride.turn + state[VEER] * step.real)
        aim = (state[YAW] + new[YAW] / 2).astype(np.float32)
        cos, sin, scale = np.cos(aim), np.sin(aim), 1 + state[SCALE]
        new[X] += scale * (step.real * cos - step.imag * sin)
        new[Y] += scale * (step.real * sin + step.imag * cos)
        new[YAW] += stride.turn
        new[:SCALE] += state[:SCALE]
        new[SCALE:] += kept * state[SCALE:]
        if stride.blind:
            velocity = _velocities(particles, rng)
            new[:YAW] += stride.blind * velocity
            new = np.vstack([new, velocity])
        return Particles(new, particles.weight)


def _velocities(particles: Particles, rng: np.random.Generator) -> Floats:
    """Return the velocities, as shares of the top speed, of a robot with no odometry.

    Most keep their own. Those that change are more often slow than fast, as robots are.
    """
    draws = rng.standard_normal((2, particles.size))
    changed = _BLIND_STEP * rng.random(particles.size) ** 2 * draws
    if len(particles.state) == VELOCITY:
        return np.asarray(changed)
    kept = particles.state[VELOCITY:] + _BLIND_WANDER * draws
    return np.where(rng.random(particles.size) < _BLIND_CHANGE, changed, kept)


def _some(particles: Particles, share: float, rng: np.random.Generator) -> Integers:
    return np.asarray(rng.integers(particles.size, size=round(share * particles.size)))
