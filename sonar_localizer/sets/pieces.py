"""Planar sets taken apart for a Minkowski sum: into brushes, or into boxes and segments.

Only the library's own shapes are taken apart. A subclass may have changed what its set is.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from . import boxes as bx
from .boxes import Boxes, Mask
from .brushes import Brush, Floats, PolygonBrush, RoundBrush
from .cover import BoxCover
from .exact_polygons import border_edges, convex_parts
from .image import ImageSet
from .polygon import Polygon
from .rectangle import Rectangle
from .separator import Complement, Intersection, Reflection, Separator
from .shapes import Disk

_MAX_BRUSHES = 64  # Each brush is one more pass over the boxes.


class Border(NamedTuple):
    """Pieces, as in `brushes`, that cover the border of a set. They may cover more."""

    boxes: Boxes
    slants: Floats
    proven: Mask
    """True for a piece of which every point is in the set, or on its border."""


def border_of(separator: Separator, *, inside: bool = True) -> Border | None:
    """Return the border of the set, or else of its complement; None if there is no formula."""
    if type(separator) is Complement:
        return border_of(separator.operand, inside=not inside)
    if type(separator) is Reflection:
        border = border_of(separator.operand, inside=inside)
        return None if border is None else border._replace(boxes=bx.mirror(border.boxes))
    if type(separator) is Intersection and not inside:  # A union.
        parts = [border_of(part, inside=False) for part in separator.parts]
        if any(part is None for part in parts):
            return None
        return Border(*map(np.concatenate, zip(*parts, strict=True)))
    if type(separator) is Polygon:
        starts = separator.vertices
        edges = np.stack([starts, np.roll(starts, -1, axis=0)], axis=1)
        return _border_of_edges(edges if inside else border_edges(starts))
    if type(separator) is Rectangle and np.isfinite(separator.box).all():
        corners = bx.corners(separator.box)
        sides = _border_of_edges(np.stack([corners, np.roll(corners, -1, axis=0)], axis=1))
        return border_of_boxes(separator.box[None]) if inside else sides
    if type(separator) is ImageSet:
        return border_of_boxes(separator.rectangles(inside))
    if type(separator) is BoxCover:
        return border_of_boxes(separator.inner if inside else separator.outside, separator.unknown)
    return None


def border_of_boxes(proven: Boxes, unknown: Boxes | None = None) -> Border:
    """Return the border of a set that holds the `proven` boxes, and may meet the `unknown`."""
    boxes = proven if unknown is None else np.concatenate([proven, unknown])
    return Border(boxes, np.zeros(len(boxes)), np.arange(len(boxes)) < len(proven))


def brushes_of(separator: Separator, *, inside: bool = True, sign: int = 1) -> list[Brush] | None:
    """Return a few brushes whose union is the set times `sign`; None if there are no such."""
    brushes: list[Brush] = []
    if type(separator) is Complement:
        return brushes_of(separator.operand, inside=not inside, sign=sign)
    if type(separator) is Reflection:
        return brushes_of(separator.operand, inside=inside, sign=-sign)
    if type(separator) is Intersection and not inside:  # A union.
        for part in separator.parts:
            more = brushes_of(part, inside=False, sign=sign)
            if more is None or len(brushes) > _MAX_BRUSHES:
                return None
            brushes += more
    elif inside and type(separator) is Disk and 0 < separator.radii[1] < np.inf:
        brushes = [RoundBrush(sign * separator.centre, separator.radii[1])]
    elif inside:
        parts = _polygons_of(separator)
        if len(parts) <= _MAX_BRUSHES:
            brushes = [PolygonBrush(sign * part) for part in parts]
    return brushes if 0 < len(brushes) <= _MAX_BRUSHES else None


def blur_of(separator: Separator) -> float:
    """Return the longest side of a paved set's undecided boxes, or 0 for any other set."""
    if type(separator) is Reflection:
        return blur_of(separator.operand)
    if type(separator) is BoxCover:
        return float(bx.longest_sides(separator.unknown).max(initial=0.0))
    return 0.0


def _polygons_of(separator: Separator) -> list[Floats]:
    """Return convex polygons that make up the set, or else none."""
    if type(separator) is Polygon:
        return convex_parts(separator.vertices) or []
    if type(separator) is ImageSet:
        return list(bx.corners(separator.rectangles(True)))
    if type(separator) is Rectangle:
        sides = bx.widths(separator.box)
        return [bx.corners(separator.box)] if ((sides > 0) & (sides < np.inf)).all() else []
    return []


def _border_of_edges(edges: Floats) -> Border:
    """Take edges shaped (edges, ends, 2). One along an axis is a flat box, with no slant."""
    slants = np.sign(edges[:, 1] - edges[:, 0]).prod(axis=1)
    return Border(np.sort(edges.transpose(0, 2, 1)), slants, np.ones(len(edges), dtype=bool))
