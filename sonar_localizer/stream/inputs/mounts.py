"""Where sensors sit on the robot, from the fixed transforms of /tf_static."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from ...geometry import (
    FORWARD,
    NO_ROTATION,
    Pose,
    Quaternion,
    Vector,
    conjugate,
    multiply,
    read_quaternion,
    rotate,
    yaw_of,
)
from ...sonar.scan import MAX_MOUNT
from .stats import Discard

MAX_FRAMES = 4096
MAX_LINKS = 64
MAX_TILT = math.radians(10)
"""A beam that is pitched by more meets the floor or passes over things."""
_MAX_NAME = 256  # Characters of a frame's name that are kept.
_MAX_OFFSET = 1e9  # Metres. A longer transform is garbage, and would overflow when composed.


class Transform(NamedTuple):
    """A frame's position and orientation in another."""

    position: Vector = (0.0, 0.0, 0.0)
    rotation: Quaternion = NO_ROTATION

    def then(self, inner: Transform) -> Transform:
        """Return the transform of a frame that is given relative to this one."""
        (x, y, z), (a, b, c) = self.position, rotate(self.rotation, inner.position)
        return Transform((x + a, y + b, z + c), multiply(self.rotation, inner.rotation))

    def inverse(self) -> Transform:
        """Return the outer frame as seen from the inner one."""
        x, y, z = rotate(conjugate(self.rotation), self.position)
        return Transform((-x, -y, -z), conjugate(self.rotation))

    def flattened(self) -> Pose:
        """Return the pose as seen from above."""
        return self.position[0], self.position[1], yaw_of(self.rotation)

    def turned(self, angle: float) -> Transform:
        """Return the frame after a turn about its own z axis, which may point down."""
        return self.then(Transform(rotation=(0.0, 0.0, math.sin(angle / 2), math.cos(angle / 2))))

    @property
    def tilt(self) -> float:
        """The angle by which the x axis points up."""
        return math.asin(max(-1.0, min(1.0, rotate(self.rotation, FORWARD)[2])))


def is_level(tilt: float, cone: float) -> bool:
    """Tell whether a sonar hears what the map shows. It may point up by half its cone."""
    return -MAX_TILT <= tilt <= max(MAX_TILT, cone / 2)


def frame_name(frame_id: str) -> str:
    """Drop ROS 1's leading slash, as tf2 does."""
    return frame_id.lstrip('/')[:_MAX_NAME]


def read_link(link: Any) -> tuple[str, str, Transform]:
    """Return a TransformStamped's parent frame, child frame and transform, or raise Discard."""
    parent, child = frame_name(link.header.frame_id), frame_name(link.child_frame_id)
    offset, rotation = link.transform.translation, read_quaternion(link.transform.rotation)
    position = (float(offset.x), float(offset.y), float(offset.z))
    if rotation is None or not math.hypot(*position) < _MAX_OFFSET or child in (parent, ''):
        raise Discard('bad transform', f'the transform from {parent!r} to {child!r} is invalid')
    return parent, child, Transform(position, rotation)


class Mounts:
    """The tree of fixed transforms, gathered from any number of messages."""

    def __init__(self, base: str) -> None:
        self._base = base
        self._links: dict[str, tuple[str, Transform]] = {}
        self._found: dict[str, Transform | None] = {}

    def add(self, link: Any) -> None:
        """Take in one TransformStamped, or raise Discard."""
        parent, child, transform = read_link(link)
        if child not in self._links and len(self._links) >= MAX_FRAMES:
            raise Discard('too many frames', f'there are more than {MAX_FRAMES} frames')
        self._links[child] = (parent, transform)
        self._found.clear()

    def link_above(self, frame: str) -> tuple[str, Transform] | None:
        """Return a frame's parent and its transform there; None if no fixed link gives it one."""
        return self._links.get(frame)

    def find(self, frame: str) -> Transform | None:
        """Return a frame's transform in the base frame; None if no fixed links join them."""
        if frame not in self._found:
            if len(self._found) >= MAX_FRAMES:
                self._found.clear()
            (root, outward), (base_root, base) = self._from_root(frame), self._from_root(self._base)
            joined = root is not None and root == base_root
            self._found[frame] = base.inverse().then(outward) if joined else None
        return self._found[frame]

    def sonar(self, frame: str) -> Transform:
        """Return a sonar's transform in the base frame, or raise Discard."""
        mount = self.find(frame)
        if mount is None:
            raise Discard('no mount', self._why_missing(frame), transient=True)
        if max(abs(mount.position[0]), abs(mount.position[1])) > MAX_MOUNT:
            raise Discard('bad mount', f'left out: it is over {MAX_MOUNT:g} m from the base')
        return mount

    def _why_missing(self, frame: str) -> str:
        root, _ = self._from_root(frame)
        remedy = f'if it is fixed, publish the mount on /tf_static or set sonars.{frame}.pose'
        if root is None:
            return f'left out: its transforms form a loop; {remedy}'
        if root != frame:
            remedy = f'if {root!r} is the robot, set base_frame_id to it; {remedy}'
        where = 'it has' if root == frame else f'it hangs from {root!r}, which has'
        return (
            f'left out: {where} no fixed transform to {self._base!r} '
            f'(a sonar on a moving joint cannot be used); {remedy}'
        )

    def _from_root(self, frame: str) -> tuple[str | None, Transform]:
        """Return the top of a frame's tree (None in a loop), and the frame's transform in it."""
        total = Transform()
        for _ in range(MAX_LINKS):
            if frame not in self._links:
                return frame, total
            frame, link = self._links[frame]
            total = link.then(total)
        return None, total
