"""What a set proves about zones, against OpenCV's test of single points."""

import dataclasses
import math

import cv2
import numpy as np
import pytest

from sonar_localizer import InputError
from sonar_localizer.geometry import from_frame
from sonar_localizer.tracking import Estimate, Moment
from sonar_localizer.zones import Zone, Zones, outline_of_cells


def star(rng):
    """Return the corners, in either order, of an outline that is seldom convex."""
    angles = np.linspace(0, math.tau, rng.integers(4, 12), endpoint=False) + rng.uniform(0, 1)
    corners = rng.uniform(0.7, 3, (len(angles), 1)) * np.c_[np.cos(angles), np.sin(angles)]
    return corners[:: rng.choice([-1, 1])]


def estimate_of(boxes, frame, *zones):
    pose = (*from_frame(frame, boxes[0].mean(axis=1)), 0.0)
    nothing = Estimate.nothing(Moment(0.0, 0.0, 0.1), 'tracking', frame)
    return dataclasses.replace(nothing, boundary=boxes, pose=pose, zones=Zones(zones))


def points_of(boxes, frame, count):
    shares = np.stack(np.meshgrid(*[np.linspace(0, 1, count)] * 2), axis=-1).reshape(-1, 1, 2)
    return from_frame(frame, boxes[..., 0] + shares * np.ptp(boxes, axis=2)).reshape(-1, 2)


def depths(corners, points):
    outline = corners.astype(np.float32)
    return np.array([cv2.pointPolygonTest(outline, point, True) for point in points.tolist()])


def test_answers_and_distances_are_true_and_tight():
    rng, answers = np.random.default_rng(0), []
    for _ in range(300):
        corners, frame = star(rng), tuple(rng.uniform(-2, 2, 3))
        low = rng.uniform(-1, 1, 2) + rng.uniform(0, 0.5, (3, 2))
        boxes = np.stack([low, low + rng.uniform(0, 0.3, (3, 2))], axis=-1)
        estimate = estimate_of(boxes, frame, Zone.polygon('pit', corners, True))
        points = points_of(boxes, frame, 11)
        depth, answer = depths(corners, points), estimate.zone('pit')
        answers.append(answer)
        assert {
            'inside': depth.min() > 0,
            'outside': depth.max() < 0,
            'unsure': depth.min() < 0.02 and depth.max() > -0.02,
        }[answer]
        assert -1e-6 <= max(-depth.max(), 0) - estimate.clearance < 0.02
        assert estimate.error_radius == pytest.approx(
            np.hypot(*(points - estimate.pose[:2]).T).max()
        )
    assert min(map(answers.count, ('inside', 'outside', 'unsure'))) > 20


def test_a_set_of_many_boxes_errs_to_the_safe_side():
    rng = np.random.default_rng(1)
    low, corners = rng.uniform(4, 9, (5000, 2)), star(rng)
    boxes, frame = np.stack([low, low + 0.05], axis=-1), (0.0, 0.0, 0.3)
    estimate = estimate_of(boxes, frame, Zone.polygon('pit', corners, True))
    assert 0 <= -depths(corners, points_of(boxes, frame, 2)).max() - estimate.clearance < 0.3


def test_a_box_around_a_whole_zone_and_parts_on_both_sides_are_unsure():
    pit = Zone.polygon('pit', np.array([[0, 0], [1, 0], [1, 1], [0, 1]]), True)
    for boxes in ([[[-1, 2], [-1, 2]]], [[[0.4, 0.6], [0.4, 0.6]], [[3, 4], [3, 4]]]):
        estimate = estimate_of(np.array(boxes, float), (0, 0, 0), pit)
        assert (estimate.zone('pit'), estimate.clearance) == ('unsure', 0)


def test_each_cell_of_a_mask_is_on_its_side_of_the_outline():
    cells, origin = np.random.default_rng(2).random((9, 12)) < 0.6, (3.0, -1.0, 0.7)
    zone = Zone('mask', outline_of_cells(cells, 0.5, origin), True)
    for (row, column), marked in np.ndenumerate(np.pad(cells, 1)):
        box = 0.5 * (np.array([[[column], [row]]]) + np.array([-0.9, -0.1]))
        assert estimate_of(box, origin, zone).zone('mask') == ('inside' if marked else 'outside')


def test_an_empty_set_proves_nothing_and_no_keep_out_zone_is_infinitely_far():
    room = Zone.polygon('room', star(np.random.default_rng(3)))
    estimate = estimate_of(np.array([[[0, 0.1], [0, 0.1]]]), (0, 0, 0), room)
    assert (estimate.zone('room'), estimate.clearance) == ('inside', math.inf)
    lost = dataclasses.replace(estimate, boundary=estimate.inner, pose=None)
    assert (lost.zone('room'), lost.clearance, lost.error_radius) == ('unsure', 0, math.inf)
    with pytest.raises(InputError, match=r"no zone is named 'rom'.*room"):
        estimate.zone('rom')
