"""All that the pose may tell the set."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...geometry import Floats, wrap_all
from ..motion import Octagon
from .pose_set import PoseSet
from .prediction import grown
from .resolution import thinned

_ROOM = 0.2  # Metres and radians by which a widened set reaches past the pose that it had lost.


class Favourite(NamedTuple):
    """The best pose, in the grid's frame. A set holds it if it comes within its doubt."""

    x: float
    y: float
    offset: float
    """Of the yaw."""
    doubt: float
    yaw_doubt: float

    def gap_to(self, poses: PoseSet) -> tuple[float, float]:
        """Return the metres and radians to the nearest pose of a set, beyond the doubt."""
        if not poses:
            return math.inf, math.inf
        (left, right), (bottom, top) = poses.lattices.boxes().transpose(1, 2, 0)
        slack = poses.slack.T.take(poses.spans.table[0], axis=1)
        across = np.maximum(left - self.x, self.x - right) - slack[0]
        up = np.maximum(bottom - self.y, self.y - top) - slack[1]
        metres = np.maximum(np.maximum(across, up) - self.doubt, 0)
        turns = np.abs(wrap_all(poses.slices.middles - self.offset)) - poses.slices.half_width
        radians = np.maximum(turns - self.yaw_doubt, 0)[poses.spans.table[0]]
        nearest = (metres + radians).argmin()
        return float(metres[nearest]), float(radians[nearest])


class Relaxation(NamedTuple):
    """Whatever its values, it can only leave the set larger."""

    beyond: Floats
    """How far the mapped wall may be behind each echo, if that is from something unmapped."""
    favourite: Favourite | None = None
    """The best pose, which the set may be widened for."""
    is_followed: bool = False
    """The set is widened rather than go on without the favourite."""
    fits: bool = False
    """The set is widened rather than become empty."""


def widened(poses: PoseSet, metres: float, radians: float) -> PoseSet:
    """Return a superset that reaches so much farther and a little more, and owes nothing."""
    reach = metres + _ROOM
    diagonal = reach * math.sqrt(2)
    poses = thinned(grown(poses.forgiven(), Octagon(reach, reach, diagonal, diagonal)))
    return thinned(poses.yaw_widened(radians + _ROOM)) if poses.has_yaw else poses
