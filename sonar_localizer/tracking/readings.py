"""Pings as constraints on where the robot is now."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..sets.boxes import Mask
from ..sonar.cones import Cones, mounted
from ..sonar.scan import MAX_RANGE
from .belief import Floats
from .inputs import Moment, Ping
from .model import Model
from .motion import Travel

_NO_ECHO_REACH = 10.0  # Metres. A shorter free sector claims less, and costs less.


class Heard(NamedTuple):
    """A ping, with the robot's state when it was fired."""

    ping: Ping
    moment: Moment
    travel: Travel


class Readings(NamedTuple):
    """A batch of pings. Arrays of (readings,)."""

    cones: Cones
    range: Floats
    """For a ping without an echo, how far it found nothing."""
    error: Floats
    trusted: Mask

    def select(self, chosen: Mask) -> Readings:
        """Return some of the readings."""
        return Readings(
            self.cones.select(chosen), self.range[chosen], self.error[chosen], self.trusted[chosen]
        )


def place(heard: Sequence[Heard], now: Travel, model: Model, grid_yaw: float) -> Readings:
    """Put each ping where it was fired, relative to the robot's present position."""
    table = np.array([_row(item, now, model) for item in heard], float).reshape(-1, 14)
    yaw, half, distance, error, trusted, echoed, heading, spread = table[:, 6:].T
    heading = heading - grid_yaw
    apex, slack = mounted(table[:, :2], heading, spread)
    cones = Cones(
        apex=apex - table[:, 2:4],
        slack=slack + table[:, 4:6],
        axis=heading + yaw,
        spread=spread,
        half=half,
        near=distance - error,
        far=np.where(echoed > 0, distance + error, np.inf),
    )
    return Readings(cones, distance, error, trusted > 0)


def _row(heard: Heard, now: Travel, model: Model) -> tuple[float, ...]:
    ping, moment, then = heard
    echoed = math.isfinite(ping.range)
    distance = min(ping.range, MAX_RANGE) if echoed else min(ping.max_range, _NO_ECHO_REACH)
    error = model.range_error if ping.range_error is None else ping.range_error
    trusted_range = model.trusted_range if ping.trusted_range is None else ping.trusted_range
    shift = now.shift - then.shift
    return (
        *ping.mount[:2],
        *(shift.real, shift.imag),
        *(now.x - then.x, now.y - then.y),
        ping.mount[2],
        ping.field_of_view / 2,
        distance,
        error + model.range_error_ratio * distance,
        distance <= trusted_range,
        echoed,
        moment.heading,
        moment.heading_error,
    )
