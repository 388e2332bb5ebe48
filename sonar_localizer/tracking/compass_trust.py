"""Whether a `bound` compass may remove poses, as judged by the map."""

from __future__ import annotations

import math

from ..geometry import wrap
from .estimate import Finding
from .inputs import Moment
from .motion import Travel
from .pose import Guess

# Radians by which a compass may pass its bound and the pose's own spread, and still not be taken
# for wrong.
_MARGIN = 0.05
_CONDEMNED_AFTER = 3  # Scans in a row that must contradict it, as one may be a fluke.
_CONFIRMED_AFTER = 0.6  # Metres plus radians of agreement that settle a dispute for the compass.
# Metres plus radians of agreement that end a distrust. This doubles each time that the compass is
# found wrong.
_RESTORED_AFTER = 1.0
_LONGEST_DISTRUST = 64.0  # The doubling stops here, so that a good compass can still come back.


class CompassTrust:
    """A compass is distrusted after a loss, and when the map contradicts it. It is then a hint."""

    def __init__(self) -> None:
        self.trusted = True
        self.astray = 0.0
        """How far the compass has moved the set off, if it has been wrong of late, m."""
        self._against, self._agreed, self._needed = 0, 0.0, _RESTORED_AFTER

    def distrust(self) -> None:
        """Let the compass remove no pose until the map has confirmed it."""
        self.trusted, self._against, self._agreed = False, 0, 0.0

    def applied(self, moment: Moment) -> Moment:
        """Return the moment without its bound on the yaw, unless the compass is trusted."""
        return moment if self.trusted else moment._replace(heading_error=math.pi, disputed=False)

    def judge(self, moment: Moment, yaw: float, guess: Guess, motion: Travel) -> Finding | None:
        """Compare the compass with the yaw of a pose that is being tracked, after each scan."""
        if moment.compass is None or moment.compass_error >= math.pi or moment.odometry is None:
            return None
        excess = abs(wrap(yaw - moment.compass)) - moment.compass_error
        doubted = moment.disputed or not self.trusted
        self._against = self._against + 1 if excess > _MARGIN + guess.yaw_spread else 0
        self.astray = self.astray + motion.driven * min(excess, 2.0) if excess > 0 else 0.0
        agrees = doubted and excess <= 0
        self._agreed = self._agreed + motion.driven + motion.turned if agrees else 0.0
        if self._against >= _CONDEMNED_AFTER:
            if self.trusted:
                self._needed = min(2 * self._needed, _LONGEST_DISTRUST)
            self.trusted = False
            return 'compass wrong'
        if self._agreed >= (_CONFIRMED_AFTER if self.trusted else self._needed):
            finding: Finding = 'slipped' if self.trusted else 'compass right'
            self.trusted, self._agreed = True, 0.0
            return finding
        return None
