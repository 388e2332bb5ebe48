"""Where boxes, which are aligned with a frame of their own, lie in the map."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..geometry import Floats, Pose, from_frame, to_frame
from ..sets.boxes import Boxes, corners, volumes


def map_hull(boxes: Boxes, frame: Pose) -> Floats:
    """Return [[x_min, x_max], [y_min, y_max]] in the map, around at least one box."""
    return hull(from_frame(frame, corners(boxes).reshape(-1, 2)))


def hull(points: Floats) -> Floats:
    """Return the box, shaped (2, 2), around at least one point."""
    return np.stack([points.min(axis=0), points.max(axis=0)], axis=1)


def distance(boxes: Boxes, frame: Pose, point: ArrayLike) -> float:
    """Return how far a point of the map is from the boxes; infinite if there is none."""
    local = to_frame(frame, point)
    gaps = np.maximum(0, np.maximum(boxes[..., 0] - local, local - boxes[..., 1]))
    return float(np.hypot(*gaps.T).min(initial=np.inf))


def central_point(boxes: Boxes) -> Floats:
    """Return the middle of the box that is nearest to the centre of mass of at least one box.

    The centre itself may lie outside a bent region, even inside a wall.
    """
    middles = boxes.mean(axis=2)
    centre = np.average(middles, axis=0, weights=volumes(boxes) + 1e-12)
    return np.asarray(middles[np.argmin(np.hypot(*(middles - centre).T))])
