"""The simulated robot as ROS sees it, in a bag or live."""

from __future__ import annotations

from typing import Any

from ..sonar import GridMap
from ..stream import Messages
from .robot import Tick
from .scenario import Scenario
from .sonars import MIN_RANGE, Shot

LATCHED = ('map', '/tf_static')


class Topics:
    """Turns events into (topic, message) pairs. Stamps are in seconds."""

    def __init__(self, scenario: Scenario, messages: Messages) -> None:
        self._scenario, self._build = scenario, messages
        self.types = {
            'map': 'nav_msgs/msg/OccupancyGrid',
            '/tf_static': 'tf2_msgs/msg/TFMessage',
            'sonar': 'sensor_msgs/msg/Range',
            'imu': 'sensor_msgs/msg/Imu',
        }
        if scenario.compass == 'none':
            del self.types['imu']
        if scenario.odometry:
            self.types |= {'odom': 'nav_msgs/msg/Odometry', '/tf': 'tf2_msgs/msg/TFMessage'}

    def latched(self, grid: GridMap, stamp: float) -> list[tuple[str, Any]]:
        """Return what is sent once: the map and the sonars' mounts."""
        build = self._build
        mounts = [
            build.transform(stamp, 'base_link', frame, pose)
            for frame, pose in self._scenario.mounts.items()
        ]
        return [('map', build.occupancy_grid(grid, stamp, 'map')), ('/tf_static', build.tf(mounts))]

    def messages(self, event: Tick | Shot, stamp: float) -> list[tuple[str, Any]]:
        """Return what the robot's drivers would send for this event."""
        build = self._build
        if isinstance(event, Shot):
            cone, reach = self._scenario.field_of_view, self._scenario.max_range
            return [('sonar', build.range(stamp, event.sonar, event.range, cone, MIN_RANGE, reach))]
        sent = []
        if event.heading is not None:
            sent.append(('imu', build.imu(stamp, 'base_link', event.heading)))
        if event.odometry is not None:
            placement = (stamp, 'odom', 'base_link', event.odometry)
            sent.append(('odom', build.odometry(*placement)))
            sent.append(('/tf', build.tf([build.transform(*placement)])))
        return sent
