"""Dead reckoning with a bound on its error. Every bound on the robot's motion comes from here.

For a step of length d and turn a that takes t seconds, the assumptions of docs/guarantee.md are:

    position error <= odometry_error * d + odometry_turn_error * |a|
    yaw error      <= odometry_drift * d + odometry_turn_drift * |a|    by the wheels
    yaw error      <= gyro_scale_error * |a| + gyro_drift * t           by a gyro

What no sensor measures is bounded by `max_speed` * t and `max_turn_rate` * t. This is the odometry
motion model (Thrun, Burgard and Fox, Probabilistic Robotics, section 5.4), with bounds in place of
variances.
"""

from __future__ import annotations

import cmath
import math
from operator import add, sub
from typing import NamedTuple

from ..geometry import Pose, wrap
from ..sonar.grid import GridMap
from .inputs import Moment
from .model import Model

ACCELERATION = 2.0
TURN_ACCELERATION = 10.0
"""What no robot is taken to exceed, in m/s^2 and rad/s^2."""
GYRO_SETTLES = 0.5
"""Seconds of rest by the wheels, after which a gyro's changes are drift."""
TIGHT_COMPASS = 0.12
"""Radians. A compass as good as this aims every step and ping, and the set has no slices of yaw."""
_SQRT2 = math.sqrt(2)
_USEFUL_COMPASS = 1.0  # Radians. A heading with a larger error says nothing about a turn.
_NEITHER, _WHEELS, _GYRO = range(3)  # What measures the turns. They are numbers, as Travel holds.


def wheel_drift(driven: float, turned: float, model: Model, for_gyro: bool = False) -> float:
    """Bound the error of the wheels' yaw. `for_gyro` says that they stand in for a silent gyro.

    Without `gyro_scale_error`, the model's two drifts describe the gyro and may be far too tight
    for the wheels. These are then given the defaults at least.
    """
    per_metre, per_radian = model.odometry_drift, model.odometry_turn_drift
    if for_gyro and model.gyro_scale_error is None:
        per_metre = max(per_metre, Model.odometry_drift)
        per_radian = max(per_radian, Model.odometry_turn_drift)
    return per_metre * driven + per_radian * turned


class Octagon(NamedTuple):
    """Errors with |x| <= `x`, |y| <= `y`, |x + y| <= `rising` and |x - y| <= `falling`.

    Octagons add up side by side.
    """

    x: float
    y: float
    rising: float
    falling: float


