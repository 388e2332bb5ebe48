"""Builders of common ROS messages, for whichever library's message classes."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...geometry import Pose
from ...sonar.grid import GridMap

Factory = Callable[[str], Callable[..., Any]]
"""From a name such as 'geometry_msgs/msg/Point' to a constructor that takes keyword fields.

Fields left out get their defaults. Arrays of numbers are given as numpy arrays.
"""


class Messages:
    """Builds messages from plain values: stamps in seconds, poses as (x, y, yaw)."""

    def __init__(self, factory: Factory) -> None:
        self.constructor = functools.cache(factory)

    def make(self, type_name: str, /, **fields: Any) -> Any:
        """Build a message of any type."""
        return self.constructor(type_name)(**fields)

    def header(self, stamp: float, frame: str) -> Any:
        """Build a Header. Times that it cannot hold become the nearest that it can."""
        stamp = min(max(stamp, 0.0), 2.0**31 - 1)
        carry, nanosec = divmod(round(stamp % 1 * 1e9), 10**9)
        time = self.make('builtin_interfaces/msg/Time', sec=int(stamp) + carry, nanosec=nanosec)
        return self.make('std_msgs/msg/Header', stamp=time, frame_id=frame)

    def vector(self, x: float, y: float, z: float = 0.0) -> Any:
        """Build a Vector3."""
        return self.make('geometry_msgs/msg/Vector3', x=float(x), y=float(y), z=float(z))

    def quaternion(self, yaw: float) -> Any:
        """Build the Quaternion of a turn about z."""
        z, w = math.sin(yaw / 2), math.cos(yaw / 2)
        return self.make('geometry_msgs/msg/Quaternion', x=0.0, y=0.0, z=z, w=w)

    def pose(self, pose: Pose) -> Any:
        """Build a Pose."""
        point = self.make('geometry_msgs/msg/Point', x=float(pose[0]), y=float(pose[1]), z=0.0)
        rotation = self.quaternion(pose[2])
        return self.make('geometry_msgs/msg/Pose', position=point, orientation=rotation)

    def transform(self, stamp: float, parent: str, child: str, pose: Pose) -> Any:
        """Build the TransformStamped that puts `child` at this pose in `parent`."""
        transform = self.make(
            'geometry_msgs/msg/Transform',
            translation=self.vector(pose[0], pose[1]),
            rotation=self.quaternion(pose[2]),
        )
        return self.make(
            'geometry_msgs/msg/TransformStamped',
            header=self.header(stamp, parent),
            child_frame_id=child,
            transform=transform,
        )

    def tf(self, transforms: Sequence[Any]) -> Any:
        """Build a TFMessage."""
        return self.make('tf2_msgs/msg/TFMessage', transforms=list(transforms))

    def occupancy_grid(self, grid: GridMap, stamp: float, frame: str) -> Any:
        """Build an OccupancyGrid of 0 (free), 100 (occupied) and -1 (unknown)."""
        grid = grid.furnished(doorways=False)
        rows, columns = grid.free.shape
        data = np.full(grid.free.shape, -1, np.int8)
        data[grid.free], data[grid.occupied] = 0, 100
        header = self.header(stamp, frame)
        info = self.make(
            'nav_msgs/msg/MapMetaData',
            map_load_time=header.stamp,
            resolution=float(grid.resolution),
            width=columns,
            height=rows,
            origin=self.pose(grid.origin),
        )
        return self.make('nav_msgs/msg/OccupancyGrid', header=header, info=info, data=data.ravel())

    def range(
        self,
        stamp: float,
        frame: str,
        range: float,
        field_of_view: float,
        min_range: float,
        max_range: float,
    ) -> Any:
        """Build the Range of an ultrasonic sensor."""
        return self.make(
            'sensor_msgs/msg/Range',
            header=self.header(stamp, frame),
            field_of_view=float(field_of_view),
            min_range=float(min_range),
            max_range=float(max_range),
            range=float(range),
        )

    def imu(self, stamp: float, frame: str, yaw: float) -> Any:
        """Build the Imu of a level sensor with this east-north-up yaw."""
        header = self.header(stamp, frame)
        return self.make('sensor_msgs/msg/Imu', header=header, orientation=self.quaternion(yaw))

    def odometry(self, stamp: float, frame: str, child: str, pose: Pose) -> Any:
        """Build an Odometry without velocities."""
        return self.make(
            'nav_msgs/msg/Odometry',
            header=self.header(stamp, frame),
            child_frame_id=child,
            pose=self.make('geometry_msgs/msg/PoseWithCovariance', pose=self.pose(pose)),
        )
