"""Echoes change when the robot moves, and only then. Notices odometry that says otherwise."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence

from ...geometry import Pose, compose, invert, wrap
from ..estimate import Echo

_UNCHANGED = 0.05  # Metres by which the ranges of a robot that stands still may vary.
_CHANGED = 0.3  # Metres by which they differ once it has been carried.
_STEPPED, _TURNED = 0.2, 0.3  # Metres and radians in which some range must change.
_FEWEST = 2  # Sonars that must agree, as one alone may be faulty.
_AHEAD = 0.9  # The cosine of the angle within which a sonar looks along the way.


class Standstill:
    """Compares each echo with an earlier one of its sonar."""

    def __init__(self) -> None:
        self._counted: dict[str, Echo] = {}
        self._changed_since = math.inf
        self._anchors: dict[str, Echo] = {}
        self._odometry: Pose | None = None
        self.pose: Pose = (0.0, 0.0, 0.0)
        """Where the robot was, in the map frame, when an echo last changed."""

    def changed_for(self, echoes: Sequence[Echo], stamp: float) -> float:
        """Return the seconds for which many ranges have been far from those that last counted.

        It is negative if they are not. People only shorten the ranges, so one must have grown.
        """
        known = [(self._counted[now.sonar], now) for now in echoes if now.sonar in self._counted]
        changes = [now.range - then.range for then, now in known if then.agrees > now.agrees]
        changes = [change for change in changes if abs(change) > _CHANGED]
        changed = (
            len(changes) >= max(_FEWEST, len(echoes) / 2, len(self._counted) / 3)
            and max(changes) > 0
        )
        self._counted.update((echo.sonar, echo) for echo in echoes if echo.counted)
        self._changed_since = min(self._changed_since, stamp) if changed else math.inf
        return stamp - self._changed_since

    def has_stalled(self, echoes: Sequence[Echo], pose: Pose, odometry: Pose | None) -> bool:
        """Tell whether no echo has changed since `self.pose`, although the map says some must."""
        known = [(self._anchors[now.sonar], now) for now in echoes if now.sonar in self._anchors]
        changed = any(abs(now.range - then.range) > _UNCHANGED for then, now in known)
        if changed or not (self._anchors and odometry and self._odometry):
            self._anchors = {echo.sonar: echo for echo in echoes}
            self.pose, self._odometry = pose, odometry
            return False
        ahead, left, turn = compose(invert(self._odometry), odometry)
        step, least = complex(ahead, left) * cmath.rect(1, self.pose[2]), 2 * _UNCHANGED
        # An expected range also leaps at a door's jamb, so the echo must have ceased to fit.
        unfit = [(then, now) for then, now in known if then.agrees > now.agrees]
        missed = [(now.expected - then.expected, then) for then, now in unfit]
        missed = [(change, then) for change, then in missed if abs(change) > least]
        if abs(step) < _STEPPED:
            stalled = abs(wrap(turn)) > _TURNED and len(known) > _FEWEST <= len(missed)
        else:  # A shut door leaves a corridor's echoes unchanged too, but not those along the way.
            ways = [((step / cmath.rect(1, then.apex[2])).real, change) for change, then in missed]
            stalled = len(known) >= _FEWEST and any(
                abs(way) > _AHEAD * abs(step) and abs(change + way) < least for way, change in ways
            )
        self._odometry = odometry if stalled else self._odometry
        return stalled