class Travel(NamedTuple):
    """Running totals. `later.since(earlier)` is the motion between the two.

    The motion is reckoned twice: with each step aimed by the compass, for a set of positions, and
    with each step aimed by the turns measured so far, for a set that has slices of yaw.
    """

    shift: complex = 0j
    """By the compass, in the grid's frame. The next four are the sides of its error's octagon."""
    x: float = 0.0
    y: float = 0.0
    rising: float = 0.0
    falling: float = 0.0
    path: complex = 0j
    """By the measured turns. Turned by the yaw offset, it is in the grid's frame."""
    yaw: float = 0.0
    """The dead-reckoned yaw: the sum of the measured turns."""
    position_error: float = 0.0
    """How far off `path` may be, if each step was aimed rightly."""
    yaw_error: float = 0.0
    """How much the yaw offset may have changed."""
    aim_error: float = 0.0
    """The sum of each step's length times the `yaw_error` before it."""
    jitter_error: float = 0.0
    """The sum of each step's length times the `jitter` before it."""
    driven: float = 0.0
    """Length of the path according to odometry."""
    turned: float = 0.0
    """The sum of the measured turns' sizes."""
    blind: float = 0.0
    """How far the robot could have gone while there was no odometry."""
    blind_turn: float = 0.0
    """How far it could have turned while nothing at all measured that."""
    rested: float = 2 * GYRO_SETTLES
    """Seconds for which the wheels have stood still. This and the rest are not totals."""
    turn_rate: float = 0.0
    """Smoothed over `odometry_jitter`."""
    jitter: float = 0.0
    """How far `yaw` may be off just now, for being late, early or interpolated."""
    turn_sensor: int = _NEITHER
    """What measured the last turn."""

    def offset(self, yaw: float, grid: GridMap) -> float:
        """Return the yaw offset of a robot that now has this yaw in the map frame."""
        return wrap(yaw - grid.origin[2] - self.yaw)

    def map_yaw(self, offset: float, grid: GridMap) -> float:
        """Undo `offset`."""
        return wrap(offset + grid.origin[2] + self.yaw)

    def since(self, earlier: Travel) -> Travel:
        """Return the motion after `earlier`."""
        motion = Travel._make(map(sub, self, earlier))
        aim_error = max(motion.aim_error - earlier.yaw_error * motion.driven, 0.0)
        return motion._replace(aim_error=aim_error)

    def then(self, later: Travel) -> Travel:
        """Return this motion followed by another. It undoes `since`."""
        motion = Travel._make(map(add, self, later))
        return motion._replace(aim_error=motion.aim_error + self.yaw_error * later.driven)

    def extended(self, before: Moment, after: Moment, model: Model, grid_yaw: float) -> Travel:
        """Return the totals after one more step, in a grid that has this yaw in the map."""
        seconds = max(after.stamp - before.stamp, 0.0)
        step, wheel_turn, length, blind, rested = 0j, 0.0, 0.0, 0.0, 0.0
        if before.odometry and after.odometry:
            (x0, y0, yaw0), (x1, y1, yaw1) = before.odometry, after.odometry
            step, wheel_turn = complex(x1 - x0, y1 - y0) * cmath.rect(1, -yaw0), wrap(yaw1 - yaw0)
            length = max(abs(step), after.unseen_path or 0.0)
            rested = 0.0 if step or wheel_turn else self.rested + seconds
        else:
            blind = model.max_speed * seconds
        driven = abs(step)
        error = blind + model.odometry_error * length + model.odometry_turn_error * abs(wheel_turn)
        sensor, turn, drift, blind_turn = _turn(before, after, length + blind, rested, model)

        # Jitter does not add up while one sensor measures the turns. But where a sensor begins or
        # ends, as at any start, the jitter that it has then stays in the yaw for good.
        turn_rate, first, last = 0.0, before.lateness, after.lateness
        if first is None or last is None:
            turn_rate, first = self._guess_lateness(turn, seconds, model)
            last = first
        misaimed, stays = self.yaw_error + before.aim_doubt, 0.0
        if sensor != self.turn_sensor:
            stays = self.jitter + (first + before.yaw_doubt if sensor else 0.0)
            misaimed += before.yaw_doubt

        doubt = before.heading_error
        if after.unseen_path is not None:
            # Across a gap, the step is a long arc along which the yaw has drifted. `veer` is the
            # mean of that drift. In an ordinary step, `odometry_error` covers it.
            veer = (drift + abs(wrap(turn - wheel_turn))) / 2
            misaimed += veer
            error += veer * length * min((abs(turn) + veer) / 2, 1.0)  # It is not all sideways.
            # A compass at both ends is never more than half the way from any part of the step.
            mismatch = abs(wrap(after.heading - before.heading - wheel_turn))
            doubt = min(doubt + veer, max(doubt, after.heading_error) + (mismatch + veer) / 2)
            to_and_fro = max(model.max_turn_rate * seconds - abs(turn), 0.0)
            drift += _drift(sensor, 0.0, to_and_fro, model, after.lacks_gyro)

        # A step that is aimed wrongly by b errs by sin(b) across itself, and by 1 - cos(b) along.
        shift = step * cmath.rect(1, before.heading - grid_yaw)
        doubt = min(doubt, math.pi)
        sideways = 1j * shift * math.sin(min(doubt, math.pi / 2))
        radius = error + driven * (1 - math.cos(doubt))
        return Travel(
            self.shift + shift,
            self.x + radius + abs(sideways.real),
            self.y + radius + abs(sideways.imag),
            self.rising + radius * _SQRT2 + abs(sideways.real + sideways.imag),
            self.falling + radius * _SQRT2 + abs(sideways.real - sideways.imag),
            self.path + step * cmath.rect(1, self.yaw),
            self.yaw + turn,
            self.position_error + error,
            self.yaw_error + drift + stays,
            self.aim_error + driven * misaimed,
            self.jitter_error + driven * first,
            self.driven + driven,
            self.turned + abs(turn),
            self.blind + blind,
            self.blind_turn + blind_turn,
            rested,
            turn_rate,
            last + after.yaw_doubt if sensor else 0.0,
            sensor if seconds or self.turn_sensor else _NEITHER,  # A first step must take time.
        )

    def _guess_lateness(self, turn: float, seconds: float, model: Model) -> tuple[float, float]:
        """Return the smoothed turn rate after a step, and a `lateness` for moments that have none.

        It is the turn in `odometry_jitter` seconds, at this step's rate or at the recent one.
        """
        span, rate = model.odometry_jitter, turn / seconds if seconds else 0.0
        if not span:
            return 0.0, 0.0
        smoothed = self.turn_rate - math.expm1(-seconds / span) * (rate - self.turn_rate)
        return smoothed, span * max(min(abs(rate), model.max_turn_rate), abs(self.turn_rate))


