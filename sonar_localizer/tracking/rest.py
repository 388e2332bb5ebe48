"""Notices a robot that has been carried, or has driven off, while its odometry shows rest."""

from __future__ import annotations

import math
from collections.abc import Sequence

from .estimate import Echo

_CHANGE = 0.3  # Metres by which a range must differ from the one measured on arrival.
_MOST, _NEARLY_ALL = 0.5, 0.8  # Shares of the sonars.
_PATIENCE = 2.5  # Seconds for which most must have changed, one of them to a longer range.
_CROWD_PATIENCE = 20.0  # Seconds for which nearly all may be shorter, as people may stand about.
_FEWEST = 2  # Sonars that must have changed, as one alone may be faulty.


class RestWatch:
    """At rest no echo counts against the set, so each is compared with an earlier one."""

    def __init__(self) -> None:
        self._on_arrival: dict[str, float] = {}
        self._changed_since = self._hemmed_since = math.inf

    def has_moved(self, echoes: Sequence[Echo], stamp: float) -> bool:
        """Take an update's echoes, and tell whether the surroundings have lastingly changed."""
        self._on_arrival.update((echo.sonar, echo.range) for echo in echoes if echo.counted)
        later = [echo for echo in echoes if not echo.counted and echo.sonar in self._on_arrival]
        changes = [echo.range - self._on_arrival[echo.sonar] for echo in later if not echo.agrees]
        changes = [change for change in changes if abs(change) > _CHANGE]
        share = len(changes) / len(echoes) if len(changes) >= _FEWEST else 0.0
        changed = share >= _MOST and max(changes) > 0
        self._changed_since = min(self._changed_since, stamp) if changed else math.inf
        self._hemmed_since = min(self._hemmed_since, stamp) if share >= _NEARLY_ALL else math.inf
        waits = stamp - self._changed_since, stamp - self._hemmed_since
        return waits[0] >= _PATIENCE or waits[1] >= _CROWD_PATIENCE
