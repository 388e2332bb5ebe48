"""The thread that owns the localizer: it reads, solves and publishes, off the executor."""

from __future__ import annotations

import threading
import time
import traceback
from collections import deque
from typing import Any

from ..errors import InputError
from ..files import read_map
from ..files.saved_pose import SavedPose
from ..files.zones import read_zones
from ..geometry import read_time
from ..sonar import GridMap
from ..stream import Localizer, Settings
from ..tracking import Estimate
from ..tracking.work import hurried_when
from .guard import GuardThread
from .inputs import Inputs
from .interfaces import HAS_TF
from .publishers import Publishers

_PERIOD = 0.05  # Seconds between two looks at the inputs: latency against CPU time.
_PATIENCE = 0.35  # Seconds that a message may wait. Then the set and any search are put off.
_TF_PERIODS = (0.025, 0.1)  # Within these, the transform is re-sent four times before it expires.
_HEALTH_PERIOD = 1.0  # Seconds between two snapshots for the diagnostics.


class Worker:
    """Everything that a configured node holds. Raises InputError for a bad topic or map file.

    The executor's thread only leaves requests, of which the latest counts, and reads `health`.
    `last` is an earlier worker's estimate, to go on from.
    """

    def __init__(self, node: Any, settings: Settings, last: Estimate | None = None) -> None:
        self._log, self._clock = node.get_logger(), node.get_clock()
        grid = self._read_map_file(settings) if settings.map_file else None
        zones = read_zones(settings.zones_file)
        unused = ([] if HAS_TF else ['mounts', 'transforms']) + (['map'] if grid else [])
        self.inputs = Inputs(node, settings.inputs(), unused)
        self.publishers = Publishers(node, settings, zones)
        self._localizer = Localizer(settings, node.resolve_topic_name)
        name = f'{node.get_namespace()}/{node.get_name()}'.strip('/').replace('/', '_')
        self._saved_pose = SavedPose(self._localizer, name)
        self._guard: GuardThread | None = None
        if last:
            self._localizer.resume(last)
        if grid:
            self._localizer.set_map(grid)
            self.publishers.publish_map(grid)
        self.health = self._localizer.health()
        self.health_time = time.monotonic()
        """When `health` was taken, on the monotonic clock."""
        self.latest_warning = ''
        self._settings, self._looked_at = settings, time.monotonic()
        self._initial_poses: deque[tuple[str, Any]] = deque(maxlen=1)
        self._restart, self._update, self._stop = (threading.Event() for _ in range(3))
        self._threads: list[threading.Thread] = []
        if settings.cmd_vel_in_topic:
            try:
                self._guard = GuardThread(node, zones, unused, self._for_guard)
            except InputError:
                self.destroy()
                raise

    @property
    def is_running(self) -> bool:
        """Whether `start` was called last, rather than `stop`."""
        return bool(self._threads)

    @property
    def latest(self) -> Estimate | None:
        """The estimate for a later worker to go on from. Read it once this one has stopped."""
        return self._localizer.latest

    def start(self) -> None:
        """Start the threads. To the localizer, a pause is a gap in every sensor."""
        self.inputs.skip_backlog()
        self.publishers.withdraw()
        self.health_time = time.monotonic()
        self._stop.clear()
        for work in (self._run, self._repeat_transform):
            self._threads.append(threading.Thread(target=work, daemon=True))
            self._threads[-1].start()

    def stop(self) -> None:
        """End the threads, once their step is done."""
        if self._threads:
            self._stop.set()
            while self._threads:
                self._threads.pop().join()
            self._saved_pose.save(at_once=True)
            self.publishers.withdraw()

    def destroy(self) -> None:
        """Stop, and leave every topic."""
        if self._guard:
            self._guard.destroy()
        self.stop()
        self.inputs.destroy()
        self.publishers.destroy()

    def configure(self, settings: Settings) -> None:
        """Ask for new values of the parameters."""
        self._settings = settings
        self.publishers.configure(settings)

    def restart(self) -> None:
        """Ask for a search of the whole map."""
        self._restart.set()

    def request_update(self) -> None:
        """Ask for an update although the robot has not moved."""
        self._update.set()

    def set_initial_pose(self, source: str, pose: Any) -> None:
        """Ask for a restart at a PoseWithCovarianceStamped. Warnings will name `source`."""
        if self.is_running and not read_time(pose.header.stamp):  # It may wait behind an update.
            pose.header.stamp = self._clock.now().to_msg()
        self._initial_poses.append((source, pose))

    def _for_guard(self) -> tuple[Settings, bool, Estimate | None]:
        return self._settings, self.is_running and not self._stop.is_set(), self._localizer.estimate

    def _read_map_file(self, settings: Settings) -> GridMap:
        map_file = read_map(settings.map_file)
        for warning in map_file.warnings:
            self._log.warning(warning)
        return map_file.grid(settings.free_threshold, settings.occupied_threshold)

    def _run(self) -> None:
        while not self._stop.wait(_PERIOD):
            try:
                self._step()
            except Exception:  # A node that looks alive with this thread dead would be worse.
                self._log.error(traceback.format_exc(), throttle_duration_sec=10.0)

    def _repeat_transform(self) -> None:
        """Go on while the solver is busy. A timer of the executor would cost several times more."""
        least, most = _TF_PERIODS
        while not self._stop.wait(min(max(self._settings.transform_tolerance / 4, least), most)):
            self.publishers.send_transform()

    def _step(self) -> None:
        localizer = self._localizer
        deadline, self._looked_at = self._looked_at + _PATIENCE, time.monotonic()
        self._grant_requests()
        now = self.inputs.deliver(localizer)
        if self._initial_poses:
            localizer.receive('initial_pose', *self._initial_poses.pop(), now)
        self._saved_pose.restore()
        self._take_health(at_once=not localizer.estimate)  # The first update may take a while.
        localizer.finds_inner = self.publishers.shows_boxes
        with hurried_when(lambda: time.monotonic() > deadline):
            estimates = localizer.solve(now)
        for estimate in estimates:
            self.publishers.publish(estimate)
            self._saved_pose.save()
        for note in localizer.take_notes():
            self._log.info(note)
        for notice in localizer.take_warnings():
            self._log.warning(notice.text)
            self.latest_warning = notice.text
        self._take_health()

    def _grant_requests(self) -> None:
        if (settings := self._settings) is not self._localizer.settings:
            self._localizer.configure(settings)
        if self._restart.is_set():
            self._restart.clear()
            self._localizer.restart()
        if self._update.is_set():
            self._update.clear()
            self._localizer.request_update()

    def _take_health(self, at_once: bool = False) -> None:
        state = self._localizer.state
        changed = state != self.health.state
        if changed:
            self._log.info(state)
            if state == 'waiting':  # Time has jumped back.
                self.publishers.withdraw()
        if at_once or changed or time.monotonic() > self.health_time + _HEALTH_PERIOD:
            self.health, self.health_time = self._localizer.health(), time.monotonic()
