"""A short queue that holds each ping until the robot's pose at its time is known."""

from __future__ import annotations

import heapq
import math
from typing import NamedTuple

from ...tracking import Moment, Ping
from ...tracking.motion import TIGHT_COMPASS
from ..inputs.stats import Discard, SensorStats
from .clock import MAX_LAG, Pace
from .history import Instant, MotionHistory
from .repeats import Repeats

MAX_PINGS = 4096
SETTLE = 0.02
"""Seconds to wait for more pings of the newest stamp, unless every sonar has been heard."""
_QUIET = 0.15  # Seconds for which odometry waits for the pings that were fired before it.
_TICK = 0.25  # Seconds. With neither pings nor odometry, time still passes in such steps.
# A ping says nothing if its place, or its direction or the robot's, is in more doubt: m and rad.
_MAX_POSITION_ERROR, _MAX_YAW_ERROR = 0.5, 1.0
_SLOW_RATE = 4.0  # Hz. Slower odometry is warned of, if pings fall between its samples.


class Step(NamedTuple):
    """The robot at one instant, and the pings fired then."""

    moment: Moment
    pings: tuple[Ping, ...] = ()
    sharp: bool = True
    """False between coarse odometry samples, where a set would be put in the wrong place."""


class _Queued(NamedTuple):
    time: float
    order: int
    ping: Ping
    spread: float
    """Seconds by which some of its beams may be earlier or later."""


