"""The tracker: predict, weigh, correct, choose, report."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..sets.boxes import widths
from ..sonar.grid import GridMap
from . import seeds
from .compass_trust import CompassTrust
from .correction import Budget, Correction
from .echoes import describe
from .estimate import Estimate, Finding
from .estimator import CompassOffsets, Estimator
from .inputs import Moment, Ping
from .model import Model
from .motion import Travel
from .outline import Outline
from .particles import OFFSET, Particles
from .pose import Guess
from .pose_filter import YawPrior
from .pose_set import PoseSet
from .prediction import Prediction
from .readings import Pings, TimedPing
from .refinement import Refinement
from .report import Report
from .rescue import following_slip, without_compass
from .rest import RestWatch
from .scene import Scene
from .schedule import Schedule

Disk = tuple[float, float, float]
"""x, y and radius, in the map frame."""
Arc = tuple[float, float]
"""A yaw in the map frame, and the half-width of its error."""

_TIGHT_COMPASS = 0.12  # Radians. Slices of yaw would add little to a compass as good as this.


class _BeforeSilence(NamedTuple):
    """The tracker as it was when the odometry last spoke."""

    moment: Moment
    travel: Travel
    predicted: Travel
    poses: PoseSet
    particles: Particles | None


class Tracker:
    """Holds the set of poses that fit everything heard so far. Not thread-safe."""

    def __init__(self, grid: GridMap, model: Model) -> None:
        self._model, self._scene = model, Scene(grid, model)
        self._moment: Moment | None = None
        self._poses: PoseSet | None = None  # None is anywhere, and an empty one nowhere.
        self._before_silence: _BeforeSilence | None = None
        self._refinement: Refinement | None = None
        self._estimator = Estimator()
        self._travel = self._predicted = Travel()
        self.restart()

    @property
    def model(self) -> Model:
        """What is assumed from now on. New outlier budgets start with no debt."""
        return self._model

    @model.setter
    def model(self, model: Model) -> None:
        if self._poses and model.budgets != self._model.budgets:
            self._poses = self._poses.forgiven()
            self._before_silence = self._refinement = None
        if not self._scene.suits(model):
            self._scene, self._refinement = Scene(self._scene.grid, model), None
        self._model = model

    def restart(self, start: Disk | None = None, yaw: Arc | None = None) -> None:
        """Forget the past. The robot is now in a disk, or anywhere; with this yaw, or any."""
        self._forget_set()
        self._travel = self._predicted = Travel()
        self._schedule = None if self._moment is None else Schedule(self._moment, self._travel)
        self._estimator.restart()
        self._trust = CompassTrust()
        self._start = None if start is None else (start, yaw)
        if self._moment:
            self._begin(self._moment)

    def replace_map(self, grid: GridMap) -> None:
        """Go on with another map of the same map frame."""
        old = self._scene.grid
        if self._moment and self._poses:
            motion = self._take_motion()
            self._poses = self._poses and self._prediction(self._moment, motion).moved(self._poses)
            self._estimator.filter.move(motion, self.model)
        self._scene = Scene(grid, self.model)
        self._before_silence = self._refinement = None
        if self._poses:
            self._poses = seeds.carried_over(self._poses, old, grid, self._scene.finest)
            self._estimator.filter.carry_over(old, grid)
            self._now()[1].drop_pending()  # They were placed in the old grid's frame.
        elif not self._start:
            self.restart()

    def advance(self, moment: Moment) -> None:
        """Follow the robot to a later moment. At an earlier one it may be anywhere."""
        before, self._moment = self._moment, (moment := self._trust.applied(moment))
        if before is None:
            self._schedule = Schedule(moment, self._travel)
            self._begin(moment)
        elif moment.stamp < before.stamp:
            self.restart()
        else:
            if (before.odometry is None) != (moment.odometry is None):
                before = self._bridge_silence(before, moment)
            self._travel = self._travel.extended(before, moment, self.model, self._grid_yaw)

    def hear(self, ping: Ping) -> None:
        """Take a ping that was fired at the latest moment."""
        moment, schedule = self._now()
        if math.isfinite(ping.range) or self.model.use_no_echo:
            schedule.add(TimedPing(ping, moment, self._travel))

    @property
    def due(self) -> bool:
        """Whether `update` has something new to say."""
        if self._moment is None or self._schedule is None:
            return False
        return self._schedule.due(self._moment, self._travel, self.model)

    def update(self, force: bool = False) -> Estimate:
        """Return the set at the latest moment. `force` counts pings even without motion."""
        motion = self._take_motion()  # First, as it may restart everything.
        (moment, schedule), scene, model = self._now(), self._scene, self.model
        batch = schedule.take(moment, self._travel, model, force)
        pings = Pings.of(batch.timed, self._travel, model, self._grid_yaw)
        counted = np.array(batch.counts, bool)

        prediction, before = self._prediction(moment, motion), self._poses
        if before is None:
            poses = prediction.bounded(seeds.anywhere(scene.floor, scene.finest))
        else:
            poses = prediction.moved(before)
        if not poses:
            return self._lost(moment)

        estimator, compass = self._estimator, CompassOffsets.of(moment, self._offset)
        estimator.move(motion, compass, poses, scene, model, anew=before is None)
        guess, expectation = estimator.weigh(pings, counted, compass, scene)

        # Asking less of a ping can only enlarge the set, so the best pose may choose which.
        budget = Budget.of(pings.trusted[counted], model, batch.repeated)
        correction = Correction(pings.without_impact(expectation.unmapped).select(counted), budget)
        fresh = not poses.has_yaw and (before is None or before.has_yaw)
        poses = correction.applied(poses, scene, eagerly=fresh)
        self._poses = poses = self._refined(poses, prediction, correction, moment.stamp)
        if not poses:
            return self._lost(moment)
        if estimator.confidence.is_hopeless:
            return self._given_up(moment, 'contradicted')

        outline = Outline(poses, scene.floor)
        guess = estimator.settle(guess, outline, motion, scene)
        echoes = describe(batch.timed, pings, counted, expectation, guess.pose, scene)
        if estimator.confidence.has_tracked and self._rest.has_moved(echoes, moment.stamp):
            return self._given_up(moment, 'moved at rest')
        findings: list[Finding] = ['poor fit'] if estimator.confidence.is_shaken else []
        if estimator.confidence.state == 'tracking' and counted.any():
            learning = counted & pings.trusted & pings.echoed
            scene.echo_model.learn_depth((pings.range - expectation.range)[learning])
            findings += self._check_yaw(moment, motion, guess, poses)
        report = Report(moment, self._travel, self._poses, outline, guess, pings)
        state = estimator.confidence.state
        return report.estimate(scene, model.outlier_rate, state, echoes, findings)

    def _refined(
        self, poses: PoseSet, prediction: Prediction, correction: Correction, stamp: float
    ) -> PoseSet:
        """Work on a fine copy of a coarse set, and return that instead once it is ready."""
        if not (poses and Refinement.would_help(poses, self._scene)):
            self._refinement = None
        elif self._refinement is None:
            self._refinement = Refinement(poses, self._scene, stamp)
        elif (fine := self._refinement.follow(prediction, correction, stamp)) is not None:
            self._refinement = None
            return fine
        return poses

    def _begin(self, moment: Moment) -> None:
        """Turn the start that the user gave, if any, into a set and particles."""
        if self._start:
            ((x, y, radius), yaw), self._start = self._start, None
            scene, prior = self._scene, CompassOffsets.of(moment, self._offset).prior
            if yaw and yaw[1] < prior.half_width:
                prior = YawPrior(self._offset(yaw[0]), yaw[1])
            centre = scene.grid.to_grid((x, y))
            self._poses = seeds.around(centre, radius, scene.floor, scene.finest)
            if self._poses and (self._is_sliced(moment) or (yaw and moment.heading_error > yaw[1])):
                self._poses = seeds.with_yaws(self._poses, prior.middle, prior.half_width)
            self._estimator.start_at(centre, radius, prior, self.model)

    def _bridge_silence(self, before: Moment, moment: Moment) -> Moment:
        """Return the moment to step from: if odometry resumes, the one at which it fell silent.

        Its step across the silence says far more than `max_speed`, even with the pings since.
        """
        saved, self._before_silence = self._before_silence, None
        if before.odometry and self._poses:
            self._before_silence = _BeforeSilence(
                before, self._travel, self._predicted, self._poses, self._estimator.filter.particles
            )
        elif saved and moment.unseen_path is not None:
            before, self._travel, self._predicted, self._poses, particles = saved
            self._estimator.filter.particles, self._refinement = particles, None
            self._estimator.confidence.resume()
            self._schedule = Schedule(before, self._travel)
        return before

    def _take_motion(self) -> Travel:
        """Return the motion since the last update, and forget the set if that is too long."""
        motion, self._predicted = self._travel.since(self._predicted), self._travel
        reach = max(motion.position_error, motion.driven / 2)
        if not reach < widths(self._scene.floor.bounds).sum():
            # The past is worthless, and totals so large would round later steps away.
            self.restart()
            return Travel()
        return motion

    def _prediction(self, moment: Moment, motion: Travel) -> Prediction:
        half_width = moment.heading_error + self._travel.jitter
        return Prediction(motion, self._is_sliced(moment), self._offset(moment.heading), half_width)

    def _is_sliced(self, moment: Moment) -> bool:
        """Tell whether the set should bound the yaw itself, rather than leave that to a compass."""
        if moment.heading_error <= _TIGHT_COMPASS and not moment.disputed:
            return False
        measured = moment.odometry is not None or moment.gyro is not None
        return measured or bool(self._poses and self._poses.has_yaw)

    def _check_yaw(
        self, moment: Moment, motion: Travel, guess: Guess, poses: PoseSet
    ) -> list[Finding]:
        """Hold the compass and the wheels to the map's yaw, and widen the set if need be."""
        trusted = self._trust.trusted
        yaw = self._travel.map_yaw(guess.pose[OFFSET], self._scene.grid)
        verdict = self._trust.judge(moment, yaw, guess, motion)
        if trusted and not self._trust.trusted:
            self._poses = without_compass(
                poses, guess, self._offset(moment.heading), self._trust.astray
            )
            self._moment = self._trust.applied(moment)
        elif widened := following_slip(poses, guess):
            self._poses, verdict = widened, verdict or 'slipped'
        if self._poses is not poses:
            self._refinement = None
        return [verdict] if verdict else []

    def _lost(self, moment: Moment) -> Estimate:
        """Search the whole map from now on. A compass may be to blame, and must prove itself."""
        self._forget_set()
        self._schedule = Schedule(moment, self._travel)
        self._estimator.note_loss()
        if moment.odometry is not None:
            self._trust.distrust()
        return Estimate.nothing(moment, 'lost', self._scene.grid.origin)

    def _given_up(self, moment: Moment, finding: Finding) -> Estimate:
        """Search anew. The set is not empty and may yet hold the robot, so this is not `lost`."""
        self._lost(moment)
        self._moment = self._trust.applied(moment)
        return replace(self.update(), findings=(finding,))

    def _forget_set(self) -> None:
        self._poses = self._before_silence = self._refinement = None
        self._rest = RestWatch()

    def _now(self) -> tuple[Moment, Schedule]:
        if self._moment is None or self._schedule is None:
            raise RuntimeError('the tracker needs a moment first: call advance')
        return self._moment, self._schedule

    def _offset(self, yaw: float) -> float:
        """Return the yaw offset that gives this yaw in the map at present."""
        return self._travel.offset(yaw, self._scene.grid)

    @property
    def _grid_yaw(self) -> float:
        return self._scene.grid.origin[2]
