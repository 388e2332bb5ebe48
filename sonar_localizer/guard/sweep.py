"""The floor that the robot may cover before it has stopped, if it is told to stop next."""

from __future__ import annotations

import math

import numpy as np

from ..geometry import Floats
from ..stream import Settings

BEARINGS = np.arange(36) * math.tau / 36
"""The directions in which a sweep is measured."""
_AXES = np.arange(4) * math.pi / 2
_BRAKING = np.array([1, 1, 1, 1, 2, 2])  # Of each rate, as multiples of max_deceleration.


def rates(x: float, y: float, turn: float) -> Floats:
    """Split a velocity into speeds ahead, left, back and right, and turn rates left and right."""
    return np.maximum([x, y, -x, -y, turn, -turn], 0.0)


def stopping_times(commands: Floats, seconds: Floats, settings: Settings) -> Floats:
    """Return when each of the `rates` is zero, if its command stays in force for `seconds`."""
    return np.asarray(seconds[:, None] + commands / (settings.max_deceleration * _BRAKING))


class Sweeps:
    """Bounds the motion in several cases at once. `commands` is shaped (cases, commands, 6 rates).

    At any time, a rate is at most the greatest that a command leaves, when that is kept for its
    `seconds` and then braked. The areas under those bounds are four lengths and two turns. Each
    length is driven within a fan of directions, which the turns and the odometry's errors open.
    """

    def __init__(self, commands: Floats, seconds: Floats, settings: Settings) -> None:
        model, brake = settings.model, settings.max_deceleration * _BRAKING
        ends = stopping_times(commands, seconds, settings)
        levels = np.maximum(np.minimum(commands, brake * ends), 0)
        # The area is added up in level strips. Each lasts until the last command that reaches it.
        order = np.argsort(-levels, axis=1)
        levels, ends = (np.take_along_axis(table, order, 1) for table in (levels, ends))
        strips = -np.diff(levels, axis=1, append=0) * np.maximum.accumulate(ends, axis=1)
        totals = strips.sum(axis=1) - levels[:, 0] ** 2 / (2 * brake)

        axes = totals[:, :4].max(axis=0) > 0
        lengths = totals[:, :4][:, axes] * max(model.odometry_scale, 1)
        left, right = totals[:, 4:].T * max(model.odometry_turn_scale, 1)
        turn = left + right
        veer = (model.odometry_drift + abs(model.odometry_yaw_per_metre)) * lengths.sum(axis=1)
        slip = math.asin(model.odometry_error) if model.odometry_error < 1 else math.pi
        self._radius, self._lengths = settings.guard_radius, lengths * (1 + model.odometry_error)
        self._middles = _AXES[axes] + (left - right)[:, None] / 2
        self._half_widths = turn * (0.5 + model.odometry_turn_drift) + veer + slip
        self.length: Floats = self._lengths.sum(axis=1)
        self.creep: Floats = model.odometry_turn_error * turn
        """How far the turning alone may move the robot, in any direction."""

    def reach(self, bearings: Floats, yaw_error: float) -> tuple[Floats, Floats]:
        """Take bearings from the robot's yaw, and return two tables shaped (cases, bearings).

        The first is how far the robot's leading half may come in each direction. The robot gets
        nearer only to what lies before that half. The second is the least angle between the
        bearing and a direction in which the robot may drive.
        """
        apart = abs((bearings - self._middles[..., None] + math.pi) % math.tau - math.pi)
        apart = np.maximum(apart - self._half_widths[:, None, None] - yaw_error, 0)
        least = apart.min(axis=1, initial=math.pi)
        driven = (self._lengths[..., None] * np.maximum(np.cos(apart), 0)).sum(axis=1)
        body = self._radius * np.sin(np.maximum(least, math.pi / 2))
        return driven + body + self.creep[:, None], least
