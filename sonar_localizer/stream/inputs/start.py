"""Where the user says that the robot is."""

from __future__ import annotations

import math
from typing import Any

from ...geometry import read_quaternion, read_variances, yaw_of
from ...sonar.grid import MAX_COORDINATE
from ...tracking.carry import Start as Start
from ..settings import Settings
from .mounts import frame_name
from .stats import Discard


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
