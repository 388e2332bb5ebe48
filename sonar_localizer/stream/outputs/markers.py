"""What RViz draws: the set's boxes, hull and headings, the zones, and each echo's cone."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ...geometry import from_frame
from ...sets.boxes import Boxes, corners, merged, volumes
from ...tracking import Echo, Estimate
from .messages import Messages

Colour = tuple[float, float, float, float]
Point = tuple[float, float]

_LINE_STRIP, _LINE_LIST, _TRIANGLE_LIST = 4, 5, 11  # The types of visualization_msgs/Marker.
_ADD, _DELETE = 0, 2  # Its actions.
_INNER: Colour = (0.85, 0.15, 0.15, 0.9)
_BOUNDARY: Colour = (1.0, 0.8, 0.1, 0.8)
_UNPROVEN_INNER: Colour = (0.0, 0.45, 0.6, 0.9)
_UNPROVEN_BOUNDARY: Colour = (0.35, 0.8, 0.9, 0.8)
_PLACES: Colour = (0.5, 0.25, 0.75, 1.0)
_HULL: Colour = (0.1, 0.3, 0.9, 1.0)
_HEADINGS: Colour = (0.5, 0.25, 0.75, 0.5)
_AGREES: Colour = (0.1, 0.7, 0.3, 0.7)
_DISAGREES: Colour = (0.85, 0.1, 0.7, 0.7)
_UNTRUSTED: Colour = (0.55, 0.55, 0.55, 0.4)
_ZONE: Colour = (0.1, 0.5, 0.5, 1.0)
_KEEP_OUT: Colour = (1.0, 0.0, 0.0, 1.0)
_ARC_STEPS = 4  # Straight pieces in the drawing of a cone's arc.
_FAN_RADIUS, _FAN_STEP = 0.6, 0.15  # Of the range of headings: metres, and radians per triangle.
_ARROW = [(0.5, 0.0), (-0.25, 0.2), (-0.25, -0.2)]  # Marks a place, in metres.
_LINE_WIDTH = 0.015  # Metres.
# Layers are drawn this high, in metres, so that they do not flicker with the map or each other.
_PIE_HEIGHT, _BOX_HEIGHT, _LINE_HEIGHT = 0.01, 0.02, 0.03


class Markers:
    """Builds the markers of one estimate. What has nothing to show is deleted."""

    def __init__(self, messages: Messages, estimate: Estimate, frame_id: str) -> None:
        self._messages = messages
        self._estimate = estimate
        self._header = messages.header(estimate.stamp, frame_id)
        self._point = messages.constructor('geometry_msgs/msg/Point')

    def boxes(self, limit: int) -> list[Any]:
        """Draw the set with at most `limit` boxes."""
        inner, boundary = capped(self._estimate.inner, self._estimate.boundary, limit)
        proven = self._estimate.proven
        dark, light = (_INNER, _BOUNDARY) if proven else (_UNPROVEN_INNER, _UNPROVEN_BOUNDARY)
        return [
            self._marker('inner', 0, _TRIANGLE_LIST, dark, self._triangles(inner)),
            self._marker('boundary', 0, _TRIANGLE_LIST, light, self._triangles(boundary)),
        ]

    def places(self) -> Any:
        """Draw an arrowhead at each place that fits, during a search."""
        places = self._estimate.places if self._estimate.state == 'searching' else ()
        arrows = [corner for place in places for corner in from_frame(place, _ARROW).tolist()]
        points = self._points(arrows, _LINE_HEIGHT)
        return self._marker('places', 0, _TRIANGLE_LIST, _PLACES, points)

    def zones(self) -> list[Any]:
        """Draw the outlines of the zones, with one marker for those that are kept out of."""
        markers, named = [], self._estimate.zones.named.values()
        for keep_out, colour in enumerate((_ZONE, _KEEP_OUT)):
            zones = [zone for zone in named if zone.keep_out == keep_out]
            ends = [(end.real, end.imag) for zone in zones for end in zone.edges.flat]
            points = self._points(ends, _LINE_HEIGHT)
            markers.append(self._marker('zones', keep_out, _LINE_LIST, colour, points))
        return markers

    def hull(self) -> Any:
        """Draw the outline of the smallest box around the set."""
        estimate = self._estimate
        outline = (
            from_frame(estimate.frame, corners(estimate.hull)).tolist() if estimate.pose else []
        )
        points = self._points(outline + outline[:1], _LINE_HEIGHT)
        return self._marker('hull', 0, _LINE_STRIP, _HULL, points)

    def headings(self) -> Any:
        """Draw the range of headings as a fan from the best pose."""
        triangles: list[Point] = []
        if self._estimate.pose:
            (x, y, _), (middle, half_width) = self._estimate.pose, self._estimate.yaw_bounds
            steps = max(math.ceil(2 * half_width / _FAN_STEP), 1)
            angles = np.linspace(middle - half_width, middle + half_width, steps + 1).tolist()
            rim = [(x + _FAN_RADIUS * math.cos(a), y + _FAN_RADIUS * math.sin(a)) for a in angles]
            triangles = [point for edge in pairwise(rim) for point in ((x, y), *edge)]
        points = self._points(triangles, _LINE_HEIGHT)
        return self._marker('headings', 0, _TRIANGLE_LIST, _HEADINGS, points)

    def readings(self) -> list[Any]:
        """Draw free sectors as outlines and impact pies filled, with one marker to a colour."""
        groups: dict[Colour, list[Echo]] = {_AGREES: [], _DISAGREES: [], _UNTRUSTED: []}
        for echo in self._estimate.echoes:
            if math.isfinite(echo.range):
                colour = _AGREES if echo.agrees else _DISAGREES if echo.trusted else _UNTRUSTED
                groups[colour].append(echo)
        markers = []
        for index, (colour, echoes) in enumerate(groups.items()):
            lines = self._points([p for echo in echoes for p in _sector(echo)], _LINE_HEIGHT)
            pies = self._points([p for echo in echoes for p in _pie(echo)], _PIE_HEIGHT)
            markers.append(self._marker('free_sectors', index, _LINE_LIST, colour, lines))
            markers.append(self._marker('impact_pies', index, _TRIANGLE_LIST, colour, pies))
        return markers

    def _marker(
        self, namespace: str, index: int, kind: int, colour: Colour, points: list[Any]
    ) -> Any:
        messages = self._messages
        size = 1.0 if kind == _TRIANGLE_LIST else _LINE_WIDTH
        return messages.make(
            'visualization_msgs/msg/Marker',
            header=self._header,
            ns=namespace,
            id=index,
            type=kind,
            action=_ADD if points else _DELETE,
            pose=messages.pose((0.0, 0.0, 0.0)),
            scale=messages.vector(size, size, size),
            color=messages.make('std_msgs/msg/ColorRGBA', **dict(zip('rgba', colour, strict=True))),
            points=points,
        )

    def _points(self, points: Sequence[Point], height: float) -> list[Any]:
        return [self._point(x=float(x), y=float(y), z=height) for x, y in points]

    def _triangles(self, boxes: Boxes) -> list[Any]:
        points: list[Any] = []
        for outline in from_frame(self._estimate.frame, corners(boxes)).tolist():
            a, b, c, d = self._points(outline, _BOX_HEIGHT)
            points += (a, b, c, a, c, d)
        return points


def capped(inner: Boxes, boundary: Boxes, limit: int) -> tuple[Boxes, Boxes]:
    """Return at most `limit` boxes that cover the given ones; those called inner still are.

    The largest inner boxes stay. The others join the boundary, whose neighbours are then
    replaced by their hull, so boundary boxes may overlap each other and the inner ones.
    """
    if len(inner) + len(boundary) <= limit:
        return inner, boundary
    order = np.argsort(-volumes(inner), kind='stable')
    kept, rest = inner[order[: limit // 2]], np.concatenate([boundary, inner[order[limit // 2 :]]])
    return kept, merged(rest, limit - len(kept))


def _arc(echo: Echo, radius: float) -> list[Point]:
    x, y, yaw = echo.apex
    angles = [yaw + echo.field_of_view * (i / _ARC_STEPS - 0.5) for i in range(_ARC_STEPS + 1)]
    radius = max(radius, 0.0)
    return [(x + radius * math.cos(angle), y + radius * math.sin(angle)) for angle in angles]


def _sector(echo: Echo) -> list[Point]:
    """Return the outline of the free sector, as pairs of points."""
    outline = [echo.apex[:2], *_arc(echo, echo.range - echo.range_error)]
    return [end for i in range(len(outline)) for end in (outline[i - 1], outline[i])]


def _pie(echo: Echo) -> list[Point]:
    """Return the impact pie, as triples of points."""
    near, far = _arc(echo, echo.range - echo.range_error), _arc(echo, echo.range + echo.range_error)
    return [
        corner
        for i in range(_ARC_STEPS)
        for corner in (near[i], far[i], far[i + 1], near[i], far[i + 1], near[i + 1])
    ]
