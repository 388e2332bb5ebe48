"""Convex brushes just within, and just around, a planar set that has no brushes of its own."""

from __future__ import annotations

import numpy as np

from . import boxes as bx
from .boxes import Boxes
from .brushes import Brush, Floats, PolygonBrush
from .paver import pave
from .separator import Separator

_MAX_PARTS = 16  # A set that needs more is searched instead.
_PAVING_SHARE = 1 / 6  # Of the tolerance: the paving's boundary must leave room for the polygons.
_FLATNESS = 1 / 8  # Of the tolerance: a bulge lower than this gets no vertex.
# Polygons are scaled by this share more than they need, and must be at least this share of their
# coordinates in width. The product, 2 ** -40, is far above rounding.
_SAFETY = 2.0**-20


def fit_brushes(shape: Separator, tolerance: float) -> tuple[list[Brush], list[Brush]] | None:
    """Return brushes within a bounded set, and brushes that cover it, `tolerance` apart or less.

    Return None if a few convex parts do not fit it.
    """
    paving = pave(shape, shape.bounds, tolerance * _PAVING_SHARE)
    outer, others = paving.outer, np.concatenate([paving.boundary, paving.outside])
    within: list[Brush] = []
    around: list[Brush] = []
    cells = [paving.hull] if len(paving.inner) else []
    while 0 < len(cells) <= _MAX_PARTS - len(within):
        cell = cells.pop()
        part = _clipped(outer, cell)
        if not len(part):
            continue
        cell = bx.bounding_box(part)
        polygons = _fit_convex(part, _clipped(others, cell), tolerance)
        if polygons is not None:
            within.append(PolygonBrush(polygons[0]))
            around.append(PolygonBrush(polygons[1]))
        elif bx.widths(cell).max() > tolerance:
            cells.extend(bx.bisect(cell[None]))
        else:
            padded = cell + tolerance * _FLATNESS * np.array([-1, 1])
            around.append(PolygonBrush(bx.corners(padded)))
    return (within, around) if within and not cells and len(around) <= 2 * _MAX_PARTS else None


def _clipped(boxes: Boxes, cell: Boxes) -> Boxes:
    parts = bx.intersect(boxes, cell[None])
    return parts[~bx.is_empty(parts)]


def _fit_convex(outer: Boxes, others: Boxes, tolerance: float) -> tuple[Floats, Floats] | None:
    """Scale one polygon down until it meets none of the `others`, and up until it holds `outer`."""
    points = bx.corners(outer).reshape(-1, 2)
    vertices = _rough_hull(points, tolerance * _FLATNESS)
    if len(vertices) < 3:
        return None
    # The middle of the perimeter, unlike that of the vertices, is not drawn towards a curved side.
    edges = np.roll(vertices, -1, axis=0) - vertices
    centre = np.average(vertices + edges / 2, axis=0, weights=np.hypot(*edges.T))
    vertices = vertices - centre
    normals = edges[:, ::-1] * [1, -1]
    heights = (normals * vertices).sum(axis=1)
    if (heights <= _SAFETY * np.abs(points).max() * np.hypot(*normals.T)).any():
        return None
    # With normals of this length, normal . point is the scale at which an edge reaches the point.
    normals = (normals / heights[:, None]).T
    grown = ((points - centre) @ normals).max() + _SAFETY
    nearest = (bx.middles(others) - centre) @ normals - bx.widths(others) / 2 @ np.abs(normals)
    shrunk = nearest.max(axis=1).min(initial=1.0) - _SAFETY
    if shrunk <= _SAFETY or (grown - shrunk) * np.hypot(*vertices.T).max() > tolerance:
        return None
    return centre + shrunk * vertices, centre + grown * vertices


def _rough_hull(points: Floats, flatness: float) -> Floats:
    """Return vertices of the convex hull, counter-clockwise, by quickhull."""

    def chain(start: Floats, end: Floats, points: Floats) -> list[Floats]:
        normal = (end - start)[::-1] * [1, -1]
        heights = (points - start) @ normal
        if heights.max(initial=0.0) <= flatness * np.hypot(*normal):
            return [start]
        peak, beyond = points[heights.argmax()], points[heights > 0]
        return chain(start, peak, beyond) + chain(peak, end, beyond)

    first, last = points[np.lexsort(points.T)[[0, -1]]]
    return np.array(chain(first, last, points) + chain(last, first, points))
