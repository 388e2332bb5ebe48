"""Drives the tracker with what the intake releases."""

from __future__ import annotations

import math
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from enum import Enum, auto
from typing import Any

from ..sonar.grid import GridMap
from ..tracking import Estimate, Moment, Tracker
from ..tracking.estimate import State
from ..tracking.inputs import Arc, Disk
from ..tracking.work import is_late
from .inputs.start import Start, initial_pose_parameter
from .inputs.stats import Discard, Notice, SensorStats, one_line
from .intake import Intake
from .origin import Origin
from .outputs.doubts import Doubts
from .outputs.health import Agreement, Health, survey
from .samples import Sample
from .settings import Role, Settings
from .timing.clock import MAX_LAG
from .timing.history import MotionHistory
from .timing.timeline import Step

# Metres after which an estimate is due, whatever the tracker deems worthwhile. It may have to wait
# for the next odometry, so twice this must stay under the promised 0.5 m.
_MAX_TRAVEL = 0.23
_STALE = 0.5  # Seconds. A computer that is late makes no estimates that are older than this.
_REMIND = 1.0  # Seconds between two estimates that only say `waiting` or `lost`.


class _Phase(Enum):
    STARTING = auto()
    """The tracker is to begin from the origin, as soon as there is a map and a usable ping."""
    TRACKING = auto()
    """The tracker has followed every step since it began."""
    FAILED = auto()
    """The tracker has raised. A new one searches the whole map, after a pause."""


