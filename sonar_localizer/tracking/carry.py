"""Carries a start or an estimate through a motion, so that it holds at another time."""

from __future__ import annotations

import cmath
import math
from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np

from ..geometry import Pose, compose, distance, from_frame, invert, wrap
from ..sets.boxes import Boxes
from .estimate import Estimate
from .inputs import Arc, Disk, Moment
from .model import Model
from .motion import Motion

_ZERO = 0.01  # Metres and radians within which odometry is taken to have been reset.
_PIXELS = 128  # Along each side of the image on which grown boxes are merged.


class Start(NamedTuple):
    """A disk that holds the robot, and perhaps an arc that holds its yaw, in the map frame."""

    disk: Disk
    yaw: Arc | None = None

    def after(self, motion: Motion) -> Start:
        """Return where the robot may be after a motion.

        A step of length d, from a yaw that is off by up to b, ends within 2 d sin(b / 2) of where
        it would without that error. Past b = pi / 3, the disk is smaller if it stays in place.
        """
        (x, y, radius), yaw = self
        step, reach = motion.step, abs(motion.step)
        if yaw and yaw[1] < math.pi / 3:
            step *= cmath.rect(1, yaw[0])
            x, y, reach = x + step.real, y + step.imag, 2 * reach * math.sin(yaw[1] / 2)
        turned = yaw and (yaw[0] + motion.turn, yaw[1] + motion.yaw_error)
        return Start((x, y, radius + reach + motion.position_error), turned)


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
    if motion.is_blind:
        pose = likely_pose(estimate, moment, model) or pose
    yaws = wrap(yaw + motion.turn), min(half_width + motion.yaw_error, math.pi)
    if (
        moment.heading_error < yaws[1]
        and abs(wrap(pose[2] - moment.heading)) <= moment.heading_error
    ):
        yaws = moment.heading, moment.heading_error
    places = tuple(compose(place, motion.pose) for place in estimate.places)
    return replace(estimate, moment=moment, pose=pose, yaw_range=yaws, places=places)


def likely_pose(last: Estimate, moment: Moment, model: Model) -> Pose | None:
    """Guess the pose after a gap in the odometry, through which the wheels usually go on counting.

    If their step is impossible, or they read zero again, their driver has restarted instead.
    """
    then, now = (item.raw_odometry or item.odometry for item in (last.moment, moment))
    seconds = moment.stamp - last.stamp
    if not (last.pose and then and now and seconds >= 0):
        return None
    is_too_far = distance(then, now) > (1 + model.odometry_error) * model.max_speed * seconds
    if is_too_far or math.hypot(*now) < _ZERO:
        return last.pose
    return compose(last.pose, compose(invert(then), now))


def as_start(estimate: Estimate) -> Start | None:
    """Return a disk and an arc that hold all of an estimate's set; None if it has none."""
    if not len(estimate.boxes):
        return None
    x, y = from_frame(estimate.frame, estimate.hull.mean(axis=1)).tolist()
    return Start((x, y, float(np.hypot(*np.ptp(estimate.hull, axis=1))) / 2), estimate.yaw_bounds)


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
