"""Carries an estimate through a motion without any echo, so that it holds at a later time."""

from __future__ import annotations

import cmath
import math
from dataclasses import replace

import cv2
import numpy as np

from ..geometry import compose, wrap
from ..sets.boxes import Boxes
from .absence import likely_poses
from .estimate import Estimate
from .inputs import Moment
from .model import Model
from .motion import Motion

_PIXELS = 128  # Along each side of the image on which grown boxes are merged.


def carried(estimate: Estimate, motion: Motion, moment: Moment, model: Model) -> Estimate:
    """Return the estimate at the moment at which a motion ends.

    The set becomes its Minkowski sum with every step that the robot may have made, from any of
    the set's yaws. All its boxes are then boundary boxes. The covariance stays as it was.
    """
    if (pose := estimate.pose) is None:
        return replace(estimate, moment=moment)
    yaw, half_width = estimate.yaw_bounds
    aim = yaw + cmath.phase(motion.step) - estimate.frame[2]
    steps = abs(motion.step) * np.array([_cosines(aim - a, half_width) for a in (0, math.pi / 2)])
    steps += [-motion.position_error, motion.position_error]
    if steps.any():
        boxes = _merged(estimate.boxes + steps)
        estimate = replace(estimate, inner=boxes[:0], boundary=boxes)

    pose = compose(pose, motion.pose)
    if motion.is_blind:  # The wheels may have gone on counting while nobody listened.
        pose = [pose, *likely_poses(estimate, moment, model)][-1]
    yaws = wrap(yaw + motion.turn), min(half_width + motion.yaw_error, math.pi)
    if (
        moment.heading_error < yaws[1]
        and abs(wrap(pose[2] - moment.heading)) <= moment.heading_error
    ):
        yaws = moment.heading, moment.heading_error
    places = tuple(compose(place, motion.pose) for place in estimate.places)
    return replace(estimate, moment=moment, pose=pose, yaw_range=yaws, places=places)


def _cosines(middle: float, half_width: float) -> tuple[float, float]:
    """Return the least and the greatest cosine of the angles in an interval."""
    apart = abs(wrap(middle))
    return math.cos(min(apart + half_width, math.pi)), math.cos(max(apart - half_width, 0.0))


def _merged(boxes: Boxes) -> Boxes:
    """Cover boxes that overlap with boxes that do not: the rows of an image on which they lie."""
    sides = np.ascontiguousarray(boxes.transpose(1, 2, 0))  # Axis, end, box.
    low = sides[:, 0].min(axis=1, keepdims=True) - 1e-9
    pixel = (sides[:, 1].max(axis=1, keepdims=True) + 1e-9 - low) / _PIXELS
    x0, y0 = np.floor((sides[:, 0] - low) / pixel).astype(np.intp)
    x1, y1 = np.minimum(np.ceil((sides[:, 1] - low) / pixel), _PIXELS).astype(np.intp)
    # Each box marks its corners, with signs. Their running sums count the boxes on each pixel.
    size = _PIXELS + 1
    corners = np.concatenate([y0 * size + x0, y1 * size + x1, y0 * size + x1, y1 * size + x0])
    marks = np.bincount(corners, np.repeat([1.0, -1.0], 2 * len(boxes)), size * size)
    covered = cv2.integral(marks.reshape(size, size))[1:] > 0.5
    rows, columns = np.divmod(np.flatnonzero(covered[:, 1:] != covered[:, :-1]), size)
    runs = np.stack([columns.reshape(-1, 2), rows[::2, None] + [0, 1]], axis=1)
    return np.asarray(runs * pixel + low)
