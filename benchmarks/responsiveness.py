"""How soon localizer_node answers, over DDS, while it searches a large floor with no compass.

    python benchmarks/responsiveness.py [--map MAP.yaml] [--seconds 30] [--trials 5]

Without a map the floor is 5,000 m2 of offices. The robot is simulator_node, with eight sonars.
"""

from __future__ import annotations

import argparse
import random
import sys
import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import psutil
import rclpy
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, TwistStamped
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from measuring import hardware, peak_megabytes, row
from std_srvs.srv import Empty
from tf2_msgs.msg import TFMessage

from sonar_localizer.files import write_map
from sonar_localizer.geometry import read_time
from sonar_localizer.simulation import Scenario, generate_building, localizer_parameters
from sonar_localizer.sonar import GridMap

sys.path.insert(0, str(Path(__file__).parents[1] / 'test' / 'helpers'))
from node_process import NodeProcess, private_ros

ROBOT = {'sonars': 8, 'rate': 5.0, 'compass': 'none', 'mirror': 0.9}
ZONES = 'zones: [{name: stairs, keep_out: true, at: [2, 5], size: [2, 2]}]'
PATIENCE = 120.0


class Client:
    """Calls the localizer, and notes when its poses and transforms come."""

    def __init__(self) -> None:
        self.node = node = rclpy.create_node('benchmark')
        self.poses: list[tuple[float, float]] = []
        """Arrival and stamp."""
        self.truth: Any = None
        self.transformed_at = 0.0
        self.initial_pose = node.create_publisher(PoseWithCovarianceStamped, 'initialpose', 1)
        node.create_subscription(PoseWithCovarianceStamped, 'sonar_localizer/pose', self._pose, 10)
        node.create_subscription(PoseStamped, 'sonar_simulator/truth', self._truth, 10)
        node.create_subscription(TFMessage, '/tf', self._tf, 100)
        services = {
            'sonar_localizer/get_state': GetState,
            'sonar_localizer/change_state': ChangeState,
            'reinitialize_global_localization': Empty,
        }
        self._clients = {kind: node.create_client(kind, name) for name, kind in services.items()}

    def until(self, condition: Callable[[], object]) -> float:
        """Return how long it took."""
        began = time.time()
        while not condition():
            rclpy.spin_once(self.node, timeout_sec=0.005)
            if time.time() > began + PATIENCE:
                raise TimeoutError('the localizer does not answer')
        return time.time() - began

    def wait(self, seconds: float) -> None:
        end = time.time() + seconds
        self.until(lambda: time.time() > end)

    def call(self, kind: Any, **fields: object) -> float:
        waited = self.until(self._clients[kind].service_is_ready)
        return waited + self.until(self._clients[kind].call_async(kind.Request(**fields)).done)

    def change(self, transition: int) -> float:
        return self.call(ChangeState, transition=Transition(id=transition))

    def give_initial_pose(self) -> float:
        """Return how soon a transform follows."""
        message, sent = PoseWithCovarianceStamped(header=self.truth.header), time.time()
        message.pose.pose = self.truth.pose
        self.initial_pose.publish(message)
        return self.until(lambda: self.transformed_at > sent)

    def _pose(self, message: Any) -> None:
        self.poses.append((time.time(), read_time(message.header.stamp)))

    def _truth(self, message: Any) -> None:
        self.truth = message

    def _tf(self, message: Any) -> None:
        if message.transforms[0].header.frame_id == 'map':
            self.transformed_at = time.time()


def offices(path: Path) -> Path:
    """Write five corridors, each lined with rooms, side by side."""
    free = np.vstack([generate_building(seed, (88.0, 13.0)).free for seed in range(5)])
    write_map(path, GridMap(free, ~free, 0.05))
    return path


