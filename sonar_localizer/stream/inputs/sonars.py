"""Which sonar a message comes from, and where that sonar sits."""

from __future__ import annotations

from typing import Any

from ...geometry import Pose, compose
from ...sonar.scan import MAX_SONARS
from ...tracking import Ping
from ..samples import RangeSample
from ..settings import CONE_MARK, Settings
from .clouds import Columns, read_points
from .mounts import Mounts, Transform, frame_name
from .ranges import RangeReader
from .scans import Cone, LaserSweep
from .stats import Discard, Sensor, SensorStats


class Sonars:
    """The robot's sonars, as they make themselves known."""

    def __init__(self, settings: Settings, mounts: Mounts, stats: SensorStats) -> None:
        self._settings = settings
        self._mounts = mounts
        self._stats = stats
        self._readers: dict[str, RangeReader] = {}
        self._columns: dict[str, Columns] = {}

    def configure(self, settings: Settings) -> None:
        """Look at each sonar afresh, as the settings or the transforms have changed."""
        self._settings = settings
        self._readers.clear()
        self._columns.clear()

    def identify(self, topic: str, frame: str) -> Sensor:
        """Return the account of the sonar that has this frame_id, or raise Discard."""
        name = frame_name(frame) or self._named_after(topic)
        sensor = self._account(name, topic)
        if sensor.topic != topic:
            text = f'this frame_id is on {sensor.topic} and {topic}; it is one sonar'
            self._stats.remark(name, 'two topics', text)
        self._stats.sonar_topics.add(topic)
        return sensor

    def read(self, sample: RangeSample) -> Ping:
        """Return a range as a Ping, or raise Discard."""
        return self._reader(sample.sonar, sample.sonar, 0.0).read(sample)

    def cut_scan(self, sensor: Sensor, scan: LaserSweep) -> list[tuple[Sensor, Cone]]:
        """Cut a scan into cones, or raise Discard. Each of several counts as a sonar of its own."""
        self._transform(sensor.name)  # One warning for the frame, and not one for each cone.
        cones = scan.cones(sensor.name, self._settings.sonar(sensor.name))
        return [(sensor, cones[0])] if len(cones) == 1 else self._numbered(sensor, cones)

    def cut_cloud(self, sensor: Sensor, message: Any) -> list[tuple[Sensor, Cone]]:
        """Likewise cut a PointCloud2."""
        frame = sensor.name
        if frame not in self._columns:
            rotation = self._transform(frame).rotation
            self._columns[frame] = Columns(frame, rotation, self._settings.sonar(frame))
        return self._numbered(sensor, self._columns[frame].cones(read_points(message)))

    def read_cone(self, name: str, frame: str, cone: Cone) -> Ping:
        """Return a cone of the scan in this frame as a Ping, or raise Discard."""
        ping = self._reader(name, frame, cone.bearing).read(cone)
        if frame in self._columns:  # The bearings of a scan's cones may vary.
            return ping
        return ping._replace(mount=self._beam(frame, cone.bearing)[0])

    def unmounted(self) -> list[str]:
        """List the sonars that have spoken but whose place is unknown."""
        frames = dict.fromkeys(name.partition(CONE_MARK)[0] for name in self._stats.sonars)
        return [
            frame
            for frame in frames
            if not self._settings.sonar(frame).pose and not self._mounts.find(frame)
        ]

    def _numbered(self, sensor: Sensor, cones: list[Cone]) -> list[tuple[Sensor, Cone]]:
        names = (f'{sensor.name}{CONE_MARK}{index}' for index in range(len(cones)))
        accounts = [self._account(name, sensor.topic) for name in names]
        for account in accounts:
            account.stands_by = True  # If they fall silent, that is said of their frame.
        sensor.used += 1
        return list(zip(accounts, cones, strict=True))

    def _account(self, name: str, topic: str) -> Sensor:
        sonars = self._stats.sonars
        if name not in sonars:
            if len(sonars) >= MAX_SONARS:
                raise Discard('too many sonars', f'there are more than {MAX_SONARS} sonars')
            sonars[name] = Sensor(name, 'sonar', topic)
        return sonars[name]

    def _reader(self, name: str, frame: str, bearing: float) -> RangeReader:
        if name not in self._readers:
            own = self._settings.sonar(name)
            if not own.enabled:
                raise Discard('disabled')
            mount, tilt = self._beam(frame, bearing)
            error = self._settings.model.range_error
            self._readers[name] = RangeReader(name, mount, tilt, own, error)
        return self._readers[name]

    def _beam(self, frame: str, bearing: float) -> tuple[Pose, float]:
        """Return a beam's pose on the robot, and the angle by which it points up."""
        if frame in self._columns:  # Its bearings are level already.
            return (*self._transform(frame).position[:2], bearing), 0.0
        if pose := self._settings.sonar(frame).pose:
            return (compose(pose, (0.0, 0.0, bearing)) if bearing else pose), 0.0
        beam = self._mounts.sonar(frame).turned(bearing)
        return beam.flattened(), beam.tilt

    def _transform(self, frame: str) -> Transform:
        """Return the mount of a sonar that is in use, or raise Discard."""
        own = self._settings.sonar(frame)
        if not own.enabled:
            raise Discard('disabled')
        if own.pose:
            return Transform((*own.pose[:2], 0.0)).turned(own.pose[2])
        return self._mounts.sonar(frame)

    def _named_after(self, topic: str) -> str:
        """Name a sonar without a frame_id after its topic, or the part of it that is a frame."""
        whole = frame_name(topic)
        for name in (whole, whole.partition('/')[2], *reversed(whole.split('/'))):
            if name in self._settings.sonars or (name and self._mounts.find(name)):
                return name
        return whole
