"""A few estimates worth drawing, picked from a stream of unknown length."""

from __future__ import annotations

import numpy as np

from ..tracking import Estimate

# The first sets of a search cover nearly the whole map, which shows nothing: take this one.
_EARLY = 3
# Beside the even sample, an animation shows up to so many estimates of a search.
_SEARCH_FRAMES = 16
_FOUND_AREA = 5.0  # A larger set is still shrinking, even if the state is `tracking` already, m2.


class Snapshots:
    """Keeps the first and last estimates, the turning points, and a bounded, even sample."""

    def __init__(self, most: int = 16) -> None:
        self._most = most
        self._searches: list[Estimate] = []
        self._notable: dict[str, Estimate] = {}
        self._sample: list[Estimate] = []
        self._seen, self._stride = 0, 1

    def add(self, estimate: Estimate, missed: bool) -> None:
        """Consider an estimate, whose set may have missed the reference."""
        if estimate.state == 'waiting':
            return
        if not self._seen or (self._seen < _EARLY and estimate.state == 'searching'):
            self._notable['first'] = estimate
        self._notable['last'] = estimate
        if missed:
            self._notable.setdefault('miss', estimate)
        elif estimate.state == 'tracking':
            self._notable.setdefault('recovery' if 'miss' in self._notable else 'found', estimate)
        searches = estimate.state != 'tracking' or estimate.area > _FOUND_AREA
        if searches and len(self._searches) < _SEARCH_FRAMES:
            self._searches.append(estimate)
        if self._seen % self._stride == 0:
            self._sample.append(estimate)
        self._seen += 1
        if len(self._sample) > self._most:
            self._sample, self._stride = self._sample[::2], self._stride * 2

    def choose(self, count: int) -> list[Estimate]:
        """Return up to `count` in order of time: the notable ones, then those farthest from any."""
        chosen = list(dict.fromkeys(self._notable.values()))[:count]
        rest = [estimate for estimate in self._sample if estimate not in chosen]
        while rest and len(chosen) < count:
            gaps = [min(abs(other.stamp - taken.stamp) for taken in chosen) for other in rest]
            chosen.append(rest.pop(int(np.argmax(gaps))))
        return sorted(chosen, key=lambda estimate: estimate.stamp)

    def frames(self) -> list[Estimate]:
        """Return all that were kept, in order of time."""
        kept = dict.fromkeys([*self._searches, *self._sample, *self._notable.values()])
        return sorted(kept, key=lambda estimate: estimate.stamp)
