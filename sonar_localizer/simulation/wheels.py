"""Simulated wheel odometry."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence

import numpy as np

from ..geometry import Pose, wrap
from .driver import TICK_RATE
from .faults import Fault
from .scenario import Scenario

# Of `odometry_noise`, the part that is the same at every step and so does not average out.
_STEADY_SHARE = 0.6


class Wheels:
    """Adds the robot's moves up, with errors. Points of the plane are complex numbers."""

    def __init__(self, scenario: Scenario, noise: np.random.Generator) -> None:
        self._scenario, self._noise = scenario, noise
        self._pose: Pose = (0.0, 0.0, 0.0)
        self._bias = cmath.exp(1j * noise.uniform(0, math.tau))

    def read(self, faults: Sequence[Fault]) -> Pose | None:
        """Return the odometry's pose, or None if there is none or it is silent."""
        silent = any(fault.kind == 'odometry dropout' for fault in faults)
        return self._pose if self._scenario.odometry and not silent else None

    def roll(self, before: Pose, after: Pose, faults: Sequence[Fault]) -> None:
        """Count one tick's move, between two true poses whose yaws are not wrapped."""
        scenario, noise = self._scenario, self._scenario.odometry_noise
        stretch, twist = self._noise.uniform(-1, 1, 2).tolist()
        x, y, yaw = self._pose
        move = complex(after[0] - before[0], after[1] - before[1])
        move *= cmath.exp(1j * (yaw - before[2]))
        move *= 1 + noise * (_STEADY_SHARE * self._bias + (1 - _STEADY_SHARE) * stretch)
        turn = (after[2] - before[2]) * (1 + noise * twist) * scenario.turn_gain
        drift = noise * self._bias.imag * abs(move) / 2 * scenario.turn_gain
        drift += scenario.yaw_drift * abs(move)
        move *= scenario.wheel_gain
        for fault in faults:
            if fault.kind == 'slip':
                share = 1 / (TICK_RATE * (fault.end - fault.start))
                move += share * fault.metres * cmath.exp(1j * yaw)
                turn += share * fault.radians
        self._pose = (x + move.real, y + move.imag, wrap(yaw + turn + drift))
