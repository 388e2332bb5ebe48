"""Pictures of pavings, with matplotlib."""

from __future__ import annotations

import os
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from ..geometry import from_frame
from ..sets import Paving
from ..sets.boxes import Boxes, bounding_box, corners

INNER, BOUNDARY, OUTSIDE = '#2b7bba', '#f5a623', '#eeeeee'


def plot_paving(
    paving: Paving,
    path: str | os.PathLike[str] | None = None,
    *,
    axes: Axes | None = None,
    title: str = '',
    outside: bool = True,
    coordinates: tuple[int, int] = (0, 1),
) -> Axes:
    """Draw inner boxes blue, boundary boxes orange and, if asked, outside boxes grey.

    The picture goes on `axes` or a new figure, and is saved if `path` is given. A paving of a line
    is drawn as a band; one of three or more dimensions as its shadow on two `coordinates`.
    """
    layers = [(paving.boundary, BOUNDARY, BOUNDARY), (paving.inner, INNER, '#1d5785')]
    if outside:
        layers.insert(0, (paving.outside, OUTSIDE, '#bbbbbb'))
    flat = [_flatten(boxes, coordinates) for boxes, _, _ in layers]
    if axes is None:
        axes = new_axes(on_screen=path is None)
    for boxes, (_, colour, edge) in zip(flat, layers, strict=True):
        # Boundary boxes can be thinner than a pixel: only their outline shows, so it goes on top.
        on_top = colour == BOUNDARY and paving.inner.shape[1] <= 2
        width, order = (0.6, 1.1) if on_top else (0.3, 1)
        draw_boxes(axes, boxes, colour, edgecolor=edge, linewidth=width, zorder=order)
    everything = np.concatenate(flat)
    if len(everything):
        axes.update_datalim(bounding_box(everything).T)
        axes.margins(0 if outside else 0.05)
        axes.autoscale_view()
    if paving.inner.shape[1] == 1:
        axes.set_yticks([])
    else:
        axes.set_aspect('equal')
    if title:
        axes.set_title(title.replace('$', r'\$'))
    if path is not None:
        axes.figure.figure.savefig(path, dpi=150, bbox_inches='tight')
    return axes


def draw_boxes(
    axes: Axes,
    boxes: Boxes,
    colour: str,
    *,
    frame: tuple[float, float, float] = (0.0, 0.0, 0.0),
    **style: Any,
) -> PolyCollection:
    """Add planar boxes, aligned with the frame of pose (x, y, yaw), without moving the view."""
    collection = PolyCollection(from_frame(frame, corners(boxes)), facecolor=colour, **style)  # type: ignore[arg-type, unused-ignore]
    axes.add_collection(collection, autolim=False)
    return collection


def _flatten(boxes: Boxes, coordinates: tuple[int, int]) -> Boxes:
    dimensions = boxes.shape[1]
    if dimensions == 1:
        return np.concatenate([boxes, np.broadcast_to([0.0, 1.0], boxes.shape)], axis=1)
    if len(coordinates) != 2 or not all(0 <= axis < dimensions for axis in coordinates):
        raise ValueError(f'coordinates must be two of 0 to {dimensions - 1}, not {coordinates}')
    return boxes[:, list(coordinates)]


def new_axes(*, on_screen: bool, **options: Any) -> Axes:
    """Return those of a new figure, which pyplot can show or which is only to be saved."""
    if not on_screen:
        return Figure(**options).add_subplot()
    from matplotlib import pyplot  # Only here, as it picks a display and keeps figures alive.

    return pyplot.figure(**options).add_subplot()
