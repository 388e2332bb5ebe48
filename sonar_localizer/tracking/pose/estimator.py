"""The best pose over time: a search, and then a filter that follows what the search found."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...geometry import Floats
from ...sets.boxes import Mask
from ...sonar.grid import GridMap
from ..model import Model
from ..readings import Pings
from ..scene import Scene
from .challenge import Challenge
from .echo_model import EchoModel
from .echoes import Expectation, expect, too_short
from .filter import Filter, Scan
from .guess import Guess, best_guess
from .motion_model import MotionModel
from .particles import SCALE, YAW, Particles
from .search import Search

_START_PARTICLES = 5000  # Around a start, a pose that was lost, or one that may have slipped.
_ROUGHEST_START = (4.2, 1.6)  # Metres and radians. A rougher start is only a region to search.
_SLIPPED = np.array([0.3, 0.3, 0.15])  # Standard deviations of a slip, in metres and radians.
_SLIP_SHARE = 0.01  # The weight of the particles that try one, after a scan that fits poorly.
_WITHOUT_ODOMETRY = 2000  # Particles, as they then scatter at every step.
_UNMAPPED_COST = 0.2  # The share of an unmapped echo's poor fit that is held against the pose.
_UNMAPPED_AT_A_START = 0.125  # The share of a scan that may be excused so before it is borne out.
_EARNED = 6.0  # The evidence that a start needs before any echo is taken for a wall.
_MOST_YAW = 100.0  # Radians. It is then wrapped, as the tables work in single precision.
_ACROSS = 6  # Standard deviations from one side of the pose's ellipse to the other.
_IN_DOUBT = 0.5  # Metres across that ellipse in which furniture could hide.


class Belief(NamedTuple):
    """What the pose makes of one scan, in the grid's frame."""

    guess: Guess
    places: Floats
    """The poses that fit, shaped (3, places)."""
    expectation: Expectation
    unexplained: Mask
    """The echoes that may be from something that the map lacks.

    They are too short from some place that fits, or the start has yet to earn belief.
    """
    room: Floats
    """Metres by which the pose may be so far off, along each sonar's axis, as to mistake one.

    That is the whole width of its ellipse if furniture could hide in it, and else half of it where
    something unmapped is heard.
    """
    fit: float = 0.0
    """The scan's evidence for a pose that is being followed."""
    fits_well: bool = False
    """That pose has of late fitted as a right one does."""
    is_suspicious: bool = False
    """It has fitted only fairly for a while."""
    is_repeated: bool = False
    """`fit` is that of echoes which have counted before, as the robot waits at its start."""
    lead: float = 0.0
    """How far other places are ahead of it. At one they have beaten it."""


