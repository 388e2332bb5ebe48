"""The simulated robot as ROS sees it, in a bag or live, and the parameters that suit it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..sonar import GridMap
from .robot import MIN_RANGE, Shot, Tick
from .scenario import Scenario

if TYPE_CHECKING:
    from ..stream import Messages

LATCHED = ('map', '/tf_static')

_MARGIN = 0.01
"""Added to each noise to give its bound: for rounding, and the width of a simulated range."""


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
        sent = [('imu', build.imu(stamp, 'base_link', event.heading))]
        if event.odometry is not None:
            placement = (stamp, 'odom', 'base_link', event.odometry)
            sent.append(('odom', build.odometry(*placement)))
            sent.append(('/tf', build.tf([build.transform(*placement)])))
        return sent


def localizer_parameters(scenario: Scenario) -> dict[str, object]:
    """Return the localizer's parameters for this robot: its topics, and bounds that it keeps."""
    parameters: dict[str, object] = {
        'sonar_topics': ['sonar'],
        'heading_topic': 'imu',
        'heading_type': 'imu',
        'odom_topic': 'odom' if scenario.odometry else '',
        'profile': 'ultrasonic' if scenario.mirror else 'diffuse',
        'unknown_space': 'occupied',
        'heading_offset': float(scenario.heading_offset),
        'heading_error': round(scenario.heading_noise + _MARGIN, 6),
        'range_error': round(scenario.range_noise + _MARGIN, 6),
        'odometry_error': round(scenario.odometry_noise + _MARGIN, 6),
        'max_speed': round(scenario.speed + _MARGIN, 6),
    }
    if scenario.outliers:
        # Random outliers come in clusters, so the budget must refill well above their mean rate.
        rate = round(min(1.0, 0.15 + 2 * scenario.outliers), 6)
        parameters['outlier_rate'] = rate
        if scenario.mirror:
            parameters['long_outlier_rate'] = rate
    return parameters
