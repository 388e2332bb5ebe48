"""The best pose among the particles, and how sure it is."""

from __future__ import annotations

import math
import sys
from typing import NamedTuple

import numpy as np

from ...geometry import Floats, Integers
from ...sets.boxes import Mask
from .particles import SCALE, YAW, Particles, X, Y

SAME_PLACE = 1.0
"""Metres. Poses that are farther apart, or that face farther apart than 0.5 rad, are rivals."""
_SAME_YAW = 0.5
_COMPACT = 0.25  # Metres and radians of spread, under which the particles are one place.
_BIN = 0.4  # Metres and radians.
_NEIGHBOURHOOD = 0.6  # Metres. The pose is the mean of the particles this near the densest spot.
_MEAN_SHIFTS = 3  # Steps towards the mean of the neighbourhood; it has settled by then.
_PLACE_BITS, _YAW_BITS = 24, 10  # In a bin's number: room for any map, and for a whole turn.
_LEAST_SIGMAS = (0.02, 0.02, 0.008)  # Metres and radians: the grain of the map and its tables.


class Guess(NamedTuple):
    """In the grid's frame."""

    pose: Floats
    """x, y and yaw."""
    covariance: Floats
    spread: float
    """Root mean square distance of the particles from the pose, m."""
    yaw_spread: float

    @property
    def is_compact(self) -> bool:
        """Whether the particles are one small cloud."""
        return math.hypot(self.spread, self.yaw_spread) <= _COMPACT

    def moved_to(self, point: complex) -> Guess:
        """Return the guess at another position, with a covariance that covers the move."""
        pose = np.array([point.real, point.imag, self.pose[YAW]])
        move = pose - self.pose
        return self._replace(pose=pose, covariance=self.covariance + move * move[:, None])


def mean_guess(particles: Particles) -> Guess:
    """Return the mean of the particles. It moves smoothly, even if they part into two groups."""
    heaviest = particles.state[:SCALE, particles.weight.argmax()]
    return _guess_at(heaviest + apart_from(particles.state, heaviest) @ particles.weight, particles)


def best_guess(particles: Particles) -> Guess:
    """Return the mean of the particles around their densest spot, as they may be in many places."""
    guess = mean_guess(particles)
    return guess if guess.is_compact else _guess_at(_densest(particles), particles)


def _guess_at(pose: Floats, particles: Particles) -> Guess:
    apart = apart_from(particles.state, pose)
    covariance = (apart * particles.weight) @ apart.T
    spread = math.sqrt(covariance[X, X] + covariance[Y, Y])
    stated = covariance + np.diag(np.square(_LEAST_SIGMAS))
    return Guess(pose, stated, spread, math.sqrt(covariance[YAW, YAW]))


def bins(poses: Floats) -> Integers:
    """Return one number for each bin of x, y and yaw, which are the first rows of `poses`."""
    x, y = np.floor(poses[:YAW] / _BIN).astype(np.int64)
    yaw = (poses[YAW] % math.tau / _BIN).astype(np.int64)
    return np.asarray((((x << _PLACE_BITS) + y) << _YAW_BITS) + yaw)


def _densest(particles: Particles) -> Floats:
    weight = particles.weight
    heavy = np.flatnonzero(weight >= 0.5 / particles.size)
    _, member = np.unique(bins(particles.state.take(heavy, axis=1)), return_inverse=True)
    best = heavy[member == np.bincount(member, weight[heavy]).argmax()]
    pose = particles.state[:SCALE, best[weight[best].argmax()]]
    for _ in range(_MEAN_SHIFTS):
        apart = apart_from(particles.state, pose)
        near = weight * within(apart, _NEIGHBOURHOOD)
        pose = pose + apart @ near / max(near.sum(), sys.float_info.min)
    return pose


def apart_from(poses: Floats, pose: Floats) -> Floats:
    """Return the steps in x, y and yaw from a pose to each of some others."""
    apart = poses[:SCALE] - pose.reshape(3, -1)
    apart[YAW] -= math.tau * np.rint(apart[YAW] / math.tau)
    return np.asarray(apart)


def within(apart: Floats, radius: float) -> Mask:
    """Tell which of these steps are so short, and turn little."""
    near = apart[X] ** 2 + apart[Y] ** 2 <= radius**2
    return np.asarray(near & (np.abs(apart[YAW]) <= _SAME_YAW))
