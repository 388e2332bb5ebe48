"""Play a bag to the node as a robot would send it, and measure its cost and how late its poses are.

The stamps are moved to the present, as rclpy alone spends some 5% of a core on following /clock.
"""

from __future__ import annotations

import json
import math
import struct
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
_LATCHED = '/map', '/tf_static'
_THROTTLE_PERIOD = 0.1  # Seconds, as in a container with a CPU limit.
_POSE = message_class('geometry_msgs/msg/PoseWithCovarianceStamped')
_MARKERS = message_class('visualization_msgs/msg/MarkerArray')


def played(params: Path, seconds: float, share: float) -> dict[str, float]:
    """Measure a node that may use this share of a core, on the start of the bag beside `params`."""
    run, node = params.parent, rclpy.create_node('benchmark')
    start = read_reference(run / 'reference.csv').poses[0].tolist()
    delays, markers = [], []
    node.create_subscription(
        _POSE, 'sonar_localizer/pose', lambda pose: delays.append(_age(pose)), reliable(100)
    )
    if share == 1:  # As if RViz were open, which it would not be on a starved computer.
        boxes = 'sonar_localizer/boxes'
        node.create_subscription(_MARKERS, boxes, markers.append, reliable(100), raw=True)
    with NodeProcess('localizer', {}, ['--params-file', str(params)]) as process:
        localizer = psutil.Process(process.process.pid)
        first, messages = _read(node, run / 'bag', seconds)
        _give_pose(node, start)
        before = sum(localizer.cpu_times()[:2])
        with _confined(localizer, share):
            began = _play(node, first, messages)
        used = (sum(localizer.cpu_times()[:2]) - before) / seconds
        figures = {'% of a core': 100 * used, 'peak MB': peak_megabytes(localizer.pid)}
    node.destroy_node()
    ages = [age for stamp, age in delays if stamp > began + _SETTLING]
    figures |= {'s to a pose, median': median(ages), 's to a pose, worst': max(ages)}
    if markers:
        areas = (in_triangles(deserialize_message(data, _MARKERS), (0, 0))[1] for data in markers)
        figures['area over replay'] = median(areas) / _replayed(params, start, first + seconds)
    return figures


def _age(message: Any) -> tuple[float, float]:
    stamp = read_time(message.header.stamp)
    return stamp, time.time() - stamp


def _read(node: Any, bag: Path, seconds: float) -> tuple[float, list[tuple[float, Any, bytes]]]:
    """Return the bag's first time, and each message's time, publisher and bytes."""
    with AnyReader([bag]) as reader:
        inputs = [item for item in reader.connections if item.topic != '/tf']
        publishers = {
            item.topic: node.create_publisher(
                message_class(item.msgtype),
                item.topic,
                latched(1) if item.topic in _LATCHED else reliable(100),
            )
            for item in inputs
        }
        records = reader.messages(inputs, stop=reader.start_time + round(1e9 * seconds))
        messages = [(at / 1e9, publishers[item.topic], bytes(data)) for item, at, data in records]
        return reader.start_time / 1e9, messages


def _give_pose(node: Any, start: list[float]) -> None:
    publisher, pose = node.create_publisher(_POSE, 'initialpose', 1), _POSE()
    pose.header.frame_id, pose.pose.pose = 'map', Messages(message_factory).pose(tuple(start))
    pose.pose.covariance[[0, 7, 35]] = RVIZ_VARIANCES[0], *RVIZ_VARIANCES
    while not publisher.get_subscription_count():
        time.sleep(0.1)
    time.sleep(2.0)  # For DDS to match every topic.
    publisher.publish(pose)


def _play(node: Any, first: float, messages: list[tuple[float, Any, bytes]]) -> float:
    """Publish messages that begin with a header, and return when that began."""
    shift = math.ceil(time.time() - first)
    for at, publisher, data in messages:
        while (left := at + shift - time.time()) > 0:
            rclpy.spin_once(node, timeout_sec=left)
        if publisher.topic_name not in _LATCHED:
            data = (
                data[:4]
                + struct.pack('<i', struct.unpack_from('<i', data, 4)[0] + shift)
                + data[8:]
            )
        publisher.publish(data)
    return first + shift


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