class Timeline:
    """Merges pings, headings and odometry into steps whose stamps never decrease."""

    def __init__(self, history: MotionHistory, stats: SensorStats) -> None:
        self.began = math.inf
        """The first stamp with a sonar message, and the heading or odometry that it needs."""
        self.anchored = math.inf
        """The first stamp from which the robot's motion is followed."""
        self._history = history
        self._mode = history.settings.heading_mode
        self._stats = stats
        self._repeats = Repeats()
        self._queue: list[_Queued] = []
        self._order = 0
        self._pace = Pace()
        self._newest = -math.inf  # The latest stamp of any sonar message.
        self._missing = math.inf  # How many sonars have yet to report that stamp.
        self._arrival = -math.inf  # When the last sonar message came.
        self._lag = MAX_LAG  # How long that message had been on its way.
        self._released = -math.inf
        self._queued = -math.inf
        self._last: Instant | None = None
        self._last_with_wheels: Instant | None = None

    def note_sonar(self, time: float, arrival: float) -> None:
        """Record that a sonar spoke, whether or not it gave a ping."""
        if time > self._newest:
            first = self._newest == -math.inf  # Nobody knows yet how many sonars there are.
            self._newest, self._missing = time, math.inf if first else len(self._stats.sonars)
        self._missing -= time == self._newest
        self._arrival, self._lag = arrival, arrival - time if arrival > time else 0.0

    def add(self, time: float, ping: Ping, spread: float = 0.0) -> None:
        """Queue the ping of the message just noted."""
        if time > self._queued:
            self._pace.note(time - self._queued if self._order else None, self._arrival)
            self._queued = time
        self._order += 1
        heapq.heappush(self._queue, _Queued(time, self._order, ping, spread))
        if len(self._queue) > MAX_PINGS:
            oldest = self._stats.sonars[heapq.heappop(self._queue).ping.sonar]
            full = Discard('queue full', 'pings keep coming but time does not pass')
            self._stats.discard(oldest, full)

    @property
    def has_pings(self) -> bool:
        """Whether any ping has been queued."""
        return self._order > 0

    def take(self, now: float) -> list[Step]:
        """Release all that can be placed by now. With infinity, that is everything."""
        steps: list[Step] = []
        queue, odometer = self._queue, self._history.odometer
        while queue and self._is_ready(queue[0], now):
            self._drive_until(queue[0].time, steps)
            time, due = max(queue[0].time, self._released), []
            while queue and queue[0].time <= time:
                due.append(heapq.heappop(queue))
            self._release(time, due, steps)
        quiet = now - self._lag - _QUIET
        if queue and queue[0].time < quiet:
            quiet = queue[0].time
        if self._released < quiet:
            self._drive_until(quiet, steps)
            silent = max(self._pace.overdue_at, odometer.pace.overdue_at) < now < math.inf
            if silent and self._last and not queue and quiet >= self._released + _TICK:
                self._release(quiet, [], steps)
        return steps

    def _is_ready(self, queued: _Queued, now: float) -> bool:
        time, odometer, settings = queued.time, self._history.odometer, self._history.settings
        # If the odometry's yaw is late, only its next samples show how the ping was aimed.
        is_aimed = self._mode == 'bound' and settings.heading_error <= TIGHT_COMPASS
        waits = not is_aimed and 0 < odometer.pace.period < 1 / _SLOW_RATE
        ahead = queued.spread + waits * settings.model.odometry_jitter
        if time + ahead > odometer.latest and now < odometer.pace.overdue_at:
            return False
        if time >= self._newest and self._missing > 0 and now < self._arrival + SETTLE:
            return False
        return self._mode == 'none' or not self._history.compass.is_awaited(time, now)

    def _drive_until(self, end: float, steps: list[Step]) -> None:
        for time in self._history.odometer.times_between(self._released, end):
            self._release(time, [], steps)

    def _release(self, time: float, due: list[_Queued], steps: list[Step]) -> None:
        instant, last, known = self._history.at(time), self._last, self._last_with_wheels
        moment = instant.moment
        if last and (cut := last.leading_to(instant, bridges=False)) is not last.moment:
            steps.append(Step(cut, sharp=False))
        if instant.wheels and known and known.wheels:
            if instant.wheels.stretch != known.wheels.stretch:
                self._repeats.note_cut()
            if instant.wheels.stretch != known.wheels.stretch or known is not last:
                moment = self._after_silence(known, moment)
        pings = []
        for queued in due:
            sensor = self._stats.sonars[queued.ping.sonar]
            try:
                pings.append(self._placed(queued, instant))
                sensor.used += 1
            except Discard as discard:
                self._stats.discard(sensor, discard)
        steps.append(Step(moment, tuple(pings), instant.is_sharp))
        self._released, self._last = time, instant
        if instant.wheels or self._mode == 'bound' or time >= self.began:
            self.anchored = min(self.anchored, time)
        self._last_with_wheels = instant if instant.wheels else known

    def _after_silence(self, before: Instant, moment: Moment) -> Moment:
        """Return the first moment with odometry again, and the way to it if the wheels tell it."""
        way = []
        for after in self._history.steps(before, moment.stamp):
            cut = before.leading_to(after)
            if not (cut.odometry and after.wheels):
                return moment._replace(unseen_path=None)
            way += [cut._replace(unseen_path=None), after.moment]
            before = after
        return moment._replace(backlog=tuple(way[:-1]))

    def _lacks(self, moment: Moment) -> str:
        """Name the input without which a ping at this moment says nothing, if there is one."""
        has_begun, history = self.began < math.inf, self._history
        if self._mode != 'bound' and history.settings.expects_odometry:
            heard = history.odometer.latest > -math.inf
            return '' if heard and (moment.odometry or has_begun) else 'odometry'
        if self._mode == 'relative':
            return 'heading' if moment.gyro is None else ''
        vague = moment.heading_error > max(_MAX_YAW_ERROR, history.settings.heading_error)
        heard, carried = history.compass.latest > -math.inf, moment.odometry and has_begun
        return '' if heard and (carried or not vague) else 'heading'

    def _placed(self, queued: _Queued, instant: Instant) -> Ping:
        """Return the ping as it holds at this instant, or raise Discard."""
        (fired, _, ping, spread), (moment, wheels, _), history = queued, instant, self._history
        if lacking := self._lacks(moment):
            raise Discard(f'no {lacking}')
        if moment.stamp < self.began:
            self.began = moment.stamp
        uses_no_echo = history.settings.model.use_no_echo
        if not (ping.range < math.inf or (ping.range == math.inf and uses_no_echo)):
            self._repeats.note_silence(ping, moment)
            raise Discard('no echo')
        if age := self._repeats.sift(ping, moment):
            ping = history.undated_ping(ping, fired - age, fired)
        if spread:
            ping = history.smeared_ping(ping, fired, spread)
        if fired < moment.stamp:
            ping = history.moved_ping(ping, fired, moment.stamp)
        if wheels and wheels.doubt:
            ping = ping.loosened(wheels.doubt, 0.0)
            if not instant.is_sharp:
                self._call_slow()
        yaw_error = ping.yaw_error + moment.yaw_doubt
        if ping.position_error > _MAX_POSITION_ERROR or yaw_error > _MAX_YAW_ERROR:
            raise Discard('late' if fired < moment.stamp else 'place unknown')
        return ping

    def _call_slow(self) -> None:
        """Warn that pings fall between samples of odometry which are always far apart."""
        for sensor in self._stats.topics.values():
            if sensor.role == 'odometry' and not sensor.stands_by and 0 < sensor.rate < _SLOW_RATE:
                text = (
                    f'it comes at only {sensor.rate:.2g} Hz, so the pings between its messages are '
                    'placed roughly and the set is larger; send it at 10 Hz, or with each ping'
                )
                self._stats.remark(sensor.name, 'slow', text)
