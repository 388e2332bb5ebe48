"""A search beside a pose that fits poorly, to see whether some other place fits far better.

A wrong pose can fit as well as a right one does among furniture or mirror-like walls, so no
threshold on the fit alone tells them apart. A comparison with the rest of the map does.
"""

from __future__ import annotations

from collections import deque

import numpy as np

from ...geometry import Floats
from ..pose.filter import Filter, Observation
from ..pose.search import Search

_HINDSIGHT = 20  # The most scans since the fit was last good that the search goes through first.
_LONGEST = 80  # Scans. Then it begins again, as it may have dropped the place that now fits.
_ABOUT = np.array([0.15, 0.15, 0.08])  # Standard deviations around the pose, m and rad.
_PARTICLES = 2000  # That stand for the pose in the search.


class BackgroundSearch:
    """Keeps the scans since the pose last fitted well, and searches the floor with them."""

    def __init__(self, particle_filter: Filter) -> None:
        self._filter = particle_filter
        self.search: Search | None = None
        self._scans: deque[tuple[Observation, Floats]] = deque(maxlen=_HINDSIGHT)
        self._age = 0

    def clear(self) -> None:
        """Forget the scans so far, and end the search."""
        self.search, self._age = None, 0
        self._scans.clear()

    def lead(self, scan: Observation, pose: Floats, is_wanted: bool) -> float:
        """Take a scan and the pose after it. Return the log-odds that the robot is elsewhere.

        They are zero until a search `is_wanted`.
        """
        if self._age > _LONGEST:
            self.clear()
        if self.search:
            self._age += bool(len(scan.steady))
            self.search.follow(scan)
            return self.search.lead_over(pose)
        if any(scan.stride) or len(scan.steady):
            self._scans.append((scan, pose))
        if is_wanted and len(self._scans) > 1:
            likely = self._filter.around(self._scans.popleft()[1], _ABOUT, _PARTICLES)
            self.search = Search(self._filter, likely=likely)
            for earlier, _ in self._scans:
                self.search.follow(earlier)
        return 0.0
