"""Recent odometry, cut wherever it does not describe motion, and read at any time between."""

from __future__ import annotations

import cmath
import math
from bisect import bisect_left, bisect_right
from typing import Any, NamedTuple

from ...geometry import Pose, compose, distance, invert, read_quaternion, wrap, yaw_of
from ...sonar.grid import MAX_COORDINATE
from ..inputs.stats import Discard
from ..settings import Settings
from .clock import Pace

MAX_SAMPLES = 8192
ACCELERATION = 2.0
TURN_ACCELERATION = 10.0
"""What no robot is taken to exceed between two samples, in m/s^2 and rad/s^2."""
_GYROSCOPE_DRIFT = 0.005  # Radians a second, even at rest.
_FASTEST = 30.0  # Metres a second. A faster step is a jump, however long it is kept up.
_FASTEST_TURN = 4 * math.pi  # Radians a second. A faster turn is a jump.
_AS_BEFORE = 0.1  # The share by which a step across a silence may differ from driving straight on.
_JUMP_SLACK = 0.05  # Metres allowed for odometry that is rounded, or whose stamps jitter.
_TURN_SLACK = 0.1  # Radians allowed likewise.


class OdometrySample(NamedTuple):
    """The odometry at one time."""

    time: float
    pose: Pose
    """With the model's corrections. Its yaw is unwrapped."""
    driven: float
    turned: float
    stretch: int
    """Two samples can be compared only within one unbroken stretch."""
    doubt: float = 0.0
    yaw_doubt: float = 0.0
    """How far off the interpolation may be."""
    raw: Pose | None = None
    """The pose as it was reported, if that is not `pose`."""
    unseen_path: float | None = None
    """If the stretch began after a mere silence, how long a way the robot may have driven in it."""


def read_odometry(message: Any) -> Pose:
    """Return a nav_msgs/Odometry's pose, or raise Discard."""
    pose = message.pose.pose
    x, y, rotation = float(pose.position.x), float(pose.position.y), pose.orientation
    if not (abs(x) <= MAX_COORDINATE and abs(y) <= MAX_COORDINATE):
        raise Discard('bad position', f'({x:g}, {y:g}) is not a position')
    if (rotation := read_quaternion(rotation)) is None:
        raise Discard('bad quaternion', 'the orientation quaternion is zero or not finite')
    return x, y, yaw_of(rotation)


def chord_error(before: float, after: float, rate: float, acceleration: float) -> float:
    """Bound the error of linear interpolation, so long after one sample and before the next."""
    by_rate, by_acceleration = 2 * rate / (before + after), acceleration / 2
    return before * after * (by_rate if by_rate < by_acceleration else by_acceleration)


def drift(first: OdometrySample, second: OdometrySample, settings: Settings) -> float:
    """Bound the error of the turn that odometry reports between two samples of one stretch."""
    moving = settings.model.odometry_drift * (second.driven - first.driven)
    moving += settings.model.odometry_turn_drift * (second.turned - first.turned)
    resting = _GYROSCOPE_DRIFT * (second.time - first.time)
    return moving + resting + first.yaw_doubt + second.yaw_doubt


def _between(start: Pose, end: Pose, share: float) -> Pose:
    x, y, yaw = start
    return x + share * (end[0] - x), y + share * (end[1] - y), yaw + share * (end[2] - yaw)


