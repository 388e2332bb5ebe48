"""The hostile robot, on a learnt map whose furniture has since been moved or taken away."""

from dataclasses import replace

import numpy as np
import pytest
from hostile_robot import HostileRobot
from point_oracle import Oracle

from sonar_localizer.sonar.cones import Cones, Question, failures_in_cells
from sonar_localizer.sonar.grid import Furniture, GridMap
from sonar_localizer.sonar.runs import RunIndex
from sonar_localizer.sonar.spans import Lattices, Spans


def robot_among_moved_furniture(seed, clutter):
    """The map has each piece up to 0.3 m from where it is, and a gone one under the robot."""
    robot = HostileRobot(seed, clutter)
    plan, world = robot.grid, robot.world.grid
    cells = np.roll(world.occupied & plan.free, robot.rng.integers(-6, 7, 2), (0, 1))
    column, row = (plan.to_grid(robot.point) / plan.resolution).astype(int)
    cells[row - 1 : row + 3, column - 1 : column + 3] = True
    cells &= plan.free
    robot.grid = robot.grids[0] = replace(plan, furniture=Furniture(cells, cells))
    # Its lies and its margins lead to where the map would have it be.
    robot.mapped = Oracle(robot.grid.furnished(), 'free')
    return robot


@pytest.mark.parametrize('seed', [1, 2, 4, 5, 7, 8])
def test_the_set_holds_wherever_the_furniture_has_gone(seed):
    clutter = 'any' if seed % 3 == 1 and seed % 2 else 'recognised'
    outcome = robot_among_moved_furniture(seed, clutter).drive(6.0, mishap_every=1e9)
    assert len(outcome.estimates) > 2
    assert [time for time in outcome.misses if time < outcome.fooled_at] == []


def test_an_echo_fits_at_or_behind_furniture_but_not_behind_a_wall():
    walls = np.pad(np.zeros((76, 76), bool), 2, constant_values=True)
    cells = np.zeros_like(walls)
    cells[30:50, 60] = True  # A metre to the right of the middle, and 0.9 m before the wall.
    index = RunIndex(GridMap(~walls, walls, 0.05, furniture=Furniture(cells, cells)), 'free')
    # The yaw is in such doubt that no part of a cone is surely free.
    ranges, axes = np.array([0.5, 1.0, 1.5, 2.6]), np.array([0.0, 0.0, 0.0, np.pi])
    still, wide = np.zeros((4, 2)), np.full(4, 0.1)
    cones = Cones(still, still, axes, wide, wide / 2, ranges - 0.05, ranges + 0.05)
    middle = Lattices(np.array([[2.0, 2.0]]), 0.025, Spans(np.array([[0], [0], [0], [1]])))
    failures, places = failures_in_cells(index, middle, cones, prove=False)
    assert failures[:, places].ravel().tolist() == [True, False, False, True]
    box = np.array([[[2.0, 2.025], [2.0, 2.025]]])
    failures = Question(index, cones, prove=False).failures(box)
    assert failures.ravel().tolist() == [True, False, False, True]