class Localizer:
    """The whole path from messages to estimates. Deterministic, and for one thread only.

    `resolve` turns a topic as written in the settings into the name that `receive` will get.
    """

    def __init__(self, settings: Settings, resolve: Callable[[str], str] = str) -> None:
        self.estimate: Estimate | None = None
        """The latest estimate; None while waiting."""
        self.finds_inner = True
        """If not, which saves time, every box of an estimate is called a boundary box."""
        self.starts = 0
        """How often it has been told where to start, or has been given another map."""
        self._intake = Intake(settings, resolve)
        self.stats: SensorStats = self._intake.stats
        """The account of every input."""
        self._phase, self._origin = _Phase.STARTING, Origin()
        self._tracker: Tracker | None = None
        self._tracked_grid: GridMap | None = None
        self._step: Step | None = None  # The latest that was released.
        self._is_due = self._is_forced = False  # An estimate; one that counts the pings again.
        self._travel = 0.0  # Metres since the last estimate.
        self._resets = self._updates = self._failures = 0
        self._seconds = self._total_seconds = 0.0
        self._reminded = math.inf  # When `waiting` or a failure was last announced.
        self._agreements: dict[str, Agreement] = defaultdict(Agreement)
        self._doubts = Doubts(self.stats)
        if settings.set_initial_pose:
            self.restart(*initial_pose_parameter(settings))

    @property
    def settings(self) -> Settings:
        """The settings in force."""
        return self._intake.settings

    @property
    def grid(self) -> GridMap | None:
        """The newest map."""
        return self._intake.grid

    @property
    def history(self) -> MotionHistory:
        """The recent motion. It is replaced when time jumps back."""
        return self._intake.history

    @property
    def state(self) -> State:
        """The latest estimate's state."""
        return self.estimate.state if self.estimate else 'waiting'

    @property
    def latest(self) -> Estimate | None:
        """The estimate to `resume` from; None if there has been a restart since."""
        return self._origin.estimate

    def configure(self, settings: Settings) -> None:
        """Apply the result of `Settings.changed`."""
        self._intake.configure(settings)
        if self._tracker:
            self._tracker.model = settings.model.uncorrected

    def set_map(self, grid: GridMap) -> None:
        """Use this map, and ignore those that messages bring."""
        self._intake.set_map(grid)

    def restart(
        self, start: Disk | None = None, yaw: Arc | None = None, stamp: float | None = None
    ) -> None:
        """Forget the set. The robot is within a disk (x, y, radius), or anywhere.

        `yaw` is its yaw and the half-width of that yaw's error. It goes with a disk, and is not
        used if a compass is `bound`. Both hold at `stamp`, which is the present unless given.
        """
        self._notice_reset()
        yaw = None if self.settings.heading_mode == 'bound' else yaw
        given = None if start is None else Start(start, yaw)
        stamp = self.stats.now if stamp is None else stamp
        # Until a sensor speaks, a bag's player may still set the clock back.
        self._start_from(Origin(given, stamp) if self.stats.has_heard_a_sensor else Origin(given))
        self._is_forced = self.estimate is not None

    def resume(self, last: Estimate) -> None:
        """Go on from an earlier localizer's estimate, carried through the motion since."""
        self._origin.take(last, is_ours=False)
        self._start_from(self._origin)

    def request_update(self) -> None:
        """Make the next `solve` count the latest pings, even if the robot has not moved."""
        self._is_forced = True

    def receive(self, role: Role, topic: str, message: Any, arrival: float) -> None:
        """Take in a message that arrived at this time, by the node's clock or the bag's."""
        if given := self._intake.receive(role, topic, message, arrival):
            stamp, (disk, yaw) = given
            self.restart(disk, yaw, stamp)

    def add(self, sample: Sample) -> None:
        """Take in a sample that did not come in a message."""
        self._intake.add(sample)

    def refuse(self, topic: str, reason: str, text: str) -> None:
        """Count, and warn of, a message that could not even be handed over."""
        self.stats.discard(self.stats.topic(topic, 'other'), Discard(reason, text))

    def solve(self, now: float | None = None, *, newest: bool = False) -> list[Estimate]:
        """Return the estimates that are due. With `newest` that is one at most, for the last step.

        `now` lets time pass when no message comes. No motion is skipped in either mode.
        """
        return self._follow(self._intake.take(now), newest)

    def finish(self) -> list[Estimate]:
        """Return the last estimates, as no more messages will come."""
        estimates = self._follow(self._intake.finish(), newest=False)
        if self._step and self.estimate and self.estimate.stamp < self._step.moment.stamp:
            self._is_due = True
            estimates += self._follow([], newest=False)
        return estimates

    def now(self) -> Estimate | None:
        """Return the latest estimate, carried to the newest odometry so that it still holds."""
        self._notice_reset()
        if not self.estimate:
            return None
        estimate = self.history.carry(self.estimate)
        return replace(estimate, odom_to_base=self._intake.odom_to_base(estimate.moment))

    def take_warnings(self) -> list[Notice]:
        """Hand over the warnings since the last call; each cause recurs every 10 s at most."""
        return self.stats.take_notices()

    def take_notes(self) -> list[str]:
        """Hand over advice that is given once, where nothing is wrong."""
        return self._doubts.take_notes()

    def health(self) -> Health:
        """Return a snapshot that another thread may keep."""
        sensors = survey(self.stats, self._agreements)
        problems = [f'{sensor.name}: {sensor.problem}' for sensor in sensors if sensor.problem]
        problems += self._doubts.current()
        return Health(
            state=self.state,
            waiting_for=() if self.estimate else self._intake.missing(),
            problems=tuple(problems),
            sensors=sensors,
            area=self.estimate.area if self.estimate else 0.0,
            components=self.estimate.components if self.estimate else 0,
            places=len(self.estimate.places) if self.estimate else 0,
            proven=self.estimate.proven if self.estimate else True,
            updates=self._updates,
            failures=self._failures,
            solve_seconds=self._seconds,
            mean_solve_seconds=self._total_seconds / max(self._updates, 1),
        )

    def _start_from(self, origin: Origin) -> None:
        self._phase, self._origin = _Phase.STARTING, origin
        self.starts += 1

    def _notice_reset(self) -> None:
        if self._resets != self._intake.resets:
            self._resets = self._intake.resets
            self.estimate, self._tracker, self._step, self._reminded = None, None, None, math.inf
            self._start_from(Origin(self._origin.unused_start))

    def _follow(self, steps: list[Step], newest: bool) -> list[Estimate]:
        """Run the tracker, and search the whole map with a new one if it raises."""
        self._notice_reset()
        estimates: list[Estimate] = []
        now = self.stats.now
        if self._phase is _Phase.FAILED and not 0 <= now - self._reminded < _REMIND:
            self._start_from(Origin())
        try:
            if self._phase is not _Phase.FAILED:
                self._track(steps, newest, estimates)
        except Exception as error:  # Nothing that the tracker holds can be trusted now.
            text = one_line(f'the solver failed ({error!r}); searching the whole map')
            self._doubts.report('solver', text)
            self._phase, self._origin, self._tracker = _Phase.FAILED, Origin(), None
            self._failures, self._reminded = self._failures + 1, now
            self.estimate = _nothing('lost', now)
            estimates.append(self.estimate)
        self._step = steps[-1] if steps else self._step
        return estimates if self.estimate else self._remind()

    def _track(self, steps: list[Step], newest: bool, estimates: list[Estimate]) -> None:
        if self._tracker and self._tracked_grid is not self.grid:
            self._change_map(self._tracker)
        if self._phase is _Phase.STARTING and self._step:
            self._begin(self._step)
        sharp = [step.moment.stamp for step in steps if step.sharp]
        for step in steps:
            self._advance(step)
            age = sharp[-1] - step.moment.stamp if sharp else 0.0
            if age <= (0.0 if newest else _STALE if is_late() else math.inf):
                estimates += self._estimates(step)
        if not (self._step and (self._is_forced or self._is_due)) or estimates:
            return
        if self._phase is _Phase.TRACKING:
            estimates += self._estimates(self._step)
        elif self._is_forced and (tracker := self._begin(self._step, ahead=MAX_LAG)):
            # A pose from after the last step is shown at once, and applied when the steps reach it.
            estimates.append(self._update(tracker))

    def _change_map(self, tracker: Tracker) -> None:
        self.starts += 1
        starts_again = self._origin.return_to_start(self.stats.now)
        goes_on = not starts_again and self._phase is _Phase.TRACKING
        if goes_on and self.grid:
            tracker.replace_map(self.grid)
            self._tracked_grid = self.grid
        else:
            self._phase, self._tracker = _Phase.STARTING, None

    def _begin(self, step: Step, ahead: float = 0.0) -> Tracker | None:
        """Start the tracker at this step, if it is no more than `ahead` before the origin."""
        moment, origin = step.moment, self._origin
        has_begun = moment.stamp >= self._intake.timeline.began
        origin.follow(self.history, self._intake.timeline.anchored, moment.stamp)
        if not (self.grid and has_begun and step.sharp and origin.stamp <= moment.stamp + ahead):
            return None
        if self._tracker is None:
            self._tracker = Tracker(self.grid, self.settings.model.uncorrected)
            self._tracked_grid = self.grid
        origin.begin(self._tracker, self.history, moment)
        self._phase = _Phase.TRACKING if origin.stamp <= moment.stamp else _Phase.STARTING
        self._is_due = True
        return self._tracker

    def _advance(self, step: Step) -> None:
        before, self._step, moment = self._step, step, step.moment
        if self._phase is _Phase.STARTING:
            self._begin(step)
        elif self._tracker and before:
            self._tracker.advance(moment)
            if before.moment.odometry and moment.odometry:
                self._travel += math.dist(before.moment.odometry[:2], moment.odometry[:2])
            else:
                self._travel += self.settings.model.max_speed * (moment.stamp - before.moment.stamp)
        if self._tracker and self._phase is _Phase.TRACKING:
            for ping in step.pings:
                self._tracker.hear(ping)

    def _estimates(self, step: Step) -> list[Estimate]:
        """Return an estimate at the latest step, if one is due."""
        tracker = self._tracker
        if not (tracker and self._phase is _Phase.TRACKING and step.sharp):
            return []
        is_news = not self.estimate or step.moment.stamp > self.estimate.stamp
        is_due = is_news and (self._travel >= _MAX_TRAVEL or tracker.due)
        if not (is_due or self._is_due or self._is_forced):
            return []
        self._origin.take(estimate := self._update(tracker))
        return [estimate]

    def _update(self, tracker: Tracker) -> Estimate:
        is_forced, self._is_forced, self._is_due = self._is_forced, False, False
        began = time.perf_counter()
        estimate = tracker.update(force=is_forced, inner=self.finds_inner)
        self._seconds = time.perf_counter() - began
        self._total_seconds += self._seconds
        self._updates, self._travel = self._updates + 1, 0.0
        self.estimate = estimate = replace(
            estimate,
            odom_to_base=self._intake.odom_to_base(estimate.moment),
            is_deaf=self.stats.are_sonars_silent,
            starts=self.starts,
        )
        self._doubts.review(estimate, self.settings)
        if estimate.state == 'tracking':
            for echo in estimate.echoes:
                if echo.trusted and math.isfinite(echo.range):
                    self._agreements[echo.sonar].add(echo)
        return estimate

    def _remind(self) -> list[Estimate]:
        now = self.stats.now
        if not -math.inf < self._reminded <= now:  # The wait has just begun.
            self._reminded = now
        if not now - self._reminded >= _REMIND:
            return []
        self._reminded = now
        return [_nothing('waiting', now)]


def _nothing(state: State, stamp: float) -> Estimate:
    return Estimate.nothing(Moment(stamp if math.isfinite(stamp) else 0.0, 0.0, math.pi), state)
