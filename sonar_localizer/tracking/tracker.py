"""The tracker: the one place where the set, the pose and the monitor meet."""

from __future__ import annotations

import cmath
import logging
import math
from dataclasses import replace
from typing import NamedTuple

from ..sets.boxes import widths
from ..sonar.grid import GridMap
from .carry import as_start, likely_pose
from .estimate import Estimate, Finding, Suspect
from .inputs import Arc as Arc
from .inputs import Disk as Disk
from .inputs import Moment, Ping
from .margins import Margins
from .model import Model
from .monitor.heading import HeadingReferee
from .monitor.monitor import Monitor
from .motion import Motion, Travel
from .pose.estimator import Belief, Estimator
from .pose.filter import Bearing
from .pose.motion_model import MotionModel, Stride
from .pose.particles import YAW, Particles
from .readings import Pings, TimedPing
from .report import report
from .scene import Scene
from .schedule import Batch, Schedule
from .set.correction import Budget
from .set.pose_set import PoseSet
from .set.prediction import Prediction
from .set.proof import Proof
from .set.relaxation import Favourite, Relaxation

_TRUSTED_WITHIN = (0.5, 0.25)  # Metres and radians around a search's result, beyond three sigma.
_LONGEST_GRANT = 2.0  # Seconds. A longer step between two moments earns no more work.
_SCATTERED = 0.5  # Seconds of unmeasured motion in one update, which the particles cannot follow.


class _BeforeSilence(NamedTuple):
    """The tracker as it was when the odometry last spoke."""

    moment: Moment
    travel: Travel
    predicted: Travel
    poses: PoseSet
    particles: Particles


def _checked(model: Model) -> Model:
    if model != model.uncorrected:
        logging.getLogger('sonar_localizer').warning(
            'a Tracker does not apply odometry_scale, odometry_turn_scale or '
            'odometry_yaw_per_metre; correct its odometry first, or use SonarLocalizer'
        )
    return model


