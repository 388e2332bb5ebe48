"""One history of the wheels, the gyro and the compass, and the motion between any two times."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ...geometry import compose, invert, wrap
from ...tracking import Estimate, Moment, Ping
from ...tracking.carry import carried
from ...tracking.motion import TIGHT_COMPASS, Motion, Travel
from ..inputs.stats import Discard
from ..settings import Settings
from .compass import Compass, Heading
from .gyro import RateIntegrator
from .odometry import Odometer, WheelState

_SHARP = 0.02  # Metres and radians of doubt, within which interpolated odometry is good for a set.


class Instant(NamedTuple):
    """A moment, with what tells whether its sensors can be compared with another's."""

    moment: Moment
    wheels: WheelState | None
    gyro_stretch: int = 0

    @property
    def is_sharp(self) -> bool:
        """False between coarse samples of odometry, where a set would be put in the wrong place."""
        return not self.wheels or (self.wheels.doubt <= _SHARP and self.wheels.yaw_doubt <= _SHARP)

    def leading_to(self, after: Instant, bridges: bool = True) -> Moment:
        """Return the moment to step from, without any sensor that has a cut before `after`.

        With `bridges`, a gap through which the wheels have clearly gone on counting is no cut.
        """
        moment, first, second = self.moment, self.wheels, after.wheels
        if first and second and first.stretch != second.stretch:
            is_bridged = second.unseen_path is not None and second.stretch == first.stretch + 1
            if not (bridges and is_bridged):
                moment = moment._replace(odometry=None, unseen_path=None)
        if None not in (moment.gyro, after.moment.gyro) and self.gyro_stretch != after.gyro_stretch:
            moment = moment._replace(gyro=None, lacks_gyro=True, unseen_path=None)
        return moment


