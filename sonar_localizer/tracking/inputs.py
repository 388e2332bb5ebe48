"""What the tracker is told: checked, in the map's conventions, and in order of time."""

from __future__ import annotations

from typing import NamedTuple

from ..sonar.grid import Pose


class Moment(NamedTuple):
    """The robot at one instant."""

    stamp: float
    heading: float
    """Yaw in the map frame."""
    heading_error: float
    """Half-width; pi when the heading is unknown."""
    odometry: Pose | None = None
    """Pose in the odometry frame. A step to or from None is bounded by `max_speed` alone."""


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
    shift: float = 0.0
    """How far the sonar may have been from where the moment puts it, if its time is in doubt."""
    swing: float = 0.0
    """Likewise, how far it may have been turned."""
    sweep: tuple[float, float] = (0.0, 0.0)
    """Doubt along one line: the sonar was within +/- this vector, in the robot's frame."""
