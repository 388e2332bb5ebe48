"""The tracker's particle filter, run both ways along a drive whose errors are not known yet."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from ..geometry import wrap_all
from ..tracking import Model
from ..tracking.pose.filter import Filter, Observation
from ..tracking.pose.motion_model import MotionModel, Stride
from ..tracking.pose.particles import SCALE, YAW, Particles
from .anchors import Anchors
from .corrections import Scans

# Wider than most robots need, as the odometry's errors are not known yet.
_WHEELS = Model(
    odometry_error=0.1, odometry_turn_error=0.1, odometry_drift=0.1, odometry_turn_drift=0.1
)
_GYRO = Model(odometry_error=0.03, odometry_drift=0.005)
_SPEED, _TURN_RATE = 0.6, 1.5  # Where nothing measures them, m/s and rad/s.
_COMPASS_CHANGE = 0.075  # Of the error of a compass that measures the turns, in a second, rad.
_REFERENCE_TAIL = 4.0  # Degrees of freedom of a reference's errors: a lidar localizer jumps.

Progress = Callable[[range, str], Iterable[int]]
"""Passes on the numbers of some scans, and may show how far the named work has come."""


def motion_model(scans: Scans) -> MotionModel:
    """Return that of a drive, with the standard deviations of its steady errors."""
    if scans.drive.by_gyro:
        return MotionModel(_GYRO, (0.025, 0.015, 0.004))
    return MotionModel(_WHEELS, (0.05, 0.15, 0.05))


@dataclass(frozen=True)
class Follower:
    """Gives a filter the scans of a drive."""

    scans: Scans
    filter: Filter
    anchors: Anchors | None
    progress: Progress

    def scan(self, number: int, before: int | None) -> Observation:
        """Return a scan as it is reached from the one before or after it, if any."""
        scans, stride = self.scans, Stride()
        if before is not None:
            link = min(number, before)
            step, turn, blind = complex(scans.step[link]), scans.turn[link], scans.blind[link]
            blind_turn = _TURN_RATE * scans.blind_turn[link] + _COMPASS_CHANGE * blind**0.5
            turned = 0.0 if scans.drive.by_gyro else abs(turn)  # A gyro does not slip in turns.
            stride = Stride(step, turn, abs(step), turned, _SPEED * blind, blind_turn)
            stride = stride if before < number else stride.reversed()
        return Observation(stride, scans.scan(number), scans.steady(number))

    def step(self, particles: Particles, scan: int, before: int | None) -> tuple[Particles, float]:
        """Return the particles after a scan, and its log-likelihood against neutral echoes."""
        observation = self.scan(scan, before)
        if before is not None:
            particles = self.filter.moved(particles, observation)
        if self.anchors and self.anchors.known[scan]:
            apart = particles.state[:SCALE] - self.anchors.poses[scan, :, None]
            apart[YAW] = np.nan_to_num(wrap_all(apart[YAW]))
            squares = np.square(apart / self.anchors.sigmas[scan, :, None]).sum(axis=0)
            power = (_REFERENCE_TAIL + len(apart)) / 2
            particles, _ = particles.weighed(-power * np.log1p(squares / _REFERENCE_TAIL))
        return self.filter.weighed(particles, observation._replace(stride=Stride()))
