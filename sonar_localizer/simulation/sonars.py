"""Simulated sonars, which fire in turn. Points of the plane are complex numbers."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..geometry import Floats, Pose, wrap
from ..sonar import GridMap, enclose_ranges
from ..tracking.readings import Points
from .faults import Fault
from .obstacles import Obstacle
from .scenario import Scenario

MIN_RANGE = 0.02
"""No sonar reports less, m."""

# Into how many a cone is cut, to find the parts of a mirror-like wall that face the sonar.
_BEAMS = 5
# A mirror-like wall that is further off square than this sends no sound back.
_GLANCING = math.radians(15)
_SAME_RANGE = 1e-3  # Two ranges this near are the same obstacle's, m.
_PERSON_RADIUS = 0.18  # Of a pair of legs, m.
_WALKING_SPEED = 1.2  # Of a passer, relative to the robot, m/s.


class Shot(NamedTuple):
    """One firing of one sonar."""

    time: float
    sonar: str
    range: float
    """Infinite when nothing echoed."""
    pose: Pose
    """The robot's, in the map frame."""
    wrong: bool
    """Whether the range is anything but the nearest mapped obstacle's, within the stated errors."""
    obstacle: str = ''
    """'box', 'door' or 'person', if the echo came from something that the map lacks."""


class SimulatedSonars:
    """`world` is the map with the `obstacles` added."""

    def __init__(
        self, grid: GridMap, world: GridMap, obstacles: Sequence[Obstacle], scenario: Scenario
    ) -> None:
        self._grid, self._world, self._scenario = grid, world, scenario
        self._rng = scenario.generator('sonars')
        self._names = list(scenario.mounts)
        self._mounts = np.array(list(scenario.mounts.values()))
        self._biases = np.array(list(scenario.range_biases.values()))
        self._kinds = np.array([obstacle.kind for obstacle in obstacles])
        corners = np.reshape([obstacle.corners for obstacle in obstacles], (-1, 4, 2)) @ [1, 1j]
        self._middles = corners.mean(axis=1)
        self._radii = abs(corners[:, 0] - self._middles) + 2 * grid.resolution
        self._fired = 0

    def fire(self, times: Floats, path: Floats, faults: Sequence[Fault]) -> Iterator[Shot]:
        """Yield the shots from the first of these times until just before the last."""
        per_second = self._scenario.rate * self._scenario.sonars
        first, self._fired = self._fired, math.ceil(times[-1] * per_second - 0.5)
        serials = np.arange(first, self._fired)
        when, sonars = (serials + 0.5) / per_second, serials % self._scenario.sonars
        x, y, yaw = (np.interp(when, times, column) for column in path.T)
        mounts = self._mounts[sonars]
        apexes = x + 1j * y + (mounts[:, 0] + 1j * mounts[:, 1]) * np.exp(1j * yaw)
        poses = np.c_[apexes.real, apexes.imag, yaw + mounts[:, 2]]

        noise, smooth, outlier, junk = self._rng.random((4, len(poses)))
        heard, mirrored, causes = self._listen(poses, smooth < self._scenario.mirror)
        sent = np.ones(len(poses), bool)
        for fault in faults:
            during = (fault.start <= when) & (when < fault.end)
            if fault.kind == 'sonar dropout':
                sent &= ~during
            elif fault.kind in ('passer', 'follower'):
                person = x + 1j * y + self._person_offsets(fault, when, yaw)
                distances = self._to_disks(poses, person, _PERSON_RADIUS)
                nearer = during & (distances < np.minimum(heard, self._scenario.max_range))
                heard[nearer], causes[nearer] = distances[nearer], 'person'
        ranges, random = self._report(heard, sonars, noise, outlier, junk)

        columns = (when, sonars, ranges, random | mirrored | (causes != ''), causes, x, y, yaw)
        rows = zip(*(column[sent].tolist() for column in columns), strict=True)
        for time, sonar, value, wrong, cause, *pose in rows:
            truth = (pose[0], pose[1], wrap(pose[2]))
            yield Shot(time, self._names[sonar], value, truth, wrong, cause)

    def _listen(
        self, poses: Floats, smooth: NDArray[np.bool_]
    ) -> tuple[Floats, NDArray[np.bool_], NDArray[np.object_]]:
        """Return each echo's distance, whether a mirror lengthened it, and its unmapped cause."""
        nearest = self._nearest(self._world, poses, self._scenario.field_of_view)
        heard = nearest.copy()
        if smooth.any():
            heard[smooth] = self._nearest_square_on(poses[smooth])
        causes = np.full(len(poses), '', object)
        if len(self._kinds):
            gaps = self._to_disks(poses[:, None], self._middles, self._radii)
            doubtful = np.flatnonzero(np.isfinite(heard) & (gaps.min(axis=1) <= heard))
            mapped = self._nearest(self._grid, poses[doubtful], self._scenario.field_of_view)
            early = doubtful[heard[doubtful] < mapped - _SAME_RANGE]
            causes[early] = self._kinds[gaps[early].argmin(axis=1)]
        return heard, ~np.isclose(heard, nearest, rtol=0, atol=_SAME_RANGE), causes

    def _report(
        self, heard: Floats, sonars: NDArray[np.intp], noise: Floats, outlier: Floats, junk: Floats
    ) -> tuple[Floats, NDArray[np.bool_]]:
        """Return the ranges with their errors, and which are random, from draws in [0, 1)."""
        scenario = self._scenario
        ranges = heard + scenario.range_noise * (2 * noise - 1)
        random = (outlier < scenario.outliers) & (ranges < scenario.max_range)
        ranges[random] = junk[random] * scenario.max_range
        ranges[ranges >= scenario.max_range] = math.inf
        ranges = np.maximum(ranges * scenario.range_gain + self._biases[sonars], MIN_RANGE)
        ranges[ranges >= scenario.max_range] = math.inf
        return ranges, random

    def _person_offsets(self, fault: Fault, when: Floats, yaw: Floats) -> Points:
        """Return where a person is from the robot. One who is behind a wall is not heard."""
        gap = self._scenario.ring_radius + fault.metres
        if fault.kind == 'follower':
            return np.asarray(-gap * np.exp(1j * yaw))
        along = _WALKING_SPEED * (when - (fault.start + fault.end) / 2)
        return np.asarray((along + 1j * gap) * np.exp(1j * fault.radians))

    def _to_disks(self, poses: Floats, middles: Points, radii: Floats | float) -> Floats:
        """Return the distance to each disk, or infinity if the sonar's cone misses it."""
        offsets = (middles - poses[..., 0] - 1j * poses[..., 1]) * np.exp(-1j * poses[..., 2])
        distances = np.maximum(abs(offsets), 1e-9)
        widths = np.where(distances > radii, np.arcsin(np.minimum(radii / distances, 1)), math.pi)
        seen = abs(np.angle(offsets)) <= self._scenario.field_of_view / 2 + widths
        return np.where(seen, np.maximum(distances - radii, 0), math.inf)

    def _nearest_square_on(self, poses: Floats) -> Floats:
        """Return the distance to the nearest wall or corner that faces the sonar.

        The cone is cut into beams, with one more on either side. Along a wall at an angle i, the
        range changes by a share tan(i) per radian, so neighbouring beams tell a glancing one.
        """
        width = self._scenario.field_of_view / _BEAMS
        beams = np.repeat(poses[:, None], _BEAMS + 2, axis=1)
        beams[..., 2] += width * (np.arange(_BEAMS + 2) - (_BEAMS + 1) / 2)
        ranges = self._nearest(self._world, beams.reshape(-1, 3), width).reshape(len(poses), -1)
        inside, beside = ranges[:, 1:-1], np.minimum(ranges[:, :-2], ranges[:, 2:])
        facing = beside >= inside * (1 - width * math.tan(_GLANCING))
        return np.asarray(np.where(facing, inside, math.inf).min(axis=1))

    def _nearest(self, grid: GridMap, poses: Floats, field_of_view: float) -> Floats:
        reach = self._scenario.max_range + self._scenario.range_noise
        return np.asarray(enclose_ranges(grid, poses, field_of_view, reach).mean(axis=1))
