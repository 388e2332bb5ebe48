"""Who is right about the heading: a `bound` compass, or the wheels and the map."""

from __future__ import annotations

import math

from ...geometry import wrap
from ..estimate import Finding
from ..inputs import Moment
from ..motion import Travel

_CLEARLY = 0.04  # Radians by which the two must miss each other to be worth a warning.
# Metres plus radians. A compass that has been wrong for so long is a hint, until it has been right
# for as long.
_PATIENCE = 4.0


class HeadingReferee:
    """While the two disagree, the set keeps the yaws of both, and all between.

    Nobody needs to be declared right: the particles try both, and the map picks one.
    """

    def __init__(self) -> None:
        self.trusted = True
        """Whether the compass may remove poses at all."""
        # The yaw less the dead-reckoned one, its half-width, and the travel when that was so.
        self._expected: tuple[float, float, Travel] | None = None
        self._wrong_for = self._gap = 0.0

    def distrust(self) -> None:
        """Let the compass remove no pose until the map has borne it out."""
        self.trusted, self._wrong_for, self._expected = False, _PATIENCE, None

    def applied(self, moment: Moment, travel: Travel) -> Moment:
        """Return the moment with an interval of yaws that includes its own."""
        self._gap = 0.0
        if moment.heading_error >= math.pi or moment.odometry is None:
            return moment
        if self._expected:
            offset, half_width, then = self._expected
            half_width += travel.yaw_error - then.yaw_error + travel.jitter
            apart, error = wrap(offset + travel.yaw - moment.heading), moment.heading_error
            self._gap = abs(apart) - error - half_width
            if self._gap > 0:
                extra = (abs(apart) + half_width - error) / 2
                heading = moment.heading + math.copysign(extra, apart)
                error = min(error + extra, math.pi)
                moment = moment._replace(heading=heading, heading_error=error, disputed=True)
        return moment if self.trusted else moment._replace(heading_error=math.pi)

    def review(
        self, moment: Moment, travel: Travel, motion: Travel, yaw: tuple[float, float] | None
    ) -> Finding | None:
        """Take the yaw of a pose that is believed, with its doubt, in the map frame."""
        if moment.compass is None or moment.compass_error >= math.pi or moment.odometry is None:
            return None
        if yaw is None:  # With no pose, the compass is held to its own past.
            if self.trusted and not moment.disputed:
                self._expected = moment.compass - travel.yaw, moment.compass_error, travel
            return 'compass wrong' if self._gap > _CLEARLY else None
        self._expected = yaw[0] - travel.yaw, yaw[1], travel
        excess = abs(wrap(yaw[0] - moment.compass)) - moment.compass_error - yaw[1]
        way = math.copysign(motion.driven + motion.turned, excess)
        self._wrong_for = min(max(self._wrong_for + way, 0.0), _PATIENCE)
        if not (self.trusted or self._wrong_for):
            self.trusted = True
            return 'compass right'
        self.trusted &= self._wrong_for < _PATIENCE
        if excess > _CLEARLY:
            return 'compass wrong'
        return 'slipped' if self._gap > 2 * _CLEARLY and excess <= 0 else None