class Odometer:
    """A bounded history of odometry."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.pace = Pace()
        self.latest = -math.inf
        self._times: list[float] = []
        self._samples: list[OdometrySample] = []
        self._speeds = (0.0, 0.0)
        self._cut = False

    @property
    def is_resting(self) -> bool:
        """Whether the last two samples are of one pose."""
        return len(self._samples) > 1 and self._samples[-1].pose == self._samples[-2].pose

    def cut(self) -> None:
        """Take the step to the next sample for unknown, without a warning."""
        self._cut = True

    def add(self, time: float, pose: Pose, arrival: float) -> Discard | None:
        """Append a sample, or raise Discard. If the step to it is not motion, return why."""
        if time <= self.latest:
            raise Discard('repeated' if time == self.latest else 'out of order')
        fault, interval = None, None
        if not self._samples:
            sample = OdometrySample(time, pose, 0.0, 0.0, 0)
        else:
            last = self._samples[-1]
            before, interval = last.raw or last.pose, time - last.time
            step, turn = distance(before, pose), wrap(pose[2] - before[2])
            is_gap = interval > self.pace.patience and not self._cut
            unseen = self._unseen_path(pose, interval) if is_gap else None
            bridged = unseen is not None
            fault = None if self._cut else self._fault(pose, interval, step, abs(turn), bridged)
            broken = self._cut or fault is not None
            reported = (pose[0], pose[1], before[2] + turn)
            corrected = self._corrected(last, reported)
            end = corrected or reported
            sample = OdometrySample(
                time,
                end,
                last.driven + distance(last.pose, end),
                last.turned + abs(end[2] - last.pose[2]),
                last.stretch + broken,
                raw=corrected and reported,
                unseen_path=unseen if broken else last.unseen_path,
            )
        self.pace.note(interval, arrival)
        self.latest, self._cut = time, False
        self._times.append(time)
        self._samples.append(sample)
        if len(self._times) > MAX_SAMPLES:
            del self._times[: MAX_SAMPLES // 2], self._samples[: MAX_SAMPLES // 2]
        return fault

    def at(self, time: float) -> OdometrySample | None:
        """Interpolate; None before the first sample, after the last, and across a cut."""
        index = bisect_left(self._times, time)
        if index == len(self._times):
            return None
        second = self._samples[index]
        if second.time == time:
            return second
        first = self._samples[index - 1]
        if index == 0 or first.stretch != second.stretch:
            return None
        before, after = time - first.time, second.time - time
        interval = before + after
        share = before / interval
        step, turn = second.driven - first.driven, second.turned - first.turned
        speed = max(self.settings.model.max_speed, step / interval)
        turn_rate = max(self.settings.model.max_turn_rate, turn / interval)
        return OdometrySample(
            time,
            _between(first.pose, second.pose, share),
            first.driven + share * step,
            first.turned + share * turn,
            first.stretch,
            chord_error(before, after, speed, ACCELERATION),
            chord_error(before, after, turn_rate, TURN_ACCELERATION),
            second.raw and _between(first.raw or first.pose, second.raw, share),
            first.unseen_path,
        )

    def times_between(self, start: float, end: float) -> list[float]:
        """List the samples' times that lie strictly between two others."""
        return self._times[bisect_right(self._times, start) : bisect_left(self._times, end)]

    def _corrected(self, last: OdometrySample, reported: Pose) -> Pose | None:
        """Return the pose after a step whose steady errors are taken out; None if none ever was."""
        model, before = self.settings.model, last.raw or last.pose
        scale, turn_scale = model.odometry_scale, model.odometry_turn_scale
        if scale == turn_scale == 1 and not model.odometry_yaw_per_metre and not last.raw:
            return None
        ahead, left, _ = compose(invert(before), reported)
        turn = reported[2] - before[2]
        extra = (turn_scale - 1) * turn + model.odometry_yaw_per_metre * scale * ahead
        x, y, yaw = last.pose
        # The extra turn comes about along the way, so the step is aimed by half of it.
        x, y, _ = compose((x, y, yaw + extra / 2), (scale * ahead, scale * left, 0.0))
        return x, y, yaw + turn + extra

    def _unseen_path(self, pose: Pose, silence: float) -> float | None:
        """Return the way driven in a silence, if the robot has simply gone on as it was.

        Otherwise the wheels may have drifted through any number of turns, or the driver restarted.
        """
        last, model = self._samples[-1], self.settings.model
        ahead, left, turn = compose(invert(last.raw or last.pose), pose)
        turn, way = wrap(turn), self._speeds[1] * silence
        chord = cmath.rect(way * (math.sin(turn / 2) / (turn / 2) if turn else 1.0), turn / 2)
        off = min(abs(complex(ahead, left) - sign * chord) for sign in (1, -1))
        could_spin = model.max_turn_rate * silence >= math.tau - abs(turn)
        return None if could_spin or off > _AS_BEFORE * way else model.odometry_scale * (way + off)

    def _fault(
        self, pose: Pose, interval: float, step: float, turn: float, bridged: bool
    ) -> Discard | None:
        if interval > self.pace.patience:
            outcome = 'its step is used now' if bridged else 'the set grew by max_speed'
            return Discard('gap', f'no odometry for {interval:.3g} s; {outcome}')
        interval = max(interval, self.pace.period)  # Messages timed by arrival come in bursts.
        # A speed kept up for two steps is real, even if max_speed was set too low for it.
        speed = 2 * max(self.settings.model.max_speed, min(*self._speeds, _FASTEST))
        self._speeds = (self._speeds[1], step / interval)
        zeroed = pose == (0.0, 0.0, 0.0) and step + turn > 0
        too_far = step > speed * interval + _JUMP_SLACK
        if zeroed or too_far or turn > _FASTEST_TURN * interval + _TURN_SLACK:
            what = 'was reset to zero' if zeroed else f'jumped {step:.3g} m and {turn:.2f} rad'
            return Discard('jump', f'the odometry {what}; the set grew by max_speed instead')
        return None
