"""Where a robot can be, and where it probably is, after a time in which nobody followed it."""

from __future__ import annotations

import numpy as np

from ..geometry import Pose, compose, distance, from_frame, invert
from .estimate import Estimate
from .inputs import Arc, Disk, Moment
from .model import Model


def reachable(last: Estimate, moment: Moment, model: Model) -> tuple[Disk, Arc] | None:
    """Return a start that holds whatever an earlier estimate held. None is anywhere."""
    seconds = moment.stamp - last.stamp
    if not len(last.boxes) or seconds < 0:
        return None
    x, y = from_frame(last.frame, last.hull.mean(axis=1)).tolist()
    radius = float(np.hypot(*np.ptp(last.hull, axis=1))) / 2 + model.max_speed * seconds
    yaw, yaw_error = last.yaw_bounds
    return (x, y, radius), (yaw, yaw_error + model.max_turn_rate * seconds)


def likely_poses(last: Estimate, moment: Moment, model: Model) -> list[Pose]:
    """Return the last pose, and where the wheels lead from it if they went on counting."""
    then, now = (item.raw_odometry or item.odometry for item in (last.moment, moment))
    seconds = moment.stamp - last.stamp
    if not (last.pose and then and now and seconds >= 0):
        return []
    if distance(then, now) > (1 + model.odometry_error) * model.max_speed * seconds:
        return [last.pose]
    return [last.pose, compose(last.pose, compose(invert(then), now))]
