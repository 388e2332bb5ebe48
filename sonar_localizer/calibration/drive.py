"""A recording, reduced to the scans that the tracker would count and the motion between them."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..geometry import Floats, Integers, wrap_all
from ..stream import Intake, Role, Settings, Step
from ..stream.inputs.start import Start
from ..tracking import Model, Moment, Ping
from ..tracking.motion import Travel
from ..tracking.readings import Points, TimedPing
from ..tracking.schedule import Schedule

MAX_SCANS = 20_000
"""The most that are read: 2 km of driving."""


@dataclass(frozen=True, eq=False)
class Path:
    """Dead reckoning at every instant that a sensor spoke. Arrays of (instants,)."""

    stamp: Floats
    position: Points
    yaw: Floats
    """Not wrapped. The compass measures it on a robot that has no odometry."""
    compass: Floats
    """With no offset; NaN where it is silent."""
    blind: Floats
    """Seconds so far without odometry."""
    blind_turn: Floats
    """The same, with nothing at all to measure the turns."""

    def at(self, stamps: Floats) -> tuple[Points, Floats]:
        """Return the positions and yaws at these times."""
        position = np.interp(stamps, self.stamp, self.position)
        return np.asarray(position, complex), np.asarray(np.interp(stamps, self.stamp, self.yaw))


@dataclass(frozen=True, eq=False)
class Drive:
    """A scan is the newest echo of each sonar, taken whenever the robot has moved a little."""

    path: Path
    instants: Integers
    """Where in the path each scan is."""
    pings: list[Ping]
    """The echoes of all the scans, in order."""
    fired: Integers
    """Where in the path each echo is."""
    scan_of: Integers
    """The scan of each echo."""
    rangers: Mapping[str, Ping] = field(default_factory=dict)
    """A ping of each sonar that a pose, a cone and a reach describe in full."""
    by_gyro: bool = False
    """The path's turns are the heading sensor's, in place of the wheels'."""

    def __len__(self) -> int:
        return len(self.instants)

    @property
    def stamps(self) -> Floats:
        """Of the scans."""
        return self.path.stamp[self.instants]

    @property
    def has_odometry(self) -> bool:
        """Whether wheels measured the motion, if only that there was none."""
        path = self.path
        return bool(path.position.any() or 2 * path.blind[-1] < path.stamp[-1] - path.stamp[0])

    @property
    def sonars(self) -> list[str]:
        """The names of those that heard an echo, in natural order."""
        return sorted({ping.sonar for ping in self.pings}, key=lambda name: (len(name), name))

    @property
    def sonar_of(self) -> Integers:
        """Each echo's sonar, by its place in `sonars`."""
        numbers = {name: number for number, name in enumerate(self.sonars)}
        return np.array([numbers[ping.sonar] for ping in self.pings], np.intp)

    def motion(self, start: Integers, end: Integers) -> tuple[Points, Floats]:
        """Return the steps, in the robot's frame, and the turns between instants of the path."""
        position, yaw = self.path.position, self.path.yaw
        return (position[end] - position[start]) * np.exp(-1j * yaw[start]), yaw[end] - yaw[start]


class Recorder:
    """Takes messages as `Intake` does, with the heading unused and odometry uncorrected."""

    def __init__(self, settings: Settings, resolve: Callable[[str], str] = str) -> None:
        self._model = replace(
            settings.model,
            odometry_scale=1.0,
            odometry_turn_scale=1.0,
            odometry_yaw_per_metre=0.0,
            update_min_d=Model.update_min_d,
            update_min_a=Model.update_min_a,
        )
        trust = 'relative' if settings.heading_mode == 'relative' else 'hint'
        plain = replace(settings, heading_offset=0.0, heading_trust=trust, model=self._model)
        self.intake = Intake(plain, resolve)
        self.intake.stats.take_notices()  # They are about these settings, and not the user's.
        self.start: Start | None = None
        """An initial pose that came before the robot moved."""
        self._rows: list[tuple[float, complex, float, float, float, float]] = []
        self._sonars: dict[str, Ping] = {}
        self._instants: list[int] = []
        self._timed: list[tuple[TimedPing, int]] = []
        self._last: tuple[Moment, Travel, Schedule] | None = None
        self._resets, self._looped = 0, False
        self._blind = self._blind_turn = 0.0

    @property
    def full(self) -> bool:
        """Whether further messages would be of no use: there are enough, or time jumped back."""
        return self._looped or len(self._instants) >= MAX_SCANS

    def receive(self, role: Role, topic: str, message: Any, arrival: float) -> None:
        """Take a message."""
        given = self.intake.receive(role, topic, message, arrival)
        if given and len(self._instants) <= 1:
            self.start = given[1]
        self._keep(self.intake.take())

    def finish(self, rangers: Collection[str] = ()) -> Drive | None:
        """Return the drive, or None if there was no usable echo. See `Drive.rangers`."""
        self._keep(self.intake.finish())
        if not self._timed:
            return None
        path = Path(*map(np.array, zip(*self._rows, strict=True)))
        fired = np.searchsorted(path.stamp, [timed.moment.stamp for timed, _ in self._timed])
        pings = [timed.ping for timed, _ in self._timed]
        scan_of = np.array([scan for _, scan in self._timed])
        plain = {name: ping for name, ping in sorted(self._sonars.items()) if name in rangers}
        return Drive(path, np.array(self._instants), pings, fired, scan_of, plain)

    def _keep(self, steps: list[Step]) -> None:
        if self._resets != self.intake.resets:
            self._resets, self._looped = self.intake.resets, bool(self._timed)
            if not self._looped:
                self._rows, self._last = [], None
        for step in [] if self.full else steps:
            self._follow(step)

    def _follow(self, step: Step) -> None:
        heading = step.moment.compass if step.moment.gyro is None else step.moment.gyro
        moment, model = step.moment._replace(gyro=None), self._model
        before, earlier, schedule = self._last or (moment, Travel(), Schedule(moment, Travel()))
        travel = earlier.extended(before, moment, model, 0.0)
        self._last = moment, travel, schedule
        seconds = moment.stamp - before.stamp
        self._blind += seconds * (travel.blind > earlier.blind)
        self._blind_turn += seconds * (travel.blind_turn > earlier.blind_turn)
        compass = math.nan if heading is None else heading
        row = moment.stamp, travel.path, travel.yaw, compass, self._blind, self._blind_turn
        self._rows.append(row)
        for ping in step.pings:
            self._sonars[ping.sonar] = ping
            if math.isfinite(ping.range):
                schedule.add(TimedPing(ping, moment, travel))
        if step.sharp and schedule.due(moment, travel, model):
            batch = schedule.take(moment, travel, model, force=False)
            counted = [item for item, new in zip(batch.timed, batch.counts, strict=True) if new]
            if counted:
                self._timed += [(item, len(self._instants)) for item in counted]
                self._instants.append(len(self._rows) - 1)


def spaced(stamps: Floats, seconds: float) -> Integers:
    """Return the index of the first stamp in each span of so many seconds."""
    return np.unique((stamps - stamps[0]) // seconds, return_index=True)[1]


def turned_over(drive: Drive) -> Drive:
    """Return the drive as it is if the odometry has left and right swapped."""
    path = replace(drive.path, position=drive.path.position.conj(), yaw=-drive.path.yaw)
    return replace(drive, path=path)


def mirrored(drive: Drive) -> Drive:
    """Return the drive as it is read with the other `heading_frame`."""
    path = replace(drive.path, compass=wrap_all(math.pi / 2 - drive.path.compass))
    return replace(drive, path=path if drive.has_odometry else replace(path, yaw=-path.yaw))
