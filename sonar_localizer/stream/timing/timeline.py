"""A short queue that holds each ping until the robot's pose at its time is known."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable
from typing import NamedTuple

from ...geometry import compose, invert, wrap
from ...tracking import Moment, Ping
from ..inputs.stats import Discard, SensorStats
from ..settings import Settings
from .clock import MAX_LAG, Pace
from .compass import Compass
from .odometry import Odometer, OdometrySample, drift
from .repeats import Repeats

MAX_PINGS = 4096
SETTLE = 0.02
"""Seconds to wait for more pings of the newest stamp, unless every sonar has been heard."""
_QUIET = 0.15  # Seconds for which odometry waits for the pings that were fired before it.
_TICK = 0.25  # Seconds. With neither pings nor odometry, time still passes in such steps.
_GOOD = 0.12  # Radians. A compass this good stands in for the yaw between two odometry samples.
_SHARP = 0.02  # Interpolated odometry within so many metres and radians is taken as measured.
# A ping says nothing if its place, its direction or the robot's heading is in more doubt: m, rad.
_MAX_POSITION_ERROR, _MAX_YAW_ERROR, _MAX_HEADING_ERROR = 0.5, 0.5, 1.0


class Step(NamedTuple):
    """The robot at one instant, and the pings fired then."""

    moment: Moment
    pings: tuple[Ping, ...] = ()
    sharp: bool = True
    """False between coarse odometry samples, where a set would be put in the wrong place."""


class Timeline:
    """Merges pings, headings and odometry into steps whose stamps never decrease."""

    def __init__(
        self,
        settings: Settings,
        stats: SensorStats,
        count_heading: Callable[[Discard | None], None],
    ) -> None:
        self.odometer = Odometer(settings)
        self.compass = Compass(settings, self.odometer, count_heading)
        self.began = math.inf
        """The first stamp with a sonar message, and the heading or odometry that it needs."""
        self._settings = settings
        self._mode = settings.heading_mode
        self._stats = stats
        self._repeats = Repeats()
        self._queue: list[tuple[float, int, Ping]] = []
        self._order = 0
        self._pace = Pace()
        self._newest = -math.inf  # The latest stamp of any sonar message.
        self._missing = math.inf  # How many sonars have yet to report that stamp.
        self._arrival = -math.inf  # When the last sonar message came.
        self._lag = MAX_LAG  # How long that message had been on its way.
        self._released = -math.inf
        self._queued = -math.inf
        self._stretch = 0
        self._last: Moment | None = None
        # The heading less the odometry's yaw, its error and the stretch, when last measured.
        self._last_sharp: tuple[float, float, int] | None = None

    def configure(self, settings: Settings) -> None:
        """Use new error bounds from now on."""
        self._settings = self.odometer.settings = self.compass.settings = settings

    def note_sonar(self, time: float, arrival: float) -> None:
        """Record that a sonar spoke, whether or not it gave a ping."""
        if time > self._newest:
            first = self._newest == -math.inf  # Nobody knows yet how many sonars there are.
            self._newest, self._missing = time, math.inf if first else len(self._stats.sonars)
        self._missing -= time == self._newest
        self._arrival, self._lag = arrival, arrival - time if arrival > time else 0.0

    def add(self, time: float, ping: Ping) -> None:
        """Queue the ping of the message just noted."""
        if time > self._queued:
            self._pace.note(time - self._queued if self._order else None, self._arrival)
            self._queued = time
        self._order += 1
        heapq.heappush(self._queue, (time, self._order, ping))
        if len(self._queue) > MAX_PINGS:
            oldest = self._stats.sonars[heapq.heappop(self._queue)[2].sonar]
            full = Discard('queue full', 'pings keep coming but time does not pass')
            self._stats.discard(oldest, full)

    @property
    def has_pings(self) -> bool:
        """Whether any ping has been queued."""
        return self._order > 0

    def take(self, now: float) -> list[Step]:
        """Release all that can be placed by now. With infinity, that is everything."""
        steps: list[Step] = []
        queue, odometer = self._queue, self.odometer
        while queue and self._is_ready(queue[0][0], now):
            self._drive_until(queue[0][0], steps)
            time, due = max(queue[0][0], self._released), []
            while queue and queue[0][0] <= time:
                due.append(heapq.heappop(queue))
            self._release(time, due, steps)
        quiet = now - self._lag - _QUIET
        if queue and queue[0][0] < quiet:
            quiet = queue[0][0]
        if self._released < quiet:
            self._drive_until(quiet, steps)
            silent = max(self._pace.overdue_at, odometer.pace.overdue_at) < now < math.inf
            if silent and self._last and not queue and quiet >= self._released + _TICK:
                self._release(quiet, [], steps)
        return steps

    def _is_ready(self, time: float, now: float) -> bool:
        if time > self.odometer.latest and now < self.odometer.pace.overdue_at:
            return False
        if time >= self._newest and self._missing > 0 and now < self._arrival + SETTLE:
            return False
        return self._mode == 'none' or not self.compass.is_awaited(time, now)

    def _drive_until(self, end: float, steps: list[Step]) -> None:
        for time in self.odometer.times_between(self._released, end):
            self._release(time, [], steps)

    def _release(self, time: float, due: list[tuple[float, int, Ping]], steps: list[Step]) -> None:
        odometry = self.odometer.at(time)
        sharp = not odometry or (odometry.doubt <= _SHARP and odometry.yaw_doubt <= _SHARP)
        moment, yaw_doubt = self._moment(time, odometry, sharp)
        if odometry and odometry.stretch != self._stretch:
            if self._last and self._last.odometry:
                steps.append(Step(self._last._replace(odometry=None), sharp=False))
            if odometry.stretch == self._stretch + 1:
                moment = moment._replace(unseen_path=odometry.unseen_path)
            self._stretch = odometry.stretch
            self._repeats.note_cut()
        pings = []
        for fired, _, ping in due:
            sensor = self._stats.sonars[ping.sonar]
            try:
                ping = ping.loosened(0.0, yaw_doubt) if yaw_doubt else ping
                pings.append(self._placed(ping, fired, moment, odometry))
                sensor.used += 1
            except Discard as discard:
                self._stats.discard(sensor, discard)
        steps.append(Step(moment, tuple(pings), sharp))
        self._released, self._last = time, moment

    def _moment(
        self, time: float, odometry: OdometrySample | None, sharp: bool
    ) -> tuple[Moment, float]:
        """Return the moment, and how far off its odometry's yaw may be for being interpolated."""
        settings, mode = self._settings, self._mode
        yaw, error, compass, gyro = 0.0, math.pi, None, None
        if mode == 'bound':
            _, yaw, error, _ = self.compass.at(time, odometry)
            yaw = wrap(yaw + settings.heading_offset)
        if mode != 'none' and (reported := self.compass.reported(time, odometry)) is not None:
            if mode == 'relative':
                gyro = reported
            else:
                compass = wrap(reported + settings.heading_offset)
        pose, raw, yaw_doubt = None, None, 0.0
        if odometry:
            x, y, odometry_yaw = odometry.pose
            known = self._last_sharp
            if sharp:
                self._last_sharp = yaw - odometry_yaw, error, odometry.stretch
            elif (
                known
                and known[2] == odometry.stretch
                and max(error, known[1]) < odometry.yaw_doubt + _GOOD
            ):
                # The tracker aims each step by the heading minus the odometry's yaw. Between coarse
                # samples that yaw is a guess, so the difference is kept from when it was measured.
                odometry_yaw, error = yaw - known[0], max(error, known[1])
            else:
                yaw_doubt, error = odometry.yaw_doubt, min(error + odometry.yaw_doubt, math.pi)
            pose, raw = (x, y, wrap(odometry_yaw)), odometry.raw
        bound = min(settings.heading_error, math.pi) if mode == 'bound' else math.pi
        return Moment(time, yaw, error, pose, compass, bound, gyro, raw_odometry=raw), yaw_doubt

    def _lacks(self, moment: Moment) -> str:
        """Name the input without which a ping at this moment says nothing, if there is one."""
        has_begun = self.began < math.inf
        if self._mode != 'bound' and self._settings.expects_odometry:
            heard = self.odometer.latest > -math.inf
            return '' if heard and (moment.odometry or has_begun) else 'odometry'
        if self._mode == 'relative':
            return 'heading' if moment.gyro is None else ''
        vague = moment.heading_error > max(_MAX_HEADING_ERROR, self._settings.heading_error)
        heard, carried = self.compass.latest > -math.inf, moment.odometry and has_begun
        return '' if heard and (carried or not vague) else 'heading'

    def _placed(
        self, ping: Ping, fired: float, moment: Moment, odometry: OdometrySample | None
    ) -> Ping:
        """Return the ping as it holds at this moment, or raise Discard."""
        settings = self._settings
        if lacking := self._lacks(moment):
            raise Discard(f'no {lacking}')
        if moment.stamp < self.began:
            self.began = moment.stamp
        if not (ping.range < math.inf or (ping.range == math.inf and settings.model.use_no_echo)):
            self._repeats.note_silence(ping, moment)
            raise Discard('no echo')
        ping = self._repeats.sift(ping, moment, settings.model)
        if fired < moment.stamp:
            ping = self._brought_forward(ping, fired, moment.stamp, odometry)
        if odometry and odometry.doubt:
            ping = ping.loosened(odometry.doubt, 0.0)
        if ping.position_error > _MAX_POSITION_ERROR or ping.yaw_error > _MAX_YAW_ERROR:
            raise Discard('late' if fired < moment.stamp else 'place unknown')
        return ping

    def _brought_forward(
        self, ping: Ping, fired: float, time: float, odometry: OdometrySample | None
    ) -> Ping:
        """Move a ping that was overtaken by others: its sonar is mounted where it then was."""
        model, then = self._settings.model, self.odometer.at(fired)
        mount, yaw_error = ping.mount, ping.yaw_error
        error = ping.position_error + math.hypot(*ping.along_track_error)
        if odometry and then and odometry.stretch == then.stretch:
            mount = compose(compose(invert(odometry.pose), then.pose), mount)
            error += model.odometry_error * (odometry.driven - then.driven) + then.doubt
            error += model.odometry_turn_error * (odometry.turned - then.turned)
            yaw_error += drift(then, odometry, self._settings)
        else:
            error += model.max_speed * (time - fired)
            yaw_error += model.max_turn_rate * (time - fired)
        return ping._replace(
            mount=mount, position_error=error, yaw_error=yaw_error, along_track_error=(0.0, 0.0)
        )
