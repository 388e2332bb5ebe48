"""Angles, planar poses and rotations, and reading them from messages.

What runs once per message uses plain floats, for speed.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]
Pose = tuple[float, float, float]
"""x and y in metres, and yaw in radians, counter-clockwise."""
Vector = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]
"""x, y, z, w, of length one."""

NO_ROTATION: Quaternion = (0.0, 0.0, 0.0, 1.0)
FORWARD: Vector = (1.0, 0.0, 0.0)
_XX_XY_YY_YAW = (0, 0), (0, 1), (1, 1), (5, 5)


def wrap(angle: float) -> float:
    """Bring a finite angle into [-pi, pi]."""
    return math.remainder(angle, math.tau)


def wrap_all(angles: ArrayLike) -> Floats:
    """Bring each angle into [-pi, pi). NaN stays NaN."""
    with np.errstate(invalid='ignore'):  # numpy 1.21 would warn of it.
        return np.asarray((np.asarray(angles) + math.pi) % math.tau - math.pi)


def compose(first: Pose, second: Pose) -> Pose:
    """Return `second`, which is given in the frame of `first`, in the frame around that."""
    x, y, yaw = first
    cos, sin = math.cos(yaw), math.sin(yaw)
    return (
        x + cos * second[0] - sin * second[1],
        y + sin * second[0] + cos * second[1],
        wrap(yaw + second[2]),
    )


def invert(pose: Pose) -> Pose:
    """Return the pose that undoes this one."""
    return compose((0.0, 0.0, -pose[2]), (-pose[0], -pose[1], 0.0))


def distance(first: Pose, second: Pose) -> float:
    """Return the distance between two poses' positions."""
    return math.hypot(first[0] - second[0], first[1] - second[1])


def to_frame(frame: Pose, points: ArrayLike) -> Floats:
    """Express points, shaped (..., 2), in the frame that has this pose."""
    return np.asarray((np.asarray(points, dtype=float) - frame[:2]) @ rotation(frame[2]))


def from_frame(frame: Pose, points: ArrayLike) -> Floats:
    """Undo `to_frame`."""
    return np.asarray(np.asarray(points, dtype=float) @ rotation(frame[2]).T + frame[:2])


def rotation(yaw: float) -> Floats:
    """Return the matrix that turns column vectors by `yaw`."""
    cos, sin = math.cos(yaw), math.sin(yaw)
    return np.array([[cos, -sin], [sin, cos]])


def read_quaternion(message: Any) -> Quaternion | None:
    """Normalise a geometry_msgs/Quaternion; None if it is zero or not finite."""
    x, y, z, w = float(message.x), float(message.y), float(message.z), float(message.w)
    length = math.hypot(x, y, z, w)
    return (x / length, y / length, z / length, w / length) if 1e-6 < length < math.inf else None


def read_time(message: Any) -> float:
    """Return a builtin_interfaces/Time in seconds."""
    return float(message.sec + message.nanosec * 1e-9)


def read_variances(covariance: Any) -> tuple[float, float]:
    """Take a ROS pose's 36 numbers. Return the variances along its longest axis, and of its yaw."""
    xx, xy, yy, yaw = (float(covariance[6 * row + column]) for row, column in _XX_XY_YY_YAW)
    return (xx + yy) / 2 + math.hypot((xx - yy) / 2, xy), yaw


def conjugate(rotation: Quaternion) -> Quaternion:
    """Return the opposite rotation."""
    x, y, z, w = rotation
    return -x, -y, -z, w


def multiply(first: Quaternion, second: Quaternion) -> Quaternion:
    """Return the rotation by `second`, then by `first`."""
    x, y, z, w = first
    a, b, c, d = second
    return (
        w * a + x * d + y * c - z * b,
        w * b - x * c + y * d + z * a,
        w * c + x * b - y * a + z * d,
        w * d - x * a - y * b - z * c,
    )


def rotate(rotation: Quaternion, vector: Vector) -> Vector:
    """Apply a rotation."""
    return multiply(multiply(rotation, (*vector, 0.0)), conjugate(rotation))[:3]


def yaw_of(rotation: Quaternion) -> float:
    """Return the direction, seen from above, into which the rotation turns the x axis."""
    x, y, z, w = rotation
    return math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))
