"""A snapshot of how localization is going, for diagnostics and for replay's summary."""

from __future__ import annotations

import math
import statistics
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass

from ...tracking import Echo
from ...tracking.pose.places import MOST_PLACES
from ..inputs.stats import REPEAT_AFTER, Sensor, SensorStats, one_line

_WINDOW = 200  # A sonar's bias and its problems are judged on this many of its latest pings.
_ENOUGH = 20  # Echoes that a sonar must have before it is called poor.
_POOR = 0.25  # A sound sonar that meets the walls at a slant may agree only a third of the time.


@dataclass(frozen=True, kw_only=True)
class SensorHealth:
    """One sonar, or one other topic. Names are safe to print."""

    name: str
    role: str
    topic: str
    received: int
    used: int
    rate: float
    """Of the latest messages, in Hz."""
    silence: float | None
    """Seconds since the last message; None if there was none."""
    discards: Mapping[str, int]
    compared: int = 0
    """How many trusted echoes were compared with the map while tracking."""
    agreement: float | None = None
    """The share of those that the map explains."""
    bias: float | None = None
    """The median, over the latest of those, of the range minus the map's, in metres."""
    problem: str = ''


@dataclass(frozen=True, kw_only=True)
class Health:
    """The localizer as a whole."""

    state: str
    waiting_for: tuple[str, ...]
    problems: tuple[str, ...]
    sensors: tuple[SensorHealth, ...]
    area: float
    components: int
    updates: int
    failures: int
    """How often the solver raised."""
    solve_seconds: float
    mean_solve_seconds: float
    places: int = 0
    """How many fit the echoes. There are several only during a search."""
    proven: bool = True
    """False while the set rests on the result of a search."""


def places_text(places: int) -> str:
    """Say how many places fit. A search tells only so many apart."""
    more = ' or more' if places >= MOST_PLACES else ''
    return '1 place fits' if places == 1 else f'{places}{more} places fit'


def agrees_poorly(compared: int, share: float) -> bool:
    """Tell whether so small a share of so many echoes shows that a sonar has a fault."""
    return compared >= _ENOUGH and share < _POOR


class Agreement:
    """How well one sonar's echoes fit the map, seen from the best pose."""

    def __init__(self) -> None:
        self.compared = self.agreed = 0
        self._latest: deque[bool] = deque(maxlen=_WINDOW)
        self._errors: deque[float] = deque(maxlen=_WINDOW)

    def add(self, echo: Echo) -> None:
        """Count an echo."""
        agrees = bool(echo.agrees)
        self.compared += 1
        self.agreed += agrees
        if agrees or not echo.unmapped:  # Furniture is no fault. `Doubts` judges short echoes.
            self._latest.append(agrees)
        if math.isfinite(echo.expected):
            self._errors.append(float(echo.range - echo.expected))

    @property
    def share(self) -> float | None:
        """Of all the echoes compared, those that agree."""
        return self.agreed / self.compared if self.compared else None

    @property
    def bias(self) -> float | None:
        """The median of the latest errors."""
        return statistics.median(self._errors) if self._errors else None

    @property
    def problem(self) -> str:
        """What is wrong, if most of the latest echoes do not fit."""
        share = sum(self._latest) / max(len(self._latest), 1)
        if not agrees_poorly(len(self._latest), share):
            return ''
        bias = '' if self.bias is None else f' (range bias {self.bias:+.2f} m)'
        return (
            f'only {share:.0%} of its echoes agree with the map{bias}; '
            'check its mount, range_offset, range_scale and field_of_view'
        )


def survey(stats: SensorStats, agreements: Mapping[str, Agreement]) -> tuple[SensorHealth, ...]:
    """Describe every sonar and every other input. A sonar topic appears only if it has none."""
    topics = [
        sensor
        for sensor in stats.topics.values()
        if sensor.topic not in stats.sonar_topics or sensor.discards
    ]
    sonars = sorted(stats.sonars.values(), key=lambda sensor: (len(sensor.name), sensor.name))
    return (
        *(_describe(sensor, stats, Agreement()) for sensor in topics),
        *(_describe(sensor, stats, agreements.get(sensor.name, Agreement())) for sensor in sonars),
    )


def _describe(sensor: Sensor, stats: SensorStats, agreement: Agreement) -> SensorHealth:
    silence = max(stats.now - sensor.arrivals[-1], 0.0) if sensor.arrivals else None
    return SensorHealth(
        name=one_line(sensor.name),
        role=sensor.role,
        topic=one_line(sensor.topic),
        received=sensor.received,
        used=sensor.used,
        rate=sensor.rate,
        silence=silence,
        discards=dict(sensor.discards),
        compared=agreement.compared,
        agreement=agreement.share,
        bias=agreement.bias,
        problem=one_line(_problem(sensor, stats) or agreement.problem),
    )


def _problem(sensor: Sensor, stats: SensorStats) -> str:
    # A fault stays on show for as long as the sensor has given nothing of use.
    if sensor.problem and (not sensor.used or abs(stats.now - sensor.problem_time) < REPEAT_AFTER):
        return sensor.problem
    if not sensor.used and sensor.discards['no echo'] >= _WINDOW:
        return f'no echo in {sensor.discards["no echo"]} pings; is it connected?'
    return stats.absence(sensor)
