"""Where the robot was, with hindsight."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..geometry import Floats, Integers
from ..sets.boxes import Mask
from ..tracking.readings import Points
from .drive import spaced


class Stretch(NamedTuple):
    """Scans in a row through which the robot was followed."""

    first: int
    poses: Floats
    """In the grid's frame, shaped (scans, 3). The yaw is not wrapped."""

    @property
    def end(self) -> int:
        """The number of the scan after its last."""
        return self.first + len(self.poses)


class Track(NamedTuple):
    """Arrays of (scans,), in the grid's frame. They are NaN where the robot was not found."""

    position: Points
    yaw: Floats
    covariance: Floats
    """Of the position, shaped (scans, 2, 2)."""
    yaw_sigma: Floats
    stretch: Integers
    """The number of each scan's stretch, or -1. The robot may have been carried between two."""

    @property
    def position_sigma(self) -> Floats:
        """The standard deviation along the direction in which the position is least sure."""
        (xx, xy), (_, yy) = self.covariance.transpose(1, 2, 0)
        return np.asarray(np.sqrt(np.abs((xx + yy) / 2 + np.hypot((xx - yy) / 2, xy))))

    @property
    def known(self) -> Mask:
        """Which scans have a pose."""
        return self.stretch >= 0

    @property
    def linked(self) -> Mask:
        """Which scans, but for the last, are in one stretch with the next."""
        return np.asarray(self.known[1:] & (np.diff(self.stretch) == 0))

    def length(self, stamps: Floats) -> float:
        """Return the metres driven, from a pose a second, so that jitter adds little."""
        picked = np.r_[spaced(stamps, 1.0), len(stamps) - 1]
        steps = np.abs(np.diff(self.position[picked]))
        return float(np.nansum(steps[np.diff(self.stretch[picked]) == 0]))

    @property
    def stretches(self) -> list[Stretch]:
        """The track, taken apart."""
        poses = np.c_[self.position.real, self.position.imag, self.yaw]
        members = (np.flatnonzero(self.stretch == n) for n in range(self.stretch.max() + 1))
        return [Stretch(int(scans[0]), poses[scans]) for scans in members]
