"""A simulated heading: a good compass, an indoor one, or a gyro."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..geometry import Pose, wrap
from .faults import Fault
from .scenario import Scenario

GYRO_DRIFT = 0.001
"""The greatest drift of the gyro, rad/s: that of a cheap one, calibrated at rest."""

# Of `heading_noise`, the part that depends on the place and so does not average out.
_STEADY_SHARE = 0.6
_STEADY_WAVES = (0.7, 0.5)  # How fast that part changes along x and y, rad/m.
_GYRO_JITTER = 0.1  # A gyro's noise, as a share of `heading_noise`.
_WAVES = 12
# Of a building's own magnetic field, m. Recorded compass errors change over 0.5 to 2 m.
_WAVELENGTHS = (3.0, 12.0)
_INDOOR_FIELD = 0.28
"""That field's standard deviation on each axis, as a share of the earth's horizontal field.

It gives a median error of 11 degrees and a 95th percentile of 35, as recorded indoors.
"""


class SimulatedCompass:
    """Reports the map's yaw, less `heading_offset`, with errors."""

    def __init__(self, scenario: Scenario, noise: np.random.Generator) -> None:
        self._scenario, self._noise = scenario, noise
        rng = scenario.generator('compass')
        self._zero, self._drift = rng.uniform(-math.pi, math.pi), GYRO_DRIFT * rng.uniform(-1, 1)
        directions, self._phases = rng.uniform(0, math.tau, (2, 2, _WAVES))
        numbers = math.tau / rng.uniform(*_WAVELENGTHS, (2, _WAVES))
        self._waves = np.stack([numbers * np.cos(directions), numbers * np.sin(directions)], -1)

    def read(self, time: float, pose: Pose, faults: Sequence[Fault]) -> float | None:
        """Return the heading, or None if there is no compass or it is silent."""
        scenario = self._scenario
        error = self._error(time, pose, self._noise.uniform(-1, 1))
        for fault in faults:
            if fault.kind == 'compass dropout':
                return None
            if fault.kind == 'disturbance':
                error += fault.radians * math.sin(math.pi * fault.progress(time)) ** 2
        if scenario.compass == 'none':
            return None
        return wrap(pose[2] - scenario.heading_offset + error)

    def _error(self, time: float, pose: Pose, jitter: float) -> float:
        scenario = self._scenario
        if scenario.compass == 'gyro':
            return self._zero + self._drift * time + _GYRO_JITTER * scenario.heading_noise * jitter
        x, y = _STEADY_WAVES[0] * pose[0], _STEADY_WAVES[1] * pose[1]
        by_place = math.sin(x + scenario.seed) * math.cos(y)
        error = scenario.heading_noise * (_STEADY_SHARE * by_place + (1 - _STEADY_SHARE) * jitter)
        if scenario.compass == 'indoor':
            waves = np.sin(self._waves @ pose[:2] + self._phases).sum(axis=1)
            east, north = _INDOOR_FIELD * math.sqrt(2 / _WAVES) * waves
            error += math.atan2(east, 1 + north)
        return error