class Tracker:
    """Holds the set of poses that fit everything heard so far. Not thread-safe."""

    def __init__(self, grid: GridMap, model: Model) -> None:
        self._model, self._scene = _checked(model), Scene(grid, model)
        self._pose = Estimator(self._scene, model)
        self._reported: Moment | None = None
        self._moment: Moment | None = None  # The same, with the heading that the referee allows.
        self._monitor: Monitor | None = None  # There is none during a search.
        self._before_silence: _BeforeSilence | None = None
        self.restart()

    @property
    def model(self) -> Model:
        """What is assumed from now on. New outlier budgets start with no debt."""
        return self._model

    @model.setter
    def model(self, model: Model) -> None:
        old, self._model = self._model, _checked(model)
        if model.budgets != old.budgets:
            self._set.replace(self._set.poses.forgiven())
            self._before_silence = None
        self._pose.filter.motion = MotionModel.of(model)
        self._pose.filter.echo_model.bare_map = model.bare_map
        if not self._scene.suits(model):
            self._change_scene(Scene(self._scene.grid, model))

    def restart(self, start: Disk | None = None, yaw: Arc | None = None) -> None:
        """Forget the past. The robot is now in a disk, or anywhere; with this yaw, or any."""
        self._travel = self._predicted = Travel()
        self._heading, self._moment = HeadingReferee(), self._reported
        self._start = None if start is None else (start, yaw)
        self._pose.particles = None
        self._steered: tuple[Estimate, Travel] | None = None  # The last that had odometry too.
        self._begin()

    def resume(self, last: Estimate) -> None:
        """Forget the past, but for an earlier estimate. The robot may have moved since."""
        start, seconds = as_start(last), self._now.stamp - last.stamp
        if start and seconds >= 0:
            self.restart(*start.after(Motion.unmeasured(seconds, self.model)))
        else:
            self.restart()
        self._set.is_proven = last.proven or self._set.is_anywhere
        if last.is_steerable:
            self._recall(last)

    def replace_map(self, grid: GridMap) -> None:
        """Go on with another map of the same map frame."""
        if self._moment:
            self._schedule.drop_pending()  # They were placed in the old grid's frame.
            if not self._set.is_anywhere:
                self.update()
        self._change_scene(Scene(grid, self.model))

    def advance(self, moment: Moment) -> None:
        """Follow the robot to a later moment. At an earlier one it may be anywhere."""
        before, self._moment, self._reported = self._moment, moment, moment
        if before is None:
            self._begin()
        elif moment.stamp < before.stamp:
            self.restart()
        else:
            seconds = min(moment.stamp - before.stamp, _LONGEST_GRANT)
            if (before.odometry is None) != (moment.odometry is None):
                before = self._bridge_silence(before, moment)
            self._travel = self._travel.extended(before, moment, self.model, self._grid_yaw)
            self._moment = self._heading.applied(moment, self._travel)
            self._work(seconds)

    def hear(self, ping: Ping) -> None:
        """Take a ping that was fired at the latest moment."""
        if math.isfinite(ping.range) or self.model.use_no_echo:
            self._schedule.add(TimedPing(ping, self._now, self._travel))

    @property
    def due(self) -> bool:
        """Whether `update` has something new to say."""
        return bool(self._moment) and self._schedule.due(self._now, self._travel, self.model)

    def update(self, force: bool = False, *, inner: bool = True) -> Estimate:
        """Return the set at the latest moment. `force` counts pings even without motion.

        Without `inner`, no box is proven to fit the pings: all are called boundary boxes.
        """
        motion = self._take_motion()
        stride = self._take_stride(motion)
        batch = self._schedule.take(self._now, self._travel, self.model, force)
        pings = Pings.of(batch.timed, self._travel, self.model, self._grid_yaw)

        heard = pings.in_robot_frame(self._travel.yaw)
        belief, finding = self._guess(stride, batch, heard)
        if finding in ('contradicted', 'moved at rest'):
            return self._give_up(finding)
        relaxation = self._relaxation(belief, batch, heard)
        breach = self._prove(motion, batch, pings, relaxation)
        if not self._set.poses:
            return self._give_up(None)
        if not (self._monitor or self._pose.search):
            self._accept_search(belief)

        estimate = report(
            self._now, self._travel, self._set, belief, batch, pings, self.model, inner
        )
        believed = relaxation.favourite if relaxation.is_followed and not finding else None
        return self._judge(estimate, motion, believed, finding or breach)

    def _work(self, seconds: float) -> None:
        """Give the set and any search their shares of some time, for the scans that they owe."""
        self._set.work(seconds, self.model)
        if search := self._pose.search or (self._monitor and self._monitor.background.search):
            search.work(seconds)

    def _guess(self, stride: Stride, batch: Batch, heard: Pings) -> tuple[Belief, Finding | None]:
        """Move and weigh the particles, and judge their pose. They are told nothing of the set."""
        scan = self._pose.scan(stride, heard, batch, self._bearing(), self._now.gyro is not None)
        belief = self._pose.update(scan, heard)
        if not (monitor := self._monitor):
            return belief, None
        if monitor.is_confirmed:
            self._margins.confirm()
        monitor.note(self._now, self._scene.is_unknown(belief.guess.pose[:YAW]))
        finding = monitor.judge(belief, batch, heard)
        if not monitor.is_confirmed:  # From a wrong start, any echo may be mistaken for a wall.
            belief = belief._replace(expectation=belief.expectation._replace(unmapped=heard.echoed))
        return belief, finding

    def _relaxation(self, belief: Belief, batch: Batch, heard: Pings) -> Relaxation:
        """Return all that the pose tells the set."""
        guess, monitor, search = belief.guess, self._monitor, self._pose.search
        beyond = self._margins.beyond(batch, heard, belief, bool(monitor))[batch.counts]
        x, y, yaw = guess.pose.tolist()
        favourite = Favourite(x, y, yaw - self._travel.yaw, guess.spread, guess.yaw_spread)
        fits = monitor.believes if monitor else not search or search.is_convincing
        return Relaxation(beyond, favourite, bool(monitor), fits)

    def _prove(
        self, motion: Travel, batch: Batch, pings: Pings, relaxation: Relaxation
    ) -> Finding | None:
        """Predict and correct the set."""
        pings, model = pings.select(batch.counts), self.model
        prediction = Prediction.of(self._now, self._travel, motion, self._set.poses, self._grid_yaw)
        budget = Budget.of(pings.trusted, model, batch.repeated)
        return self._set.update(prediction, pings, budget, relaxation, model)

    def _judge(
        self,
        estimate: Estimate,
        motion: Travel,
        favourite: Favourite | None,
        finding: Finding | None,
    ) -> Estimate:
        """Give the estimate its state and its findings."""
        moment, grid = self._now, self._scene.grid
        yaw = favourite and (self._travel.map_yaw(favourite.offset, grid), favourite.yaw_doubt)
        of_heading = self._heading.review(moment, self._travel, motion, yaw)
        found = tuple(item for item in (finding, of_heading) if item)
        if not (monitor := self._monitor):
            if self._pose.search and self._pose.search.has_failed:
                return self._give_up('contradicted')
            suspect: Suspect | None = 'search' if finding else 'compass' if of_heading else None
            return replace(estimate, findings=found, suspect=suspect)
        if monitor.believes:
            self._pose.filter.echo_model.learn_depth(estimate.echoes)
        estimate = replace(
            estimate,
            state='tracking' if monitor.is_tracking else 'searching',
            findings=found,
            suspect=monitor.suspect(moment, found[0]) if found else None,
            is_confirmed=monitor.is_confirmed,
            is_adrift=monitor.is_steerable and not monitor.is_tracking,
        )
        if moment.odometry:
            self._steered = (estimate, self._travel) if estimate.is_steerable else None
        return estimate

    def _accept_search(self, belief: Belief) -> None:
        """Monitor the pose that a search has found. If the user trusts it, it is a start too."""
        self._monitor = Monitor(self._pose, given=False)
        if self.model.trust_search:
            (metres, radians), guess = _TRUSTED_WITHIN, belief.guess
            yaw = guess.pose[YAW] - self._travel.yaw, radians + 3 * guess.yaw_spread
            self._set.assume(guess.pose[:YAW], metres + 3 * guess.spread, yaw)

    def _give_up(self, finding: Finding | None) -> Estimate:
        """Search the whole map from now on. With no finding, the set has been proven empty."""
        moment = self._now
        suspect: Suspect | None = (
            self._monitor.suspect(moment, finding) if self._monitor else 'search'
        )
        if moment.odometry is not None:  # A compass may be to blame, and must prove itself.
            self._steered = None
            self._heading.distrust()
            self._moment = self._heading.applied(moment, self._travel)
        self._begin()
        if finding is None:
            return replace(
                Estimate.nothing(moment, 'lost', self._scene.grid.origin), suspect=suspect
            )
        return replace(self.update(), findings=(finding,), suspect=suspect)

    def _begin(self) -> None:
        """Begin at the start that the user gave, or else anywhere, but near the last pose first."""
        begun = self._monitor and self._pose.particles and self._monitor.background.search
        self._set, self._monitor, self._before_silence = Proof(self._scene), None, None
        self._margins = Margins()
        moment, grid = self._moment, self._scene.grid
        if moment is None:
            return
        self._schedule = Schedule(moment, self._travel)
        yaw = moment.heading - self._grid_yaw, min(moment.heading_error, math.pi)
        if not self._start:
            self._pose.seek(yaw, begun or None)
            return
        ((x, y, radius), given), self._start = self._start, None
        centre, sliced = grid.to_grid((x, y)), None
        if given and given[1] < yaw[1]:
            yaw = given[0] - self._grid_yaw, given[1]
            sliced = yaw[0] - self._travel.yaw, yaw[1]
        self._set.start_at(centre, radius, sliced)
        self._margins = Margins(radius)
        self._pose.start_at(centre, radius, yaw, not sliced and moment.odometry is not None)
        self._monitor = None if self._pose.search else Monitor(self._pose, given=True)

    def _change_scene(self, scene: Scene) -> None:
        old, self._scene, self._pose = self._pose, scene, Estimator(scene, self.model)
        self._pose.take_over(old)
        if self._monitor:
            self._monitor.change_estimator(self._pose)
        self._before_silence = None
        if self._set.is_anywhere:
            self._begin()
            return
        self._set.move_to(scene)
        if old.search:
            self._pose.seek((0.0, math.pi))

    def _bearing(self) -> Bearing | None:
        """Return what the compass says to the particles."""
        moment = self._now
        if moment.odometry is None and moment.heading_error < math.pi:
            return Bearing(moment.heading - self._grid_yaw, moment.heading_error, binding=True)
        if moment.compass is None:
            return None
        error = moment.compass_error if self._heading.trusted else math.pi
        return Bearing(moment.compass - self._grid_yaw, error)

    def _bridge_silence(self, before: Moment, moment: Moment) -> Moment:
        """Return the moment to step from: the last that the odometry gave, if it is back.

        What it then tells of its silence says far more than `max_speed` did, even with the pings
        since. So the set goes back to where the silence began, and follows the odometry from there.
        """
        saved, self._before_silence = self._before_silence, None
        if before.odometry and (particles := self._pose.particles):
            self._before_silence = _BeforeSilence(
                before, self._travel, self._predicted, self._set.poses, particles
            )
        elif saved and (moment.backlog or moment.unseen_path is not None):
            before, self._travel, self._predicted, poses, self._pose.particles = saved
            self._set.replace(poses.forgiven())  # The echoes since may have repaid any debt.
            self._schedule.rewind(self._travel)
            for after in moment.backlog:
                self._travel = self._travel.extended(before, after, self.model, self._grid_yaw)
                before = after
        return before

    def _take_motion(self) -> Travel:
        """Return the motion since the last update, and forget the set if that is too long."""
        motion, self._predicted = self._travel.since(self._predicted), self._travel
        reach = max(motion.position_error, motion.driven / 2)
        if not reach < widths(self._scene.floor.bounds).sum():
            # The past is worthless, and totals so large would round later steps away.
            if self._steered:
                self.resume(self._steered[0])
            else:
                self.restart()
            return Travel()
        return motion

    def _take_stride(self, motion: Travel) -> Stride:
        """Return the motion for the particles, or fetch back those that a silence has scattered."""
        if self._steered and self._travel.blind > self._steered[1].blind:
            is_scattered = motion.blind > _SCATTERED * self.model.max_speed
            is_followed = self._monitor and self._monitor.is_tracking
            if (is_scattered or not is_followed) and self._recall(self._steered[0]):
                return Stride()
        step = motion.path * cmath.rect(1, motion.yaw - self._travel.yaw)
        return Stride(
            step, motion.yaw, motion.driven, motion.turned, motion.blind, motion.blind_turn
        )

    def _recall(self, last: Estimate) -> bool:
        """Start where an estimate and the odometry since suggest, if there is odometry."""
        if pose := likely_pose(last, self._now, self.model):
            self._pose.start_near(self._scene.to_grid(pose)[:, None])
            self._monitor = Monitor(self._pose, given=True)
        return bool(pose)

    @property
    def _now(self) -> Moment:
        if self._moment is None:
            raise RuntimeError('the tracker needs a moment first: call advance')
        return self._moment

    @property
    def _grid_yaw(self) -> float:
        return self._scene.grid.origin[2]
