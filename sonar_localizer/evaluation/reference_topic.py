"""A reference track from a topic of a bag, such as a lidar localizer's poses."""

from __future__ import annotations

import math
from array import array
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError
from ..files import Reference
from ..geometry import read_quaternion, read_time, read_variances, yaw_of
from ..sonar.grid import MAX_COORDINATE

if TYPE_CHECKING:
    from ..files.bags import Bag

POSE_TYPES = (
    'geometry_msgs/msg/PoseStamped',
    'geometry_msgs/msg/PoseWithCovarianceStamped',
    'nav_msgs/msg/Odometry',
)
MAX_TOLERANCE = 0.5
"""However wide its covariance, a pose is taken to be within this, m. Else any set would hold it."""

# Stamps that are typically farther than this from their arrival are on another clock, s.
_SAME_CLOCK = 2.0
_LISTED = 5  # The most topics that an error names.


def read_reference_topic(bag: Bag, topic: str, frame: str = 'map') -> tuple[Reference, list[str]]:
    """Return the poses on a topic, given by its full name, and any warnings.

    A pose's tolerance is three standard deviations of its position, and 0 without a covariance.
    """
    _check_type(bag, topic)
    values, frames, unusable = array('d'), set(), 0
    for _, arrival, message in bag.messages([topic]):
        if hasattr(message, 'header') and (row := _row(message)):
            values.extend((arrival, *row))
            frames.add(message.header.frame_id.lstrip('/'))
        else:
            unusable += 1
    if not values:
        raise InputError(f'{topic} holds no usable pose')
    arrivals, stamps, x, y, yaw, tolerances = np.array(values).reshape(-1, 6).T
    warnings = [f'{topic}: {unusable} unusable poses were left out'] if unusable else []
    if others := sorted(frames - {'', frame}):
        warnings.append(f'{topic}: its frame {others[0]!r} is taken to be the same as {frame!r}')
    if np.median(abs(stamps - arrivals)) > _SAME_CLOCK:
        warnings.append(
            f"{topic}: its stamps are not on the bag's clock, so arrival times are used"
        )
        stamps = arrivals
    stamps[stamps <= 0] = arrivals[stamps <= 0]
    order = np.argsort(stamps, kind='stable')
    return Reference(stamps[order], np.c_[x, y, yaw][order], tolerances[order]), warnings


def _check_type(bag: Bag, topic: str) -> None:
    if bag.topics.get(topic) in POSE_TYPES:
        return
    fault = f'{topic} is a {bag.topics[topic]}' if topic in bag.topics else f'there is no {topic}'
    found = [name for name, kind in bag.topics.items() if kind in POSE_TYPES][:_LISTED]
    raise InputError(
        f'{fault}; a reference topic is a PoseStamped, PoseWithCovarianceStamped or Odometry, '
        f'and the bag has {", ".join(found) or "none"}'
    )


def _row(message: Any) -> tuple[float, ...] | None:
    """Return stamp, x, y, yaw and tolerance; None if the position is impossible."""
    pose, tolerance = message.pose, 0.0
    if hasattr(pose, 'covariance'):
        variance, _ = read_variances(pose.covariance)
        tolerance = min(3 * math.sqrt(variance), MAX_TOLERANCE) if variance > 0 else 0.0
        pose = pose.pose
    if not math.hypot(pose.position.x, pose.position.y) <= MAX_COORDINATE:
        return None
    rotation, stamp = read_quaternion(pose.orientation), message.header.stamp
    yaw = yaw_of(rotation) if rotation else math.nan
    return read_time(stamp), pose.position.x, pose.position.y, yaw, tolerance
