"""Messages in, ordered steps out: everything that comes before the tracker."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from ..errors import InputError
from ..geometry import NO_ROTATION, Pose, Quaternion, conjugate, multiply, read_time
from ..released import old_intake_names
from ..sonar.grid import GridMap
from ..tracking import Moment
from .inputs import headings
from .inputs.maps import read_map, same_map
from .inputs.missing import missing_inputs, remedies
from .inputs.mounts import Mounts, frame_name
from .inputs.odometry import OdometrySources
from .inputs.scans import LaserSweep
from .inputs.sonars import Sonars
from .inputs.start import Start, read_initial_pose
from .inputs.stats import Discard, Sensor, SensorStats
from .inputs.transforms import BaseChain
from .samples import HeadingSample, OdometrySample, RangeSample, Sample, TurnRateSample
from .settings import Role, Settings
from .timing.clock import JUMP, MAX_LAG, Stamps
from .timing.history import MotionHistory
from .timing.timeline import Step, Timeline

MALFORMED = (AttributeError, TypeError, ValueError, IndexError)
"""What reading a message of the wrong type raises."""
_ROLES = {RangeSample: 'sonar', OdometrySample: 'odometry'}
_LATEST = 2.0**32  # Seconds. No ROS stamp is larger.
_SAME_MOUNT = math.cos(0.01 / 2)  # The w of a turn by 0.01 rad.
_UNIT_LENGTH = 0.01  # A quaternion that is further from length one is worth a remark.
_HINT_IS_BOUND = (
    'heading_trust is hint, but without odometry only the compass can measure turns; '
    'it acts as bound, so it must be within heading_error'
)


@old_intake_names
class Intake:
    """Reads rclpy's or rosbags' messages. Whatever they hold, it counts and never raises."""

    def __init__(self, settings: Settings, resolve: Callable[[str], str] = str) -> None:
        self.settings = settings
        self.stats = SensorStats(settings.sonars)
        self.grid: GridMap | None = None
        self.resets = 0
        """How often the past has had to be forgotten, as when time jumps back."""
        for role, topic, _ in settings.inputs():
            gives_motion = role == 'transforms' and settings.odom_source == 'tf'
            self.stats.topic(resolve(topic), 'odometry' if gives_motion else role)
        self._heading_topic = settings.heading_topic and resolve(settings.heading_topic)
        self._mounts = Mounts(settings.base_frame_id)
        self._sonars = Sonars(settings, self._mounts, self.stats)
        self._chain = BaseChain(settings, self._mounts)
        self._begin()
        self._clocks: dict[str, float] = {}
        self._mounting: Quaternion | None = None
        self._map_is_fixed = self._has_orientation = False
        self.stats.remedies = remedies(settings)
        if settings.heading_trust == 'hint' and settings.heading_mode == 'bound':
            self.stats.remark(self._heading_topic, 'hint', _HINT_IS_BOUND)

    def configure(self, settings: Settings) -> None:
        """Use new values of the parameters that may change while running."""
        self.settings = settings
        self._sonars.configure(settings)
        self.history.configure(settings)

    def set_map(self, grid: GridMap) -> None:
        """Use this map, and ignore those that messages bring."""
        self.grid, self._map_is_fixed = grid, True

    def receive(
        self, role: Role, topic: str, message: Any, arrival: float
    ) -> tuple[float, Start] | None:
        """Take in a message that arrived at this time, by the node's clock or the bag's.

        An initial pose is returned, after the time at which it holds.
        """
        sensor = self.stats.topic(topic, role)
        try:
            if not self._set_clock('arrival', arrival):
                raise Discard('bad time', f'a message arrived at the impossible time {arrival:g}')
            if role == 'sonar':
                sensor = self._sonars.identify(topic, message.header.frame_id)
            if role == 'transforms':
                self._odometry.read_tf(sensor, message, arrival)
            elif role == 'initial_pose':
                return self._read_initial_pose(sensor, message, arrival)
            elif role in _READERS:
                sensor.note(arrival)
                _READERS[role](self, sensor, topic, message, arrival)
        except Discard as discard:
            self.stats.discard(sensor, discard)
            if self._stamps.rewound:
                self._reset('the stamps jumped back')
        except MALFORMED as error:
            self.stats.discard(sensor, Discard('malformed', f'not a {role} message: {error}'))
        return None

    def add(self, sample: Sample) -> None:
        """Take in a sample of the first topic of its kind. The newest stamp so far is the clock."""
        is_late = self.stats.now - MAX_LAG <= sample.stamp < self.stats.now
        arrival = self.stats.now if is_late else sample.stamp
        self._set_clock('arrival', arrival)
        role = _ROLES.get(type(sample), 'heading')
        sensor = next(item for item in self.stats.topics.values() if item.role == role)
        try:
            if isinstance(sample, RangeSample):
                sensor = self._sonars.identify(sensor.topic, sample.sonar)
                sample = sample._replace(sonar=sensor.name)
            sensor.note(arrival)
            self._take_sample(sensor, sample, arrival)
        except Discard as discard:
            self.stats.discard(sensor, discard)

    def take(self, now: float | None = None) -> list[Step]:
        """Return the steps that are ready. `now` lets time pass when no message comes."""
        if now is not None:
            self._set_clock('now', now)
        return self.timeline.take(self.stats.now)

    def finish(self) -> list[Step]:
        """Return all that is still held back, as no more messages will come."""
        return self.timeline.take(math.inf)

    def odom_to_base(self, moment: Moment) -> Pose | None:
        """Return the odom to base transform that the robot itself gives for this moment."""
        return self._odometry.odom_to_base(moment.stamp, moment.raw_odometry or moment.odometry)

    def missing(self) -> tuple[str, ...]:
        """Say what a first estimate still lacks, by resolved topic name."""
        heard = {
            'map': self.grid is not None,
            'heading': self.history.compass.latest > -math.inf,
            'odometry': self.history.odometer.latest > -math.inf,
            'sonar': self.timeline.has_pings,
        }
        return missing_inputs(self.settings, self.stats, heard, self._sonars.unmounted())

    def _set_clock(self, source: str, time: float) -> bool:
        """Move the clock, noticing a jump back. Return whether the time is a possible one."""
        if not -_LATEST < time < _LATEST:
            return False
        # Arrivals may trail `now` by as long as they were queued, so each is compared to itself.
        jumped = time < self._clocks.get(source, time) - JUMP
        # A bag player may run the clock before it begins, and then there is nothing to forget.
        only_began = time < self.stats.now - JUMP and not self.stats.has_heard_a_sensor
        if jumped or only_began:
            self._clocks.clear()
            self.stats.set_time(time)
            if self.stats.has_heard_a_sensor:
                self._reset('time jumped back')
        elif time > self.stats.now:
            self.stats.set_time(time)
        self._clocks[source] = time
        return True

    def _reset(self, cause: str) -> None:
        self.stats.warn(cause, f'{cause}; the estimate is reset, the map and mounts are kept')
        self._begin()
        self.resets += 1

    def _begin(self) -> None:
        """Make everything that has a past."""
        self._stamps = Stamps(self.stats)
        self.history = MotionHistory(self.settings, self._count_heading)
        self.timeline = Timeline(self.history, self.stats)
        self._odometry = OdometrySources(
            self.settings, self.stats, self._mounts, self._chain, self.history.odometer
        )

    def _take_sample(self, sensor: Sensor, sample: Sample, arrival: float) -> None:
        """Check a sample's values and keep it, or raise Discard."""
        if isinstance(sample, RangeSample):
            self.timeline.note_sonar(sample.stamp, arrival)
            self.timeline.add(sample.stamp, self._sonars.read(sample))
        elif isinstance(sample, OdometrySample):
            self._odometry.add(sensor, sample, arrival)
        elif isinstance(sample, HeadingSample):
            self.history.compass.add(sample.stamp, headings.checked_angle(sample.yaw), arrival)
        else:
            self.history.rates.add(sample.stamp, sample.rate, arrival)

    def _read_initial_pose(
        self, sensor: Sensor, message: Any, arrival: float
    ) -> tuple[float, Start]:
        sensor.note(arrival)
        start, stamp = read_initial_pose(message, self.settings), read_time(message.header.stamp)
        sensor.used += 1
        return stamp if stamp and 0 <= arrival - stamp <= MAX_LAG else arrival, start

    def _read_sonar(self, sensor: Sensor, topic: str, message: Any, arrival: float) -> None:
        if hasattr(message, 'range'):
            time = self._stamps.time(sensor.name, topic, message.header, arrival)
            limits = message.field_of_view, message.min_range, message.max_range
            sample = RangeSample(time, sensor.name, message.range, *limits)
            self._take_sample(sensor, sample, arrival)
            return
        scan = None if hasattr(message, 'point_step') else LaserSweep(message)
        sensor.sweep = scan.duration if scan else 0.0
        end = self._stamps.time(sensor.name, topic, message.header, arrival, sensor.sweep)
        sonars = self._sonars
        cones = sonars.cut_scan(sensor, scan) if scan else sonars.cut_cloud(sensor, message)
        for account, cone in cones:
            time = end - cone.age
            if account is not sensor:
                account.note(arrival)
            self.timeline.note_sonar(time, arrival)
            try:
                ping = self._sonars.read_cone(account.name, sensor.name, cone)
                self.timeline.add(time, ping, cone.spread)
            except Discard as discard:
                self.stats.discard(account, discard, on_behalf=sensor)
        # The timeline lags as the last message did, so it will wait for all of the next scan.
        self.timeline.note_sonar(end - sensor.sweep, arrival)

    def _read_heading(self, sensor: Sensor, topic: str, message: Any, arrival: float) -> None:
        kind, ned = self.settings.heading_type, self.settings.heading_frame == 'ned'
        header = message.header if kind in ('imu', 'magnetic_field') else None
        time = self._stamps.time(sensor.name, topic, header, arrival)
        mounting = self._heading_mounting(sensor, message) if header else NO_ROTATION
        sample: Sample
        if kind == 'magnetic_field':
            sample = HeadingSample(time, headings.from_magnetic_field(message, mounting))
        elif kind != 'imu':
            degrees = kind == 'compass_degrees'
            sample = HeadingSample(time, headings.from_angle(float(message.data), degrees, ned))
        elif self._gives_rates_only(message):
            sample = TurnRateSample(time, headings.turn_rate(message, mounting, ned))
        else:
            sample = HeadingSample(time, headings.from_imu(message, mounting, ned))
            self._check_length(sensor, message.orientation)
        self._take_sample(sensor, sample, arrival)

    def _gives_rates_only(self, message: Any) -> bool:
        """Tell whether an Imu is a gyro that has never sent an orientation."""
        if self._has_orientation or self.settings.heading_mode != 'relative':
            return False
        self._has_orientation = headings.has_orientation(message)
        return not self._has_orientation

    def _heading_mounting(self, sensor: Sensor, message: Any) -> Quaternion:
        settings, frame = self.settings, frame_name(message.header.frame_id)
        mount = self._mounts.find(frame or settings.base_frame_id)
        if mount is None and not self.stats.is_starting(sensor):
            text = f'no fixed transform to {frame!r}; taking it as aligned with the base'
            self.stats.remark(sensor.name, 'mount', text)
        if frame.endswith('_ned') and settings.heading_frame != 'ned':
            text = f'the frame {frame!r} suggests north-east-down; if so, set heading_frame to ned'
            self.stats.remark(sensor.name, 'ned', text)
        mounting = mount.rotation if mount else NO_ROTATION
        if self._mounting and abs(multiply(conjugate(self._mounting), mounting)[3]) < _SAME_MOUNT:
            self._reset(f"{sensor.name}: the sensor's mount changed")
        self._mounting = mounting
        return mounting

    def _count_heading(self, discard: Discard | None) -> None:
        sensor = self.stats.topic(self._heading_topic, 'heading')
        if discard:
            self.stats.discard(sensor, discard)
        else:
            sensor.used += 1

    def _read_odometry(self, sensor: Sensor, topic: str, message: Any, arrival: float) -> None:
        time = self._stamps.time(sensor.name, topic, message.header, arrival)
        self._odometry.read_topic(sensor, message, time, arrival)
        self._check_length(sensor, message.pose.pose.orientation)
        if not self._chain.is_odometry and not self.stats.is_starting(sensor):
            self._check_frame(sensor, message, 'odom_frame_id')  # Otherwise only its steps count.

    def _read_map(self, sensor: Sensor, topic: str, message: Any, arrival: float) -> None:
        if self.grid and (self._map_is_fixed or self.settings.first_map_only):
            raise Discard('map is fixed')
        try:
            grid = read_map(message, self.settings)
        except InputError as error:
            kept = '; keeping the old map' if self.grid else ''
            raise Discard('bad map', f'{error}{kept}') from error
        if self.grid and same_map(self.grid, grid):
            raise Discard('repeated')
        self._check_frame(sensor, message, 'global_frame_id')
        self.grid = grid
        sensor.used += 1

    def _read_mounts(self, sensor: Sensor, topic: str, message: Any, arrival: float) -> None:
        self._sonars.configure(self.settings)
        for link in message.transforms:
            try:
                self._mounts.add(link)
            except Discard as discard:
                self.stats.discard(sensor, discard)
        self._chain.refresh()
        sensor.used += 1

    def _check_length(self, sensor: Sensor, quaternion: Any) -> None:
        length = math.hypot(quaternion.x, quaternion.y, quaternion.z, quaternion.w)
        if abs(length - 1) > _UNIT_LENGTH:
            text = f'a quaternion of length {length:.3g} was normalised'
            self.stats.remark(sensor.name, 'length', text)

    def _check_frame(self, sensor: Sensor, message: Any, parameter: str) -> None:
        frame, wanted = frame_name(message.header.frame_id), getattr(self.settings, parameter)
        if frame and frame != wanted:
            text = f'its frame is {frame!r} but {parameter} is {wanted!r}'
            self.stats.remark(sensor.name, 'frame', text)


_READERS = {
    'sonar': Intake._read_sonar,
    'heading': Intake._read_heading,
    'odometry': Intake._read_odometry,
    'map': Intake._read_map,
    'mounts': Intake._read_mounts,
}
