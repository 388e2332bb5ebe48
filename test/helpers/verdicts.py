"""Whether a published message holds the true position. Works on any library's message classes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sonar_localizer.geometry import Floats

_ROUNDING = 1e-6
"""A point this near a triangle counts as inside it, m."""


class Verdict(NamedTuple):
    """One published set or bounding pose, against the truth at its stamp."""

    stamp: float
    held: bool
    area: float
    """Of the triangles, or of the 3-sigma ellipse, in square metres."""


def triangles(markers: Any, namespaces: Sequence[str] = ('inner', 'boundary')) -> Floats:
    """Return what a MarkerArray of boxes draws, shaped (triangles, 3, 2)."""
    points = [(p.x, p.y) for item in markers.markers if item.ns in namespaces for p in item.points]
    return np.array(points, dtype=float).reshape(-1, 3, 2)


def in_triangles(markers: Any, point: Floats) -> tuple[bool, float]:
    """Tell whether a MarkerArray of boxes holds a point, and give its area."""
    corners = triangles(markers) - point
    following = np.roll(corners, -1, axis=1)
    turns = corners[..., 0] * following[..., 1] - corners[..., 1] * following[..., 0]
    slack = _ROUNDING * np.linalg.norm(following - corners, axis=2)
    return bool((turns >= -slack).all(axis=1).any()), float(turns.sum() / 2)


def in_ellipse(message: Any, point: Floats) -> tuple[bool, float]:
    """Tell whether a pose's 3-sigma ellipse holds a point, and give its area."""
    covariance = np.reshape(message.pose.covariance, (6, 6))[:2, :2]
    offset = point - (message.pose.pose.position.x, message.pose.pose.position.y)
    held = offset @ np.linalg.solve(covariance, offset) <= 9
    return bool(held), 9 * math.pi * math.sqrt(np.linalg.det(covariance))
