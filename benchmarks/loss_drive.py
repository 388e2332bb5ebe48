"""The drives of the loss benchmark: a healthy robot, one that is carried, and a wrong start."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from sonar_localizer.simulation import Scenario, drive, generate_building
from sonar_localizer.simulation.obstacles import furnish
from sonar_localizer.simulation.parameters import input_parameters
from sonar_localizer.stream import Localizer, Settings

from .driving import Judged, judged

MAPS = ('furniture drawn in', 'bare plan', 'bare plan, with bare_map')
WALLS = {'diffuse': 0.0, 'mirrors': 0.9}
WRONG = 1.0
"""A pose that is farther off is a wrong one, m."""
FOLLOWED = 8.0
"""A wrong pose is followed for so long, m."""
_CARRIED_AT = 12.0  # Seconds.
_ROBOT = {'compass': 'none', 'speed': 0.5, 'rate': 5.0, 'outliers': 0.01}
_FURNITURE = {'boxes': 20.0, 'shut_doors': 0.3, 'people': 1.0}
_BOUNDS = {'odometry_drift': 0.04, 'odometry_turn_drift': 0.06, 'precision': 0.05}


class Case(NamedTuple):
    map: str
    walls: str
    sonars: int
    seed: int


def false_losses(case: Case, metres: float) -> tuple[int, float]:
    """Return how often a healthy robot lost its pose or had a wrong one, and the metres driven."""
    is_right, driven = [True], 0.0
    for item in _drive(case, _scenario(case), metres):
        is_right.append(item.estimate.is_steerable and item.error <= WRONG)
        driven = item.driven
    return sum(before > after for before, after in pairwise(is_right)), driven


def way_after_carrying(case: Case) -> float:
    """Return the metres steered by a wrong pose after the robot is put down elsewhere."""
    scenario = replace(_scenario(case), kidnap_at=_CARRIED_AT)
    return _wrong_way(_drive(case, scenario, _CARRIED_AT * scenario.speed + FOLLOWED))


def way_after_wrong_start(case: Case) -> float:
    """Return the same for a robot that is told the start of another drive."""
    scenario = _scenario(case)
    return _wrong_way(_drive(case, scenario, FOLLOWED, replace(scenario, seed=case.seed + 1000)))


def _scenario(case: Case) -> Scenario:
    mirror = WALLS[case.walls]
    return Scenario(seed=case.seed, sonars=case.sonars, mirror=mirror, **_ROBOT, **_FURNITURE)


def _drive(
    case: Case, scenario: Scenario, metres: float, told: Scenario | None = None
) -> Iterator[Judged]:
    plan = generate_building(case.seed, (14.0, 10.0))
    grid = furnish(plan, scenario)[0] if case.map == MAPS[0] else plan
    parameters = input_parameters(scenario) | _BOUNDS | {'bare_map': case.map == MAPS[2]}
    localizer = Localizer(Settings.from_parameters(parameters))
    x, y, yaw = next(drive(plan, told or scenario)).pose
    localizer.restart((x + 0.1, y - 0.1, 0.3), (yaw + 0.1, 0.3))
    events = drive(plan, scenario, 4 * metres / scenario.speed)  # It may be boxed in.
    for item in judged(localizer, grid, scenario, events):
        yield item
        if item.driven >= metres:
            return


def _wrong_way(items: Iterator[Judged]) -> float:
    """Add up the way that was steered by a wrong pose, until that is given up."""
    way = 0.0
    for before, item in pairwise(items):
        if way and not item.estimate.is_steerable:
            break
        way += (item.driven - before.driven) * (item.estimate.is_steerable and item.error > WRONG)
    return min(way, FOLLOWED)
