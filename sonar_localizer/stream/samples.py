"""What the sensors say, free of any message type. Stamps are seconds on the localizer's clock.

The readers make these of messages, and `SonarLocalizer` of its arguments. Their values are checked
only afterwards, by `Intake`, so both are treated alike.
"""

from __future__ import annotations

from typing import NamedTuple

from ..geometry import Pose


class RangeSample(NamedTuple):
    """One ping, with the fields of a sensor_msgs/Range. Zero leaves a limit to the parameters."""

    stamp: float
    sonar: str
    range: float
    field_of_view: float = 0.0
    min_range: float = 0.0
    max_range: float = 0.0


class OdometrySample(NamedTuple):
    """The pose of the base that the wheels have counted up to."""

    stamp: float
    pose: Pose


class HeadingSample(NamedTuple):
    """A compass's or a gyro's yaw, counter-clockwise from east, before `heading_offset`."""

    stamp: float
    yaw: float


class TurnRateSample(NamedTuple):
    """A gyro's rate in rad/s, counter-clockwise, with its bias still in it."""

    stamp: float
    rate: float


Sample = RangeSample | OdometrySample | HeadingSample | TurnRateSample
