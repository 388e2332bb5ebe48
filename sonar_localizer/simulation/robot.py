"""A simulated drive: the driver, the sensors and the faults, put together."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import count, takewhile
from typing import NamedTuple

import numpy as np

from ..geometry import Floats, Pose, wrap
from ..sonar import GridMap
from .building import generate_building
from .cave import generate_cave
from .compass import SimulatedCompass
from .driver import TICK_RATE, Driver
from .faults import Fault, Faults
from .obstacles import furnish
from .scenario import Scenario
from .sonars import Shot, SimulatedSonars
from .wheels import Wheels

Steering = Callable[[], tuple[float, float, float]]
"""Gives the velocity that is wanted now: ahead, to the left, and turning."""


class Tick(NamedTuple):
    """The truth, the compass and the odometry at one time. The path is linear between ticks."""

    time: float
    pose: Pose
    """In the map frame."""
    heading: float | None
    """The map's yaw, less `heading_offset`, with the compass's errors; None if it is silent."""
    odometry: Pose | None
    faults: tuple[Fault, ...] = ()
    """Those that are under way."""


def generate_map(scenario: Scenario) -> GridMap:
    """Return the scenario's `world`."""
    return (generate_cave if scenario.world == 'cave' else generate_building)(scenario.seed)


def drive(
    grid: GridMap, scenario: Scenario, duration: float = math.inf, command: Steering | None = None
) -> Iterator[Tick | Shot]:
    """Return a stream of events in order of time, from 0 to `duration` seconds.

    It starts and ends with a tick, so the ticks give the truth at every shot. The robot wanders in
    a way that depends on the map and the scenario alone, or else asks `command` before each tick.
    """
    robot = _Robot(grid, scenario)
    end = np.floor(duration * TICK_RATE + 1e-9) / TICK_RATE
    return takewhile(lambda event: event.time <= end, robot.events(command))


class _Robot:
    def __init__(self, grid: GridMap, scenario: Scenario) -> None:
        self._grid, self._scenario = grid, scenario
        world, obstacles = furnish(grid, scenario)
        steering, noise = scenario.generator('steering'), scenario.generator('motion')
        self._driver = Driver(world, scenario.ring_radius, scenario.speed, steering)
        self._sonars = SimulatedSonars(grid, world, obstacles, scenario)
        self._wheels, self._compass = Wheels(scenario, noise), SimulatedCompass(scenario, noise)
        self._faults = Faults(scenario)

    def events(self, command: Steering | None) -> Iterator[Tick | Shot]:
        """Work out a second at a time, or under commands a tick."""
        driver, kidnap_at = self._driver, self._scenario.kidnap_at or math.inf
        for tick in count(step=1 if command else TICK_RATE):
            if tick >= kidnap_at * TICK_RATE:
                driver.kidnap()
                kidnap_at = math.inf
            start = driver.pose
            moves = [driver.obey(command())] if command else [driver.leg(), driver.leg()]
            path = np.vstack([start, *moves])
            path = np.c_[self._grid.to_map(path[:, :2]), path[:, 2] + self._grid.origin[2]]
            times = (tick + np.arange(len(path))) / TICK_RATE
            faults = self._faults.between(times[0], times[-1])
            events: list[Tick | Shot] = [*self._ticks(times, path, faults)]
            events += self._sonars.fire(times, path, faults)
            yield from sorted(events, key=lambda event: event.time)

    def _ticks(self, times: Floats, path: Floats, faults: Sequence[Fault]) -> Iterator[Tick]:
        """Yield a tick for each pose but the last, with which the next stretch begins."""
        poses = [(x, y, yaw) for x, y, yaw in path.tolist()]
        for time, pose, following in zip(times.tolist(), poses, poses[1:], strict=False):
            active = tuple(fault for fault in faults if fault.start <= time < fault.end)
            heading, odometry = self._compass.read(time, pose, active), self._wheels.read(active)
            yield Tick(time, (pose[0], pose[1], wrap(pose[2])), heading, odometry, active)
            self._wheels.roll(pose, following, active)
