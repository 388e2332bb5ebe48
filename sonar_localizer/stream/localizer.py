"""Drives the tracker with what the intake releases."""

from __future__ import annotations

import math
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ..geometry import distance
from ..sonar.grid import GridMap
from ..tracking import Estimate, Moment, Tracker
from ..tracking.estimate import State
from ..tracking.inputs import Arc, Disk
from ..tracking.interruption import Interrupted
from .inputs.start import Start, initial_pose_parameter, read_initial_pose
from .inputs.stats import Discard, Notice, SensorStats, one_line
from .intake import MALFORMED, Intake
from .outputs.doubts import Doubts
from .outputs.health import Agreement, Health, survey
from .settings import Role, Settings
from .timing.timeline import Step

# Metres after which an estimate is due, whatever the tracker deems worthwhile. It may have to wait
# for the next odometry, so twice this must stay under the promised 0.5 m.
_MAX_TRAVEL = 0.23
_RECENT = 10.0  # Seconds for which an initial pose also applies to a new map.
_REMIND = 1.0  # Seconds between two estimates that only say `waiting` or `lost`.


class Localizer:
    """The whole path from messages to estimates. Deterministic, and for one thread only.

    `resolve` turns a topic as written in the settings into the name that `receive` will get.
    """

    def __init__(self, settings: Settings, resolve: Callable[[str], str] = str) -> None:
        self.estimate: Estimate | None = None
        """The latest estimate; None while waiting."""
        self.finds_inner = True
        """If not, which saves time, every box of an estimate is called a boundary box."""
        self._intake = Intake(settings, resolve)
        self._stats = self._intake.stats
        self._tracker: Tracker | None = None
        self._tracked_grid: GridMap | None = None
        self._start: Start | None = None  # While it is recent. It follows the robot.
        self._started_at = math.inf  # The stamp of the first estimate that was made from it.
        self._last: Estimate | None = None  # The latest since a restart.
        self._moment: Moment | None = None
        self._sharp = True
        self._travel = 0.0
        self._resets = 0
        self._forced = False
        self._reminded = math.inf
        self._agreements: dict[str, Agreement] = defaultdict(Agreement)
        self._updates = self._failures = 0
        self._seconds = self._total_seconds = 0.0
        self._failed_at = math.inf
        self._doubts = Doubts(self._stats)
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
    def stats(self) -> SensorStats:
        """The account of every input."""
        return self._stats

    @property
    def state(self) -> State:
        """The latest estimate's state."""
        return self.estimate.state if self.estimate else 'waiting'

    def configure(self, settings: Settings) -> None:
        """Apply the result of `Settings.changed`."""
        self._intake.configure(settings)
        if self._tracker:
            self._tracker.model = settings.model.uncorrected

    def set_map(self, grid: GridMap) -> None:
        """Use this map, and ignore those that messages bring."""
        self._intake.set_map(grid)

    def restart(self, start: Disk | None = None, yaw: Arc | None = None) -> None:
        """Forget the set. The robot is now within a disk (x, y, radius), or anywhere.

        `yaw` is its yaw and the half-width of that yaw's error. It goes with a disk, and is not
        used if a compass is `bound`.
        """
        yaw = None if self.settings.heading_mode == 'bound' else yaw
        self._start = None if start is None else Start(start, yaw)
        self._started_at, self._last = math.inf, None
        self._forced = self.estimate is not None
        self._begin_tracking()

    def resume(self, last: Estimate) -> None:
        """Go on from an earlier localizer's estimate, widened by the time since."""
        self._last = last
        self._begin_tracking()

    @property
    def latest(self) -> Estimate | None:
        """The estimate to `resume` from; None if there has been a restart since."""
        return self._last

    def request_update(self) -> None:
        """Make the next `solve` count the latest pings, even if the robot has not moved."""
        self._forced = True

    def receive(self, role: Role, topic: str, message: Any, arrival: float) -> None:
        """Take in a message that arrived at this time, by the node's clock or the bag's."""
        self._intake.receive(role, topic, message, arrival)
        if role == 'initial_pose':
            self._read_initial_pose(topic, message)

    def refuse(self, topic: str, reason: str, text: str) -> None:
        """Count, and warn of, a message that could not even be handed over."""
        self._stats.discard(self._stats.topic(topic, 'other'), Discard(reason, text))

    def solve(self, now: float | None = None, *, newest: bool = False) -> list[Estimate]:
        """Return the estimates that are due. With `newest` that is one at most, for the last step.

        `now` lets time pass when no message comes. No motion is skipped in either mode.
        """
        return self._follow(self._intake.take(now), newest)

    def finish(self) -> list[Estimate]:
        """Return the last estimates, as no more messages will come."""
        estimates = self._follow(self._intake.finish(), newest=False)
        if self._moment and (not self.estimate or self.estimate.stamp < self._moment.stamp):
            estimates += self._guarded(self._update)
        return estimates

    def take_warnings(self) -> list[Notice]:
        """Hand over the warnings since the last call; each cause recurs every 10 s at most."""
        return self._stats.take_notices()

    def take_notes(self) -> list[str]:
        """Hand over advice that is given once, where nothing is wrong."""
        return self._doubts.take_notes()

    def health(self) -> Health:
        """Return a snapshot that another thread may keep."""
        sensors = survey(self._stats, self._agreements)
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

    def _read_initial_pose(self, topic: str, message: Any) -> None:
        sensor, now = self._stats.topic(topic, 'initial_pose'), self._stats.now
        sensor.note(now)
        try:
            start = read_initial_pose(message, self.settings)
        except Discard as discard:
            self._stats.discard(sensor, discard)
        except MALFORMED as error:
            self._stats.discard(sensor, Discard('malformed', f'not a pose message: {error}'))
        else:
            sensor.used += 1
            self._notice_reset()
            self._guarded(self._catch_up)
            behind = max(now - self._moment.stamp, 0.0) if self._moment else 0.0
            model, turning = self.settings.model, not self._intake.timeline.odometer.is_resting
            self.restart(
                *start.loosened(behind * model.max_speed, turning * behind * model.max_turn_rate)
            )

    def _catch_up(self) -> list[Estimate]:
        """Follow the motion that has queued up, as behind a long update, and estimate nothing."""
        for step in self._intake.take():
            self._advance(step)
        return []

    def _follow(self, steps: list[Step], newest: bool) -> list[Estimate]:
        self._notice_reset()
        estimates = []
        if steps or self._forced or self._tracked_grid is not self._intake.grid:
            estimates = self._guarded(lambda: self._track(steps, newest))
        return estimates if self.estimate else self._remind()

    def _notice_reset(self) -> None:
        if self._resets != self._intake.resets:
            self._resets = self._intake.resets
            self.estimate, self._moment, self._reminded = None, None, math.inf
            self._tracker = self._tracked_grid = None
            self.restart(*self._start if self._start and self._started_at == math.inf else ())

    def _track(self, steps: list[Step], newest: bool) -> list[Estimate]:
        self._adopt_map()
        estimates = []
        last = max((i for i, step in enumerate(steps) if step.sharp), default=0) if newest else 0
        for index, step in enumerate(steps):
            self._advance(step)
            if index >= last and step.sharp and self._is_due(step.moment):
                estimates += self._update()
        return estimates or (self._update() if self._forced and self._sharp else [])

    def _adopt_map(self) -> None:
        grid, moment = self._intake.grid, self._moment
        if grid is None or grid is self._tracked_grid or not (moment and self._has_begun()):
            return
        self._tracked_grid = grid
        if self._tracker and not self._start:
            self._tracker.replace_map(grid)
            return
        if self._tracker:  # The initial pose was meant for this map.
            self._last = None
        self._tracker = Tracker(grid, self.settings.model.uncorrected)
        self._tracker.advance(moment)
        self._begin_tracking()

    def _begin_tracking(self) -> None:
        if not (self._tracker and self._moment):
            return
        if self._last and self._last.stamp <= self._moment.stamp:
            self._tracker.resume(self._last)
            self._start = self._start if self._started_at < math.inf else None
        else:
            self._tracker.restart(*self._start or ())

    def _advance(self, step: Step) -> None:
        before, moment, model = self._moment, step.moment, self.settings.model
        if not (before or moment.odometry or self._is_anchored(moment)):
            return
        travel = 0.0
        if before and before.odometry and moment.odometry:
            travel = distance(before.odometry, moment.odometry)
        elif before:
            travel = model.max_speed * (moment.stamp - before.stamp)
        self._moment, self._sharp = moment, step.sharp
        self._travel += travel
        if moment.stamp > self._started_at + _RECENT:
            self._start = None
        if self._start and before:
            self._start = self._start.after(before, moment, model)
        if self._tracker:
            self._tracker.advance(moment)
        else:
            self._adopt_map()
        if self._tracker:
            for ping in step.pings:
                self._tracker.hear(ping)

    def _is_anchored(self, moment: Moment) -> bool:
        """Tell whether a start can be followed from a moment that has no odometry."""
        return self.settings.heading_mode == 'bound' or moment.stamp >= self._intake.timeline.began

    def _has_begun(self) -> bool:
        return self._moment is not None and self._moment.stamp >= self._intake.timeline.began

    def _is_due(self, moment: Moment) -> bool:
        if not (self._tracker and self._has_begun()):
            return False
        if not self.estimate or self._forced:
            return True
        if moment.stamp <= self.estimate.stamp:
            return False
        return self._travel >= _MAX_TRAVEL or self._tracker.due

    def _update(self) -> list[Estimate]:
        forced, self._forced = self._forced, False
        if not (self._tracker and self._has_begun()):
            return []
        began = time.perf_counter()
        try:
            estimate = self._tracker.update(force=forced, inner=self.finds_inner)
        except Interrupted:
            self._begin_tracking()
            return []
        self._seconds = time.perf_counter() - began
        estimate = replace(
            estimate,
            odom_to_base=self._intake.odom_to_base(estimate.moment),
            is_deaf=self._stats.are_sonars_silent,
        )
        self._total_seconds += self._seconds
        self._updates += 1
        self._doubts.review(estimate, self.settings)
        self.estimate, self._last, self._travel = estimate, estimate, 0.0
        self._started_at = min(self._started_at, estimate.stamp)
        if estimate.state == 'tracking':
            for echo in estimate.echoes:
                if echo.trusted and math.isfinite(echo.range):
                    self._agreements[echo.sonar].add(echo)
        return [estimate]

    def _guarded(self, work: Callable[[], list[Estimate]]) -> list[Estimate]:
        """Run the tracker. If it raises, nothing that it holds is trusted: a new one is built."""
        now = self._stats.now
        if 0 <= now - self._failed_at < _REMIND:
            return []
        try:
            return work()
        except Exception as error:
            self._failures += 1
            self._failed_at = now
            self._doubts.report(
                'solver', one_line(f'the solver failed ({error!r}); searching the whole map')
            )
            self._tracker = self._tracked_grid = self._start = self._moment = self._last = None
            self.estimate = _nothing('lost', now)
            return [self.estimate]

    def _remind(self) -> list[Estimate]:
        now = self._stats.now
        if not -math.inf < self._reminded <= now:  # The wait has just begun.
            self._reminded = now
        if not now - self._reminded >= _REMIND:
            return []
        self._reminded = now
        return [_nothing('waiting', now)]


def _nothing(state: State, stamp: float) -> Estimate:
    return Estimate.nothing(Moment(stamp if math.isfinite(stamp) else 0.0, 0.0, math.pi), state)
