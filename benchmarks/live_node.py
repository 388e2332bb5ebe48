"""Measure localizer_node over DDS, fed by simulator_node with a topic for each sonar.

A third process listens to the markers, the poses and the truth. Latency runs from the stamp of
the newest reading in an estimate to the pose's arrival there, so it includes both trips over DDS.
`--duration 600` makes it a soak. The exit status is 1 if a set missed the truth or a node failed.
"""

from __future__ import annotations

import argparse
import sys
import time
from typing import NamedTuple

import numpy as np
import psutil
import rclpy

from sonar_localizer.ros.judge import Judge
from sonar_localizer.ros.trial import NodeProcess, private_ros
from sonar_localizer.simulation import Scenario, localizer_parameters

WARM_UP = 5  # Estimates that are left out, as they include the search of the whole map.
SAMPLES = 10


class Usage(NamedTuple):
    time: float
    cpu_seconds: float
    megabytes: float


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('--duration', type=float, default=30.0, help='seconds to measure (30)')
    parser.add_argument('--sonars', type=int, default=16)
    parser.add_argument('--rate', type=float, default=10.0, help='of each sonar, Hz (10)')
    parser.add_argument('--map', default='', help='a map_server file, in place of the cave')
    args = parser.parse_args()
    scenario = Scenario(sonars=args.sonars, rate=args.rate)
    robot = {'sonars': args.sonars, 'rate': args.rate, 'map_file': args.map}
    parameters = localizer_parameters(scenario) | {'sonar_topics': list(scenario.mounts)}
    with (
        private_ros(),
        NodeProcess('localizer', parameters) as localizer,
        NodeProcess('simulator', robot | {'separate_topics': True}) as simulator,
    ):
        node = rclpy.create_node('benchmark')
        judge = Judge(node)
        judge.follow(node)
        deadline = time.monotonic() + 60
        while len(judge.poses) < WARM_UP:
            rclpy.spin_once(node, timeout_sec=0.1)
            if time.monotonic() > deadline:
                sys.exit(f'no estimate came:\n{localizer.output}{simulator.output}')
        usage = measure(node, psutil.Process(localizer.process.pid), args.duration)
        status = localizer.stop()
    report(judge, usage)
    return int(status != 0 or not all(verdict.held for verdict in judge.sets + judge.ellipses))


def measure(node: rclpy.Node, process: psutil.Process, duration: float) -> list[Usage]:
    usage = []
    for moment in time.monotonic() + np.linspace(0, duration, SAMPLES + 1):
        while time.monotonic() < moment:
            rclpy.spin_once(node, timeout_sec=0.1)
        cpu = process.cpu_times()
        usage.append(
            Usage(time.monotonic(), cpu.user + cpu.system, process.memory_info().rss / 1e6)
        )
    return usage


def report(judge: Judge, usage: list[Usage]) -> None:
    first, last = usage[0], usage[-1]
    share = (last.cpu_seconds - first.cpu_seconds) / (last.time - first.time)
    median, p95, worst = np.percentile(judge.latencies[WARM_UP:], [50, 95, 100]) * 1e3
    print(f'CPU       {share:.1%} of a core over {last.time - first.time:.0f} s')
    print('memory   ', *(f'{item.megabytes:.1f}' for item in usage), 'MB resident, start to end')
    print(f'latency   median {median:.1f} ms, 95th percentile {p95:.1f} ms, worst {worst:.1f} ms')
    for name, verdicts in (('markers', judge.sets), ('ellipses', judge.ellipses)):
        print(f'{name:9} {sum(item.held for item in verdicts)} of {len(verdicts)} held the truth')


if __name__ == '__main__':
    sys.exit(main())