class Estimator:
    """Keeps the particles, which belong to `search` until that is decided."""

    def __init__(self, scene: Scene, model: Model) -> None:
        self._scene = scene
        self.filter = Filter(
            scene.floor, EchoModel(scene.likely_index, scene.floor, model), MotionModel.of(model)
        )
        self.search: Search | None = None
        self.particles: Particles | None = None
        self._challenge = Challenge(self.filter)
        self._fit = self._earned = self._start_radius = 0.0
        self._heard_unmapped = False

    def start_at(
        self, centre: Floats, radius: float, yaw: tuple[float, float], by_compass: bool
    ) -> None:
        """Begin in a disk and an interval of yaws, whose edges are taken for three sigma."""
        self._start_radius = radius
        sigmas = np.array([radius, radius, yaw[1]]) / 3
        pose = np.append(centre, yaw[0])
        particles = self.filter.around(pose, sigmas, _START_PARTICLES)
        if by_compass:  # A wrong heading_offset is the commonest mistake of all.
            sigmas[YAW] = math.tau
            others = self.filter.around(pose, sigmas, _START_PARTICLES)
            particles = particles.joined(others, _SLIP_SHARE)
        self._adopt(particles)
        if radius > _ROUGHEST_START[0] or yaw[1] > _ROUGHEST_START[1]:
            self.search, self.particles = Search(self.filter, yaw, (centre, radius)), None

    def start_near(self, poses: Floats) -> None:
        """Begin near any of some poses, shaped (3, poses)."""
        self._start_radius = 0.0
        self._adopt(self._slipped(self.filter.at(np.repeat(poses, _START_PARTICLES, axis=1))))

    def seek(self, yaw: tuple[float, float]) -> None:
        """Search the whole floor in an interval of yaws, and near the last pose first."""
        likely = self.particles and self._slipped(self.particles)
        begun = self._challenge.search if self.particles else None
        self.search, self.particles = begun or Search(self.filter, yaw, likely=likely), None

    def take_over(self, other: Estimator) -> None:
        """Go on with the pose of an estimator of another scene, in the same map frame."""
        old: GridMap = other._scene.grid
        if other.particles:
            new, state = self._scene.grid, other.particles.state.copy()
            state[:YAW] = new.to_grid(old.to_map(state[:YAW].T)).T
            state[YAW] += old.origin[2] - new.origin[2]
            self.particles = other.particles._replace(state=state)

    def put_back(self, pose: Floats) -> None:
        """Move the particles to a pose, as the robot has not moved from there."""
        if self.particles:
            state = self.particles.state.copy()
            state[:SCALE] += (pose - best_guess(self.particles).pose)[:, None]
            self.particles = self.particles._replace(state=state)

    def update(self, scan: Scan, heard: Pings, seconds: float, confirmed: bool) -> Belief:
        """Follow a scan. `heard` has all its pings, and `seconds` have passed since the last."""
        if search := self.search:
            search.follow(scan, seconds)
            guess, places, short = search.guess(), search.places, heard.echoed
            if not search.is_open:
                short = too_short(self._echoes, heard, places, coarse=True)
            if search.is_decided:
                self._adopt(search.particles)
            expectation = expect(self._echoes, heard, guess, coarse=True)
            return Belief(guess, places, expectation, short, np.zeros(len(short)))
        guess = self._follow(scan, confirmed)
        expectation = expect(self._echoes, heard, guess, coarse=False)
        axes = np.exp(1j * (guess.pose[YAW] + heard.yaw + heard.mount_yaw))
        along = np.stack([axes.real, axes.imag])
        room = _ACROSS * np.sqrt((along * (guess.covariance[:2, :2] @ along)).sum(axis=0))
        room = room if confirmed else np.maximum(room, 2 * self._start_radius)
        fit, echoes, challenge = self._fit, len(scan.steady), self._challenge
        if waits := not (confirmed or echoes or any(scan.stride)):
            # A start must be borne out even so. The same echoes again do not move the particles.
            pings = heard.select(heard.echoed)
            again = scan._replace(pings=pings, steady=pings.echoed)
            fit, echoes = self._weighed(self._current, again, False)[1], len(pings.range)
        challenge.note(fit, echoes)
        self._earned += fit
        return Belief(
            guess,
            guess.pose[:, None],
            expectation,
            expectation.unmapped if confirmed or self._earned >= _EARNED else heard.echoed,
            np.where(room > _IN_DOUBT, room, expectation.unmapped * room / 2),
            fit,
            fits_well=not challenge.shortfall,
            is_suspicious=challenge.is_suspicious,
            is_repeated=waits,
            lead=challenge.lead(scan, guess.pose, seconds),
        )

    def _adopt(self, particles: Particles) -> None:
        self.search, self.particles, self._fit, self._earned = None, particles, 0.0, 0.0
        self._challenge = Challenge(self.filter)

    @property
    def _current(self) -> Particles:
        if self.particles is None:
            raise RuntimeError('the estimator needs a start or a search first')
        return self.particles

    @property
    def _echoes(self) -> EchoModel:
        return self.filter.echo_model

    def _follow(self, scan: Scan, confirmed: bool) -> Guess:
        """Take one step of the filter."""
        particles, particle_filter = self._current, self.filter
        if self._fit < 0 and any(scan.stride):
            particles = particles.joined(self._slipped(particles), _SLIP_SHARE)
        particles = particle_filter.moved(particles, scan)
        particles, self._fit = self._weighed(particles, scan, confirmed)
        guess = best_guess(particles)
        count = max(self._echoes.sensor.particles, _WITHOUT_ODOMETRY * bool(scan.stride.blind))
        if not (confirmed and guess.is_compact):
            count = _START_PARTICLES
        particles = particle_filter.renewed(particles, count)
        if abs(guess.pose[YAW]) > _MOST_YAW:
            particles.state[YAW] %= math.tau
        self.particles = particles
        return guess

    def _weighed(
        self, particles: Particles, scan: Scan, confirmed: bool
    ) -> tuple[Particles, float]:
        """Weigh by a scan, in which things that the map lacks tell only a little against a pose."""
        if not len(scan.steady):
            return self.filter.weighed(particles, scan)
        sensor, pings = self._echoes.sensor, scan.pings
        blocked = np.zeros(len(scan.steady), bool)
        if confirmed and self._heard_unmapped:
            # Such a thing is heard scan after scan, and would draw the pose to a wall like it.
            blocked = too_short(self._echoes, pings, best_guess(particles).pose[:, None], False)
            scan = scan._replace(pings=pings.select(~blocked), steady=scan.steady[~blocked])
        particles, evidence = self.filter.weighed(particles, scan)
        pose = best_guess(particles).pose[:, None]
        unmapped = too_short(self._echoes, pings, pose, False) | blocked
        self._heard_unmapped = bool(unmapped.any())
        penalty = sensor.power * math.log(sensor.neutral / sensor.stray)  # Of one stray echo.
        share = sensor.most_unmapped if confirmed else _UNMAPPED_AT_A_START
        forgiven = (1 - _UNMAPPED_COST) * min(int(unmapped.sum()), share * len(unmapped))
        return particles, evidence + penalty * float(forgiven - np.count_nonzero(blocked))

    def _slipped(self, particles: Particles) -> Particles:
        """Return particles of a robot whose wheels have slipped."""
        rng = self.filter.rng
        slipped = particles.resampled(_START_PARTICLES, particles.weight, rng)
        slipped.state[:SCALE] += _SLIPPED[:, None] * rng.standard_normal((3, slipped.size))
        return slipped
