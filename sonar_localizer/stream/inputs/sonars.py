"""Which sonar a message comes from, and where that sonar sits."""

from __future__ import annotations

from typing import Any

from ...geometry import Pose, compose
from ...sonar.scan import MAX_SONARS
from ...tracking import Ping
from ..settings import CONE_MARK, Settings
from .mounts import Mounts, frame_name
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

    def configure(self, settings: Settings) -> None:
        """Look at each sonar afresh, as the settings or the transforms have changed."""
        self._settings = settings
        self._readers.clear()

    def identify(self, topic: str, message: Any) -> Sensor:
        """Return the account of the message's sonar, or raise Discard."""
        name = frame_name(message.header.frame_id) or self._named_after(topic)
        sensor = self._account(name, topic)
        if sensor.topic != topic:
            text = f'this frame_id is on {sensor.topic} and {topic}; it is one sonar'
            self._stats.remark(name, 'two topics', text)
        self._stats.sonar_topics.add(topic)
        return sensor

    def read(self, name: str, message: Any) -> Ping:
        """Return a Range message as a Ping, or raise Discard."""
        return self._reader(name, name, 0.0).read(message)

    def cut(self, sensor: Sensor, scan: LaserSweep) -> list[tuple[Sensor, Cone]]:
        """Cut a scan into cones, or raise Discard. Each of several counts as a sonar of its own."""
        own = self._settings.sonar(sensor.name)
        if not own.enabled:
            raise Discard('disabled')
        if not own.pose and not self._mounts.find(sensor.name):
            self._mounts.sonar(sensor.name)  # One warning for the frame, and not one for each cone.
        cones = scan.cones(sensor.name, own)
        if len(cones) == 1:
            return [(sensor, cones[0])]
        return [
            (self._account(f'{sensor.name}{CONE_MARK}{index}', sensor.topic), cone)
            for index, cone in enumerate(cones)
        ]

    def read_cone(self, name: str, frame: str, cone: Cone) -> Ping:
        """Return a cone of the scan in this frame as a Ping, or raise Discard."""
        ping = self._reader(name, frame, cone.bearing).read(cone)
        return ping._replace(mount=self._mount(frame, cone.bearing))

    def unmounted(self) -> list[str]:
        """List the sonars that have spoken but whose place is unknown."""
        frames = dict.fromkeys(name.partition(CONE_MARK)[0] for name in self._stats.sonars)
        return [
            frame
            for frame in frames
            if not self._settings.sonar(frame).pose and not self._mounts.find(frame)
        ]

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
            mount = self._mount(frame, bearing)
            self._readers[name] = RangeReader(name, mount, own, self._settings.model.range_error)
        return self._readers[name]

    def _mount(self, frame: str, bearing: float) -> Pose:
        own = self._settings.sonars.get(frame)
        if own is None or own.pose is None:
            return self._mounts.sonar(frame, bearing)
        return compose(own.pose, (0.0, 0.0, bearing)) if bearing else own.pose

    def _named_after(self, topic: str) -> str:
        """Name a sonar without a frame_id after its topic, or the part of it that is a frame."""
        whole = frame_name(topic)
        for name in (whole, whole.partition('/')[2], *reversed(whole.split('/'))):
            if name in self._settings.sonars or (name and self._mounts.find(name)):
                return name
        return whole