def search(client: Client, process: psutil.Process, seconds: float) -> None:
    client.change(Transition.TRANSITION_CONFIGURE)
    client.change(Transition.TRANSITION_ACTIVATE)
    row('From activation to the first estimate, s', f'{client.until(lambda: client.poses):.2f}')
    before = sum(process.cpu_times()[:2])
    client.wait(seconds)
    arrivals, stamps = np.transpose(client.poses)
    row('Searching: longest time between estimates, s', f'{np.diff(arrivals).max():.2f}')
    row('Searching: greatest age of a later estimate, s', f'{(arrivals - stamps)[1:].max():.2f}')
    row('Searching: share of a core', f'{(sum(process.cpu_times()[:2]) - before) / seconds:.0%}')
    row('Searching: peak memory, MB', f'{peak_megabytes(process.pid):.0f}')


def interrupt(client: Client, trials: int) -> None:
    dice, delays = random.Random(0), []
    for _ in range(trials):
        client.call(Empty)
        client.wait(dice.uniform(2, 4))
        to_transform = client.give_initial_pose()
        client.call(Empty)
        client.wait(dice.uniform(0.5, 2))
        delays.append((to_transform, client.change(Transition.TRANSITION_DEACTIVATE)))
        client.change(Transition.TRANSITION_ACTIVATE)
    to_transform, to_inactive = np.max(delays, axis=0)
    row('From an initial pose to the transform, worst, s', f'{to_transform:.2f}')
    row('From a deactivation to its reply, worst, s', f'{to_inactive:.2f}')


def guard(client: Client, seconds: float) -> None:
    """Send 20 commands a second during a search, and time each one's way there and back."""
    node, delays = client.node, []
    commands = node.create_publisher(TwistStamped, 'asked', 10)

    def send() -> None:
        command = TwistStamped()
        command.header.stamp = node.get_clock().now().to_msg()
        command.twist.linear.x, command.twist.angular.z = 0.4, 0.2
        commands.publish(command)

    def hear(message: Any) -> None:
        delays.append(1000 * (time.time() - read_time(message.header.stamp)))

    node.create_subscription(TwistStamped, 'safe', hear, 10)
    node.create_timer(0.05, send)
    client.poses.clear()
    client.until(lambda: client.poses and delays)
    delays.clear()
    client.wait(seconds)
    figures = '; '.join(f'{value:.0f}' for value in np.percentile(delays, [50, 99, 100]))
    row(f'Through the guard, of {len(delays)}: median; 99th percentile; worst, ms', figures)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument('--map', type=Path, help='a map_server file')
    parser.add_argument('--seconds', type=float, default=30.0, help='of the first search (30)')
    parser.add_argument('--trials', type=int, default=5, help='of each other figure (5)')
    args = parser.parse_args()
    parameters = localizer_parameters(Scenario(**ROBOT)) | {'autostart': False}
    row(hardware(), '', heading=True)
    with private_ros(), TemporaryDirectory() as folder:
        client, replies = Client(), []
        for _ in range(args.trials):
            with NodeProcess('localizer', parameters):
                replies.append(client.call(GetState))
            client.wait(1.0)
        row('From launch to the first reply, best, s', f'{min(replies):.2f}')
        row('From launch to the first reply, worst, s', f'{max(replies):.2f}')
        robot = ROBOT | {'map_file': str(args.map or offices(Path(folder) / 'map.yaml'))}
        with NodeProcess('simulator', robot), NodeProcess('localizer', parameters) as localizer:
            client.until(lambda: client.truth)
            search(client, psutil.Process(localizer.process.pid), args.seconds)
            interrupt(client, args.trials)
        (zones := Path(folder) / 'zones.yaml').write_text(ZONES)
        parameters |= {'autostart': True, 'zones_file': str(zones)}
        parameters |= {'cmd_vel_in_topic': 'asked', 'cmd_vel_out_topic': 'safe'}
        with NodeProcess('simulator', robot), NodeProcess('localizer', parameters):
            guard(client, args.seconds)


if __name__ == '__main__':
    main()
