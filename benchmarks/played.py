"""Play a bag to the node in real time, and measure what it costs and how late its poses are."""

from __future__ import annotations

import json
import math
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from typing import Any

import psutil
import rclpy
from measuring import COMMAND, peak_megabytes
from rclpy.serialization import deserialize_message
from rosbags.highlevel import AnyReader

from sonar_localizer.files import read_reference
from sonar_localizer.geometry import read_time
from sonar_localizer.ros.interfaces import latched, message_class, message_factory, reliable
from sonar_localizer.stream import Messages

sys.path.insert(0, str(Path(__file__).parents[1] / 'test' / 'helpers'))
from node_process import NodeProcess
from verdicts import in_triangles

RVIZ_VARIANCES = 0.25, 0.0685  # Of the position and the yaw, as its "2D Pose Estimate" sends them.
_SETTLING = 3.0  # Seconds in which the node prepares its map, whose poses are not judged.
_TICK = 0.02  # Seconds between two messages on /clock.
_THROTTLE_PERIOD = 0.1  # Seconds, as in a container with a CPU limit.
_MESSAGES = Messages(message_factory)


def played(params: Path, seconds: float, share: float) -> dict[str, float]:
    """Measure a node that may use this share of a core, on the start of the bag beside `params`."""
    run, node = params.parent, rclpy.create_node('benchmark')
    start = read_reference(run / 'reference.csv').poses[0].tolist()
    poses, markers = [], []
    for name, kind, hear in (
        ('pose', 'geometry_msgs/msg/PoseWithCovarianceStamped', lambda m: poses.append(_timed(m))),
        ('boxes', 'visualization_msgs/msg/MarkerArray', markers.append),
    ):
        if name == 'pose' or share == 1:  # As if RViz were open, but not on a starved computer.
            is_raw, topic = name == 'boxes', f'sonar_localizer/{name}'
            node.create_subscription(message_class(kind), topic, hear, reliable(100), raw=is_raw)
    with NodeProcess(
        'localizer', {'use_sim_time': True}, ['--params-file', str(params)]
    ) as process:
        localizer = psutil.Process(process.process.pid)
        stamp, began, used = _play(node, run / 'bag', start, seconds, localizer, share)
        figures = {'% of a core': 100 * used, 'peak MB': peak_megabytes(localizer.pid)}
    node.destroy_node()
    late = [at - began - (when - stamp) for when, at in poses if when > stamp + _SETTLING]
    figures |= {'s to a pose, median': median(late), 's to a pose, worst': max(late)}
    if markers:
        figures['area over replay'] = _median_area(markers) / _replayed(
            params, start, stamp + seconds
        )
    return figures


def _timed(message: Any) -> tuple[float, float]:
    return read_time(message.header.stamp), time.monotonic()


def _play(
    node: Any,
    bag: Path,
    start: list[float],
    seconds: float,
    localizer: psutil.Process,
    share: float,
) -> tuple[float, float, float]:
    """Return the first stamp, when it was played, and the share of a core that the node used."""
    clock = node.create_publisher(message_class('rosgraph_msgs/msg/Clock'), '/clock', 10)
    pose = message_class('geometry_msgs/msg/PoseWithCovarianceStamped')()
    initial_pose = node.create_publisher(type(pose), 'initialpose', 1)
    pose.header.frame_id, pose.pose.pose = 'map', _MESSAGES.pose(tuple(start))
    pose.pose.covariance[[0, 7, 35]] = RVIZ_VARIANCES[0], *RVIZ_VARIANCES
    with AnyReader([bag]) as reader:
        first = reader.start_time / 1e9
        publishers = {
            item.topic: node.create_publisher(
                message_class(item.msgtype),
                item.topic,
                latched(1) if item.topic in ('/map', '/tf_static') else reliable(100),
            )
            for item in reader.connections
        }
        events = [
            (stamp / 1e9, publishers[item.topic], bytes(data))
            for item, stamp, data in reader.messages(stop=round(1e9 * (first + seconds)))
        ]
    for tick in range(round(seconds / _TICK)):
        stamp = _MESSAGES.header(first + tick * _TICK, '').stamp
        events.append((first + tick * _TICK, clock, clock.msg_type(clock=stamp)))
    while not initial_pose.get_subscription_count():
        time.sleep(0.1)
    initial_pose.publish(pose)
    time.sleep(2.0)  # For DDS to match the other topics.

    began, before = time.monotonic(), sum(localizer.cpu_times()[:2])
    with _confined(localizer, share):
        for stamp, publisher, message in sorted(events, key=lambda event: event[0]):
            while (left := began + stamp - first - time.monotonic()) > 0:
                rclpy.spin_once(node, timeout_sec=left)
            publisher.publish(message)
    return first, began, (sum(localizer.cpu_times()[:2]) - before) / seconds


@contextmanager
def _confined(process: psutil.Process, share: float) -> Iterator[None]:
    """Let a process run for only this share of the time."""
    done = threading.Event()

    def throttle() -> None:
        while share < 1 and not done.wait(share * _THROTTLE_PERIOD):
            process.suspend()
            done.wait((1 - share) * _THROTTLE_PERIOD)
            process.resume()

    thread = threading.Thread(target=throttle)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def _median_area(markers: list[bytes]) -> float:
    kind = message_class('visualization_msgs/msg/MarkerArray')
    return median(in_triangles(deserialize_message(data, kind), (0.0, 0.0))[1] for data in markers)


def _replayed(params: Path, start: list[float], end: float) -> float:
    """Return the median area of `replay`, from the same start and up to this stamp."""
    radius, yaw_error = (3 * math.sqrt(variance) for variance in RVIZ_VARIANCES)
    options = (
        '--start',
        *start[:2],
        radius,
        '--start-yaw',
        start[2],
        yaw_error,
        '--out',
        'out.jsonl',
    )
    call = *COMMAND, 'replay', params.parent / 'bag', '--params', params, *options
    subprocess.run(list(map(str, call)), check=True, capture_output=True)
    lines = map(json.loads, Path('out.jsonl').read_text().splitlines())
    return median(
        sum((x1 - x0) * (y1 - y0) for x0, x1, y0, y1 in line['inner'] + line['boundary'])
        for line in lines
        if line['stamp'] <= end
    )
