"""Pings as constraints on where the robot is now."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..geometry import Floats
from ..sets.boxes import Mask
from ..sonar.cones import Cones, mounted
from .inputs import Moment, Ping
from .model import Model
from .motion import Travel

Points = NDArray[np.complex128]
"""Vectors of the plane, as x + iy."""

_NO_ECHO_REACH = 10.0  # Metres. A shorter free sector claims less, and costs less.


class TimedPing(NamedTuple):
    """A ping, with the robot's state when it was fired."""

    ping: Ping
    moment: Moment
    travel: Travel


class Pings(NamedTuple):
    """The pings of one update, as arrays of (pings,). Errors are half-widths."""

    range: Floats
    """For a ping without an echo, how far it found nothing."""
    range_error: Floats
    overshoot: Floats
    max_range: Floats
    field_of_view: Floats
    echoed: Mask
    trusted: Mask
    mount: Points
    mount_yaw: Floats
    position_error: Floats
    yaw_error: Floats
    along_track_error: Points
    heading: Floats
    """The compass's yaw when the ping was fired, in the grid's frame."""
    heading_error: Floats
    yaw: Floats
    """The dead-reckoned yaw then."""
    jitter: Floats
    """How far that may be off, for being early or late."""
    apex: Points
    """Where it was fired from, seen from the robot now, for a yaw offset of zero."""
    since: Travel
    """The motion since then, with an array in each field."""

    @classmethod
    def of(cls, timed: Sequence[TimedPing], now: Travel, model: Model, grid_yaw: float) -> Pings:
        """Gather pings, with the model's bounds where they have none of their own."""

        def column(values: list[float]) -> Floats:
            return np.array(values, float)

        pings = [item.ping for item in timed]
        measured = column([ping.range for ping in pings])
        max_range, echoed = column([ping.max_range for ping in pings]), np.isfinite(measured)
        distance = np.where(echoed, measured, np.minimum(max_range, _NO_ECHO_REACH))
        errors = [model.range_error if p.range_error is None else p.range_error for p in pings]
        limits = [
            model.trusted_range if p.trusted_range is None else p.trusted_range for p in pings
        ]
        then = np.array([item.travel for item in timed], complex).reshape(-1, len(now))
        since = (np.array(now, complex) - then).T
        motion = Travel._make(since.real)._replace(
            shift=since[Travel._fields.index('shift')], path=since[Travel._fields.index('path')]
        )
        mount = np.array([complex(*ping.mount[:2]) for ping in pings], complex)
        yaw = np.asarray(now.yaw - motion.yaw)
        return cls(
            range=distance,
            range_error=column(errors),
            overshoot=model.range_overshoot * distance,
            max_range=max_range,
            field_of_view=column([ping.field_of_view for ping in pings]),
            echoed=echoed,
            trusted=distance <= column(limits),
            mount=mount,
            mount_yaw=column([ping.mount[2] for ping in pings]),
            position_error=column([ping.position_error for ping in pings]),
            yaw_error=column([ping.yaw_error for ping in pings]),
            along_track_error=np.array([complex(*p.along_track_error) for p in pings], complex),
            heading=column([item.moment.heading - grid_yaw for item in timed]),
            heading_error=column([item.moment.heading_error for item in timed]),
            since=motion,
            yaw=yaw,
            jitter=np.asarray(now.jitter - motion.jitter),
            apex=mount * np.exp(1j * yaw) - motion.path,
        )

    def select(self, chosen: Mask) -> Pings:
        """Return some of the pings."""
        if chosen.all():
            return self
        since = Travel._make(np.asarray(values)[chosen] for values in self.since)
        return Pings._make([*(np.asarray(values)[chosen] for values in self[:-1]), since])

    def in_robot_frame(self, yaw: float) -> Pings:
        """Return the pings with `apex` and `yaw` as seen by a robot of this dead-reckoned yaw."""
        return self._replace(apex=self.apex * cmath.rect(1, -yaw), yaw=self.yaw - yaw)

    def loosened(self, beyond: Floats) -> Pings:
        """Return pings whose wall may be so much farther. At infinity they only clear a sector."""
        beyond = np.fmax(beyond, 0.0)
        echoed = self.echoed & (beyond <= _NO_ECHO_REACH)
        beyond = np.where(echoed, beyond, 0.0)
        return self._replace(
            range=self.range + beyond, overshoot=self.overshoot + beyond, echoed=echoed
        )

    def by_compass(self) -> Cones:
        """Return each ping's cone, with the robot's yaw as the compass gave it."""
        since = self.since
        doubt = np.stack([np.asarray(since.x), np.asarray(since.y)], axis=1)
        return self._cones(self.heading, self.heading_error, np.asarray(since.shift), doubt)

    def by_slice(self, offsets: Floats, half_width: float) -> Cones:
        """Return each ping's cone for each interval of the yaw offset, interval by interval."""
        since = self.since
        yaw_error = np.asarray(half_width + self.jitter + since.yaw_error)
        # The steps since then were aimed with their own jitter, which `since.jitter_error` sums.
        aim = np.minimum(yaw_error - self.jitter, 2)
        doubt = since.position_error + since.driven * aim + since.jitter_error
        moved = since.path * np.exp(1j * offsets[:, None])
        return self._cones(self.yaw + offsets[:, None], yaw_error, moved, doubt[:, None])

    def _cones(self, yaw: Floats, yaw_error: Floats, moved: Points, doubt: Floats) -> Cones:
        """Place the cones of a robot that had this yaw, and has since moved, within a doubt."""
        copies = yaw.size // max(len(self.range), 1)

        def each(values: Floats) -> Floats:
            return np.concatenate([values] * copies) if copies > 1 else values

        spread = each(yaw_error + self.yaw_error)
        apex, slack = mounted(each(_vectors(self.mount)), yaw.reshape(-1), spread)
        along_track = np.abs(_vectors(self.along_track_error * np.exp(1j * yaw)))
        radius = self.position_error + np.abs(self.along_track_error) * yaw_error
        near = (self.range - self.range_error - self.overshoot) * self.trusted
        return Cones(
            apex=apex - _vectors(moved),
            slack=slack + along_track + each(doubt + radius[:, None]),
            axis=(yaw + self.mount_yaw).reshape(-1),
            spread=spread,
            half=each(self.field_of_view / 2),
            near=each(near),  # A long echo has no free sector.
            far=each(np.where(self.echoed, self.range + self.range_error, math.inf)),
        )


def _vectors(points: Points) -> Floats:
    """Return complex numbers as rows of x and y."""
    return np.ascontiguousarray(points, complex).reshape(-1).view(float).reshape(-1, 2)
