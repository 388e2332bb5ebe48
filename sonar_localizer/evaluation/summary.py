"""What `replay` prints at the end, as text or JSON."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, get_args

from ..stream.outputs.health import places_text
from ..tracking.estimate import State
from .figures import FIGURES, unmet
from .tables import table
from .warning_log import LoggedWarning

if TYPE_CHECKING:
    from ..stream import Health, SensorHealth

_SENSOR_KEYS = (
    'name',
    'role',
    'topic',
    'received',
    'used',
    'compared',
    'agreement',
    'bias',
    'problem',
)


@dataclass(frozen=True)
class Summary:
    """Holds nothing that depends on the computer's speed, so that two runs print the same."""

    states: Mapping[str, int]
    figures: Mapping[str, float]
    limits: Mapping[str, float]
    health: Health
    pose: tuple[float, float, float] | None
    warnings: Sequence[LoggedWarning] = ()
    began: float = 0.0
    """The time from which the text counts the warnings' times."""

    @property
    def failed(self) -> list[str]:
        """The figures that are worse than their limits."""
        return unmet(self.limits, self.figures)

    def as_json(self) -> str:
        """Return one object. A figure that is infinite, as when the robot is lost, is null."""
        figures = {name: v if math.isfinite(v) else None for name, v in self.figures.items()}
        sensors = [
            {key: getattr(sensor, key) for key in _SENSOR_KEYS}
            | {'discards': dict(sensor.discards)}
            for sensor in self._sensors()
        ]
        states = {state: self.states.get(state, 0) for state in get_args(State)}
        last: dict[str, object] = {'state': self.health.state, 'pose': self.pose}
        last |= {'places': self.health.places, 'proven': self.health.proven}
        lists = {'failed': self.failed, 'sensors': sensors}
        warnings = [asdict(warning) for warning in self.warnings]
        return json.dumps({'states': states, **last, **figures, **lists, 'warnings': warnings})

    def lines(self) -> Iterator[str]:
        """Yield the text: sensors, warnings, states, and last the figures and the verdict."""
        heading = ('sensor', 'received', 'used', 'agreement', 'bias', 'discards')
        yield from table([heading, *map(_sensor_row, self._sensors())])
        if not self.states.get('tracking'):
            yield 'Agreement and bias are measured only while tracking.'
        yield ''
        yield 'Warnings:' if self.warnings else 'No warnings.'
        yield from (f'  {self._when(warning)}: {warning.text}' for warning in self.warnings)
        yield ''
        counts = (f'{self.states[s]} {s}' for s in get_args(State) if self.states.get(s))
        yield f'Estimates: {", ".join(counts)}'
        place = ' at x {:.3f}, y {:.3f}, yaw {:.3f}'.format(*self.pose) if self.pose else ''
        yield f'At the end: {self.health.state}{place}'
        if self.health.state == 'searching':
            yield f'{places_text(self.health.places)} the echoes.'
        if not self.health.proven:
            yield "The set rests on the search's result (trust_search)."
        yield ''
        yield from table(
            (name, f'{value:.4g} {FIGURES[name].unit}', FIGURES[name].meaning)
            for name, value in self.figures.items()
        )
        if self.limits:
            yield ''
            yield from self._verdict()

    def _when(self, warning: LoggedWarning) -> str:
        first, last = (f'{max(time - self.began, 0):.1f}' for time in (warning.first, warning.last))
        if warning.spells > 1:
            return f'{warning.spells} times from {first} to {last} s'
        return f'at {first} s' if first == last else f'from {first} to {last} s'

    def _verdict(self) -> Iterator[str]:
        for name in self.failed:
            limit = f'{FIGURES[name].flag} {self.limits[name]:g}'
            yield f'FAILED: {name} is {self.figures[name]:.6g}, against {limit}'
        if not self.failed:
            yield 'Every limit is met.'

    def _sensors(self) -> list[SensorHealth]:
        return [sensor for sensor in self.health.sensors if sensor.received or sensor.discards]


def _sensor_row(sensor: SensorHealth) -> tuple[object, ...]:
    return (
        sensor.name,
        sensor.received,
        sensor.used,
        '' if sensor.agreement is None else f'{sensor.agreement:.0%} of {sensor.compared}',
        '' if sensor.bias is None else f'{sensor.bias:+.3f} m',
        ', '.join(f'{count} {reason}' for reason, count in sorted(sensor.discards.items())),
    )
