"""`SonarLocalizer`: the node's own code, for a plain Python loop or a notebook."""

from __future__ import annotations

import logging
import math
import os
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from .errors import InputError
from .files import read_map
from .files.localizer_parameters import read_localizer_parameters
from .files.sections import flattened
from .files.zones import read_zones
from .sonar import GridMap
from .sonar.grid import MAX_COORDINATE
from .stream import Localizer, Messages, Role, Settings, unknown_parameters
from .tracking import Estimate

_LOG = logging.getLogger('sonar_localizer')
_LATEST = 2.0**31 - 1  # Seconds. No ROS stamp is larger.
_MESSAGES = Messages(lambda _: SimpleNamespace)
_NO_TWIST = SimpleNamespace(linear=_MESSAGES.vector(0, 0), angular=_MESSAGES.vector(0, 0))

Parameters = Mapping[str, object]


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
        self._localizer = Localizer(settings)
        self._localizer.set_map(self._grid)
        self._inputs: deque[tuple[Role, str, Any, float]] = deque()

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
        self.update()
        self._localizer.restart(disk, arc)

    def search(self) -> None:
        """Forget where the robot is, and search the whole map."""
        self.update()
        self._localizer.restart()

    def add_odometry(self, stamp: float, x: float, y: float, yaw: float) -> None:
        """Take the pose that the wheels have counted up to, from any origin."""
        settings, stamp = self._settings, _stamp(stamp)
        if not settings.odom_topic:
            raise InputError("odom_topic is '', which means that there is no odometry")
        pose = _number('x', x), _number('y', y), _number('yaw', yaw)
        message = _MESSAGES.odometry(stamp, settings.odom_frame_id, settings.base_frame_id, pose)
        message.twist = SimpleNamespace(twist=_NO_TWIST)
        self._inputs.append(('odometry', settings.odom_topic, message, stamp))

    def add_heading(self, stamp: float, yaw: float) -> None:
        """Take a compass's or a gyro's yaw, counter-clockwise. `heading_offset` is added to it."""
        if not self._settings.heading_topic:
            raise InputError('there is no compass; set heading_trust to bound, hint or relative')
        message = SimpleNamespace(data=math.remainder(_number('yaw', yaw), math.tau))
        self._inputs.append(('heading', self._settings.heading_topic, message, _stamp(stamp)))

    def add_range(self, stamp: float, sonar: str, metres: float) -> None:
        """Take one ping. Infinity, or `max_range` and more, means that there was no echo."""
        stamp, own = _stamp(stamp), self._settings.sonar(str(sonar))
        if lacking := [key for key in ('pose', 'field_of_view', 'max_range') if not vars(own)[key]]:
            known = ', '.join(self._settings.sonars) or 'none'
            names = ', '.join(f'sonars.{sonar}.{key}' for key in lacking)
            raise InputError(f'the parameters lack {names}; the sonars that they name are: {known}')
        if metres != math.inf:
            metres = _number(f'the range of {sonar}', metres, least=0)
        metres = metres if metres * own.range_scale < (own.max_range or 0) else math.inf
        message = _MESSAGES.range(stamp, str(sonar), metres, 0.0, 0.0, 0.0)  # The limits are `own`.
        self._inputs.append(('sonar', self._settings.sonar_topics[0], message, stamp))

    def update(self) -> MapEstimate | None:
        """Work through all that was added. Return the latest estimate; None while there is none.

        A new one is made when the robot has moved by `update_min_d` or `update_min_a`, or after a
        second. Its `stamp` tells when it holds.
        """
        localizer = self._localizer
        while self._inputs:
            localizer.receive(*self._inputs.popleft())
            localizer.solve()
        localizer.solve()
        for notice in localizer.take_warnings():
            _LOG.warning('%s', notice.text)
        for note in localizer.take_notes():
            _LOG.info('%s', note)
        estimate = localizer.estimate
        if estimate is None:
            return None
        return MapEstimate(**vars(replace(estimate, zones=self._zones)), grid=self._grid)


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


def _number(
    name: str, value: object, least: float = -MAX_COORDINATE, most: float = MAX_COORDINATE
) -> float:
    if not (isinstance(value, Real) and least <= float(value) <= most):
        raise InputError(f'{name} is {value!r:.40}; it must be a number from {least:g} to {most:g}')
    return float(value)
