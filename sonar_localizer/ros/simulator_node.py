"""The node `sonar_simulator`: a simulated robot, in real time."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import fields
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from ..files import read_map
from ..simulation import LATCHED, Scenario, Shot, Tick, Topics, drive, generate_map
from ..sonar import GridMap
from ..stream import Messages, Parameter
from ..stream.settings.table import TWIST
from .interfaces import HAS_TF, TF_TYPE, latched, message_class, message_factory, reliable
from .parameters import declare, overrides

_PERIOD = 0.005  # Seconds between two looks at the clock: an event is at most this late.
_MAX_BURST = 500  # Events at one go, so that a simulator that falls behind can still be stopped.
_SIM_EPOCH = 1000.0  # Simulated time starts here, as a stamp of zero means "no stamp".

PARAMETERS = (
    Parameter(name='map_file', default='', description="A map's YAML; '' for world.", kind=str),
    Parameter(name='separate_topics', default=False, description='A topic per sonar.', kind=bool),
    Parameter(name='cmd_vel_topic', default='', description='Twists to obey.', kind=str),
    *map(Parameter.of, fields(Scenario)),
)


class SimulatorNode(Node):
    """Publishes a robot's sensors, and its true pose on `~/truth`.

    It wanders, or keeps to the last Twist on `cmd_vel_topic`. With `use_sim_time` it sends /clock.
    """

    def __init__(self) -> None:
        super().__init__('sonar_simulator')
        options = self._read_parameters()
        map_file, self._separate = options.pop('map_file'), options.pop('separate_topics')
        commands, self._command = options.pop('cmd_vel_topic'), (0.0, 0.0, 0.0)
        if commands:
            self.create_subscription(message_class(TWIST), commands, self._hear, 1)
        scenario = Scenario(**options)
        grid = self._read_map(map_file) if map_file else generate_map(scenario)
        self._events = drive(grid, scenario, command=(lambda: self._command) if commands else None)
        self._next = next(self._events)
        self._build = Messages(_factory)
        self._robot = Topics(scenario, self._build)
        self._simulates_time = self.get_parameter('use_sim_time').value
        self._outlets = self._create_publishers(scenario)
        self._start = time.monotonic()
        self._epoch = _SIM_EPOCH if self._simulates_time else time.time()
        for topic, message in self._robot.latched(grid, self._epoch):
            self._send(topic, message)
        self.create_timer(_PERIOD, self._catch_up, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _read_parameters(self) -> dict[str, Any]:
        given = overrides(self)
        values = {row.name: row.checked(given.get(row.name, row.default)) for row in PARAMETERS}
        for row in PARAMETERS:
            declare(self, row, values[row.name], read_only=True)
        for name in given:
            if not self.has_parameter(name):
                self.get_logger().warning(f'unknown parameter {name!r}')
        return values

    def _read_map(self, path: str) -> GridMap:
        map_file = read_map(path)
        for warning in map_file.warnings:
            self.get_logger().warning(warning)
        return map_file.grid()

    def _create_publishers(self, scenario: Scenario) -> dict[str, Any]:
        types = {**self._robot.types, '~/truth': 'geometry_msgs/msg/PoseStamped'}
        if self._separate:
            types |= dict.fromkeys(scenario.mounts, types.pop('sonar'))
        if self._simulates_time:
            types['/clock'] = 'rosgraph_msgs/msg/Clock'
        return {
            topic: self.create_publisher(
                message_class(name), topic, latched(1) if topic in LATCHED else reliable(100)
            )
            for topic, name in types.items()
            if HAS_TF or name != TF_TYPE
        }

    def _hear(self, twist: Any) -> None:
        self._command = twist.linear.x, twist.linear.y, twist.angular.z

    def _catch_up(self) -> None:
        elapsed = time.monotonic() - self._start
        for _ in range(_MAX_BURST):
            if self._next.time > elapsed:
                break
            self._publish(self._next)
            self._next = next(self._events)

    def _publish(self, event: Tick | Shot) -> None:
        build, stamp = self._build, self._epoch + event.time
        if isinstance(event, Tick):
            header = build.header(stamp, 'map')
            if self._simulates_time:
                clock = build.make('rosgraph_msgs/msg/Clock', clock=header.stamp)
                self._outlets['/clock'].publish(clock)
            pose = build.pose(event.pose)
            truth = build.make('geometry_msgs/msg/PoseStamped', header=header, pose=pose)
            self._outlets['~/truth'].publish(truth)
        for topic, message in self._robot.messages(event, stamp):
            own = event.sonar if self._separate and isinstance(event, Shot) else topic
            self._send(own, message)

    def _send(self, topic: str, message: Any) -> None:
        if topic in self._outlets:
            self._outlets[topic].publish(message)


def _factory(type_name: str) -> Callable[..., Any]:
    """Without tf2_msgs there are no TF topics, and what would be sent on them goes nowhere."""
    return dict if type_name == TF_TYPE and not HAS_TF else message_factory(type_name)
