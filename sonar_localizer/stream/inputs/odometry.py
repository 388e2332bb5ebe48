"""Odometry from its topic and from /tf: which of them gives the motion, and what /tf says."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from typing import Any

from ...geometry import Pose, compose, invert, read_quaternion, wrap, yaw_of
from ...sonar.grid import MAX_COORDINATE
from ..samples import OdometrySample
from ..settings import Settings
from ..timing.clock import Order, Stamps
from ..timing.odometry import Odometer
from .headings import checked_angle
from .mounts import Mounts, frame_name
from .stats import Discard, Sensor, SensorStats
from .transforms import BaseChain, RootedPose
from .twists import TwistCheck

_TF_SAMPLES = 4096  # Enough for what comes while the solver stalls.
_TOPIC_SAMPLES = 64  # Enough to overlap with /tf when the topic takes over.
_CLOSE_SAMPLES = 0.125  # Seconds. Between samples this close, interpolation errs by millimetres.
_TF_HOLD = 0.5  # Seconds for which the last transform serves, if no odometry carries it on.
_TF_WAIT = 3.0  # Seconds that the links above the base may take to be discovered.
_ORIGIN: Pose = (0.0, 0.0, 0.0)


def _checked(pose: Pose) -> Pose:
    x, y, yaw = pose
    if not (abs(x) <= MAX_COORDINATE and abs(y) <= MAX_COORDINATE):
        raise Discard('bad position', f'({x:g}, {y:g}) is not a position')
    return x, y, checked_angle(yaw)


class _Source:
    """The recent poses that one source has given."""

    def __init__(self, sensor: Sensor, capacity: int) -> None:
        self.sensor = sensor
        self._capacity, self._order = capacity, Order()
        self.times: list[float] = []
        self.poses: list[Pose] = []
        self.arrival = -math.inf

    def add(self, time: float, pose: Pose) -> None:
        self._order.check(time, self.times[-1] if self.times else -math.inf)
        self.times.append(time)
        self.poses.append(pose)
        if len(self.times) > self._capacity:
            del self.times[: self._capacity // 2], self.poses[: self._capacity // 2]

    def clear(self) -> None:
        del self.times[:], self.poses[:]

    def at(self, time: float, longest_interval: float = math.inf) -> Pose | None:
        """Interpolate as tf2 does; None outside the samples, or between two too far apart."""
        index = bisect_left(self.times, time)
        if index < len(self.times) and self.times[index] == time:
            return self.poses[index]
        if not 0 < index < len(self.times):
            return None
        start, end = self.times[index - 1 : index + 1]
        if end - start > longest_interval:
            return None
        (x, y, yaw), after = self.poses[index - 1 : index + 1]
        share = (time - start) / (end - start)
        turn = wrap(after[2] - yaw)
        return x + share * (after[0] - x), y + share * (after[1] - y), wrap(yaw + share * turn)


class OdometrySources:
    """Feeds an odometer from one source at a time, as `odom_source` says.

    The topic and /tf may differ by metres, as when a filter owns /tf. So where one takes over from
    the other, its poses are moved to continue the path so far.
    """

    def __init__(
        self,
        settings: Settings,
        stats: SensorStats,
        mounts: Mounts,
        chain: BaseChain,
        odometer: Odometer,
    ) -> None:
        self._settings, self._stats = settings, stats
        self._mounts, self._chain, self._odometer = mounts, chain, odometer
        self._topic: _Source | None = None
        self._tf: _Source | None = None
        self._in_use: _Source | None = None
        self._offset: Pose | None = None
        self._last_pose = _ORIGIN
        self._twist = TwistCheck()
        self._tf_stamps = Stamps(stats)
        self._root, self._root_since = chain.root, math.inf

    def read_topic(self, sensor: Sensor, message: Any, time: float, arrival: float) -> None:
        """Take in a nav_msgs/Odometry of this time, or raise Discard."""
        position = message.pose.pose.position
        rotation = read_quaternion(message.pose.pose.orientation)
        source = self._heard(sensor, arrival)
        if rotation is None:
            raise Discard('bad quaternion', 'the orientation quaternion is zero or not finite')
        pose = _checked((float(position.x), float(position.y), yaw_of(rotation)))
        if self._twist.check(time, pose, message.twist.twist) and self._in_use is source:
            self._odometer.cut()  # Nobody knows whether the wheels counted during the freeze.
        child = frame_name(message.child_frame_id)
        if child != self._settings.base_frame_id and (mount := self._mounts.find(child)):
            pose = compose(pose, invert(mount.flattened()))
        self.add(sensor, OdometrySample(time, pose), arrival)

    def add(self, sensor: Sensor, sample: OdometrySample, arrival: float) -> None:
        """Take in a sample of the odometry's own topic, or raise Discard."""
        source = self._heard(sensor, arrival)
        source.add(sample.stamp, _checked(sample.pose))
        self._feed(source, arrival)

    def read_tf(self, sensor: Sensor, message: Any, arrival: float) -> None:
        """Take in a TFMessage of /tf, or raise Discard. Only the links above the base count."""
        for header in self._chain.read(message):
            source = self._tf = self._tf or _Source(sensor, _TF_SAMPLES)
            sensor.note(arrival)
            source.arrival = arrival
            self._check_root(source, arrival)
            gives_motion = self._chain.is_odometry and self._wants_tf(arrival)
            # At first /tf is often just ahead of the topic, and its stamps are then no concern.
            self._tf_stamps.quiet = not gives_motion or self._stats.is_starting(sensor)
            time = self._tf_stamps.time(sensor.name, sensor.topic, header, arrival)
            source.add(time, self._chain.pose)
            if gives_motion:
                self._feed(source, arrival)
            else:
                sensor.used += 1

    def odom_to_base(self, time: float, odometry: Pose | None) -> Pose | None:
        """Return the base's pose at the top of the robot's TF tree; failing that, `odometry`."""
        chain = self._chain
        if chain.root != self._settings.odom_frame_id and self._odometer.latest > -math.inf:
            return odometry
        if chain.root == self._settings.base_frame_id:
            return None
        pose = self._tf_at(time) if chain.moves else chain.pose
        return pose if pose is None or chain.is_odometry else RootedPose.of(pose, chain.root)

    def _heard(self, sensor: Sensor, arrival: float) -> _Source:
        source = self._topic = self._topic or _Source(sensor, _TOPIC_SAMPLES)
        source.arrival, sensor.stands_by = arrival, False
        return source

    def _tf_at(self, time: float) -> Pose | None:
        """Read /tf at a time. Past either end of what it has sent, the odometry carries it on."""
        source = self._tf
        if not (source and source.times):
            return None
        if pose := source.at(time):
            return pose
        end = 0 if time < source.times[0] else -1
        known, wanted = self._odometer.at(source.times[end]), self._odometer.at(time)
        if known and wanted and known.stretch == wanted.stretch:
            return compose(source.poses[end], compose(invert(known.pose), wanted.pose))
        return source.poses[end] if abs(time - source.times[end]) <= _TF_HOLD else None

    def _check_root(self, source: _Source, arrival: float) -> None:
        root, settings = self._chain.root, self._settings
        if root != self._root:
            self._root, self._root_since = root, arrival
            source.clear()
        is_foreign = root != settings.odom_frame_id and settings.expects_odometry
        if is_foreign and arrival - self._root_since > _TF_WAIT:
            text = (
                f'{settings.base_frame_id!r} hangs from {root!r}, and not from odom_frame_id '
                f'({settings.odom_frame_id!r}); if that is the odometry frame, set odom_frame_id'
            )
            self._stats.report(source.sensor, 'frame', text)

    def _wants_tf(self, arrival: float) -> bool:
        settings = self._settings
        if settings.odom_source == 'auto' and settings.odom_topic:
            return self._in_use is self._tf or self._is_silent(self._topic, arrival)
        return settings.odom_source == 'tf'

    def _is_silent(self, source: _Source | None, now: float) -> bool:
        return source is None or now - source.arrival > self._odometer.pace.patience

    def _feed(self, source: _Source, arrival: float) -> None:
        if source is not self._in_use and not self._take_over(source, arrival):
            return
        first = bisect_right(source.times, self._odometer.latest)
        fault = None
        for time, pose in zip(source.times[first:], source.poses[first:], strict=True):
            if pose == _ORIGIN and first and source.poses[first - 1] != _ORIGIN:
                self._offset = None  # The driver was reset, which the odometer has to see.
            self._last_pose = compose(self._offset, pose) if self._offset else pose
            fault = self._odometer.add(time, self._last_pose, arrival) or fault
        if fault:
            raise fault
        source.sensor.used += 1

    def _take_over(self, source: _Source, arrival: float) -> bool:
        """Make a source the one in use, if it can continue the path or the other has stopped."""
        if self._in_use and (joint := source.at(self._odometer.latest, _CLOSE_SAMPLES)):
            same = joint == self._last_pose
            self._offset = None if same else compose(self._last_pose, invert(joint))
        elif self._is_silent(self._in_use, arrival):
            del source.times[:-1], source.poses[:-1]
            self._offset = None
            self._odometer.cut()
        else:
            return False
        self._in_use = source
        if self._tf:
            self._tf.sensor.role = 'odometry' if source is self._tf else 'transforms'
        for sensor in self._stats.topics.values():
            if sensor.role == 'odometry':
                sensor.stands_by = not sensor.received
        return True
