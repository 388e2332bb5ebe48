"""sensor_msgs/Range as a Ping, after REP 117 and what drivers really send."""

from __future__ import annotations

import math
from typing import Any

from ..sonar.grid import Pose
from ..sonar.scan import MAX_RANGE
from ..tracking import Ping
from .ledger import Discard
from .settings import FIELDS_OF_VIEW, SonarSettings

_ROUNDING = 1e-6  # Relative: a float32 that was meant to equal a limit may miss it by this.
_JUST_OVER = 1.5  # Drivers spell "no echo" as max_range and a bit; far more is another unit.
_AS_INFINITE = 1e30
_SHORTEST_REACH = 0.1


def read_range(message: Any, name: str, mount: Pose, sonar: SonarSettings, error: float) -> Ping:
    """Return the message as a Ping, or raise Discard. `error` is the model's range_error."""
    cone = sonar.field_of_view or _field_of_view(message, name)
    raw, scale, offset = float(message.range), sonar.range_scale, sonar.range_offset
    low, high = _limits(message, name, sonar)
    value, own_error = raw * scale, sonar.range_error
    reach = min(max(high + offset, 0.0), MAX_RANGE)
    if not (value > 0 or value == -math.inf):
        raise Discard('no echo')  # NaN, zero and negative codes do not say that the way is clear.
    if value >= high * (1 - _ROUNDING):
        if low >= high and value < _AS_INFINITE:
            raise Discard('no echo')  # A fixed-distance ranger means something only by infinity.
        if max(high * _JUST_OVER, high + 1.001) < value and raw < _AS_INFINITE:
            advice = f'a range of {value:.4g} is far beyond max_range ({high:.4g} m); if it is in '
            raise Discard('beyond max_range', f'{advice}centimetres, set sonars.{name}.range_scale')
        value = math.inf
    elif value == -math.inf or abs(value - low) <= low * _ROUNDING:
        if low <= 0:
            raise Discard('below min_range')
        value = min(max(low + offset, 0.0), MAX_RANGE) / 2  # Somewhere from 0 to min_range.
        own_error = value + (error if own_error is None else own_error)
    elif value < low or value + offset <= 0:
        raise Discard('below min_range')
    else:
        value = min(value + offset, MAX_RANGE)
    return Ping(name, mount, cone, value, reach, own_error, sonar.trusted_range)


def _field_of_view(message: Any, name: str) -> float:
    cone = float(message.field_of_view)
    if not FIELDS_OF_VIEW[0] <= cone <= FIELDS_OF_VIEW[1] * (1 + _ROUNDING):
        advice = f'field_of_view is {cone:g}, which is no cone in radians'
        raise Discard('bad field_of_view', f'{advice}; set sonars.{name}.field_of_view')
    return min(cone, FIELDS_OF_VIEW[1])


def _limits(message: Any, name: str, sonar: SonarSettings) -> tuple[float, float]:
    """Return min_range and max_range, scaled like the ranges, or raise Discard."""
    low, high, scale = float(message.min_range), float(message.max_range), sonar.range_scale
    if high * scale < _SHORTEST_REACH and scale < 0.1:
        scale = 1.0  # The driver gives its limits in metres, and only the range in a small unit.
    low, high = (low * scale if low > 0 else 0.0), high * scale
    if sonar.max_range is not None:
        high = min(high, sonar.max_range) if high > 0 else sonar.max_range
    if not (0 < high <= MAX_RANGE * (1 + _ROUNDING) and low <= high):
        advice = (
            f'min_range is {low:.4g} and max_range {high:.4g}; set sonars.{name}.max_range, '
            f'or sonars.{name}.range_scale if they are not in metres'
        )
        raise Discard('bad limits', advice)
    return low, high
