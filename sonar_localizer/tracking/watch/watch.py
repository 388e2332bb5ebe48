"""Whether the pose can be believed, and if not, which input is to blame.

Evidence is the log-likelihood of the echoes against neutral ones, added up over the scans. It
rises while the particles explain the echoes, and falls while they do not.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ...geometry import Pose
from ..estimate import Echo, Finding, State, Suspect
from ..inputs import Moment
from ..pose.estimator import Belief
from ..set.proof import Breach
from .standstill import Standstill

_AT_A_START = 6.5  # The evidence of an initial pose: more than one scan can take away.
_CONFIRMED = 12.0  # At this the echoes have borne a pose out. At zero they contradict it.
_MOST = 22.0  # No more is kept, so that a bad fit soon shows.
_MOST_PER_SCAN = 6.0  # No single scan is worth more, either way.
_SETTLED = (0.5, 0.2)  # Metres and radians of spread at which tracking begins again.
_UNSETTLED = (1.0, 0.6)  # And at which it ends.
# The lead by which another place must beat a pose that is in question, and one that fits fairly.
_OUTRUN = (0.5, 1.5)
_CARRIED = 2.5  # Seconds for which most ranges must have changed while odometry shows rest.
_LINGERS = 10.0  # Seconds for which an input stays the suspect.
_SUSPECTS: dict[Finding | None, Suspect | None] = {
    'compass right': None,
    'moved at rest': 'frozen odometry',
    'compass wrong': 'compass',
}


class Sighting(NamedTuple):
    """What one update showed."""

    moment: Moment
    pose: Pose
    """In the map frame."""
    belief: Belief
    echoes: Sequence[Echo]
    breach: Breach | None
    in_unknown_space: bool
    was_blind: bool
    """Some of the motion was not measured."""


class Watch:
    """Judges one pose, from when it is given or found until it is given up."""

    def __init__(self, given: bool) -> None:
        self.evidence = _AT_A_START if given else _CONFIRMED
        self.is_confirmed = not given
        """Whether the echoes have ever borne the pose out."""
        self.is_contradicted = False
        self.state: State = 'tracking'
        self.is_adrift = False
        """Whether tracking has ended only because the pose has spread, on odometry alone."""
        self._was_steerable = False
        self.standstill = Standstill()
        self._has_leapt = False  # Most ranges have changed at once since the fit was last good.
        self._suspect: tuple[Suspect, float] | None = None

    @property
    def believes(self) -> bool:
        """Whether the echoes speak for the pose so well that a bound is likelier to be wrong."""
        return self.evidence > _MOST_PER_SCAN and not self.is_contradicted

    def weigh(self, belief: Belief) -> None:
        """Take the evidence of one scan."""
        fit = min(max(belief.fit, -_MOST_PER_SCAN), _MOST_PER_SCAN)
        self.evidence = min(max(self.evidence + fit, -_MOST_PER_SCAN), _MOST)
        borne_out = self.evidence >= _CONFIRMED and not belief.is_suspicious
        self.is_confirmed |= borne_out and belief.fits_well
        self.is_contradicted = self.evidence <= 0 or (self.is_contradicted and not borne_out)

    def judge(self, seen: Sighting) -> Finding | None:
        """Set the state, and return what is amiss."""
        belief, stamp = seen.belief, seen.moment.stamp
        changed_for = self.standstill.changed_for(seen.echoes, stamp)
        self._has_leapt = changed_for >= 0 or (self._has_leapt and not belief.fits_well)
        self.is_contradicted |= self._has_leapt and belief.is_suspicious
        spread, yaw_spread = _UNSETTLED if self.state == 'tracking' else _SETTLED
        spread *= 1 if self.is_confirmed else 2  # So that a rough start is tracked at once.
        settled = belief.guess.spread <= spread and belief.guess.yaw_spread <= yaw_spread
        self.state = 'tracking' if settled and not self.is_contradicted else 'searching'
        self.is_adrift = self._was_steerable and not (
            settled or self.is_contradicted or seen.was_blind
        )
        self._was_steerable = self.state == 'tracking' or self.is_adrift
        if seen.in_unknown_space:
            self._suspect = 'unknown space', stamp
        elif seen.moment.disputed:
            self._suspect = 'compass', stamp

        stands = self.is_confirmed and not self.is_contradicted
        outrun = belief.lead >= _OUTRUN[stands] and (belief.is_suspicious or not stands)
        if outrun or (self.evidence <= 0 and not self.is_confirmed):
            return 'contradicted'
        if changed_for >= _CARRIED:
            return 'moved at rest'
        if self.is_contradicted or (belief.is_suspicious and belief.is_repeated):
            return 'poor fit'
        if self.standstill.has_stalled(seen.echoes, seen.pose, seen.moment.odometry):
            return 'stalled'
        if seen.breach:
            return 'outliers' if seen.breach == 'echoes' else 'slipped'
        return None

    def suspect(self, moment: Moment, finding: Finding | None) -> Suspect | None:
        """Name the input that most likely broke its bound."""
        if finding in _SUSPECTS:
            return _SUSPECTS[finding]
        if self._suspect and abs(moment.stamp - self._suspect[1]) < _LINGERS and self.is_confirmed:
            return self._suspect[0]
        if not self.is_confirmed and finding != 'stalled':
            return 'start'
        if finding == 'outliers':
            return 'map'
        return 'odometry' if moment.odometry else 'speed'
