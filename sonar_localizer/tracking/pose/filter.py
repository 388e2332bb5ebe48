"""The particle filter: one step of it, for a search, for tracking and for `calibrate`."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...geometry import Floats, wrap_all
from ...sets.boxes import Mask
from ...sonar.floor import Floor
from ..readings import Pings
from .echo_model import EchoModel
from .motion_model import MotionModel, Stride
from .particles import SCALE, YAW, Particles

_SEED = 0  # Any fixed number makes a replay repeatable.
_OFF_FLOOR = -3.0  # The log-likelihood of a particle that has moved where the robot cannot be.
_HINT_SIGMA = 0.4  # Radians: the usual error of a compass indoors.
_HINT_SHARE = 0.7  # The share of the way on which its error is the usual one, and not far larger.
_HINT_LASTS = 2.0  # Metres over which its error changes. Readings closer than that count as one.
_COMPASS_PULL = 0.15  # The log-likelihood that a yaw at a bound compass's limit loses at each scan.
_TRY_COMPASS = 0.01  # The share of the yaws beyond that limit that try it, in case of a skid.
_BEYOND_COMPASS = 0.4  # The most that any yaw loses, so that the map can overrule the compass.


class Bearing(NamedTuple):
    """What a compass says of the yaw, in the grid's frame."""

    yaw: float
    error: float
    """Half-width; pi for a mere hint."""
    binding: bool = False
    """Nothing else measures the turns, so the map cannot overrule it."""


class Observation(NamedTuple):
    """What the filter is told at one step."""

    stride: Stride
    """The motion since the scan before."""
    pings: Pings
    """The echoes that count, placed in the robot's frame."""
    steady: Mask
    """Which of them repeat their sonar's previous one."""
    bearing: Bearing | None = None
    news: Floats | float = 1.0
    """How much each tells that earlier echoes did not, from 0 to 1."""
    by_gyro: bool = False
    """Whether a gyro measured the stride's turn."""

    def counting(self, shares: Floats | Mask) -> Observation:
        """Return the scan with only these shares of each echo's news."""
        return self._replace(news=np.asarray(self.news * shares, float))


class Filter:
    """Its random numbers are seeded, so the same inputs give the same poses."""

    def __init__(self, floor: Floor, echo_model: EchoModel, motion: MotionModel) -> None:
        self.floor, self.echo_model, self.motion = floor, echo_model, motion
        self.rng = np.random.default_rng(_SEED)

    def at(self, poses: Floats) -> Particles:
        """Return equally likely particles at poses shaped (3, particles)."""
        return self.motion.at(poses, self.rng)

    def around(self, pose: Floats, sigmas: Floats, count: int) -> Particles:
        """Return particles around a pose, with these standard deviations."""
        return self.at(self.rng.normal(pose, sigmas, (count, 3)).T)

    def moved(self, particles: Particles, scan: Observation) -> Particles:
        """Follow the odometry. Yaws beyond a compass's bound try it: a few, or all if it binds."""
        particles = self.motion.moved(particles, scan.stride, self.rng, scan.by_gyro)
        if (bearing := scan.bearing) and bearing.error < math.pi and any(scan.stride):
            apart = wrap_all(particles.state[YAW] - bearing.yaw)
            tries = bearing.binding | (self.rng.random(particles.size) < _TRY_COMPASS)
            beyond = np.flatnonzero(tries & (np.abs(apart) > bearing.error))
            within = bearing.error * self.rng.uniform(-1, 1, len(beyond))
            particles.state[YAW, beyond] += within - apart[beyond]
        return particles

    def weighed(self, particles: Particles, scan: Observation) -> tuple[Particles, float]:
        """Return the particles after a scan, and its evidence. See `Particles.weighed`."""
        scores = self.floor_scores(particles, scan)
        if len(scan.steady):
            if scan.bearing and scan.bearing.error < math.pi:
                particles, _ = particles.weighed(self.compass_scores(particles, scan))
            scores += self.echo_model.scores(particles.state[:SCALE], scan.pings, scan.news)
        return particles.weighed(scores)

    def renewed(self, particles: Particles, count: int) -> Particles:
        """Draw a new generation if the weights have become uneven, or their number is another."""
        if particles.size == count and particles.weight @ particles.weight < 2 / count:
            return particles
        return particles.resampled(count, particles.weight, self.rng)

    def floor_scores(self, particles: Particles, scan: Observation) -> Floats:
        """Return the log-likelihood of each particle's position, by the map."""
        if not any(scan.stride):
            return np.zeros(particles.size)
        return np.where(self.floor.has_points(*particles.state[:YAW]), 0.0, _OFF_FLOOR)

    @staticmethod
    def compass_scores(particles: Particles, scan: Observation) -> Floats:
        """Return the log-likelihood of each particle's yaw, by the compass."""
        if not scan.bearing:
            return np.zeros(particles.size)
        apart, error = wrap_all(particles.state[YAW] - scan.bearing.yaw), scan.bearing.error
        if error < math.pi:
            pull = _COMPASS_PULL * np.square(apart / max(error, 1e-3))
            return np.asarray(-np.minimum(pull, _BEYOND_COMPASS))
        usual = np.exp(-0.5 * np.square(apart / _HINT_SIGMA)) * math.sqrt(math.tau) / _HINT_SIGMA
        share = min(scan.stride.driven / _HINT_LASTS, 1.0)
        return np.asarray(share * np.log(_HINT_SHARE * usual + 1 - _HINT_SHARE))
