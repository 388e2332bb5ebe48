"""replay.launch.py under launch_testing, on a bag written here.

Where `ros2 bag` is not installed, bag_player.py answers in its place.
"""

import importlib.util
import os
import shlex
import sys
import tempfile
import unittest
from pathlib import Path

import pytest

pytest.importorskip('launch_testing', reason='launch_testing is not installed (it is not on PyPI)')

import bag_player
from launch.actions import SetEnvironmentVariable
from launch_testing import asserts, post_shutdown_test
from launched import connected, include
from live import Listener, judge_of_run, simulate_run


@pytest.mark.launch_test
def generate_test_description():
    folder = tempfile.TemporaryDirectory()
    run, path = simulate_run(Path(folder.name, 'run'), seconds=60), os.environ['PATH']
    if importlib.util.find_spec('ros2bag') is None:
        stand_in = Path(folder.name, 'ros2')
        command = shlex.join([sys.executable, bag_player.__file__])
        stand_in.write_text(f'#!/bin/sh\nexec {command} "$@"\n')
        stand_in.chmod(0o755)
        path = f'{folder.name}{os.pathsep}{path}'
    description = include(
        'replay.launch.py',
        SetEnvironmentVariable('PATH', path),
        bag=run / 'bag',
        params_file=run / 'params.yaml',
    )
    return description, {'folder': folder, 'run': run}


class TestRunning(unittest.TestCase):
    def test_the_markers_and_the_bounding_pose_hold_the_truth(self, run):
        with connected(Listener, '/') as listener:
            judge = judge_of_run(listener.node, run)
            listener.until(lambda: len(judge.sets) > 20 and judge.state == 'tracking')
        assert judge.ellipses and all(verdict.held for verdict in judge.sets + judge.ellipses)


@post_shutdown_test()
class TestAfterwards(unittest.TestCase):
    def test_exit_codes(self, proc_info):
        asserts.assertExitCodes(proc_info, process='localizer_node')
        asserts.assertExitCodes(proc_info, [0, 2, -2], process='bag_player')  # Interrupted.
