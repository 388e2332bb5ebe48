"""Notices that the ranges change while the wheels rest, as when the robot is picked up."""

from __future__ import annotations

from collections.abc import Mapping

from ..pose.motion_model import Stride

_AT_REST = 0.02  # Metres plus radians that the odometry of a resting robot may show.
_CHANGED = 0.3  # Metres by which a range must change.
_FEWEST = 2  # Sonars that must agree, as one alone may be faulty.


class Standstill:
    """Compares each range with what its sonar gave when the wheels stopped."""

    def __init__(self) -> None:
        self._first: dict[str, float] = {}

    def was_moved(self, stride: Stride, ranges: Mapping[str, float]) -> bool:
        """Tell whether half the ranges have changed. People only shorten them, so one must grow."""
        if stride.driven + stride.turned + stride.blind > _AT_REST:
            self._first = dict(ranges)
            return False
        changes = [now - self._first.setdefault(sonar, now) for sonar, now in ranges.items()]
        large = [change for change in changes if abs(change) > _CHANGED]
        if len(large) < max(_FEWEST, len(self._first) / 2) or max(large) < 0:
            return False
        self._first = dict(ranges)
        return True
