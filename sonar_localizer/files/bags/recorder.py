"""The inputs of a `SonarLocalizer`, written as the bag that a ROS robot would have recorded."""

from __future__ import annotations

import math
import os
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...sonar.grid import MAX_COORDINATE, GridMap
from ...stream import Messages, Settings
from ...stream.inputs.headings import from_angle
from ...stream.inputs.start import Start
from ...stream.samples import HeadingSample, OdometrySample, RangeSample, Sample
from ..text import about, as_path
from .messages import message_factory
from .writer import LiveBagWriter

_BASE = 'base_link'  # Frames and topics have their default names, so that no parameter is needed.
_TINY = 1e-6  # A variance of zero would stand for the default bound.


class SampleRecorder(LiveBagWriter):
    """Writes samples as the sensors gave them, with none of the settings' corrections.

    If the disk fails, it says so to `warn` and records no more, as the robot has to drive on.
    """

    def __init__(
        self,
        folder: str | os.PathLike[str],
        grid: GridMap,
        settings: Settings,
        warn: Callable[[str], None],
    ) -> None:
        super().__init__(as_path(os.fspath(folder)))
        self._grid, self._settings, self._warn = grid, settings, warn
        self._build = Messages(message_factory)
        self._time: float | None = None
        self._start: Start | None = None
        self._has_failed = False

    def add(self, sample: Sample | Start) -> None:
        """Write a sample. An initial pose has no stamp, and is written before the next sample."""
        if isinstance(sample, Start):
            self._start = sample
        elif not self._has_failed:
            try:
                self._write_sample(sample)
            except OSError as error:
                self._has_failed = True
                self._warn(about(self._folder, f'the recording has stopped: {error.strerror}'))

    def _write_sample(self, sample: Sample) -> None:
        build, stamp, ned = self._build, sample.stamp, self._settings.heading_frame == 'ned'
        if self._time is None:
            self._time = stamp
            self._write_setting(stamp)
        if self._start:
            self._write_start(self._time, self._start)
        self._time, self._start = max(self._time, stamp), None  # A late sample arrives now.
        if isinstance(sample, RangeSample):
            own, metres = self._settings.sonar(sample.sonar), sample.range
            metres = metres * math.inf if abs(metres) > MAX_COORDINATE else metres
            limits = own.field_of_view or 0.0, 0.0, (own.max_range or 0.0) / own.range_scale
            topic, message = '/sonar', build.range(stamp, sample.sonar, metres, *limits)
        elif isinstance(sample, OdometrySample):
            x, y, yaw = sample.pose
            topic, message = '/odom', build.odometry(stamp, 'odom', _BASE, (x, y, _angle(yaw)))
        elif isinstance(sample, HeadingSample):
            yaw = from_angle(_angle(sample.yaw), False, ned)  # This undoes itself.
            topic, message = '/imu', build.imu(stamp, _BASE, yaw)
        else:
            topic, message = '/imu', build.imu(stamp, _BASE, 0.0)
            message.orientation_covariance = message.orientation_covariance - 1  # It has none.
            message.angular_velocity = build.vector(0, 0, -sample.rate if ned else sample.rate)
        self.write(topic, self._time, message)

    def _write_setting(self, stamp: float) -> None:
        build, sonars = self._build, self._settings.sonars
        plan = replace(self._grid, furniture=None)  # A message would turn it into walls.
        self.write('/map', stamp, build.occupancy_grid(plan, stamp, 'map'))
        poses = {name: own.pose for name, own in sonars.items() if own.pose}
        mounts = [build.transform(stamp, _BASE, name, pose) for name, pose in poses.items()]
        self.write('/tf_static', stamp, build.tf(mounts))

    def _write_start(self, stamp: float, start: Start) -> None:
        """Its bounds are three standard deviations, and a negative variance is an unknown yaw."""
        (x, y, radius), (yaw, error) = start.disk, start.yaw or (0.0, 0.0)
        build, covariance = self._build, np.zeros(36)
        covariance[[0, 7]] = max(radius / 3, _TINY) ** 2
        covariance[35] = max(error / 3, _TINY) ** 2 if start.yaw else -1.0
        kind = 'geometry_msgs/msg/PoseWithCovariance'
        pose = build.make(kind, pose=build.pose((x, y, yaw)), covariance=covariance)
        message = build.make(f'{kind}Stamped', header=build.header(stamp, 'map'), pose=pose)
        self.write('/initialpose', stamp, message)


def _angle(radians: float) -> float:
    """No quaternion turns by an infinite angle, so that becomes a failed reading."""
    return radians if math.isfinite(radians) else math.nan
