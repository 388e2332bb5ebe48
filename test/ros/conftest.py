"""Fixtures for tests that talk to real node processes. ROS is imported only when one is used."""

import contextlib
import importlib
import itertools

import pytest

_numbers = itertools.count()


@pytest.fixture(scope='module')
def ros():
    from node_process import private_ros

    with private_ros():
        yield


@pytest.fixture
def make_robot(ros):
    """Make robots. Afterwards, each one's localizer must end cleanly on Ctrl-C."""
    live = importlib.import_module('live')
    robots = []

    def make(**options):
        robots.append(live.Robot(f'/robot_{next(_numbers)}', **options))
        return robots[-1]

    yield make
    with contextlib.ExitStack() as stack:
        for robot in robots:
            stack.callback(robot.close)
        for process in [stack.enter_context(item) for robot in robots for item in robot.processes]:
            assert process.stop() == 0, process.output
            assert 'Traceback' not in process.output


@pytest.fixture
def robot(make_robot):
    return make_robot()


@pytest.fixture
def tracked(robot):
    """A robot on the move, whose localizer has found it."""
    robot.launch()
    robot.go()
    robot.track()
    robot.until(lambda: robot.judge.sets[-1].area < 0.5)  # At first the set may lag the pose.
    return robot
