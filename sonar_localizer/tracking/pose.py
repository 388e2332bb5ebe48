"""The best pose among the particles, and how sure it is."""

from __future__ import annotations

import math
import sys
from typing import NamedTuple

import numpy as np

from ..geometry import Floats, Integers
from .particles import OFFSET, Particles, X, Y

_COMPACT = 0.25  # Metres and radians of spread, under which the particles are one place.
_BIN = 0.5  # Metres and radians. The heaviest bin of this size is where the search begins.
_NEIGHBOURHOOD = 0.6  # Metres. The pose is the mean of the particles this near the densest spot.
_SAME_YAW = 0.5  # Radians. Particles that face farther from the pose are left out, and are rivals.
_SAME_PLACE = 1.2  # Metres. Particles that are farther from the pose are its rivals.
_MEAN_SHIFTS = 3  # Steps towards the mean of the neighbourhood; it has settled by then.
_PLACE_BITS, _YAW_BITS = 24, 10  # In a bin's number: room for any map, and for a whole turn.
_LEAST_SIGMAS = (0.02, 0.02, 0.008)  # Metres and radians: the grain of the map and its tables.


class Guess(NamedTuple):
    """In the grid's frame."""

    pose: Floats
    """x, y and the yaw offset."""
    covariance: Floats
    spread: float
    """Root mean square distance of the particles from the pose, m."""
    yaw_spread: float
    rivals: float
    """The share of the weight that is at other places or yaws."""

    @property
    def is_compact(self) -> bool:
        """Whether the particles are one small cloud."""
        return math.hypot(self.spread, self.yaw_spread) <= _COMPACT

    def moved_to(self, point: complex) -> Guess:
        """Return the guess at another position, with a covariance that covers the move."""
        pose = np.array([point.real, point.imag, self.pose[OFFSET]])
        move = pose - self.pose
        return self._replace(pose=pose, covariance=self.covariance + move * move[:, None])


def best_guess(particles: Particles) -> Guess:
    """Return the mean of the particles around their densest spot."""
    weight = particles.weight
    heaviest = particles.state[: OFFSET + 1, weight.argmax()]
    apart = _apart(particles, heaviest)
    mean = apart @ weight
    apart -= mean[:, None]
    pose = heaviest + mean
    covariance = (apart * weight) @ apart.T
    if covariance.trace() > _COMPACT**2:
        pose = _densest(particles)
        apart = _apart(particles, pose)
        covariance = (apart * weight) @ apart.T
    rivals = float(weight @ (1 - _within(apart, _SAME_PLACE)))
    spread = math.sqrt(covariance[X, X] + covariance[Y, Y])
    stated = covariance + np.diag(np.square(_LEAST_SIGMAS))
    return Guess(pose, stated, spread, math.sqrt(covariance[OFFSET, OFFSET]), rivals)


def bins(poses: Floats, size: float) -> Integers:
    """Return one number for each bin of this size in x, y and yaw. `poses` is shaped (3, n)."""
    x, y = np.floor(poses[:OFFSET] / size).astype(np.int64)
    yaw = (poses[OFFSET] % math.tau / size).astype(np.int64)
    return np.asarray((((x << _PLACE_BITS) + y) << _YAW_BITS) + yaw)


def _densest(particles: Particles) -> Floats:
    weight = particles.weight
    heavy = np.flatnonzero(weight >= 0.5 / particles.size)
    _, member = np.unique(bins(particles.state.take(heavy, axis=1), _BIN), return_inverse=True)
    best = heavy[member == np.bincount(member, weight[heavy]).argmax()]
    pose = particles.state[: OFFSET + 1, best[weight[best].argmax()]]
    for _ in range(_MEAN_SHIFTS):
        apart = _apart(particles, pose)
        near = weight * _within(apart, _NEIGHBOURHOOD)
        pose = pose + apart @ near / max(near.sum(), sys.float_info.min)
    return pose


def _apart(particles: Particles, pose: Floats) -> Floats:
    apart = particles.state[: OFFSET + 1] - pose[:, None]
    apart[OFFSET] -= math.tau * np.rint(apart[OFFSET] / math.tau)
    return np.asarray(apart)


def _within(apart: Floats, radius: float) -> Floats:
    near = apart[X] ** 2 + apart[Y] ** 2 <= radius**2
    return np.asarray(near & (np.abs(apart[OFFSET]) <= _SAME_YAW), float)
