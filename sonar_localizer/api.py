"""`SonarLocalizer`: the node's own code, for a plain Python loop or a notebook."""

from __future__ import annotations

import logging
import math
import os
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from .errors import InputError
from .files import read_map
from .files.localizer_parameters import read_localizer_parameters
from .files.saved_pose import SavedPose
from .files.sections import flattened
from .files.zones import read_zones
from .guard import Guard
from .sonar import GridMap
from .sonar.grid import MAX_COORDINATE
from .stream import Localizer, Settings, unknown_parameters
from .stream.inputs.headings import from_angle
from .stream.inputs.start import Start
from .stream.samples import HeadingSample, OdometrySample, RangeSample, Sample, TurnRateSample
from .tracking import Estimate

if TYPE_CHECKING:
    from .files.bags.recorder import SampleRecorder

_LOG = logging.getLogger('sonar_localizer')
_LATEST = 2.0**31 - 1  # Seconds. No ROS stamp is larger.

Parameters = Mapping[str, object]
Speed = TypeVar('Speed', float, tuple[float, float])


@dataclass(frozen=True, eq=False, kw_only=True)
class MapEstimate(Estimate):
    """An estimate that knows its map, and so can draw itself."""

    grid: GridMap

    def plot(self, path: str | os.PathLike[str] | None = None, *, axes: Any = None) -> Any:
        """Draw the map, the set, the pose and the echoes. Return the matplotlib axes.

        The picture goes on `axes` or a new figure, and is saved if `path` is given.
        """
        from .plotting.track import plot_estimate

        return plot_estimate(self.grid, self, path, axes)


class SonarLocalizer:
    """Localizes a robot from numbers in metres, radians and seconds. For one thread only.

    `map` is a map_server YAML file or a GridMap. `parameters` is a parameter file or a dict, nested
    or with dotted names, and `overrides` are laid over it. Whatever is wrong with an argument
    raises InputError. Warnings about the inputs go to the logger `sonar_localizer`.
    """

    def __init__(
        self,
        map: str | os.PathLike[str] | GridMap,
        parameters: str | os.PathLike[str] | Parameters | None = None,
        overrides: Parameters | None = None,
    ) -> None:
        self._settings = settings = _settings({**_read(parameters), **_read(overrides)})
        self._grid = map if isinstance(map, GridMap) else _read_grid(map, settings)
        self._zones = read_zones(settings.zones_file)
        self._guard = Guard(self._zones, _LOG.warning)
        self._localizer = Localizer(settings)
        self._localizer.set_map(self._grid)
        self._saved_pose = SavedPose(self._localizer)
        self._saved_pose.restore()
        self._samples: deque[Sample] = deque()
        self._recorder: SampleRecorder | None = None

    def set_pose(
        self,
        x: float,
        y: float,
        yaw: float | None = None,
        *,
        radius: float | None = None,
        yaw_error: float | None = None,
    ) -> None:
        """Say where the robot is now, within `radius` and `yaw_error`.

        Those are `initial_pose.radius` and `initial_pose.yaw_error` unless given.
        """
        settings = self._settings
        radius = settings.initial_pose_radius if radius is None else radius
        yaw_error = settings.initial_pose_yaw_error if yaw_error is None else yaw_error
        disk = _number('x', x), _number('y', y), _number('radius', radius, least=0)
        arc = None if yaw is None else (_number('yaw', yaw), _number('yaw_error', yaw_error, 0))
        self._solve()
        self._localizer.restart(disk, arc)
        if self._recorder:
            self._recorder.add(Start(disk, arc))

    def search(self) -> None:
        """Forget where the robot is, and search the whole map."""
        self._solve()
        self._localizer.restart()

    def add_odometry(self, stamp: float, x: float, y: float, yaw: float) -> None:
        """Take the pose that the wheels have counted up to, from any origin."""
        if not self._settings.odom_topic:
            raise InputError("odom_topic is '', which means that there is no odometry")
        pose = _reading('x', x), _reading('y', y), _reading('yaw', yaw)
        self._add(OdometrySample(_stamp(stamp), pose))

    def add_heading(self, stamp: float, yaw: float) -> None:
        """Take a compass's or a gyro's yaw, counter-clockwise. `heading_offset` is added to it."""
        if not self._settings.heading_topic:
            raise InputError('there is no compass; set heading_trust to bound, hint or relative')
        yaw = from_angle(_reading('yaw', yaw), False, self._settings.heading_frame == 'ned')
        self._add(HeadingSample(_stamp(stamp), yaw))

    def add_turn_rate(self, stamp: float, rate: float) -> None:
        """Take a gyro's rate in rad/s, counter-clockwise. Its bias is measured at rest."""
        if self._settings.heading_mode != 'relative':
            raise InputError('there is no gyro; set heading_trust to relative')
        sign = -1 if self._settings.heading_frame == 'ned' else 1
        self._add(TurnRateSample(_stamp(stamp), sign * _reading('rate', rate)))

    def add_range(self, stamp: float, sonar: str, metres: float | None) -> None:
        """Take one ping. Infinity or `max_range` is no echo; None, NaN or -1 is no reading."""
        stamp, own = _stamp(stamp), self._settings.sonar(str(sonar))
        if lacking := [key for key in ('pose', 'field_of_view', 'max_range') if not vars(own)[key]]:
            known = ', '.join(self._settings.sonars) or 'none'
            names = ', '.join(f'sonars.{sonar}.{key}' for key in lacking)
            raise InputError(f'the parameters lack {names}; the sonars that they name are: {known}')
        self._add(RangeSample(stamp, str(sonar), _reading(f'the range of {sonar}', metres)))

    def update(self) -> MapEstimate | None:
        """Work through all that was added. Return the latest estimate; None while there is none.

        A new one is made when the robot has moved by `update_min_d` or `update_min_a`, or after a
        second. Its `stamp` tells when it holds.
        """
        self._solve()
        return self._on_map(self._localizer.estimate)

    def now(self) -> MapEstimate | None:
        """Return what `update` does, carried to the newest odometry: the estimate to steer by.

        Its pose is moved, and its set and its yaws are grown so that they still hold.
        """
        self._solve()
        return self._on_map(self._localizer.now())

    def guard(self, v: Speed, w: float, *, stamp: float | None = None) -> tuple[Speed, float]:
        """Slow a command so that the robot stays out of the keep-out zones; see docs/zones.md.

        `v` is the speed ahead, or a pair of that and the speed to the left. `stamp` is the present
        time, which is otherwise taken to be that of the newest input.
        """
        x, y = v if isinstance(v, tuple) else (v, 0.0)
        command = _reading('v', x), _reading('v', y), _reading('w', w)
        self._solve()
        localizer = self._localizer
        now = localizer.stats.now if stamp is None else _stamp(stamp)
        x, y, w = self._guard.limit(command, localizer.estimate, localizer.history, now)
        return (x, y) if isinstance(v, tuple) else x, w

    @contextmanager
    def record(self, folder: str | os.PathLike[str]) -> Iterator[None]:
        """Write the inputs of a `with` block to a new bag, for `calibrate` and `replay`."""
        from .files.bags.recorder import SampleRecorder  # The class needs rosbags for this alone.

        if self._recorder:
            raise InputError('a recording is under way already')
        with SampleRecorder(folder, self._grid, self._settings, _LOG.warning) as self._recorder:
            try:
                yield
            finally:
                self._recorder = None

    def _add(self, sample: Sample) -> None:
        self._samples.append(sample)
        if self._recorder:
            self._recorder.add(sample)

    def _solve(self) -> None:
        localizer = self._localizer
        while self._samples:
            localizer.add(self._samples.popleft())
            if localizer.solve():
                self._saved_pose.save()
        if localizer.solve():
            self._saved_pose.save()
        for notice in localizer.take_warnings():
            _LOG.warning('%s', notice.text)
        for note in localizer.take_notes():
            _LOG.info('%s', note)

    def _on_map(self, estimate: Estimate | None) -> MapEstimate | None:
        if estimate is None:
            return None
        fields: dict[str, Any] = {**vars(estimate), 'zones': self._zones}
        return MapEstimate(**fields, grid=self._grid)


