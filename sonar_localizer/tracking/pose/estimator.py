"""The best pose over time: a search, and then a filter that follows what the search found."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...geometry import Floats
from ...sets.boxes import Mask
from ..model import Model
from ..readings import Pings
from ..scene import Scene
from ..schedule import Batch
from .echo_model import EchoModel
from .echoes import FURNISHED, Expectation, expect, surely_too_short, too_short
from .filter import Bearing, Filter, Observation
from .guess import Guess, mean_guess
from .motion_model import MotionModel, Stride
from .particles import SCALE, YAW, Particles
from .search import Search

_MANY = 5000  # Particles around a start or a pose that was lost, and while they are spread out.
_ROUGHEST_START = (4.2, 1.6)  # Metres and radians. A rougher start is only a region to search.
_NEARBY = np.array([0.3, 0.3, 0.15])  # Standard deviations around a pose that was lost, m and rad.
_WRONG_OFFSET = 0.01  # The chance, at a start, that the compass points anywhere at all.
_MOST_YAW = 100.0  # Radians. It is then wrapped, as the tables work in single precision.
_MEMORY = 8.0  # Metres of way over which the share of short echoes is taken.


class Belief(NamedTuple):
    """What the pose makes of one scan, in the grid's frame."""

    guess: Guess
    places: Floats
    """The poses that fit, shaped (3, places)."""
    expectation: Expectation
    """During a search, its `unmapped` echoes are those that are too short from any place."""
    scan: Observation
    """The scan as it was weighed."""
    fit: float = 0.0
    """Its log-likelihood against neutral echoes, from a pose that is being followed."""


class Estimator:
    """Keeps the particles, which belong to `search` until that is decided."""

    def __init__(self, scene: Scene, model: Model) -> None:
        self._scene = scene
        self._echoes = EchoModel(scene.likely_index, scene.floor, model)
        self.filter = Filter(scene.floor, self._echoes, MotionModel.of(model))
        self.search: Search | None = None
        self.particles: Particles | None = None
        self.short_share = 0.0
        """Of the latest echoes, those that were too short for the map."""

    def start_at(
        self, centre: Floats, radius: float, yaw: tuple[float, float], by_compass: bool
    ) -> None:
        """Begin in a disk and an interval of yaws, whose edges are taken for three sigma."""
        if radius > _ROUGHEST_START[0] or yaw[1] > _ROUGHEST_START[1]:
            self.search, self.particles = Search(self.filter, yaw, (centre, radius)), None
            return
        pose, sigmas = np.append(centre, yaw[0]), np.array([radius, radius, yaw[1]]) / 3
        self.search, self.particles = None, self.filter.around(pose, sigmas, _MANY)
        if by_compass:  # A wrong heading_offset is the commonest mistake of all.
            sigmas[YAW] = math.tau
            others = self.filter.around(pose, sigmas, _MANY)
            self.particles = self.particles.joined(others, _WRONG_OFFSET)

    def start_near(self, poses: Floats) -> None:
        """Begin near any of some poses, shaped (3, poses)."""
        self.search, self.particles = None, self._near(poses)

    def seek(self, yaw: tuple[float, float], begun: Search | None = None) -> None:
        """Go on with a search; or search the floor in an interval of yaws, the last pose first."""
        likely = self.particles and self._near(mean_guess(self.particles).pose[:, None])
        self.search, self.particles = begun or Search(self.filter, yaw, likely=likely), None

    def take_over(self, other: Estimator) -> None:
        """Go on with the pose of an estimator of another scene, in the same map frame."""
        if other.particles:
            old, new, state = other._scene.grid, self._scene.grid, other.particles.state.copy()
            state[:YAW] = new.to_grid(old.to_map(state[:YAW].T)).T
            state[YAW] += old.origin[2] - new.origin[2]
            self.particles = other.particles._replace(state=state)

    def update(self, scan: Observation, heard: Pings) -> Belief:
        """Follow a scan. `heard` has all its pings."""
        if self.search:
            return self._searched(self.search, scan, heard)
        particles = self.filter.moved(self._current, scan)
        short = self._too_short(particles, scan)
        scan = scan.counting(np.where(short, self._surprise, 1.0))
        if len(short):
            share = min(scan.stride.driven / _MEMORY, 1.0)
            self.short_share += share * (short.mean() - self.short_share)
        # Furniture beside the way is heard scan after scan, and would draw the pose to where a wall
        # sounds like it. So those echoes move no particle, and count as stray ones in the fit.
        beside = short & scan.steady & (scan.stride.driven > scan.stride.turned)
        particles, fit = self.filter.weighed(particles, scan.counting(~beside))
        fit += self._echoes.stray_score(scan.pings, scan.counting(beside).news)
        guess = mean_guess(particles)
        count = self._echoes.sensor.particles if guess.is_compact else _MANY
        self.particles = self.filter.renewed(particles, count)
        if abs(guess.pose[YAW]) > _MOST_YAW:
            self.particles.state[YAW] %= math.tau
        expectation = expect(self._echoes, heard, guess, coarse=False)
        return Belief(guess, guess.pose[:, None], expectation, scan, fit)

    def fit_without_short_echoes(self, scan: Observation) -> tuple[Observation, float]:
        """Return a scan without its short echoes, and its fit. The particles stay as they are."""
        scan = scan.counting(~self._too_short(self._current, scan))
        return scan, self.filter.weighed(self._current, scan)[1]

    def scan(
        self,
        stride: Stride,
        heard: Pings,
        batch: Batch,
        bearing: Bearing | None = None,
        by_gyro: bool = False,
    ) -> Observation:
        """Return the echoes that count. Each is news as far as its sonar has moved."""
        chosen = batch.counts & heard.echoed
        news = np.minimum(batch.way[chosen] / self._echoes.sensor.errors_last, 1.0)
        return Observation(
            stride, heard.select(chosen), batch.steady[chosen], bearing, news, by_gyro
        )

    def usual_fit(self, scan: Observation) -> float:
        """Return the fit that a right pose has on average, at the least."""
        weights = self._echoes.weights(scan.pings, scan.news)
        return self._echoes.sensor.good_fit * float(weights.sum())

    def _searched(self, search: Search, scan: Observation, heard: Pings) -> Belief:
        search.follow(scan)
        guess, places, short = search.guess(), search.places, heard.echoed
        if not search.is_open:
            short = too_short(self._echoes, heard, places, coarse=True)
        if search.is_decided:
            self.search, self.particles = None, search.particles
        expectation = expect(self._echoes, heard, guess, coarse=True)
        return Belief(guess, places, expectation._replace(unmapped=short), scan)

    @property
    def _surprise(self) -> float:
        """The share of a short echo that counts: none, where the map plainly lacks furniture."""
        return 0.0 if self._echoes.bare_map else max(1 - self.short_share / FURNISHED, 0.0)

    def _too_short(self, particles: Particles, scan: Observation) -> Mask:
        if not len(scan.steady) or scan.stride.blind:  # With no odometry, any echo may be right.
            return np.zeros(len(scan.steady), bool)
        return surely_too_short(self._echoes, scan.pings, mean_guess(particles))

    def _near(self, poses: Floats) -> Particles:
        poses = np.repeat(poses, _MANY, axis=1)
        return self.filter.at(self.filter.rng.normal(poses[:SCALE], _NEARBY[:, None]))

    @property
    def _current(self) -> Particles:
        if self.particles is None:
            raise RuntimeError('the estimator needs a start or a search first')
        return self.particles
