"""Faults that come and go: people, slipping wheels, a disturbed compass, silent inputs."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .scenario import Scenario

# Each pair is the least and the greatest of a uniform draw.
_FOLLOWER_SECONDS = (2.0, 5.0)
_PASSER_SECONDS = (4.0, 6.0)
_PERSON_GAP = (0.4, 1.3)  # From the robot's rim to a person's middle, at the nearest, m.
_FOLLOWER_SHARE = 0.3  # Of the people, those who follow the robot. The others walk past.
_SLIP_SECONDS = (0.5, 2.5)
_SLIP_METRES = (0.05, 0.3)
# The greatest is the 24 degrees by which a recorded robot's wheels slipped.
_SLIP_RADIANS = (0.05, 0.42)
_SWING_SECONDS = (3.0, 8.0)
# Recorded indoor compasses stay within 0.4 to 1.2 rad for 95% of the way.
_SWING_RADIANS = (0.2, 1.2)
_DROPOUT_SECONDS = (0.5, 3.0)
_CALM = 2.0  # The least time before the first fault of a kind, and between two of them, s.


class Fault(NamedTuple):
    """One spell of one fault."""

    kind: str
    """'passer', 'follower', 'slip', 'disturbance', or 'sonar', 'compass' or 'odometry dropout'."""
    start: float
    end: float
    metres: float = 0.0
    """A person's distance from the robot's rim, or the distance that slipping wheels add."""
    radians: float = 0.0
    """A passer's direction in the map, the turn that a slip adds, or the compass's worst error."""

    def progress(self, time: float) -> float:
        """Return 0 at the start and 1 at the end."""
        return (time - self.start) / (self.end - self.start)


_Draw = Callable[[np.random.Generator, float, Scenario], Fault]


class Faults:
    """Draws faults at random times, as far ahead as they are asked for."""

    def __init__(self, scenario: Scenario) -> None:
        draws = {'people': _person, 'dropouts': _dropout}
        if scenario.odometry and scenario.speed:
            draws['slips'] = _slip
        if scenario.compass in ('good', 'indoor'):
            draws['disturbances'] = _disturbance
        self._series = [
            _series(scenario, option, draw)
            for option, draw in draws.items()
            if getattr(scenario, option)
        ]
        self._next = [next(series) for series in self._series]
        self._begun: list[Fault] = []

    def between(self, start: float, end: float) -> list[Fault]:
        """Return the faults that overlap this time. Calls must go forwards in time."""
        for index, series in enumerate(self._series):
            while self._next[index].start < end:
                self._begun.append(self._next[index])
                self._next[index] = next(series)
        self._begun = [fault for fault in self._begun if fault.end > start]
        return list(self._begun)


def _series(scenario: Scenario, option: str, draw: _Draw) -> Iterator[Fault]:
    """Yield faults in order of their starts, at the option's mean rate per minute."""
    rng, period = scenario.generator(option), 60 / getattr(scenario, option)
    start = 0.0
    while True:
        start += _CALM + rng.exponential(period - _CALM)
        yield draw(rng, start, scenario)


def _person(rng: np.random.Generator, start: float, _: Scenario) -> Fault:
    follows = rng.random() < _FOLLOWER_SHARE
    end = start + rng.uniform(*(_FOLLOWER_SECONDS if follows else _PASSER_SECONDS))
    kind = 'follower' if follows else 'passer'
    return Fault(kind, start, end, rng.uniform(*_PERSON_GAP), rng.uniform(-math.pi, math.pi))


def _slip(rng: np.random.Generator, start: float, _: Scenario) -> Fault:
    end = start + rng.uniform(*_SLIP_SECONDS)
    return Fault('slip', start, end, rng.uniform(*_SLIP_METRES), _signed(rng, _SLIP_RADIANS))


def _disturbance(rng: np.random.Generator, start: float, _: Scenario) -> Fault:
    end = start + rng.uniform(*_SWING_SECONDS)
    return Fault('disturbance', start, end, radians=_signed(rng, _SWING_RADIANS))


def _dropout(rng: np.random.Generator, start: float, scenario: Scenario) -> Fault:
    inputs = ['sonar'] + ['compass'] * (scenario.compass != 'none')
    inputs += ['odometry'] * scenario.odometry
    return Fault(f'{rng.choice(inputs)} dropout', start, start + rng.uniform(*_DROPOUT_SECONDS))


def _signed(rng: np.random.Generator, sizes: tuple[float, float]) -> float:
    return math.copysign(rng.uniform(*sizes), rng.uniform(-1, 1))
