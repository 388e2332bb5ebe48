"""The steady errors of a robot's odometry and sonars, and a drive with them taken out."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..geometry import Floats, Integers
from ..sets.boxes import Mask
from ..tracking import Model, Moment
from ..tracking.motion import Travel
from ..tracking.readings import Pings, Points, TimedPing
from ..tracking.schedule import is_steady
from .drive import Drive


class OdometryCorrection(NamedTuple):
    """As the parameters `odometry_scale`, `odometry_turn_scale` and `odometry_yaw_per_metre`."""

    scale: float = 1.0
    turn_scale: float = 1.0
    yaw_per_metre: float = 0.0

    def applied(self, step: Any, turn: Any) -> tuple[Any, Any]:
        """Correct steps, which are complex numbers in the robot's frame, and their turns."""
        extra = (self.turn_scale - 1) * turn + self.yaw_per_metre * self.scale * step.real
        return self.scale * step * np.exp(0.5j * extra), turn + extra


class RangeCorrection(NamedTuple):
    """The true range is `scale` times the recorded one, plus `offset`."""

    scale: float = 1.0
    offset: float = 0.0


@dataclass(frozen=True)
class Corrections:
    """All of a robot's."""

    odometry: OdometryCorrection = field(default_factory=OdometryCorrection)
    sonars: Mapping[str, RangeCorrection] = field(default_factory=dict)


class Scans:
    """A drive, corrected. `step[k]` and `turn[k]` lead from scan k to the next."""

    def __init__(self, drive: Drive, corrections: Corrections) -> None:
        self.drive, self.corrections = drive, corrections
        instants, path, odometry = drive.instants, drive.path, corrections.odometry
        self.step, self.turn = odometry.applied(*drive.motion(instants[:-1], instants[1:]))
        self.blind = np.diff(path.blind[instants])
        self.blind_turn = np.diff(path.blind_turn[instants])
        self.starts = np.searchsorted(drive.scan_of, np.arange(len(drive) + 1))
        """Scan k has the echoes from `starts[k]` to `starts[k + 1]`."""

        still, moment = Travel(), Moment(0.0, 0.0, 0.0)
        pings = Pings.of([TimedPing(p, moment, still) for p in drive.pings], still, Model(), 0.0)
        back, turn = odometry.applied(*drive.motion(instants[drive.scan_of], drive.fired))
        scale, offset = np.array(
            [corrections.sonars.get(ping.sonar, RangeCorrection()) for ping in drive.pings]
        ).T
        self.pings = pings._replace(
            range=np.maximum(pings.range * scale + offset, 0.0),
            max_range=pings.max_range * scale + offset,
            apex=back + pings.mount * np.exp(1j * turn),
            yaw=turn,
        )
        """Every echo, placed in the robot's frame at its scan."""
        latest: dict[str, float] = {}
        self._steady = np.zeros(len(drive.pings), bool)
        for number, value in enumerate(self.pings.range.tolist()):
            sonar = drive.pings[number].sonar
            self._steady[number] = is_steady(value, latest.get(sonar))
            latest[sonar] = value

    def __len__(self) -> int:
        return len(self.drive)

    def placed(self, echoes: Integers, position: Points, yaw: Floats) -> tuple[Points, Floats]:
        """Return the apexes and axes of some echoes' cones, given the pose at each one's scan."""
        pings = self.pings
        apex = position + pings.apex[echoes] * np.exp(1j * yaw)
        return apex, yaw + pings.yaw[echoes] + pings.mount_yaw[echoes]

    def steady(self, number: int) -> Mask:
        """Tell which echoes of one scan repeat their sonar's previous one."""
        return self._steady[self.starts[number] : self.starts[number + 1]]

    def scan(self, number: int) -> Pings:
        """Return the echoes of one scan."""
        part = slice(self.starts[number], self.starts[number + 1])
        return Pings._make([*(np.asarray(column)[part] for column in self.pings[:-1]), Travel()])
