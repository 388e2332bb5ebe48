"""Where the robot was, with hindsight."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..geometry import Floats, Integers
from ..sets.boxes import Mask
from ..tracking.pose.particles import SCALE, YAW, X, Y
from ..tracking.readings import Points
from .drive import spaced
from .follower import Follower

_PARTICLES = (1500, 4000)  # The fewest and the most. A short drive has less to average over.
_WORK = 1_000_000  # Particles times scans that one pass may take: a second or two.
_LEAST_VARIANCE = 1e-9  # The smoother divides by the variances.
_START_SIGMAS = np.array([0.1, 0.1, 0.05])  # Metres and radians around a rough track's start.


class Stretch(NamedTuple):
    """Scans in a row through which the robot was followed."""

    first: int
    poses: Floats
    """In the grid's frame, shaped (scans, 3). The yaw is not wrapped."""

    @property
    def end(self) -> int:
        """The number of the scan after its last."""
        return self.first + len(self.poses)


class Track(NamedTuple):
    """Arrays of (scans,), in the grid's frame. They are NaN where the robot was not found."""

    position: Points
    yaw: Floats
    covariance: Floats
    """Of the position, shaped (scans, 2, 2)."""
    yaw_sigma: Floats
    stretch: Integers
    """The number of each scan's stretch, or -1. The robot may have been carried between two."""

    @property
    def position_sigma(self) -> Floats:
        """The standard deviation along the direction in which the position is least sure."""
        (xx, xy), (_, yy) = self.covariance.transpose(1, 2, 0)
        return np.asarray(np.sqrt(np.abs((xx + yy) / 2 + np.hypot((xx - yy) / 2, xy))))

    @property
    def known(self) -> Mask:
        """Which scans have a pose."""
        return self.stretch >= 0

    @property
    def linked(self) -> Mask:
        """Which scans, but for the last, are in one stretch with the next."""
        return np.asarray(self.known[1:] & (np.diff(self.stretch) == 0))

    def length(self, stamps: Floats) -> float:
        """Return the metres driven, from a pose a second, so that jitter adds little."""
        picked = np.r_[spaced(stamps, 1.0), len(stamps) - 1]
        steps = np.abs(np.diff(self.position[picked]))
        return float(np.nansum(steps[np.diff(self.stretch[picked]) == 0]))

    @property
    def stretches(self) -> list[Stretch]:
        """The track, taken apart."""
        poses = np.c_[self.position.real, self.position.imag, self.yaw]
        members = (np.flatnonzero(self.stretch == n) for n in range(self.stretch.max() + 1))
        return [Stretch(int(scans[0]), poses[scans]) for scans in members]


def smoothed(follower: Follower, stretches: Sequence[Stretch]) -> Track:
    """Follow rough stretches again, and let each scan's pose profit from the later scans."""
    count = len(follower.scans)
    poses, doubts = np.full((count, 3), np.nan), np.full((count, 3, 3), np.nan)
    numbers = np.full(count, -1)
    for number, stretch in enumerate(stretches):
        part = slice(stretch.first, stretch.end)
        means, covariances = _smooth(follower, stretch)
        poses[part], doubts[part] = means[:, :SCALE], covariances[:, :SCALE, :SCALE]
        numbers[part] = number
    position, yaw_sigma = poses[:, X] + 1j * poses[:, Y], np.sqrt(np.abs(doubts[:, YAW, YAW]))
    return Track(position, poses[:, YAW], doubts[:, :YAW, :YAW], yaw_sigma, numbers)


def _smooth(follower: Follower, stretch: Stretch) -> tuple[Floats, Floats]:
    """Run a Rauch-Tung-Striebel smoother on the means and covariances of the particles."""
    count = int(np.clip(_WORK / len(follower.scans), *_PARTICLES))
    particles = follower.around(stretch.poses[0], _START_SIGMAS, count)
    means, covariances, predictions = [], [], []
    for scan in follower.progress(range(stretch.first, stretch.end), 'smoothing'):
        if scan > stretch.first:
            before = follower.filter.renewed(particles, count)
            particles = follower.moved(before, scan - 1, scan)
            predictions.append(_moments(np.vstack([before.state, particles.state]), before.weight))
        particles, _ = follower.weighed(particles, scan)
        mean, covariance = _moments(particles.state, particles.weight)
        means.append(mean)
        covariances.append(covariance)
    size = len(means[0])
    then, now = slice(size), slice(size, None)
    for index, (mean, joint) in reversed(list(enumerate(predictions))):
        gain = np.linalg.solve(joint[now, now] + _LEAST_VARIANCE * np.eye(size), joint[now, then]).T
        means[index] = mean[then] + gain @ (means[index + 1] - mean[now])
        change = covariances[index + 1] - joint[now, now]
        covariances[index] = joint[then, then] + gain @ change @ gain.T
    return np.array(means), np.array(covariances)


def _moments(state: Floats, weight: Floats) -> tuple[Floats, Floats]:
    mean = state @ weight
    apart = state - mean[:, None]
    return mean, (apart * weight) @ apart.T
