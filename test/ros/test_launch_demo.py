"""demo.launch.py under launch_testing, with a real tf2_ros listener."""

import math
import unittest

import pytest

pytest.importorskip('launch_testing', reason='launch_testing is not installed (it is not on PyPI)')

from judge import Judge, seconds
from launch_testing import asserts, post_shutdown_test
from launched import connected, include
from live import Listener
from rclpy.time import Time
from tf2_ros import Buffer, TransformListener


@pytest.mark.launch_test
def generate_test_description():
    return include('demo.launch.py', namespace='demo')


class TestRunning(unittest.TestCase):
    def test_the_outputs_hold_the_truth_and_tf_places_the_robot(self):
        with connected(Listener, '/demo') as listener:
            judge, transforms = Judge(listener.node), Buffer()
            judge.follow(listener.node)
            TransformListener(transforms, listener.node)
            listener.until(lambda: len(judge.sets) > 10 and judge.state == 'tracking')
            now = Time(seconds=judge.truth[-1][0])
            listener.until(lambda: transforms.can_transform('map', 'base_link', now))
            link = transforms.lookup_transform('map', 'base_link', now)
        assert all(verdict.held for verdict in judge.sets + judge.ellipses)
        place = link.transform.translation
        assert math.dist((place.x, place.y), judge.truth_at(seconds(link.header))) < 0.2


@post_shutdown_test()
class TestAfterwards(unittest.TestCase):
    def test_exit_codes(self, proc_info):
        asserts.assertExitCodes(proc_info)
