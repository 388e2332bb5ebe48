"""The hostile robot, on a learnt map whose furniture has since been moved or taken away."""

from dataclasses import replace

import numpy as np
import pytest
from hostile_robot import HostileRobot
from point_oracle import Oracle

from sonar_localizer.sonar.grid import Furniture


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
