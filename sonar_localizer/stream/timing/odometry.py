"""Recent odometry, cut wherever it does not describe motion, and read at any time between."""

from __future__ import annotations

import cmath
import math
from bisect import bisect_left, bisect_right
from typing import NamedTuple

from ...geometry import Pose, compose, distance, invert, wrap
from ...tracking.motion import ACCELERATION, TURN_ACCELERATION, Travel
from ..inputs.stats import Discard
from ..settings import Settings
from .clock import Pace

MAX_SAMPLES = 8192
_FASTEST = 30.0  # Metres a second. A faster step is a jump, however long it is kept up.
_FASTEST_TURN = 4 * math.pi  # Radians a second. A faster turn is a jump.
_AS_BEFORE = 0.1  # The share by which a step across a silence may differ from driving straight on.
_JUMP_SLACK = 0.05  # Metres allowed for odometry that is rounded, or whose stamps jitter.
_TURN_SLACK = 0.1  # Radians allowed likewise.


class WheelState(NamedTuple):
    """The odometry at one time."""

    time: float
    pose: Pose
    """With the model's corrections. Its yaw is unwrapped."""
    driven: float
    turned: float
    stretch: int
    """Two samples can be compared only within one unbroken stretch."""
    rested: float = Travel().rested
    """Seconds for which the wheels have stood still."""
    turn_rate: float = 0.0
    doubt: float = 0.0
    yaw_doubt: float = 0.0
    """How far off the interpolation may be."""
    raw: Pose | None = None
    """The pose as it was reported, if that is not `pose`."""
    unseen_path: float | None = None
    """If this sample ends a mere silence, how long a way the robot may have driven in it."""


def chord_error(before: float, after: float, rate: float, acceleration: float) -> float:
    """Bound the error of linear interpolation, so long after one sample and before the next.

    With times a and b, it is a * b * acceleration / 2 by the interpolation's remainder term, and
    2 * a * b * rate / (a + b) for a robot that drives out and back at its top rate.
    """
    by_rate, by_acceleration = 2 * rate / (before + after), acceleration / 2
    return before * after * (by_rate if by_rate < by_acceleration else by_acceleration)


class Turns:
    """A sensor's recent yaws, from which follows how far off it may be for being late or early."""

    def __init__(self) -> None:
        self.times: list[float] = []
        self._yaws: list[float] = []
        # Up to each sample: the turn rate, and how far that is from either of the two before.
        self._rates: list[tuple[float, float]] = []

    def add(self, time: float, yaw: float) -> None:
        """Append a later sample."""
        rate = wrap(yaw - self._yaws[-1]) / (time - self.times[-1]) if self.times else 0.0
        earlier = self._rates[max(len(self._rates) - 2, 1) :]
        self._rates.append((rate, max((abs(rate - other) for other, _ in earlier), default=0.0)))
        self.times.append(time)
        self._yaws.append(yaw)

    def forget(self, count: int) -> None:
        """Drop the oldest samples."""
        del self.times[:count], self._yaws[:count], self._rates[:count]

    def lateness(self, time: float, yaw: float, span: float) -> float:
        """Bound the error of the yaw at a time, for being up to `span` seconds late or early.

        The truth is what the sensor says at some time within that span, so the bound is how far its
        yaw moves either way. Past the last sample, the turn may quicken by TURN_ACCELERATION.
        """
        times, turn = self.times, 0.0
        if len(times) < 2:
            return TURN_ACCELERATION * span**2
        for edge in (time - span, time + span):
            index = bisect_left(times, edge, 1, len(times) - 1)
            before, after = edge - times[index - 1], times[index] - edge
            rate, change = self._rates[index]
            if after < 0:
                unseen = min(-after, span)
                bend = TURN_ACCELERATION * unseen * (unseen + min(before + after, span)) / 2
            else:  # Where the rate has been changing, the yaw may leave the chord between samples.
                bend = chord_error(abs(before), after, change, 2 * TURN_ACCELERATION)
            turn = max(turn, abs(wrap(self._yaws[index - 1] + rate * before - yaw)) + bend)
        return min(turn, _FASTEST_TURN * span)


def _between(start: Pose, end: Pose, share: float) -> Pose:
    x, y, yaw = start
    return x + share * (end[0] - x), y + share * (end[1] - y), yaw + share * (end[2] - yaw)


class Odometer:
    """A bounded history of odometry."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.pace = Pace()
        self.latest = -math.inf
        self.turns = Turns()
        self._times = self.turns.times
        self._samples: list[WheelState] = []
        self._speeds = (0.0, 0.0)
        self._cut = False

    def cut(self) -> None:
        """Take the step to the next sample for unknown, without a warning."""
        self._cut = True

    def add(self, time: float, pose: Pose, arrival: float) -> Discard | None:
        """Append a later sample. If the step to it is not motion, return why."""
        fault, interval = None, None
        if not self._samples:
            sample = WheelState(time, pose, 0.0, 0.0, 0)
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
            sample = WheelState(
                time,
                end,
                last.driven + distance(last.pose, end),
                last.turned + abs(end[2] - last.pose[2]),
                last.stretch + broken,
                0.0 if step or turn or broken else last.rested + interval,
                0.0 if broken else turn / max(interval, self.pace.period),
                raw=corrected and reported,
                unseen_path=unseen,
            )
            if len(self._samples) == 1 or self._samples[-2].stretch != last.stretch:
                self._samples[-1] = last._replace(turn_rate=sample.turn_rate)  # It had none yet.
        self.pace.note(interval, arrival)
        self.latest, self._cut = time, False
        self.turns.add(time, sample.pose[2])
        self._samples.append(sample)
        if len(self._times) > MAX_SAMPLES:
            self.turns.forget(MAX_SAMPLES // 2)
            del self._samples[: MAX_SAMPLES // 2]
        return fault

    def at(self, time: float) -> WheelState | None:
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
        return WheelState(
            time,
            _between(first.pose, second.pose, share),
            first.driven + share * step,
            first.turned + share * turn,
            first.stretch,
            max(second.rested - after, 0.0),
            second.turn_rate,
            chord_error(before, after, speed, ACCELERATION),
            chord_error(before, after, turn_rate, TURN_ACCELERATION),
            second.raw and _between(first.raw or first.pose, second.raw, share),
        )

    def before(self, time: float) -> WheelState | None:
        """Return the last sample that is not later than a time."""
        index = bisect_right(self._times, time)
        return self._samples[index - 1] if index else None

    def times_between(self, start: float, end: float) -> list[float]:
        """List the samples' times that lie strictly between two others."""
        return self._times[bisect_right(self._times, start) : bisect_left(self._times, end)]

    def _corrected(self, last: WheelState, reported: Pose) -> Pose | None:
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
