"""localizer.launch.py under launch_testing: in a namespace, with its own TF and a map file."""

import tempfile
import unittest
from pathlib import Path

import pytest

pytest.importorskip('launch_testing', reason='launch_testing is not installed (it is not on PyPI)')

from launch_ros.actions import SetRemap
from launch_testing import asserts, post_shutdown_test
from launched import connected, include
from live import CAVE, Robot

from sonar_localizer.files import write_map, write_parameters
from sonar_localizer.simulation import Scenario, localizer_parameters


@pytest.mark.launch_test
def generate_test_description():
    folder = tempfile.TemporaryDirectory()
    map_file, params_file = Path(folder.name, 'a cave.yaml'), Path(folder.name, 'robot.yaml')
    write_map(map_file, CAVE)
    # The file names no namespace, and ROS alone would therefore pass over it.
    write_parameters(params_file, {**localizer_parameters(Scenario()), 'max_speed': 2})
    description = include(
        'localizer.launch.py',
        SetRemap('/clock', 'clock'),
        namespace='rover',
        namespace_tf='true',
        use_sim_time='true',
        map=map_file,
        params_file=params_file,
    )
    return description, {'folder': folder}


class TestRunning(unittest.TestCase):
    def test_the_robot_is_tracked(self):
        with connected(Robot, '/rover') as robot:
            robot.silent.add('map')
            robot.go()
            robot.track(10)
            assert robot.get('max_speed').double_value == 2
            assert robot.until(lambda: robot.tf)[-1].transforms[0].child_frame_id == 'odom'
            robot.assert_truth_held()


@post_shutdown_test()
class TestAfterwards(unittest.TestCase):
    def test_exit_codes(self, proc_info):
        asserts.assertExitCodes(proc_info)
