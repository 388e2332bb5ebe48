"""The one rule for giving a pose up: another place must explain the echoes far better.

The *fit* of a scan is its log-likelihood from the pose, against echoes that speak neither for a
pose nor against it. The *misfit* is what the scans have lacked of a right pose's usual fit since
they last had it: a CUSUM (Page, "Continuous inspection schemes", 1954). A misfit withdraws nothing.
It starts a search in the background, whose *lead* is the log-odds for some other place. The pose is
given up when all the evidence together is strong, and that is never so without a lead.
"""

from __future__ import annotations

import numpy as np

from ..estimate import Finding, Suspect
from ..inputs import Moment
from ..pose.estimator import Belief, Estimator
from ..readings import Pings
from ..schedule import Batch
from .background_search import BackgroundSearch
from .standstill import Standstill

_CONFIRMED = 6.0  # The total fit at which the echoes have borne an initial pose out.
_SUSPICIOUS = 4.0  # The misfit at which the background search begins.
_POOR = 8.0  # The misfit that is warned of. No more is kept, so that a good fit soon undoes it.
_MOVED = 7.0  # The evidence of ranges that changed while the wheels rested.
_ELSEWHERE = 18.0  # The evidence at which the pose is given up. It exceeds the last two together.
_REPEATS = 8  # How often a resting robot's echoes are judged, after a start or if it was moved.
_SETTLED = (1.0, 0.6)  # Metres and radians of spread, up to which the state is `tracking`.
_LINGERS = 10.0  # Seconds for which an input stays the suspect.


class Monitor:
    """Judges one pose, from when it is given or found until it is given up."""

    def __init__(self, estimator: Estimator, given: bool) -> None:
        self._fit = 0.0 if given else _CONFIRMED
        self._misfit = 0.0
        self._repeats = _REPEATS if given else 0
        self._standstill, self._was_moved = Standstill(), False
        self._suspect: tuple[Suspect, float] | None = None
        self.is_tracking = self.is_steerable = not given
        """A pose that has spread on odometry alone, as in an open hall, can still be steered by."""
        self.change_estimator(estimator)

    def change_estimator(self, estimator: Estimator) -> None:
        """Go on with the same pose in another estimator, as for a new map."""
        self._estimator, self.background = estimator, BackgroundSearch(estimator.filter)

    @property
    def is_confirmed(self) -> bool:
        """Whether the echoes have ever borne the pose out."""
        return self._fit >= _CONFIRMED

    @property
    def believes(self) -> bool:
        """Whether the pose fits well enough to be kept even if the set becomes empty."""
        return self._misfit < _POOR

    def judge(self, belief: Belief, batch: Batch, heard: Pings) -> Finding | None:
        """Take one update, with its pings in the robot's frame, and return what is amiss."""
        scan, fit, guess = belief.scan, belief.fit, belief.guess
        if self._standstill.was_moved(
            scan.stride, dict(zip(batch.sonars, heard.range, strict=True))
        ):
            self._repeats, self._was_moved, self._misfit = _REPEATS, True, _POOR
        if self._repeats and not (any(scan.stride) or len(scan.steady)):
            self._repeats -= 1
            again = batch._replace(counts=heard.echoed, way=np.full(len(heard.range), np.inf))
            whole = self._estimator.scan(scan.stride, heard, again)
            scan, fit = self._estimator.fit_without_short_echoes(whole)

        usual = self._estimator.usual_fit(scan)
        self._misfit = min(max(self._misfit + usual - fit, 0.0), _POOR)
        self._fit += 0.0 if self.is_confirmed else fit
        if not self._misfit:
            self.background.clear()
            self._was_moved = False
        lead = self.background.lead(scan, guess.pose, self._misfit >= _SUSPICIOUS)

        spread = guess.spread / (1 if self.is_confirmed else 2)  # A rough start is tracked at once.
        self.is_tracking = spread <= _SETTLED[0] and guess.yaw_spread <= _SETTLED[1]
        self.is_steerable = self.is_tracking or (self.is_steerable and not scan.stride.blind)
        if self._misfit + _MOVED * self._was_moved + lead >= _ELSEWHERE:
            return 'moved at rest' if self._was_moved else 'contradicted'
        return None if self.believes else 'poor fit'

    def note(self, moment: Moment, in_unknown_space: bool) -> None:
        """Remember an input that is plainly at fault, as its effect may show only later."""
        if in_unknown_space or moment.disputed:
            self._suspect = 'unknown space' if in_unknown_space else 'compass', moment.stamp

    def suspect(self, moment: Moment, finding: Finding | None) -> Suspect | None:
        """Name the input that most likely broke its bound."""
        if finding in ('compass right', 'compass wrong'):
            return 'compass' if finding == 'compass wrong' else None
        if self._was_moved:
            return 'frozen odometry'
        if not self.is_confirmed:
            return 'start'
        if self._suspect and abs(moment.stamp - self._suspect[1]) < _LINGERS:
            return self._suspect[0]
        if finding == 'outliers':
            return 'map'
        return 'odometry' if moment.odometry else 'speed'
