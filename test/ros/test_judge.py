"""The judge, on which the other tests rely."""

import numpy as np
import pytest

pytest.importorskip('tf2_msgs.msg', reason='needs ROS 2 with tf2_msgs; run scripts/test')

from verdicts import in_ellipse, in_triangles

from sonar_localizer.ros.interfaces import message_factory
from sonar_localizer.stream import Outputs, Settings
from sonar_localizer.tracking import Estimate, Moment


def test_the_judge_can_tell_a_miss():
    boxes = np.array([[[0.0, 1.0], [0.0, 1.0]], [[2.0, 3.0], [0.0, 1.0]]])
    estimate = Estimate(
        moment=Moment(1.0, 0.0, 0.1),
        state='searching',
        frame=(0.0, 0.0, 0.0),
        inner=boxes[:1],
        boundary=boxes[1:],
    )
    outputs = Outputs(message_factory, Settings())
    markers, ellipse = outputs.boxes(estimate), outputs.bounding_pose(estimate)
    for point, held in [
        ((0.5, 0.5), True),
        ((3, 1), True),
        ((1.5, 0.5), False),
        ((3.001, 1), False),
    ]:
        assert in_triangles(markers, np.array(point)) == (held, pytest.approx(2))
    assert in_ellipse(ellipse, np.array([3.0, 1.0]))[0]
    assert not in_ellipse(ellipse, np.array([3.1, 1.1]))[0]
