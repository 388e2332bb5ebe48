"""The saved pose: kept up to date while the robot runs, and taken as its next initial pose."""

from __future__ import annotations

import hashlib
import json
import math
import os
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..geometry import distance, wrap
from ..sonar.grid import MAX_COORDINATE, GridMap
from ..stream import Localizer
from ..tracking import Estimate
from .outputs import output_file
from .text import MEBIBYTE, as_path, naming, read_text

_VERSION = 1
_NUMBERS = ('x', 'y', 'yaw', 'radius', 'yaw_error')
_UNCHANGED = 0.02  # Metres and radians. A smaller change is not worth wearing a memory card for.


class SavedPose:
    """Saves and restores one localizer's pose. What goes wrong becomes one of its warnings.

    `name` tells the robots of one computer apart, where `saved_pose_filepath` is not set.
    """

    def __init__(self, localizer: Localizer, name: str = 'sonar_localizer') -> None:
        self._localizer, settings = localizer, localizer.settings
        default = Path(os.environ.get('ROS_HOME') or '~/.ros', f'{name}_saved_pose.json')
        self._path = as_path(settings.saved_pose_filepath or default)
        self._restores = settings.initialize_at_saved_pose
        self._saves = self._restores or bool(settings.saved_pose_filepath)
        self._last: Estimate | None = None  # The last that was due to be saved.
        self._in_file: tuple[GridMap, list[float]] | None = None

    def restore(self) -> None:
        """Start at the saved pose once there is a map, unless another start has been given."""
        localizer, grid = self._localizer, self._localizer.grid
        if not (self._restores and grid):
            return
        self._restores = False
        if localizer.starts or not os.path.exists(self._path):
            return
        try:
            x, y, yaw, radius, yaw_error = numbers = _read(self._path, grid)
        except InputError as error:
            localizer.stats.warn('saved pose', f'the saved pose is passed over: {error}')
            return
        self._in_file = grid, numbers
        localizer.restart((x, y, radius), (yaw, yaw_error), stamp=-math.inf)

    def save(self, at_once: bool = False) -> None:
        """Write a pose that can be steered by, if that is due. Remove one that was given up."""
        estimate, rate = self._localizer.estimate, self._localizer.settings.save_pose_rate
        if not (self._saves and rate > 0 and estimate):
            return
        is_due = at_once or not self._last or abs(estimate.stamp - self._last.stamp) >= 1 / rate
        try:
            with naming('the pose is not saved'):
                if estimate.is_new_search and self._in_file:
                    self._in_file = self._last = None
                    self._path.unlink(missing_ok=True)
                elif estimate.is_steerable and is_due:
                    self._write(self._localizer.now() or estimate)
        except InputError as error:
            self._localizer.stats.warn('pose not saved', str(error), once=True)

    def _write(self, estimate: Estimate) -> None:
        grid, settings = self._localizer.grid, self._localizer.settings
        pose, covariance = estimate.pose, estimate.pose_covariance
        last, self._last = self._last, estimate
        if grid is None or pose is None or covariance is None:
            return
        # The power may fail just before the next save, when the robot has moved as far again.
        before = last.pose if last and last.pose and last.starts == estimate.starts else pose
        spread = 3 * math.sqrt(np.linalg.eigvalsh(covariance[:2, :2])[-1])
        yaw_spread = 3 * math.sqrt(covariance[2, 2])
        numbers = [
            *map(float, pose),
            max(settings.initial_pose_radius, spread) + distance(before, pose),
            max(settings.initial_pose_yaw_error, yaw_spread) + abs(wrap(pose[2] - before[2])),
        ]
        known_grid, known = self._in_file or (None, numbers)
        if known_grid is grid and np.allclose(known, numbers, 0, _UNCHANGED):
            return
        content = {'version': _VERSION, 'map': _fingerprint(grid)}
        self._path.parent.mkdir(parents=True, exist_ok=True)
        with output_file(self._path) as stream:
            stream.write(json.dumps(content | dict(zip(_NUMBERS, numbers, strict=True))).encode())
        self._in_file = grid, numbers


def _read(path: Path, grid: GridMap) -> list[float]:
    """Return the values of `_NUMBERS`, or raise InputError."""
    with naming(path):
        if not path.is_file():
            raise InputError('it is not a file')
        text = read_text(path, MEBIBYTE)
        try:
            content = json.loads(text)
            if (version := content['version']) != _VERSION:
                raise InputError(f'its version is {version!r:.20}, and only {_VERSION} is known')
            numbers, fingerprint = [float(content[key]) for key in _NUMBERS], content['map']
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
            raise InputError('it is damaged, or was not written by this localizer') from None
        if not all(abs(number) <= MAX_COORDINATE for number in numbers) or min(numbers[3:]) < 0:
            raise InputError('it is damaged: its numbers are no pose')
        if fingerprint != _fingerprint(grid):
            raise InputError('it was saved on another map')
    return numbers


def _fingerprint(grid: GridMap) -> str:
    """Return a digest of a map's cells and place, alike whether it came from a file or a topic."""
    place = [
        round(value * 1e4) for value in (grid.resolution, *grid.origin[:2], wrap(grid.origin[2]))
    ]
    digest = hashlib.sha256(str([*grid.free.shape, *place]).encode())
    digest.update(np.packbits(grid.free).tobytes() + np.packbits(grid.occupied).tobytes())
    return digest.hexdigest()
