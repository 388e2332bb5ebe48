"""An animation of a replay: the set on the whole map, and a closer view that follows the robot."""

from __future__ import annotations

from collections.abc import Sequence
from typing import BinaryIO

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from PIL import Image

from ..evaluation.history import History
from ..sonar import GridMap
from ..tracking import Estimate
from .drawing import (
    GOOD,
    POSE,
    draw_map,
    draw_zones,
    framed,
    free_extent,
    headings_legend,
    set_legend,
)
from .track import TRACK, TRUTH, draw_estimate, draw_places, tracked_path

_INCHES, _DPI = (9.0, 4.3), 88
_MAP_ASPECT = 1.4
"""Of the view of the whole map: width over height."""
_CLOSE = 1.6
"""The closer view reaches this far from the pose, m."""
_MILLISECONDS = {'tracking': 120, 'other': 300, 'last': 1500}
"""How long a frame is shown. A search is over in a few updates, so it is slowed down."""
_COLOURS = 128
"""In the palette. Fewer make a smaller file."""


def save_animation(
    stream: BinaryIO, grid: GridMap, history: History, estimates: Sequence[Estimate]
) -> None:
    """Write a GIF with a frame for each of at least one estimate."""
    figure = Figure(figsize=_INCHES, dpi=_DPI)
    canvas = FigureCanvasAgg(figure)
    whole, close = figure.subplots(1, 2, gridspec_kw={'width_ratios': (_MAP_ASPECT, 1)})
    figure.subplots_adjust(0.01, 0.09, 0.99, 0.92, wspace=0.02)
    entries = [
        *set_legend(all(estimate.proven for estimate in estimates)),
        headings_legend(),
        Patch(color=GOOD, alpha=0.5, label='echo'),
    ]
    entries += [
        Line2D([], [], **style) for style in [TRACK, TRUTH][: 2 if history.reference else 1]
    ]
    figure.legend(handles=entries, loc='lower center', ncol=7, frameon=False, fontsize='small')
    frames = []
    for estimate in estimates:
        _draw_whole(whole, grid, history, estimate)
        _draw_close(close, grid, history, estimate)
        when = estimate.stamp - history.began
        figure.suptitle(f'{when:.1f} s: {estimate.state}, within {estimate.area:.2f} m²')
        canvas.draw()  # type: ignore[no-untyped-call, unused-ignore]
        pixels = np.asarray(canvas.buffer_rgba())  # type: ignore[no-untyped-call, unused-ignore]
        frames.append(Image.fromarray(pixels).convert('RGB'))
    times = [_MILLISECONDS.get(item.state, _MILLISECONDS['other']) for item in estimates[:-1]]
    first, *rest = _with_one_palette(frames)
    options = {'duration': [*times, _MILLISECONDS['last']] if rest else 0, 'loop': 0}
    first.save(stream, 'GIF', save_all=True, append_images=rest, **options)


def _draw_whole(axes: Axes, grid: GridMap, history: History, estimate: Estimate) -> None:
    _clear(axes)
    draw_map(axes, grid, framed(free_extent(grid), _MAP_ASPECT, 0.3), walls_on_top=True)
    draw_zones(axes, estimate.zones)
    if history.reference:
        so_far = history.reference.stamps <= estimate.stamp
        axes.plot(*history.reference.poses[so_far, :2].T, **TRUTH)
    axes.plot(*tracked_path(history, estimate.stamp).T, zorder=4, **TRACK)
    if estimate.pose:
        axes.plot(*estimate.pose[:2], 'o', color=POSE, fillstyle='none', markersize=13, zorder=4)
    draw_places(axes, estimate)


def _draw_close(axes: Axes, grid: GridMap, history: History, estimate: Estimate) -> None:
    _clear(axes)
    truth = history.truth(estimate.stamp)
    if middle := estimate.pose or truth:
        draw_map(axes, grid, np.array(middle[:2])[:, None] + (-_CLOSE, _CLOSE))
        draw_estimate(axes, estimate, truth)


def _clear(axes: Axes) -> None:
    """Remove what was drawn. `Axes.clear` would take longer than the drawing."""
    for artist in [*axes.images, *axes.lines, *axes.collections, *axes.patches, *axes.texts]:
        artist.remove()
    axes.set(xticks=[], yticks=[])


def _with_one_palette(frames: list[Image.Image]) -> list[Image.Image]:
    """Reduce the colours alike in every frame, so that what stays the same is stored once."""
    sheet = Image.fromarray(np.vstack([np.asarray(frame)[::3, ::3] for frame in frames]))
    palette = sheet.quantize(_COLOURS, method=2)  # An octree keeps rare, strong colours.
    return [frame.quantize(palette=palette, dither=0) for frame in frames]  # type: ignore[arg-type, unused-ignore]