class MotionHistory:
    """Holds the latest few thousand samples. Outside them, the robot's top speeds bound it."""

    def __init__(self, settings: Settings, count_heading: Callable[[Discard | None], None]) -> None:
        self.settings = settings
        self.odometer = Odometer(settings)
        self.compass = Compass(settings, self.odometer, count_heading)
        self.rates = RateIntegrator(self.compass, self.odometer)
        self._mode = settings.heading_mode
        self._since_estimate: DeadReckoning | None = None
        self._carried: tuple[Estimate, Estimate] | None = None  # The guard asks for it again.

    def configure(self, settings: Settings) -> None:
        """Use new error bounds from now on."""
        self.settings = self.odometer.settings = self.compass.settings = settings

    def between(self, start: float, end: float) -> Motion:
        """Bound the motion from one time to another, which may be the earlier."""
        return DeadReckoning(self, start).to(end)

    def carry(self, estimate: Estimate) -> Estimate:
        """Return an estimate as it holds at the newest odometry, or failing that the heading."""
        has_wheels = self.odometer.latest >= estimate.stamp
        time = self.odometer.latest if has_wheels else self.compass.latest
        if time <= estimate.stamp:
            return estimate
        if not self._since_estimate or self._since_estimate.start != estimate.stamp:
            self._since_estimate = DeadReckoning(self, estimate.stamp)
        if not (self._carried and self._carried[0] is estimate and self._carried[1].stamp == time):
            motion, moment = self._since_estimate.to(time), self.at(time).moment
            self._carried = estimate, carried(estimate, motion, moment, self.settings.model)
        return self._carried[1]

    def at(self, time: float) -> Instant:
        """Return what the sensors say of any time."""
        settings, mode, wheels = self.settings, self._mode, self.odometer.at(time)
        reported = self.compass.reported(time, wheels) if mode != 'none' else None
        gyro = reported if mode == 'relative' else None
        heading = self.compass.bound(time, wheels) if mode == 'bound' else Heading()
        offset, yaw_doubt = settings.heading_offset, wheels.yaw_doubt if wheels else 0.0
        span = settings.model.odometry_jitter
        if gyro:
            lateness = self.compass.turns.lateness(time, gyro.yaw, span)
        else:
            lateness = self.odometer.turns.lateness(time, wheels.pose[2], span) if wheels else 0.0
        moment = Moment(
            time,
            wrap(heading.yaw + offset) if mode == 'bound' else 0.0,
            heading.error,
            wheels and (wheels.pose[0], wheels.pose[1], wrap(wheels.pose[2])),
            wrap(reported.yaw + offset) if reported and not gyro else None,
            min(settings.heading_error, math.pi) if mode == 'bound' else math.pi,
            gyro and gyro.yaw,
            raw_odometry=wheels and wheels.raw,
            unseen_path=wheels and wheels.unseen_path,
            lateness=lateness,
            yaw_doubt=gyro.error if gyro else yaw_doubt,
            aim_doubt=gyro.error + yaw_doubt if gyro else 0.0,
            lacks_gyro=mode == 'relative' and not gyro,
        )
        instant = Instant(moment, wheels, gyro.stretch if gyro else 0)
        return instant if instant.is_sharp else self._aimed_as_before(instant)

    def steps(self, first: Instant, end: float) -> Iterator[Instant]:
        """Yield the samples between an instant and a later time, and then that time itself."""
        if first.wheels and not self.odometer.before(first.moment.stamp):  # It is forgotten.
            yield (first := Instant(first.moment._replace(odometry=None, gyro=None), None))
        for time in (*self.odometer.times_between(first.moment.stamp, end), end):
            after = self.at(time)
            has_wheels = first.leading_to(after).odometry and after.wheels
            if self._mode == 'relative' and not has_wheels:  # Or whole turns would go uncounted.
                yield from map(self.at, self.compass.times_between(first.moment.stamp, time))
            yield (first := after)

    def moved_ping(self, ping: Ping, fired: float, time: float) -> Ping:
        """Return a ping as it holds at a later time: its sonar is mounted where it then was."""
        motion, yaw_error = self._for_ping(fired, time)
        error = ping.position_error + math.hypot(*ping.along_track_error) + motion.position_error
        return ping._replace(
            mount=compose(invert(motion.pose), ping.mount),
            position_error=error + abs(motion.step) * yaw_error,
            yaw_error=ping.yaw_error + yaw_error,
            along_track_error=(0.0, 0.0),
        )

    def undated_ping(self, ping: Ping, earliest: float, time: float) -> Ping:
        """Return, as it holds at `time`, a ping that was fired at any time since `earliest`.

        The sonar is mounted half-way along its path. Doubt along a wall costs nothing across it.
        """
        motion, yaw_error = self._for_ping(earliest, time)
        x, y, turn = invert(motion.pose)
        off_the_chord = (motion.driven * (1 + motion.turned) - abs(motion.step)) / 2
        return ping._replace(
            mount=compose((x / 2, y / 2, turn / 2), ping.mount),
            position_error=ping.position_error + motion.position_error + off_the_chord,
            yaw_error=ping.yaw_error + motion.turned / 2 + yaw_error,
            along_track_error=(x / 2, y / 2),
        )

    def smeared_ping(self, ping: Ping, time: float, spread: float) -> Ping:
        """Allow for the motion while a cone's beams were measured, within `spread` of `time`."""
        halves = self._for_ping(time - spread, time), self._for_ping(time, time + spread)
        return ping.loosened(
            max(motion.driven + motion.position_error for motion, _ in halves),
            max(motion.turned + yaw_error for motion, yaw_error in halves),
        )

    def _for_ping(self, start: float, end: float) -> tuple[Motion, float]:
        """Return a motion, and the yaw error that it adds to what the tracker allows at its end."""
        reckoning = DeadReckoning(self, start)
        motion, first, last = reckoning.to(end), reckoning.first.moment, reckoning.last.moment
        if max(first.heading_error, last.heading_error) > TIGHT_COMPASS:
            sliced = last.heading_error > TIGHT_COMPASS  # Only then does it allow for the jitter.
            return motion, max(motion.yaw_error - 2 * sliced * motion.jitter, 0.0)
        # The tracker will aim the ping by the compass, which also tells how it was aimed before.
        turn = wrap(last.heading - first.heading)
        return motion._replace(
            turn=turn,
            turned=motion.turned - abs(motion.turn) + abs(turn),
            position_error=motion.position_error + abs(motion.step * (turn - motion.turn)),
        ), max(first.heading_error - last.heading_error, 0.0)

    def _aimed_as_before(self, instant: Instant) -> Instant:
        """Between coarse samples, let a good gyro or compass stand in for the odometry's yaw.

        The tracker aims each step by that sensor's yaw less the odometry's. Here the odometry's is
        only a guess, so the difference is kept from the last sample, where it was measured.
        """
        moment = instant.moment
        sample = self.odometer.before(moment.stamp)
        assert sample and moment.odometry
        then, (x, y, _) = self.at(sample.time), moment.odometry
        was, now = then.leading_to(instant), moment
        if now.gyro is not None and was.gyro is not None:
            turn, moment = now.gyro - was.gyro, moment._replace(aim_doubt=was.aim_doubt)
        else:
            error = max(was.heading_error, now.heading_error)
            both = was.heading_error + now.heading_error
            if error > TIGHT_COMPASS and both >= now.yaw_doubt:
                error = min(now.heading_error + now.yaw_doubt, math.pi)
                return instant._replace(moment=moment._replace(heading_error=error))
            turn = now.heading - was.heading
            moment = moment._replace(heading_error=error, yaw_doubt=both)
        if instant.wheels and instant.wheels.rested:  # Rest must show as such, and has no aim.
            return instant._replace(moment=moment)
        pose = x, y, wrap(sample.pose[2] + turn)
        return instant._replace(moment=moment._replace(odometry=pose))


class DeadReckoning:
    """The motion since one time. Asked for later and later times, it adds each sample only once."""

    def __init__(self, history: MotionHistory, start: float) -> None:
        self._history, self.start = history, start
        self.first = self.last = self._reached = history.at(start)
        """The instants at the start, and at the time that was last asked for."""
        self._travel = Travel(rested=self.first.wheels.rested if self.first.wheels else 0.0)
        self.travel = self._travel
        """The totals until that time."""

    def to(self, end: float) -> Motion:
        """Bound the motion from the start to this time."""
        history, model = self._history, self._history.settings.model
        if end == self.start:
            return Motion()
        if end < self.start:
            return history.between(end, self.start).reversed()
        if end <= self._reached.moment.stamp:
            return history.between(self.start, end)
        travel, before = self._travel, self._reached
        for after in history.steps(before, end):
            self._travel, self._reached = travel, before  # The last step may yet be known better.
            travel = travel.extended(before.leading_to(after), after.moment, model, 0.0)
            before = after
        self.last, self.travel = before, travel
        ends = [item.wheels for item in (self.first, self.last)]
        yaw_error = travel.yaw_error + travel.jitter
        if not any(ends) and not travel.driven:  # A compass says little of a short turn.
            yaw_error = min(yaw_error, abs(travel.yaw) + model.max_turn_rate * (end - self.start))
        misaimed = min(travel.aim_error + travel.jitter_error, 2 * travel.driven)
        return Motion(
            travel.path,
            travel.yaw,
            travel.position_error + misaimed + sum(wheels.doubt for wheels in ends if wheels),
            yaw_error,
            travel.jitter,
            travel.driven,
            travel.turned,
            travel.blind > 0,
        )
