"""One search of the search benchmark: a simulated robot is switched on anywhere, with no start."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from sonar_localizer.evaluation.places import distance
from sonar_localizer.simulation import Scenario, drive, generate_building
from sonar_localizer.simulation.parameters import input_parameters
from sonar_localizer.sonar import GridMap
from sonar_localizer.stream import Localizer, Settings

from .driving import judged

RIGHT, WRONG = 0.5, 1.0
"""A pose within the first is found, and one beyond the second is in a wrong place, m."""
CLOSED = 10.0
"""A smaller set has closed, m2."""
FOLLOWED = 3.0
"""A drive ends once the state has been `tracking` for so long, m."""

BUILDINGS = ('offices', 'like rooms', 'twin wings')
WALLS = {'diffuse': 0.0, 'mirrors': 0.9}
SONARS = {
    'ring16': {'sonars': 16},
    'ring8': {'sonars': 8},
    'front8': {'sonars': 8, 'layout': 'front'},
    'few4': {'sonars': 4},
}
ROBOT = {'compass': 'none', 'speed': 0.5, 'rate': 4.0, 'outliers': 0.01}
CLUTTER = {'boxes': 2.0, 'shut_doors': 0.3, 'people': 1.0}


class Outcome(NamedTuple):
    held: bool
    """The set never missed the robot."""
    wrong: bool
    """The state was `tracking` in a wrong place at some time."""
    way: float
    """Metres driven until it was `tracking` in the right one for good; infinite if never."""
    closed: bool


def building(kind: str, seed: int) -> GridMap:
    """Return an office floor; one whose rooms differ only by a cabinet; or two like wings."""
    if kind == 'offices':
        return generate_building(seed, (18.0, 11.0))
    if kind == 'twin wings':
        free = np.tile(generate_building(seed, (10.0, 10.0)).free, 2)
        corridor = free[:, 3:197].all(axis=1)
        free[corridor, 197:203] = True
        return GridMap(free, ~free, 0.05)
    room = np.zeros((120, 80), bool)  # With its share of the corridor. Cells are 5 cm.
    room[3:40], room[40:43, 10:32], room[43:117, 2:78] = True, True, True
    free, rng = np.pad(np.tile(room, 5), ((0, 0), (3, 3))), np.random.default_rng(seed)
    for left in 3 + 80 * np.arange(5) + rng.integers(2, 58, 5):
        free[107:, left : left + 20] = False
    return GridMap(free, ~free, 0.05)


def run_search(kind: str, walls: str, sonars: str, seed: int, metres: float) -> Outcome:
    """Search among clutter for at most so many metres, with default bounds and `trust_search`."""
    grid = building(kind, seed)
    scenario = Scenario(seed=seed, mirror=WALLS[walls], **SONARS[sonars], **ROBOT, **CLUTTER)
    parameters = input_parameters(scenario) | {'trust_search': True}
    localizer = Localizer(Settings.from_parameters(parameters))
    held, wrong, closed, way, searched = True, False, False, math.inf, 0.0
    events = drive(grid, scenario, 4 * metres / scenario.speed)
    for item in judged(localizer, grid, scenario, events):
        estimate, driven, is_tracking = (
            item.estimate,
            item.driven,
            item.estimate.state == 'tracking',
        )
        holds = distance(estimate.boxes, estimate.frame, item.truth) <= 0.005
        held, closed = held and holds, holds and estimate.area < CLOSED
        wrong |= is_tracking and item.error > WRONG
        way = min(way, driven) if is_tracking and item.error <= RIGHT else math.inf
        searched = searched if is_tracking else driven
        if driven > min(metres, searched + FOLLOWED):
            break
    return Outcome(held, wrong, way, closed)
