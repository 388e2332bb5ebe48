"""The best pose: the particle filter's part in each update."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..geometry import Floats
from ..sets.boxes import Mask
from .confidence import Confidence
from .echoes import Expectation, expect
from .inputs import Moment
from .model import Model
from .motion import Travel
from .outline import Outline
from .pose import Guess, best_guess
from .pose_filter import PoseFilter, YawPrior
from .pose_set import PoseSet
from .readings import Pings
from .scene import Scene

_NEAR_LAST_POSE = 0.3  # After a loss, the share of the weight that stays near the last pose.
_LAST_POSE_BLUR = (0.3, 0.3, 0.15)  # Standard deviations around that pose, in metres and radians.
_FRESH = 0.05  # The share of the weight that new particles get while the old ones fit poorly.
_UNMAPPED_COST = 0.2  # The share of an unmapped echo's poor fit that is held against the pose.
_UNMAPPED_IN_DOUBT = 0.125  # The share of a scan that is so forgiven before the pose is confirmed.
_WITHOUT_ODOMETRY = 2000  # Particles, as they then scatter at every step.
_MOSTLY_INSIDE = 0.5  # With less of the weight inside the set, the pose is chosen again.
_ONE_ROOM = 20.0  # Square metres. In a larger set, faint rivals are kept even while tracking.
_ONE_PLACE = 2.0  # Square metres. A set in one piece and no larger leaves no rival.


class CompassOffsets(NamedTuple):
    """What a compass says, as yaw offsets."""

    prior: YawPrior
    disputed: tuple[float, float] | None
    """Its own interval, as a middle and a half-width, while the odometry disagrees with it."""
    binding: bool
    """Nothing else measures the turns, so the map cannot overrule it."""

    @classmethod
    def of(cls, moment: Moment, offset: Callable[[float], float]) -> CompassOffsets:
        """Read a moment. `offset` turns a yaw of the map frame into a yaw offset."""
        said = None if moment.compass is None else offset(moment.compass)
        error, binding = min(moment.heading_error, math.pi), moment.odometry is None
        is_bound = error < math.pi
        hint = None if is_bound else said
        prior = YawPrior(offset(moment.heading), error, hint, by_compass=is_bound and not binding)
        disputed = (said, moment.compass_error) if moment.disputed and said is not None else None
        return cls(prior, disputed, binding)


class Estimator:
    """Keeps the particles and the state."""

    def __init__(self) -> None:
        self.filter, self.confidence = PoseFilter(), Confidence()
        self._heard_unmapped = False

    def restart(self) -> None:
        """Search anywhere, at the user's wish."""
        self.filter.forget()
        self.confidence.restart(given=False)

    def start_at(self, centre: Floats, radius: float, yaw: YawPrior, model: Model) -> None:
        """Begin in a disk of the grid's frame."""
        self.filter.start_around(centre, radius, yaw, model)
        self.confidence.restart(given=True)

    def note_loss(self) -> None:
        """Search anywhere, but near the last pose first."""
        if self.confidence.has_tracked:
            self.filter.blur(_LAST_POSE_BLUR)
        else:
            self.filter.forget()
        self.confidence.note_loss()

    def move(
        self,
        motion: Travel,
        compass: CompassOffsets,
        poses: PoseSet,
        scene: Scene,
        model: Model,
        anew: bool,
    ) -> None:
        """Follow the motion, and add particles from the set if it is new or they fit poorly."""
        particles, prior = self.filter, compass.prior
        particles.move(motion, model)
        moving = bool(motion.driven or motion.turned or motion.blind)
        if anew or (self.confidence.is_unconvinced and moving):
            share = 1 - _NEAR_LAST_POSE if anew else _FRESH
            particles.scatter(poses, scene.floor, prior, model, share, anew)
        searching = not self.confidence.is_sure
        if prior.half_width >= math.pi:
            if prior.hint is not None and searching:
                particles.follow_hint(prior.hint, motion.driven)
        elif compass.binding:
            particles.keep_within(prior.middle, prior.half_width)
        elif compass.disputed and moving:
            particles.try_compass(*compass.disputed, motion.turned)

    def weigh(
        self, pings: Pings, counted: Mask, compass: CompassOffsets, scene: Scene
    ) -> tuple[Guess, Expectation]:
        """Weigh the particles by the pings that count, and return the best pose so far."""
        particles, prior, sensor = self.filter, compass.prior, scene.echo_model.sensor
        if prior.half_width < math.pi and counted.any() and not compass.disputed:
            particles.follow_compass(prior.middle, prior.half_width)
        echoed, confidence = counted & pings.echoed, self.confidence
        # Something unmapped is heard scan after scan, and would draw the pose to a wall like it.
        blocked = np.zeros_like(echoed)
        if self._heard_unmapped and confidence.is_confirmed:
            blocked = echoed & expect(scene, pings, best_guess(particles.current), False).unmapped
        evidence = particles.weigh(scene.echo_model, pings, echoed & ~blocked)
        guess = best_guess(particles.current)
        expectation = expect(scene, pings, guess, particles.is_searching)
        if not (confidence.is_sure or confidence.has_tracked):  # No pose to judge by.
            expectation.unmapped[:] = False
        if echoed.any():
            self._heard_unmapped = bool(expectation.unmapped.any())

        # Such echoes still tell against the pose: a little if they are few, and fully if many.
        penalty = sensor.power * math.log(sensor.neutral / sensor.stray)  # Of one stray echo.
        share = sensor.most_unmapped if confidence.is_confirmed else _UNMAPPED_IN_DOUBT
        unmapped = np.count_nonzero(expectation.unmapped & echoed | blocked)
        forgiven = (1 - _UNMAPPED_COST) * min(unmapped, share * np.count_nonzero(echoed))
        confidence.weigh(evidence + penalty * (forgiven - np.count_nonzero(blocked)))
        return guess, expectation

    def settle(self, guess: Guess, outline: Outline, motion: Travel, scene: Scene) -> Guess:
        """Bring the particles in line with the set, settle the state, and return the best pose."""
        # Just after a start, particles that doubt the compass may be right to leave the set.
        on_trial = self.confidence.is_sure and not self.confidence.is_confirmed
        if not on_trial and self.filter.confine(outline) < _MOSTLY_INSIDE:
            guess = best_guess(self.filter.current)
        components = outline.components
        self.confidence.settle(guess, components == 1 and outline.area <= _ONE_PLACE, motion.driven)
        rivalled = guess.rivals > 0 and (components > 1 or outline.area > _ONE_ROOM)
        fewest = max(scene.echo_model.sensor.particles, _WITHOUT_ODOMETRY if motion.blind else 0)
        self.filter.resample(fewest, rivalled or not self.confidence.is_confirmed, guess.is_compact)
        point = outline.nearest(complex(*guess.pose[:2]))
        return guess.moved_to(point)
