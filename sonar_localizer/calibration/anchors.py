"""What the user knows of where the robot was: a start, or a reference track."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..geometry import Floats
from ..sets.boxes import Mask
from ..sonar.grid import GridMap
from ..stream.inputs.start import Start
from .drive import Drive

_LEAST_SIGMAS = (0.02, 0.015)  # Metres and radians: no reference is timed better than that.
_ANY_YAW = 2 * math.pi  # A standard deviation that favours no yaw.
# What each metre, radian or second without odometry from a reference pose adds to those standard
# deviations.
_PER_CARRIED = 0.1
_FARTHEST = 1.0  # A reference pose that is farther from a scan, so measured, is not used for it.
_ELSEWHERE = 0.5  # Metres beyond its bound at which a pose is another place.
_LONGEST_WAIT = 5.0  # Seconds before its first pose and after its last in which it counts.


class Anchors(NamedTuple):
    """A pose and its standard deviations for each scan, in the grid's frame. Shaped (scans, 3)."""

    poses: Floats
    """NaN where nothing is known. The yaw alone may be NaN too."""
    sigmas: Floats

    @property
    def known(self) -> Mask:
        """Which scans have a position."""
        return np.asarray(~np.isnan(self.poses[:, 0]))

    def agrees(self, scan: int, position: complex) -> bool:
        """Tell whether a position is where this scan was said to be."""
        apart = abs(complex(*self.poses[scan, :2]) - position)
        return bool(apart <= 2 * self.sigmas[scan, 0] + _ELSEWHERE)

    @classmethod
    def of_start(cls, drive: Drive, grid: GridMap, start: Start) -> Anchors:
        """Anchor the first scan. The start's bounds are taken for two standard deviations."""
        (x, y, radius), (yaw, error) = start.disk, start.yaw or (math.nan, 2 * _ANY_YAW)
        step, turn = drive.motion(np.zeros(1, np.intp), drive.instants[:1])
        poses, sigmas = np.full((2, len(drive), 3), np.nan)
        poses[0] = *grid.to_grid((x, y)), yaw - grid.origin[2] + turn[0]
        sigmas[0] = *[(radius + abs(step[0])) / 2] * 2, error / 2
        return cls(poses, sigmas)

    @classmethod
    def of_reference(
        cls, drive: Drive, grid: GridMap, stamps: Floats, poses: Floats, tolerances: Floats
    ) -> Anchors:
        """Carry the nearest of some poses of the map frame to each scan, by dead reckoning."""
        times, path = drive.stamps, drive.path
        nearest = np.searchsorted((stamps[1:] + stamps[:-1]) / 2, times)
        (then, then_yaw), (now, now_yaw) = path.at(stamps[nearest]), path.at(times)
        blind = path.blind[drive.instants] - np.interp(stamps[nearest], path.stamp, path.blind)
        carried = np.abs(now - then) + np.abs(now_yaw - then_yaw) + np.abs(blind)
        yaw = poses[nearest, 2] - grid.origin[2]
        step = np.nan_to_num((now - then) * np.exp(1j * (yaw - then_yaw)))
        position = grid.to_grid(poses[nearest, :2]) + np.c_[step.real, step.imag]
        doubt = tolerances[nearest] / 3 + _PER_CARRIED * carried
        sigma = _LEAST_SIGMAS[0] + doubt + np.abs(now - then) * np.isnan(yaw) + np.abs(blind)
        yaw_sigma = np.where(np.isnan(yaw), _ANY_YAW, _LEAST_SIGMAS[1] + doubt / 2)
        anchors = cls(np.c_[position, yaw + now_yaw - then_yaw], np.c_[sigma, sigma, yaw_sigma])
        outside = np.maximum(stamps[0] - times, times - stamps[-1]) > _LONGEST_WAIT
        anchors.poses[outside | (carried > _FARTHEST)] = np.nan
        if not anchors.known.any():
            raise InputError(
                f"the reference's stamps run from {stamps[0]:.3f} to {stamps[-1]:.3f} s, "
                f'but the drive runs from {times[0]:.3f} to {times[-1]:.3f} s'
            )
        return anchors