def _read(parameters: object) -> dict[str, object]:
    if parameters is None or isinstance(parameters, Mapping):
        return flattened(dict(parameters or {}))
    if not isinstance(parameters, str | os.PathLike):
        raise InputError(f'parameters must be a file or a dict, not {type(parameters).__name__}')
    found = read_localizer_parameters(Path(parameters))
    strays = unknown_parameters(found.strays)
    for text in strays.values():
        _LOG.warning('%s', text)
    return {name: value for name, value in found.values.items() if name not in strays}


def _settings(given: dict[str, object]) -> Settings:
    """Keep what the parameters say of the robot, and name each input after its method."""
    stated = Settings.from_parameters(given)
    has_compass = given.get('heading_topic', 'heading_trust' in given)
    inputs = {
        'sonar_topics': ['add_range'],
        'odom_topic': 'add_odometry' if stated.expects_odometry else '',
        'odom_source': 'topic',
        'heading_topic': 'add_heading' if has_compass else '',
        'heading_type': 'yaw_radians',
    }
    if stated.heading_type not in ('imu', 'yaw_radians'):  # The others take no notice of it.
        inputs['heading_frame'] = 'enu'
    return Settings.from_parameters(given | inputs)


def _read_grid(path: object, settings: Settings) -> GridMap:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f'map must be a YAML file or a GridMap, not {type(path).__name__}')
    map_file = read_map(Path(path))
    for warning in map_file.warnings:
        _LOG.warning('%s', warning)
    return map_file.grid(settings.free_threshold, settings.occupied_threshold)


def _stamp(value: object) -> float:
    return _number('stamp, in seconds,', value, 0, _LATEST)


def _reading(name: str, value: object) -> float:
    """Return a sensor's number, however wrong: the intake judges it, as it does a message's."""
    if value is None:
        return math.nan
    if not isinstance(value, Real):
        raise InputError(f'{name} is {value!r:.40}; it must be a number')
    try:
        return float(value)
    except OverflowError:  # An integer too large for a float is an error code.
        return math.nan


def _number(
    name: str, value: object, least: float = -MAX_COORDINATE, most: float = MAX_COORDINATE
) -> float:
    if not (isinstance(value, Real) and least <= float(value) <= most):
        raise InputError(f'{name} is {value!r:.40}; it must be a number from {least:g} to {most:g}')
    return float(value)
