"""A search beside a pose that fits only fairly, to see whether some other place fits far better.

On real sonar a wrong pose can fit as well as a right one among furniture, so no threshold on the
fit alone tells them apart.
"""

from __future__ import annotations

from collections import deque

import numpy as np

from ...geometry import Floats
from .filter import Filter, Scan
from .search import Search

_SUSPICIOUS = 6.0  # The shortfall at which the search begins. No more than twice that is kept.
_HINDSIGHT = 20  # The most scans since the fit was last good that the search goes through first.
_LONGEST = 80  # Scans. Then it begins again, as it may have dropped the place that now fits.
_ABOUT = np.array([0.15, 0.15, 0.08])  # Standard deviations around the pose, m and rad.
_PARTICLES = 2000


class Challenge:
    """Keeps the shortfall of one pose: the evidence that it lacks for a good fit."""

    def __init__(self, particle_filter: Filter) -> None:
        self._filter = particle_filter
        self.shortfall = 0.0
        self.search: Search | None = None
        self._scans: deque[tuple[Scan, Floats]] = deque(maxlen=_HINDSIGHT)
        self._age = 0

    @property
    def is_suspicious(self) -> bool:
        """Whether the pose has fitted only fairly for a while."""
        return self.shortfall >= _SUSPICIOUS

    def note(self, fit: float, echoes: int) -> None:
        """Take the pose's evidence from so many echoes."""
        lacking = self._filter.echo_model.sensor.good_fit * echoes - fit
        self.shortfall = min(max(self.shortfall + lacking, 0.0), 2 * _SUSPICIOUS)

    def lead(self, scan: Scan, pose: Floats, seconds: float) -> float:
        """Take a scan and the pose after it, and return `Search.lead_over` that pose."""
        if not self.shortfall or self._age > _LONGEST:
            self.search, self._age = None, 0
            self._scans.clear()
        if self.search:
            self._age += bool(len(scan.steady))
            self.search.follow(scan, seconds)
            return self.search.lead_over(pose)
        if any(scan.stride):
            self._scans.append((scan, pose))
        if self.is_suspicious and len(self._scans) > 1:
            likely = self._filter.around(self._scans.popleft()[1], _ABOUT, _PARTICLES)
            self.search = Search(self._filter, likely=likely)
            for earlier, _ in self._scans:
                self.search.follow(earlier, 0.0)
        return 0.0
