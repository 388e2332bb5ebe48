"""Where the user says that the robot is."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from ...geometry import distance, read_quaternion, read_variances, wrap, yaw_of
from ...sonar.grid import MAX_COORDINATE
from ...tracking import Model, Moment
from ...tracking.inputs import Arc, Disk
from ..settings import Settings
from .mounts import frame_name
from .stats import Discard


class Start(NamedTuple):
    """In the map frame."""

    disk: Disk
    yaw: Arc | None = None

    def loosened(self, metres: float, radians: float, turn: float = 0.0) -> Start:
        """Return the start of a robot that has turned, and may have moved and turned some more."""
        (x, y, radius), yaw = self
        return Start((x, y, radius + metres), yaw and (yaw[0] + turn, yaw[1] + radians))

    def after(self, before: Moment, moment: Moment, model: Model) -> Start:
        """Return where the robot may be after a step. It does not wait for the localizer."""
        if not (before.odometry and moment.odometry):
            seconds = moment.stamp - before.stamp
            return self.loosened(model.max_speed * seconds, model.max_turn_rate * seconds)
        length = distance(before.odometry, moment.odometry)
        turn = wrap(moment.odometry[2] - before.odometry[2])
        if before.gyro is not None and moment.gyro is not None:
            turn = wrap(moment.gyro - before.gyro)
        metres = length * (1 + model.odometry_error) + model.odometry_turn_error * abs(turn)
        radians = model.odometry_drift * length + model.odometry_turn_drift * abs(turn)
        return self.loosened(metres, radians, turn)


def initial_pose_parameter(settings: Settings) -> Start:
    """Return the start that the parameters `initial_pose.*` give."""
    disk = settings.initial_pose_x, settings.initial_pose_y, settings.initial_pose_radius
    return Start(disk, (settings.initial_pose_yaw, settings.initial_pose_yaw_error))


def read_initial_pose(message: Any, settings: Settings) -> Start:
    """Return a PoseWithCovarianceStamped's 3-sigma bounds, or raise Discard."""
    frame = frame_name(message.header.frame_id)
    if frame not in ('', settings.global_frame_id):
        advice = f'ignored: its frame is {frame!r}, not {settings.global_frame_id!r}'
        raise Discard('wrong frame', advice)
    pose = message.pose.pose
    variance, yaw_variance = read_variances(message.pose.covariance)
    x, y = float(pose.position.x), float(pose.position.y)
    if not (math.hypot(x, y) <= MAX_COORDINATE and 0 <= variance < math.inf):
        raise Discard('bad pose', 'ignored: its position or covariance is impossible')
    radius = min(3 * math.sqrt(variance), MAX_COORDINATE) or settings.initial_pose_radius
    orientation = read_quaternion(pose.orientation)
    if orientation is None or not 0 <= yaw_variance < math.inf:
        return Start((x, y, radius))
    yaw_error = 3 * math.sqrt(yaw_variance) or settings.initial_pose_yaw_error
    return Start((x, y, radius), (yaw_of(orientation), yaw_error))
