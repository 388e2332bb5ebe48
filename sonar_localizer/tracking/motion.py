"""Dead reckoning with a bound on its error."""

from __future__ import annotations

import cmath
import math
from operator import sub
from typing import NamedTuple

from ..geometry import wrap
from ..sonar.grid import GridMap
from .inputs import Moment
from .model import Model

_SQRT2 = math.sqrt(2)
_USEFUL_COMPASS = 1.0  # Radians. A heading with a larger error says nothing about a turn.
_GYRO_SETTLES = 0.5  # Seconds of rest by the wheels, after which a gyro's changes are drift.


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
    moved_at: float = 0.0
    """The stamp at which odometry last showed motion. This and the next are not totals."""
    recent_turn: float = 0.0
    """The turn rate, smoothed over `odometry_jitter`, times that span."""

    @property
    def jitter(self) -> float:
        """How far the dead-reckoned yaw may be off at present, only for being early or late."""
        return abs(self.recent_turn)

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

    def extended(self, before: Moment, after: Moment, model: Model, grid_yaw: float) -> Travel:
        """Add the step between two moments."""
        seconds = max(after.stamp - before.stamp, 0.0)
        step, driven, blind, moved_at = 0j, 0.0, 0.0, after.stamp
        turn, yaw_error, blind_turn = 0.0, 0.0, 0.0
        if before.odometry is None or after.odometry is None:
            length, error = 0.0, (blind := model.max_speed * seconds)
            if max(before.heading_error, after.heading_error) < _USEFUL_COMPASS:
                turn = wrap(after.heading - before.heading)
                yaw_error = before.heading_error + after.heading_error
            else:
                yaw_error = blind_turn = model.max_turn_rate * seconds
        else:
            (x0, y0, yaw0), (x1, y1, yaw1) = before.odometry, after.odometry
            step, turn = complex(x1 - x0, y1 - y0) * cmath.rect(1, -yaw0), wrap(yaw1 - yaw0)
            length = driven = abs(step)
            length = max(length, after.unseen_path or 0.0)
            error = model.odometry_error * length + model.odometry_turn_error * abs(turn)
            if not (step or turn):
                moved_at = self.moved_at
        wheel_turn, per_metre, per_radian = turn, model.odometry_drift, model.odometry_turn_drift
        if before.gyro is not None and after.gyro is not None:
            resting = after.stamp - moved_at > _GYRO_SETTLES
            turn = 0.0 if resting else wrap(after.gyro - before.gyro)
            yaw_error = 0.0 if resting else model.gyro_drift * seconds
            length, blind_turn = length + blind, 0.0
            if model.gyro_scale_error is not None:
                per_metre, per_radian = 0.0, model.gyro_scale_error
        yaw_error += per_metre * length + per_radian * abs(turn)
        spans = seconds / model.odometry_jitter if model.odometry_jitter else math.inf
        faded = -math.expm1(-spans)
        recent_turn = self.recent_turn * (1 - faded) + turn * (faded / spans if spans else 1.0)
        veer = 0.0  # The mean drift along the step. In an ordinary one, `odometry_error` covers it.
        doubt = before.heading_error
        if after.unseen_path is not None:
            veer = (yaw_error + abs(wrap(turn - wheel_turn))) / 2
            error += veer * length * min((abs(turn) + veer) / 2, 1.0)  # It is not all sideways.
            # A compass at both ends is never more than half the way from any part of the step.
            mismatch = abs(wrap(after.heading - before.heading - wheel_turn))
            doubt = min(doubt + veer, max(doubt, after.heading_error) + (mismatch + veer) / 2)
            to_and_fro = max(model.max_turn_rate * seconds - abs(turn), 0.0)
            yaw_error += per_radian * to_and_fro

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
            self.yaw_error + yaw_error,
            self.aim_error + driven * (self.yaw_error + veer),
            self.jitter_error + driven * self.jitter,
            self.driven + driven,
            self.turned + abs(turn),
            self.blind + blind,
            self.blind_turn + blind_turn,
            moved_at,
            recent_turn,
        )
