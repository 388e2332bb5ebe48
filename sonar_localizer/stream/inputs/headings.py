"""Each kind of heading message as the base's yaw, counter-clockwise from east (REP 103, 145)."""

from __future__ import annotations

import math
from typing import Any

from ...geometry import (
    FORWARD,
    NO_ROTATION,
    Quaternion,
    conjugate,
    multiply,
    read_quaternion,
    rotate,
    wrap,
)
from .stats import Discard

_LEAST_HORIZONTAL = 0.05  # Of a unit vector; with less, its bearing is mostly noise.
_VERTICAL = 0.999  # The cosine of 2.6 degrees, within which an axis counts as upright.
_LARGEST_ANGLE = 1e6  # An unwrapped angle may be large, but beyond this it is an error code.
_AXES = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))


def from_imu(message: Any, mounting: Quaternion, ned: bool) -> float:
    """Read a sensor_msgs/Imu whose frame has this rotation in the base frame."""
    if message.orientation_covariance[0] == -1:
        raise Discard(
            'no orientation',
            'orientation_covariance[0] is -1, so the IMU gives no orientation; '
            'set heading_trust to relative to use its turn rates, or use a filtered topic',
        )
    orientation = read_quaternion(message.orientation)
    if orientation is None:
        raise Discard('bad quaternion', 'the orientation quaternion is zero or not finite')
    x, y, _ = rotate(multiply(orientation, conjugate(mounting)), FORWARD)
    if math.hypot(x, y) < _LEAST_HORIZONTAL:
        raise Discard('not level', 'by this IMU the robot points up or down; check its mount')
    return math.atan2(x, y) if ned else math.atan2(y, x)


def from_magnetic_field(message: Any, mounting: Quaternion) -> float:
    """Read a sensor_msgs/MagneticField, in any unit, on a level robot."""
    vector = message.magnetic_field
    parts = [float(vector.x), float(vector.y), float(vector.z)]
    for index, axis in enumerate(_AXES):
        # A two-axis compass sends NaN for its third, which does no harm if that one is vertical.
        if math.isnan(parts[index]) and abs(rotate(mounting, axis)[2]) > _VERTICAL:
            parts[index] = 0.0
    strength = math.hypot(*parts)
    if not 0 < strength < math.inf:
        raise Discard('bad field', 'the magnetic field is zero or not finite')
    x, y, _ = rotate(mounting, (parts[0] / strength, parts[1] / strength, parts[2] / strength))
    if math.hypot(x, y) < _LEAST_HORIZONTAL:
        raise Discard('bad field', "the magnetic field is vertical; check the sensor's mount")
    return math.atan2(x, y)  # A field along the robot's x axis means that it faces north.


def from_angle(value: float, degrees: bool, ned: bool) -> float:
    """Read a std_msgs/Float64's number. Degrees and NED radians both run clockwise from north."""
    if degrees:
        return math.pi / 2 - math.radians(value)
    return math.pi / 2 - value if ned else value


def checked_angle(angle: float) -> float:
    """Return an angle within [-pi, pi], or raise Discard."""
    if not abs(angle) < _LARGEST_ANGLE:
        raise Discard('bad angle', f'{angle:g} is not an angle')
    return wrap(angle)


def has_orientation(message: Any) -> bool:
    """Tell whether an Imu's orientation was filled in. Not every driver marks one that was not."""
    rotation = message.orientation
    return message.orientation_covariance[0] != -1 and any((rotation.x, rotation.y, rotation.z))


def turn_rate(message: Any, mounting: Quaternion, ned: bool) -> float:
    """Read an Imu's rate about the base's z axis. With no mount, `ned` says that its z is down."""
    if message.angular_velocity_covariance[0] == -1:
        raise Discard('no orientation', 'the IMU gives neither an orientation nor turn rates')
    rates = message.angular_velocity
    if mounting == NO_ROTATION:
        return -float(rates.z) if ned else float(rates.z)
    return rotate(mounting, (float(rates.x), float(rates.y), float(rates.z)))[2]
