"""What the tracker is told: checked, in the map's conventions, and in order of time."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..geometry import Pose
from ..released import old_ping_names

Disk = tuple[float, float, float]
"""x, y and radius, in the map frame."""
Arc = tuple[float, float]
"""A yaw in the map frame, and the half-width of its error."""


class Moment(NamedTuple):
    """What the robot's own sensors say of it at one instant."""

    stamp: float
    heading: float
    """The middle of an interval that is guaranteed to hold the yaw, in the map frame."""
    heading_error: float
    """Half-width of that interval; pi when no compass bounds the yaw."""
    odometry: Pose | None = None
    """Pose in the odometry frame, with the steady errors that the model names taken out.

    A step to or from None is bounded by `max_speed` and `max_turn_rate` alone.
    """
    compass: float | None = None
    """The compass's yaw in the map frame, however little it is trusted; None without one."""
    compass_error: float = math.pi
    """The half-width that its error is said to keep within; pi for a mere hint."""
    gyro: float | None = None
    """A yaw of unknown zero, whose changes measure the turns in place of the odometry's."""
    disputed: bool = False
    """The compass and the odometry disagree about a turn, and either may be right."""
    raw_odometry: Pose | None = None
    """The odometry as the robot reported it, where that differs from `odometry`."""
    unseen_path: float | None = None
    """Set when odometry is back after a silence through which its wheels went on counting.

    It is the longest way that the robot may have driven meanwhile.
    """
    backlog: tuple[Moment, ...] = ()
    """Set when odometry is back, and has given late what happened before this moment."""
    lateness: float | None = None
    """How far the gyro, or else the odometry, turns within `odometry_jitter` before or after this.

    Its yaw may be off by as much. With None, the tracker guesses it from the turn rate so far.
    """
    yaw_doubt: float = 0.0
    """How far off the gyro's yaw, or else the odometry's, may be for lying between samples."""
    aim_doubt: float = 0.0
    """Likewise for the gyro's yaw less the odometry's, by which the next step is aimed."""
    lacks_gyro: bool = False
    """The robot has a gyro, but it is silent."""


@old_ping_names
class Ping(NamedTuple):
    """One firing of one sonar."""

    sonar: str
    mount: Pose
    field_of_view: float
    range: float
    """Infinite when nothing echoed within `max_range`."""
    max_range: float
    range_error: float | None = None
    """Replaces the model's for this sonar."""
    trusted_range: float | None = None
    """Replaces the model's for this sonar."""
    position_error: float = 0.0
    """How far the sonar may have been from where the moment puts it, if its time is in doubt."""
    yaw_error: float = 0.0
    """Likewise, how far it may have been turned."""
    along_track_error: tuple[float, float] = (0.0, 0.0)
    """Doubt along one line: the sonar was within +/- this vector, in the robot's frame."""

    def loosened(self, position_error: float, yaw_error: float) -> Ping:
        """Return the ping with more doubt about its place and its direction."""
        more = self.position_error + position_error, self.yaw_error + yaw_error
        return Ping._make((*self[:7], *more, self.along_track_error))  # Quicker than `_replace`.
