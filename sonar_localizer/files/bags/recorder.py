"""The inputs of a `SonarLocalizer`, written as the bag that a ROS robot would have recorded."""

from __future__ import annotations

import math
from dataclasses import replace

from ...sonar.grid import MAX_COORDINATE, GridMap
from ...stream import Messages, Settings
from ...stream.inputs.headings import from_angle
from ...stream.samples import HeadingSample, OdometrySample, RangeSample, Sample
from .messages import message_factory
from .writer import BagWriter

_BASE = 'base_link'  # Frames and topics have their default names, so that no parameter is needed.


class SampleRecorder:
    """Writes samples as the sensors gave them, with none of the settings' corrections."""

    def __init__(self, bag: BagWriter, grid: GridMap, settings: Settings) -> None:
        self._bag, self._grid, self._settings = bag, grid, settings
        self._build = Messages(message_factory)
        self._time: float | None = None

    def add(self, sample: Sample) -> None:
        """Write one. The map and the mounts come before the first."""
        build, stamp, ned = self._build, sample.stamp, self._settings.heading_frame == 'ned'
        if self._time is None:
            self._begin(stamp)
        self._time = max(self._time or 0.0, stamp)  # A sample that is late arrives now.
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
        self._bag.write(topic, self._time, message)

    def _begin(self, stamp: float) -> None:
        build, sonars = self._build, self._settings.sonars
        plan = replace(self._grid, furniture=None)  # A message would turn it into walls.
        self._bag.write('/map', stamp, build.occupancy_grid(plan, stamp, 'map'))
        poses = {name: own.pose for name, own in sonars.items() if own.pose}
        mounts = [build.transform(stamp, _BASE, name, pose) for name, pose in poses.items()]
        self._bag.write('/tf_static', stamp, build.tf(mounts))


def _angle(radians: float) -> float:
    """No quaternion turns by an infinite angle, so that becomes a failed reading."""
    return radians if math.isfinite(radians) else math.nan
