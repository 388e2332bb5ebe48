"""Whether the best pose can be steered by.

Evidence is the log-likelihood of the echoes against neutral ones, added up over the scans. It
rises while the particles explain the echoes, and falls while they do not.
"""

from __future__ import annotations

from .estimate import State
from .pose import Guess

_SETTLED, _UNSETTLED = 0.5, 1.0  # Metres of spread at which tracking begins and ends.
_SETTLED_YAW, _UNSETTLED_YAW = 0.2, 0.6  # Radians of spread at which tracking begins and ends.
_ROUGH_START = 2.0  # A start may be this many times rougher, so that it gives a first transform.
_MOST_RIVALS = 0.002  # The share of the weight that other places may have when tracking begins.

_NEEDED = 8.0  # The evidence that tracking needs to begin: two good scans at least.
_NEEDED_PER_LOSS = 8.0  # The further evidence that it needs for each recent loss.
_AT_A_START = 6.5  # The evidence of an initial pose: more than one scan can take away.
_RESERVE = 14.0  # The most evidence kept beyond what is needed, so that a bad fit soon shows.
_SHAKEN = 0.0  # A pose that was tracked is in doubt when its evidence falls to this.
_HOPELESS = -15.0  # At this, nothing in the set fits, not even the particles added since zero.
_MOST_PER_SCAN = 6.0  # No single scan is worth more, either way.
_MOST_LOSSES = 5  # Later losses ask for no more evidence, so that tracking can still begin.
_LOSS_LASTS = 20.0  # Metres of tracking after which one loss is forgotten.


class Confidence:
    """Keeps the state, from the particles' spread and from how well they explain the echoes."""

    def __init__(self) -> None:
        self.restart(given=False)

    def restart(self, given: bool) -> None:
        """Begin again at the user's wish, from a start that they gave or from anywhere."""
        self.state: State = 'searching'
        self.evidence = _AT_A_START if given else 0.0
        self.has_tracked = False
        """Whether the state has been `tracking` since the search began."""
        self.is_confirmed = False
        """Whether the echoes have borne out the pose that is being tracked."""
        self._losses, self._given = 0.0, given

    def note_loss(self) -> None:
        """Begin again, and ask for more evidence than before."""
        losses = min(self._losses + 1, _MOST_LOSSES)
        self.restart(given=False)
        self._losses = losses

    def resume(self) -> None:
        """Go on from particles that were put aside, and were trusted if any have been."""
        self._given = self.has_tracked

    @property
    def is_sure(self) -> bool:
        """Whether the pose is being tracked, or has just been given."""
        return self.state == 'tracking' or self._given

    @property
    def is_unconvinced(self) -> bool:
        """Whether the particles fit so poorly that the right pose may have none."""
        return self.evidence < 0

    @property
    def is_shaken(self) -> bool:
        """Whether the echoes have contradicted the pose for more than a moment."""
        return self.evidence <= (_SHAKEN if self.has_tracked else _HOPELESS)

    @property
    def is_hopeless(self) -> bool:
        """Whether a set that was being tracked fits nowhere, although it is not empty."""
        return self.has_tracked and self.evidence <= _HOPELESS

    def weigh(self, evidence: float) -> None:
        """Take the evidence of one scan."""
        evidence = min(max(evidence, -_MOST_PER_SCAN), _MOST_PER_SCAN)
        most = (_NEEDED if self.state == 'tracking' else self._needed) + _RESERVE
        self.evidence = min(max(self.evidence + evidence, _HOPELESS), most)

    def settle(self, guess: Guess, alone: bool, driven: float) -> None:
        """Set the state. `alone` tells that the set itself is one small place."""
        if self.is_sure:
            room = _ROUGH_START if self._given else 1.0
            steady = guess.spread <= room * _UNSETTLED and guess.yaw_spread <= room * _UNSETTLED_YAW
            tracking = steady and not self.is_unconvinced
            self._losses = max(self._losses - driven / _LOSS_LASTS, 0.0)
        else:
            settled = guess.spread <= _SETTLED and guess.yaw_spread <= _SETTLED_YAW
            proven = alone and not self._losses and not self.is_shaken and self.evidence > 0
            convinced = guess.rivals <= _MOST_RIVALS and self.evidence >= self._needed
            if tracking := settled and (proven or convinced):
                self.evidence = max(self.evidence, _NEEDED)
        self.state, self._given = 'tracking' if tracking else 'searching', False
        self.has_tracked |= tracking
        self.is_confirmed = tracking and (self.is_confirmed or bool(self.evidence >= _NEEDED))

    @property
    def _needed(self) -> float:
        return _NEEDED + _NEEDED_PER_LOSS * self._losses
