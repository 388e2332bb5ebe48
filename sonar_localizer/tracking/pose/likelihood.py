"""How likely an echo is from a pose. This chooses the pose, and guarantees nothing.

Each model takes the two ranges of a `RangeTable`, shaped (echoes, poses), and the measured ranges,
shaped (echoes, 1). It returns how many times likelier the echo is than a neutral one, which is
about half-way between the fit of a right pose and that of a wrong one.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...sonar.range_table import Singles

_BELL_AREA = 2.5  # Of a normal curve of height one, in standard deviations.
_FARTHEST_SQUARE = 50  # Of the deviations. Farther out, the curve is too small to compute quickly.


@dataclass(frozen=True)
class DiffuseModel:
    """The echo is from the nearest obstacle, or else is more often too long than too short."""

    power: float = 1.0
    """To which the likelihood of an echo is raised, if it is wholly news."""
    errors_last: float = 0.6
    """Metres of way over which a sonar's error stays much the same. Echoes so close share it."""
    particles: int = 2000
    """Enough to follow one pose."""
    search_blur: float = 1.3
    """Standard deviation of a range in a search, in the table's cells: its particles are sparse."""
    sigma: float = 0.03
    """Standard deviation of a short range, with the map's own error, m."""
    sigma_per_metre: float = 0.01
    """What each metre of range adds to that."""
    missed: float = 0.17
    """The chance that the nearest obstacle is missed, against that of an exact echo."""
    missed_span: float = 4.0
    """Standard deviations of excess range over which that chance halves."""
    unknown: float = 0.5
    """How well unknown space explains an echo, against a wall."""
    stray: float = 0.07
    """The chance of an echo from anything at all, against that of an exact one."""
    neutral: float = 0.25
    """The likelihood of an echo that speaks neither for a pose nor against it."""
    good_fit: float = 0.0
    """The log-likelihood of an echo that a right pose has on average, at the least."""

    def likelihood(
        self, occupied: Singles, unknown: Singles, measured: Singles, blur: Singles
    ) -> Singles:
        """Weigh echoes by the ranges to occupied and to unknown cells, good to `blur` metres."""
        per_sigma = 1 / np.hypot(self.sigma + self.sigma_per_metre * measured, blur)
        excess = (measured - occupied) * per_sigma
        missed = (excess > 0) * np.float32(self.missed) / (1 + np.abs(excess) / self.missed_span)
        fit = bell(excess) + missed
        if unknown is not occupied:
            fit = np.maximum(fit, self.unknown * bell((measured - unknown) * per_sigma))
        return np.asarray((fit + self.stray) / self.neutral, np.float32)


@dataclass(frozen=True)
class SpecularModel:
    """A wall met squarely, at one range across the cone, echoes; a slanted one seldom does.

    The sound then comes back from somewhere along the wall, from the far corner, or by a longer
    path. Terms are densities per metre of range, fitted roughly to real sonars' echoes.
    """

    power: float = 0.2
    """To which the likelihood of an echo is raised, if it is wholly news: the model is rough."""
    errors_last: float = 0.1
    """Metres of way over which a sonar's error stays much the same. Echoes so close share it."""
    particles: int = 2500
    """Enough to follow one pose, which such echoes leave in doubt by decimetres."""
    search_blur: float = 0.4
    """Standard deviation of a range in a search, in the table's cells."""
    sigma: float = 0.04
    """Standard deviation of a short range, with the map's own error, m."""
    sigma_per_metre: float = 0.015
    """What each metre of range adds to that."""
    slanted_echo: float = 0.12
    """The chance that a wall at any slant echoes from its nearest point."""
    square_echo: float = 0.6
    """What a wall that is met squarely adds to that chance."""
    half_slant: float = 0.1
    """The change of range across the cone, as a share of the range, that halves this."""
    corner: float = 0.3
    """The share of the other echoes that come from the farthest third of the cone."""
    along_wall: float = 0.6
    """The share that come from between the nearest and the farthest."""
    wall_stretch: float = 1.3
    """How far those reach, as a multiple of the difference between the two."""
    least_stretch: float = 0.2
    """What is added to that reach, so that a square wall has some too, m."""
    longer_path: float = 0.12
    """The density of echoes that took any longer path."""
    stray: float = 0.06
    """The density of echoes from anything at all."""
    neutral: float = 0.33
    """The density of an echo that speaks neither for a pose nor against it."""
    good_fit: float = 0.45
    """The log-likelihood of an echo that a right pose has on average, at the least. Real sonars
    gave 0.7 to 0.9, and wrong poses up to 0.55."""

    def likelihood(self, near: Singles, far: Singles, measured: Singles, blur: Singles) -> Singles:
        """Weigh echoes by the nearest and farthest third of each cone, good to `blur` metres."""
        horizon = 2 * measured + 2  # Whatever is farther off is just open space.
        near, far = np.clip(near, 0, horizon), np.clip(far, 0, horizon)
        span = far - near
        slant = np.maximum(span - 2 * blur, 0) / ((near + self.sigma) * self.half_slant)
        direct_share = self.slanted_echo + self.square_echo / (1 + slant * slant)

        sigma = np.hypot(self.sigma + self.sigma_per_metre * measured, blur)
        excess, peak = measured - near, 1 / (_BELL_AREA * sigma)
        direct = bell(excess / sigma) * peak
        corner = bell((measured - far) / sigma) * (self.corner * peak)
        stretch = self.wall_stretch * span + self.least_stretch
        along_wall = self.along_wall / stretch / (1 + np.square(np.square(excess / stretch)))
        later = (1 + np.tanh(excess / sigma)) / 2 * (corner + along_wall + self.longer_path)
        density = later + direct_share * (direct - later) + self.stray
        return np.asarray(density / self.neutral, np.float32)


def bell(deviations: NDArray[Any]) -> NDArray[Any]:
    """Return a normal curve of height one, at so many standard deviations."""
    return np.asarray(np.exp(-0.5 * np.minimum(deviations * deviations, _FARTHEST_SQUARE)))