def _turn(
    before: Moment, after: Moment, length: float, rested: float, model: Model
) -> tuple[int, float, float, float]:
    """Return a step's turn by the best sensor: which, the turn, its error, and what is blind."""
    seconds = max(after.stamp - before.stamp, 0.0)
    if before.gyro is not None and after.gyro is not None:
        if rested > GYRO_SETTLES:
            return _GYRO, 0.0, 0.0, 0.0
        turn = wrap(after.gyro - before.gyro)
        drift = _drift(_GYRO, length, abs(turn), model, False)
        return _GYRO, turn, drift + model.gyro_drift * seconds, 0.0
    if before.odometry and after.odometry:
        turn = wrap(after.odometry[2] - before.odometry[2])
        for_gyro = before.lacks_gyro or after.lacks_gyro
        return _WHEELS, turn, wheel_drift(length, abs(turn), model, for_gyro), 0.0
    if max(before.heading_error, after.heading_error) < _USEFUL_COMPASS:
        turn = wrap(after.heading - before.heading)
        return _NEITHER, turn, before.heading_error + after.heading_error, 0.0
    return _NEITHER, 0.0, model.max_turn_rate * seconds, model.max_turn_rate * seconds


def _drift(sensor: int, driven: float, turned: float, model: Model, lacks_gyro: bool) -> float:
    if sensor == _GYRO and model.gyro_scale_error is not None:
        return model.gyro_scale_error * turned
    return wheel_drift(driven, turned, model, lacks_gyro)


class Motion(NamedTuple):
    """Where the robot is at one time, as seen from where it was at another, within bounds."""

    step: complex = 0j
    """Ahead and to the left, in metres."""
    turn: float = 0.0
    position_error: float = 0.0
    yaw_error: float = 0.0
    jitter: float = 0.0
    """The part of `yaw_error` that belongs to the later time alone."""
    driven: float = 0.0
    """The length of the measured path."""
    turned: float = 0.0
    """The sum of the measured turns' sizes."""
    is_blind: bool = False
    """Whether odometry was missing for some of the time."""

    @classmethod
    def unmeasured(cls, seconds: float, model: Model) -> Motion:
        """Return all that a robot may do in a time, at its top speeds."""
        return cls(0j, 0.0, model.max_speed * seconds, model.max_turn_rate * seconds, is_blind=True)

    @property
    def pose(self) -> Pose:
        """The step and the turn."""
        return self.step.real, self.step.imag, self.turn

    def reversed(self) -> Motion:
        """Return the way back. Its step is seen from the other end, whose yaw is in doubt."""
        return self._replace(
            step=-self.step * cmath.rect(1, -self.turn),
            turn=-self.turn,
            position_error=self.position_error + abs(self.step) * min(self.yaw_error, 2.0),
            jitter=0.0,
        )
