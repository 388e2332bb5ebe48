"""Where the tracker begins, whenever it must: at a set that held at one time, carried on."""

from __future__ import annotations

import math

from ..tracking import Estimate, Moment, Tracker
from ..tracking.carry import carried
from .inputs.start import Start
from .timing.history import DeadReckoning, MotionHistory

_RECENT = 10.0  # Seconds for which an initial pose also applies to a new map.


class Origin:
    """The latest estimate; before there is one, the start that was given; failing that, anywhere.

    `stamp` is when the start holds. One from before the motion is first measured holds then.
    """

    def __init__(self, start: Start | None = None, stamp: float = -math.inf) -> None:
        self.estimate: Estimate | None = None
        self._start, self._start_stamp = start, stamp if start else -math.inf
        self._first_used = math.inf
        self._reckoning: DeadReckoning | None = None

    @property
    def stamp(self) -> float:
        """When the origin holds."""
        return self.estimate.stamp if self.estimate else self._start_stamp

    @property
    def unused_start(self) -> Start | None:
        """The start, if no estimate has been made of it."""
        return self._start if self._first_used == math.inf else None

    def take(self, estimate: Estimate, is_ours: bool = True) -> None:
        """Begin from this estimate in future. `is_ours` says that it was made from this origin."""
        self.estimate = estimate
        if is_ours:
            self._first_used = min(self._first_used, estimate.stamp)

    def return_to_start(self, now: float) -> bool:
        """Take a recent start to be meant for a new map. Tell whether there is one."""
        if self._start is None or now > self._first_used + _RECENT:
            return False
        self.estimate = self.estimate if self._first_used == math.inf else None
        return True

    def follow(self, history: MotionHistory, anchored: float, time: float) -> None:
        """Add up the motion until `time`, before the history forgets it."""
        if time < anchored:
            return
        self._start_stamp = max(self._start_stamp, anchored)
        if self.estimate and self.estimate.stamp > time:  # It is from before the clock was reset.
            self.estimate = None
        if (self.estimate or self._start) and self.stamp <= time:
            self._since(history).to(time)

    def begin(self, tracker: Tracker, history: MotionHistory, moment: Moment) -> None:
        """Restart a tracker at a moment, with all the poses to which the origin may have led."""
        tracker.advance(moment)
        if self.estimate:
            motion = self._since(history).to(moment.stamp)
            tracker.resume(carried(self.estimate, motion, moment, history.settings.model))
            self._start = None if self.unused_start else self._start
        elif self._start and moment.stamp < self.stamp:
            tracker.restart(*self._start.after(history.between(self.stamp, moment.stamp)))
        elif self._start:
            tracker.restart(*self._start.after(self._since(history).to(moment.stamp)))
        else:
            tracker.restart()

    def _since(self, history: MotionHistory) -> DeadReckoning:
        if not self._reckoning or self._reckoning.start != self.stamp:
            self._reckoning = DeadReckoning(history, self.stamp)
        return self._reckoning
