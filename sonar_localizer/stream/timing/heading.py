"""A compass's reading as an interval, which odometry can carry to another time."""

from __future__ import annotations

import math
from typing import NamedTuple

from ...geometry import wrap
from ..settings import Settings
from .odometry import OdometrySample, drift


class Heading(NamedTuple):
    """The sensor's east-north-up yaw, within `error`, and the odometry at that time."""

    time: float
    yaw: float
    error: float
    odometry: OdometrySample | None

    def gap_to(self, other: Heading) -> float:
        """Return the angle between two intervals; negative if they overlap."""
        return abs(wrap(other.yaw - self.yaw)) - self.error - other.error

    def carried_to(self, odometry: OdometrySample | None, settings: Settings) -> Heading | None:
        """Turn with the odometry, allowing for its drift; None if it has a cut."""
        if not (odometry and self.odometry and odometry.stretch == self.odometry.stretch):
            return None
        error = min(self.error + drift(self.odometry, odometry, settings), math.pi)
        return Heading(
            odometry.time, self.yaw + odometry.pose[2] - self.odometry.pose[2], error, odometry
        )
