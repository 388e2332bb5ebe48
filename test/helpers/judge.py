"""Checks what a localizer publishes against the truth, for the demo, benchmark and tests."""

from __future__ import annotations

import bisect
import time
from collections import deque
from typing import Any

import numpy as np
from verdicts import Verdict, in_ellipse, in_triangles, triangles

from sonar_localizer.geometry import Floats, read_time
from sonar_localizer.ros.interfaces import latched, message_class, reliable


class Judge:
    """Listens to a localizer, and checks each result once the truth at its stamp is known."""

    def __init__(self, node: Any, localizer: str = 'sonar_localizer') -> None:
        self.truth: list[tuple[float, float, float]] = []
        """Stamp, x and y, in order of time. Fill it, or call `follow`."""
        self.sets: list[Verdict] = []
        self.ellipses: list[Verdict] = []
        self.poses: list[tuple[float, float, float]] = []
        self.latencies: list[float] = []
        """From each pose's stamp to its arrival here, in seconds of the wall clock."""
        self.state = ''
        self.markers: Any = None
        """The latest that were judged."""
        self._pending: deque[Any] = deque()
        pose = message_class('geometry_msgs/msg/PoseWithCovarianceStamped')
        markers = message_class('visualization_msgs/msg/MarkerArray')
        state = message_class('std_msgs/msg/String')
        node.create_subscription(markers, f'{localizer}/boxes', self._hear, reliable(100))
        node.create_subscription(pose, f'{localizer}/bounding_pose', self._hear, reliable(100))
        node.create_subscription(pose, f'{localizer}/pose', self._hear_pose, reliable(100))
        node.create_subscription(state, f'{localizer}/state', self._hear_state, latched(10))

    def follow(self, node: Any, simulator: str = 'sonar_simulator') -> None:
        """Take the truth from a simulator node."""
        kind = message_class('geometry_msgs/msg/PoseStamped')
        node.create_subscription(kind, f'{simulator}/truth', self._hear_truth, reliable(1000))

    def truth_at(self, stamp: float) -> Floats:
        """Interpolate the true position."""
        index = bisect.bisect(self.truth, (stamp,))
        times, *axes = zip(*self.truth[max(index - 1, 0) : index + 1], strict=True)
        return np.array([np.interp(stamp, times, axis) for axis in axes])

    def _hear_truth(self, message: Any) -> None:
        point = message.pose.position
        self.truth.append((seconds(message.header), point.x, point.y))
        self._judge()

    def _hear_pose(self, message: Any) -> None:
        stamp, point = seconds(message.header), message.pose.pose.position
        self.latencies.append(time.time() - stamp)
        self.poses.append((stamp, point.x, point.y))

    def _hear_state(self, message: Any) -> None:
        self.state = message.data

    def _hear(self, message: Any) -> None:
        if hasattr(message, 'markers'):
            if self.state not in ('', 'waiting') or len(triangles(message)):
                self._pending.append((seconds(message.markers[0].header), message))
        else:
            self._pending.append((seconds(message.header), message))
        self._judge()

    def _judge(self) -> None:
        while self._pending and self.truth and self._pending[0][0] <= self.truth[-1][0]:
            stamp, message = self._pending.popleft()
            if stamp < self.truth[0][0]:  # From before we had discovered the simulator.
                continue
            if hasattr(message, 'markers'):
                self.markers = message
                self.sets.append(Verdict(stamp, *in_triangles(message, self.truth_at(stamp))))
            else:
                self.ellipses.append(Verdict(stamp, *in_ellipse(message, self.truth_at(stamp))))


def seconds(header: Any) -> float:
    """Return a header's stamp."""
    return read_time(header.stamp)
