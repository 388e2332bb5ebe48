"""sensor_msgs/Range as a Ping, after REP 117 and what drivers really send."""

from __future__ import annotations

import math
from typing import Any

from ...geometry import Pose
from ...sonar.scan import MAX_RANGE
from ...tracking import Ping
from ..settings import CONE_MARK, FIELDS_OF_VIEW, SonarSettings
from .mounts import MAX_TILT, is_level
from .stats import Discard

_ROUNDING = 1e-6  # Relative: a float32 that was meant to equal a limit may miss it by this.
_AS_INFINITE = 1e30  # Some drivers send the largest float where they mean infinity.
# "No echo" is often max_range and a bit: up to this share of it more, or this many metres more.
_BEYOND_SHARE, _BEYOND_METRES = 0.5, 1.001
_SMALL_UNIT = 0.1  # A range_scale below this turns centimetres or millimetres into metres.
_SURELY_METRES = 20.0  # No ranger's max_range is this small in centimetres or millimetres.
_SAME_CODE = 0.01  # Relative. A code for "no target" repeats, where ranges in centimetres vary.


class RangeReader:
    """Reads one sonar's messages. What seldom changes between them is checked only once."""

    def __init__(
        self, name: str, mount: Pose, tilt: float, settings: SonarSettings, range_error: float
    ) -> None:
        self._name = name
        self._prefix = f'sonars.{name.partition(CONE_MARK)[0]}'
        self._mount, self._tilt = mount, tilt
        self._settings = settings
        self._error = range_error if settings.range_error is None else settings.range_error
        self._declared: tuple[float, float, float] | None = None
        self._cone = self._low = self._high = self._reach = self._driver_high = self._slant = 0.0
        self._last_far = math.nan
        self._strays = 0
        """Readings that look like centimetres, less those that are within the limits."""

    def read(self, message: Any) -> Ping:
        """Return the message as a Ping, or raise Discard.

        The range is infinite if the sonar says that the way is clear, and NaN if it only says
        that it heard nothing.
        """
        declared = (message.field_of_view, message.min_range, message.max_range)
        if declared != self._declared:
            self._adopt(*map(float, declared))
            self._declared = declared
        own, low, high = self._settings, self._low, self._high
        value, error = float(message.range) * own.range_scale, own.range_error
        if low * (1 + _ROUNDING) < value < high * (1 - _ROUNDING):
            self._strays -= 1
            value += own.range_offset
            if value <= 0:
                raise Discard('below min_range')
        elif value >= high * (1 - _ROUNDING):
            value = self._no_echo(value)
        elif low > 0 and (value == -math.inf or value >= low * (1 - _ROUNDING)):
            value = max(low + own.range_offset, 0.0) / 2  # Too close: anywhere up to min_range.
            error = value + self._error
        elif value > 0 or value == -math.inf:
            raise Discard('below min_range')
        else:
            value = math.nan  # Zero and negative codes are failures, like NaN itself.
        fields = self._name, self._mount, self._cone, value, self._reach, error, own.trusted_range
        return Ping._make((*fields, 0.0, self._slant, (0.0, 0.0)))  # Quicker than Ping(...).

    def _no_echo(self, value: float) -> float:
        high = self._driver_high
        if value / self._settings.range_scale >= _AS_INFINITE:
            return math.inf if self._reach else math.nan
        if value > high + max(_BEYOND_SHARE * high, _BEYOND_METRES):
            varies, self._last_far = abs(value / self._last_far - 1) > _SAME_CODE, value
            self._strays += varies and value > _SURELY_METRES
            if self._strays <= 0:
                return math.nan
            raise Discard(
                'beyond max_range',
                f'a range of {value:.4g} is far beyond max_range ({high:.4g} m); '
                f'if it is in centimetres, set {self._prefix}.range_scale to 0.01',
            )
        # A fixed-distance ranger means something only by its infinities.
        return math.inf if self._reach and self._low < self._high else math.nan

    def _adopt(self, cone: float, low: float, high: float) -> None:
        own, prefix = self._settings, self._prefix
        cone = own.field_of_view or cone
        if not FIELDS_OF_VIEW[0] <= cone <= FIELDS_OF_VIEW[1] * (1 + _ROUNDING):
            advice = f'field_of_view is {cone:g}, which is no cone in radians'
            raise Discard('bad field_of_view', f'{advice}; set {prefix}.field_of_view')
        if not is_level(self._tilt, cone):
            way = 'up' if self._tilt > 0 else 'down'
            angle = f'{math.degrees(abs(self._tilt)):.0f} degrees {way}'
            raise Discard('not level', f'left out: it is pitched {angle}, so it is not level')
        if self._tilt > MAX_TILT:  # Only a narrower part of its cone is level, and surely free.
            self._slant = cone / 2 - math.acos(min(math.cos(cone / 2) / math.cos(self._tilt), 1))
        # Some drivers give their limits in metres, and only the range in a smaller unit.
        in_metres = own.range_scale < _SMALL_UNIT and high <= _SURELY_METRES
        scale = 1.0 if in_metres else own.range_scale
        unlimited = high >= _AS_INFINITE and own.max_range is None
        low, high = (low * scale if low > 0 else 0.0), (MAX_RANGE if unlimited else high * scale)
        driver_high = high if high <= MAX_RANGE else 0.0
        if own.max_range is not None:
            high = min(high, own.max_range) if high > 0 else own.max_range
        if not (0 < high <= MAX_RANGE * (1 + _ROUNDING) and low <= high):
            raise Discard(
                'bad limits',
                f'min_range is {low:.4g} and max_range {high:.4g}; set {prefix}.max_range, '
                f'or {prefix}.range_scale if they are not in metres',
            )
        self._cone, self._low, self._high = min(cone, FIELDS_OF_VIEW[1]), low, high
        self._driver_high = max(driver_high, high)
        self._reach = 0.0 if unlimited else max(high + own.range_offset, 0.0)
