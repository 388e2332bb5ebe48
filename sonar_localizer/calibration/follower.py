"""A particle filter for a robot whose errors are not known yet. It runs both ways in time."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from ..geometry import Floats, wrap_all
from ..tracking.echo_model import EchoModel
from ..tracking.particles import Particles
from .anchors import Anchors
from .corrections import Scans

X, Y, YAW, SCALE, TURN_SCALE, VEER = range(6)
"""The rows of a particle's state: its pose in the grid's frame, then the odometry's steady errors.

The scales are errors as shares, and the veer is in rad/m. On a robot that has no odometry, the
first and the last of the three are its speeds ahead and to the left.
"""
PARTICLES = 1200
"""That follow one hypothesis."""


@dataclass(frozen=True)
class Noise:
    """Standard deviations, wider than most robots need, so that the echoes shape the track."""

    steady: tuple[float, float, float]
    """Of the steady errors of scale, turn scale and veer."""
    steady_for: float = 30.0
    """Metres and radians over which those last."""
    position: float = 0.03
    """After one metre or radian, m."""
    yaw: float = 0.025
    """After one metre or radian, rad."""
    step_share: float = 0.04
    """Of one step's own error, as a share of its length and turn."""
    slip_chance: float = 0.08
    """The share of particles whose errors in a step are larger, as in a slip."""
    slip_factor: float = 4.0
    """How many times larger those errors are."""
    speed: float = 0.5
    """Where there is no odometry, m/s."""
    turn_rate: float = 0.6
    """Where nothing measures the turns, rad/s."""
    compass: float = 0.03
    """Of the change in a second of the error of a compass that measures the turns, rad."""


UNCORRECTED = Noise(steady=(0.05, 0.15, 0.05))  # Before the odometry has been fitted.
CORRECTED = Noise(steady=(0.015, 0.03, 0.012))  # After its steady errors are taken out.
_LEAST_NOISE = 1e-3  # No standard deviation is zero, as the smoother divides by them.
# Standard deviations with no odometry, m/s: of the steady speeds, and of those of one step.
_SPEEDS, _SPEED_JITTER = (0.4, _LEAST_NOISE, 0.1), 0.15
_SPEED_LASTS = 4.0  # Seconds over which such a speed stays the same.
_REFERENCE_TAIL = 4.0  # Degrees of freedom of a reference's errors: a lidar localizer jumps.


Progress = Callable[[range, str], Iterable[int]]
"""Passes on the numbers of some scans, and may show how far the named work has come."""


class Follower:
    """Moves and weighs particles along a drive. Its random numbers are seeded."""

    def __init__(
        self,
        scans: Scans,
        echo_model: EchoModel,
        noise: Noise,
        anchors: Anchors | None,
        progress: Progress,
    ) -> None:
        self.scans, self.echo_model, self.anchors = scans, echo_model, anchors
        self.progress = progress
        self._has_odometry = scans.drive.has_odometry
        self.rng = np.random.default_rng(0)
        self._noise, self._steady = noise, np.array(noise.steady)[:, None]
        if not self._has_odometry:
            self._steady = np.array(_SPEEDS)[:, None]

    def at(self, poses: Floats) -> Particles:
        """Return equally likely particles at poses shaped (3, particles)."""
        count = poses.shape[1]
        steady = self._steady * self.rng.standard_normal((3, count), np.float32)
        return Particles(np.vstack([poses, steady]), np.full(count, 1 / count))

    def around(self, pose: Floats, sigmas: Floats, count: int = PARTICLES) -> Particles:
        """Return particles around a pose."""
        return self.at(self.rng.normal(np.nan_to_num(pose), sigmas, (count, 3)).T)

    def moved(self, particles: Particles, start: int, end: int) -> Particles:
        """Take the particles from one scan to the next, or to the one before."""
        scans, noise, state, link = self.scans, self._noise, particles.state, min(start, end)
        step, turn = complex(scans.step[link]), float(scans.turn[link])
        if end < start:
            step, turn = -step * cmath.exp(-1j * turn), -turn
        motion, blind = abs(step) + abs(turn), float(scans.blind[link])
        own = noise.step_share * motion
        position = math.hypot(noise.position * math.sqrt(motion), own, _LEAST_NOISE)
        yaw = math.hypot(
            noise.yaw * math.sqrt(motion), own, noise.compass * blind**0.5, _LEAST_NOISE
        )
        new = self.rng.standard_normal(state.shape, np.float32).astype(float)
        slipping = self.rng.integers(particles.size, size=round(noise.slip_chance * particles.size))
        new[:SCALE, slipping] *= 1.0 if blind else noise.slip_factor
        speed, aged = noise.speed, (motion + _LEAST_NOISE) / noise.steady_for
        if not self._has_odometry:
            speed, aged = _SPEED_JITTER, (blind + _LEAST_NOISE) / _SPEED_LASTS
        new[:YAW] *= math.hypot(position, speed * blind)
        new[YAW] *= math.hypot(yaw, noise.turn_rate * scans.blind_turn[link])
        new[SCALE:] *= self._steady * math.sqrt(-math.expm1(-2 * aged))
        new[SCALE:] += math.exp(-aged) * state[SCALE:]

        if self._has_odometry:
            ahead, left = (1 + state[SCALE]) * step.real, (1 + state[SCALE]) * step.imag
            new[YAW] += state[TURN_SCALE] * turn + state[VEER] * step.real
        else:
            ahead, left = state[[SCALE, VEER]] * blind * (end - start)
        aim = (state[YAW] + new[YAW] / 2).astype(np.float32)
        cos, sin = np.cos(aim), np.sin(aim)
        new[X] += state[X] + ahead * cos - left * sin
        new[Y] += state[Y] + ahead * sin + left * cos
        new[YAW] += state[YAW] + turn
        return Particles(new, particles.weight)

    def weighed(
        self, particles: Particles, scan: int, coarse: bool = False
    ) -> tuple[Particles, float]:
        """Return the particles after a scan, and its log-likelihood against neutral echoes."""
        pings, poses = self.scans.scan(scan), particles.state[:SCALE]
        if self.anchors and self.anchors.known[scan]:
            apart = poses - self.anchors.poses[scan, :, None]
            apart[YAW] = np.nan_to_num(wrap_all(apart[YAW]))
            squares = np.square(apart / self.anchors.sigmas[scan, :, None]).sum(axis=0)
            power = (_REFERENCE_TAIL + len(apart)) / 2
            particles, _ = particles.weighed(-power * np.log1p(squares / _REFERENCE_TAIL))
        scores = self.echo_model.log_likelihood(poses, pings, pings.echoed, coarse)
        return particles.weighed(self.echo_model.sensor.power * scores.astype(float))

    def renewed(self, particles: Particles, count: int = PARTICLES) -> Particles:
        """Draw a new generation if the weights have become uneven, or their number is another."""
        if particles.size == count and particles.weight @ particles.weight < 2 / count:
            return particles
        return particles.resampled(count, 1.0, self.rng)


def mean_pose(particles: Particles) -> Floats:
    """Return the mean of particles whose yaws are within one turn of each other."""
    return np.asarray(particles.state[:SCALE] @ particles.weight)
