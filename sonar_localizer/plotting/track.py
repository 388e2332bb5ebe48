"""The picture of a replay: the track, the set at several moments, and area and error over time."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FormatStrFormatter, NullFormatter

from ..evaluation.history import History, Truth
from ..evaluation.places import hull, map_hull
from ..evaluation.snapshots import Snapshots
from ..geometry import Floats
from ..sonar import GridMap
from ..tracking import Estimate
from .drawing import (
    BAD,
    GOOD,
    INK,
    POSE,
    draw_cone,
    draw_headings,
    draw_map,
    draw_set,
    draw_zones,
    framed,
    free_extent,
    headings_legend,
    literal,
    set_legend,
)
from .paving import BOUNDARY, new_axes

_WIDEST_FAN = 3.0  # Radians each way. A nearly whole disk of headings would only hide the map.
_MOMENTS = 5
"""Estimates that get a panel of their own."""
_JUMP = 2.0
"""A track is not drawn across a longer step, m."""
TRACK: dict[str, Any] = {'color': POSE, 'linewidth': 1.2, 'label': 'best pose'}
_GUESS: dict[str, Any] = {
    'color': POSE,
    'ls': '',
    'marker': '.',
    'ms': 2,
    'label': 'while searching',
}
TRUTH: dict[str, Any] = {'color': INK, 'linewidth': 0.8, 'linestyle': '--', 'label': 'reference'}
PLACE: dict[str, Any] = {'color': POSE, 'ls': '', 'marker': 'x', 'label': 'place that fits'}
_POINT: dict[str, Any] = {**TRACK, 'ls': '', 'marker': '.', 'ms': 5}
_ABOVE: dict[str, Any] = {'loc': 'lower center', 'bbox_to_anchor': (0.5, 1), 'frameon': False}
_BADGE = {'boxstyle': 'circle,pad=0.2', 'facecolor': 'white', 'edgecolor': INK, 'linewidth': 0.6}


def draw_replay(
    title: str, grid: GridMap, history: History, snapshots: Snapshots, figures: Mapping[str, float]
) -> Figure:
    """Draw a replay that gave at least one estimate."""
    moments = snapshots.choose(_MOMENTS)
    figure = Figure(figsize=(14, 9.2), constrained_layout=True)
    rows = figure.add_gridspec(2, 1, height_ratios=(1.9, 1))
    layout = rows[0].subgridspec(2, 2, width_ratios=(1.45, 1))
    panels = rows[1].subgridspec(1, _MOMENTS)
    figure.suptitle(f'{literal(title[-70:])}: {_headline(figures)}')
    _draw_track(figure.add_subplot(layout[:, 0]), grid, history, moments)
    area = figure.add_subplot(layout[0, 1] if history.reference else layout[:, 1])
    _draw_series(area, history, history.columns().area, 'area of the set (m²)', BOUNDARY)
    _mark_times(area, [estimate.stamp - history.began for estimate in moments])
    if history.reference:
        error = figure.add_subplot(layout[1, 1], sharex=area)
        _draw_series(error, history, history.columns().error, 'error of the pose (m)', POSE)
    for number, estimate in enumerate(moments, start=1):
        axes = figure.add_subplot(panels[number - 1])
        _draw_moment(axes, grid, estimate, history.truth(estimate.stamp))
        when = estimate.stamp - history.began
        caption = f'{number}: {when:.1f} s, {estimate.state}, {estimate.area:.3g} m²'
        axes.set_title(caption, fontsize='medium')
    return figure


def _headline(figures: Mapping[str, float]) -> str:
    area = f'median area {figures["area"]:.3g} m²'
    if 'held' not in figures:
        return area
    held = np.floor(figures['held'] * 1e4) / 100  # Rounding up could claim 100%.
    return f'held {held:g}%, {area}, median error {figures["error"]:.3g} m'


def tracked_path(history: History, until: float = np.inf) -> Floats:
    """Return the best positions up to a time, with NaN wherever no line should be drawn."""
    columns = history.columns()
    path = np.where(columns.tracking[:, None] == 1, np.c_[columns.x, columns.y], np.nan)
    return _broken(path[columns.stamp <= until])


def _broken(path: Floats) -> Floats:
    jumps = np.flatnonzero(np.hypot(*np.diff(path, axis=0).T) > _JUMP)
    return np.insert(path.astype(float), jumps + 1, np.nan, axis=0)


def _draw_track(axes: Axes, grid: GridMap, history: History, moments: list[Estimate]) -> None:
    columns = history.columns()
    guesses = np.c_[columns.x, columns.y][columns.tracking == 0]
    paths = [(tracked_path(history), TRACK), (guesses, _GUESS)]
    if history.reference:
        paths.append((_broken(history.reference.poses[:, :2]), TRUTH))
    points = np.concatenate([path for path, style in paths if style is not _GUESS])
    points = points[np.isfinite(points).all(axis=1)]
    draw_map(axes, grid, framed(hull(points) if len(points) else free_extent(grid), 1.5, 2.5))
    draw_zones(axes, moments[0].zones)
    for path, style in paths:
        axes.plot(*path.T, **style)
    for number, estimate in enumerate(moments, start=1):
        if estimate.state == 'tracking' and estimate.pose:
            draw_places(axes, estimate)
            _draw_badge(
                axes, number, xy=estimate.pose[:2], xytext=(12, 12), textcoords='offset points'
            )
    axes.set(xlabel='x (m)', ylabel='y (m)')
    styles = [*(style for _, style in paths), PLACE]
    entries = _legend(styles, all(estimate.proven for estimate in moments))
    axes.legend(handles=entries, ncol=4, fontsize='small', **_ABOVE)


def _legend(lines: list[dict[str, Any]], proven: bool) -> list[Artist]:
    """Return the entries for lines of these styles, and for what `draw_estimate` draws."""
    return [
        *(Line2D([], [], **style) for style in lines),
        headings_legend(),
        *set_legend(proven),
        Patch(color=GOOD, alpha=0.5, label='echo that agrees'),
        Patch(color=BAD, alpha=0.5, label='echo that does not'),
    ]


def _draw_series(axes: Axes, history: History, values: Floats, label: str, colour: str) -> None:
    """Plot a column on a logarithmic scale, shading the searches and the misses."""
    columns = history.columns()
    times, shown = columns.stamp - history.began, np.isfinite(values) & (values > 0)
    axes.plot(times, np.where(shown, np.maximum(values, 1e-3), np.nan), color=colour, linewidth=1)
    if shown.any():
        axes.set_yscale('log')
        axes.set_ylim(_decades(values[shown]))
        axes.yaxis.set_major_formatter(FormatStrFormatter('%g'))
        axes.yaxis.set_minor_formatter(NullFormatter())
    height = axes.get_xaxis_transform()
    if (unsure := columns.tracking == 0).any():
        during = (unsure | np.r_[False, unsure[:-1]]).tolist()  # Until the next estimate.
        axes.fill_between(times, 0, 1, during, color='0.88', transform=height, label='not tracking')
    if (missed := times[columns.held == 0]).size:
        axes.vlines(missed, 0, 1, colors=BAD, alpha=0.5, transform=height, label='not held')
    if axes.collections:
        axes.legend(loc='upper right', fontsize='small')
    axes.set(xlabel='time (s)', ylabel=label)
    axes.grid(alpha=0.3)


def _mark_times(axes: Axes, times: list[float]) -> None:
    """Number these times above a plot, moving a number aside where it would cover the last."""
    gap, place = 0.04 * np.ptp(axes.get_xlim()), -np.inf
    pointer = {'arrowstyle': '-', 'linewidth': 0.6}
    for number, time in enumerate(times, start=1):
        place = max(time, place + gap)
        along = {'xycoords': axes.get_xaxis_transform(), 'arrowprops': pointer}
        _draw_badge(axes, number, xy=(time, 1), xytext=(place, 1.08), **along)


def _decades(values: Floats) -> tuple[float, float]:
    """Return the powers of ten around positive values, from a thousandth up."""
    logs = np.log10(np.maximum(values, 1e-3))
    return 10 ** np.floor(logs.min()), 10 ** (np.floor(logs.max()) + 1)


def _draw_moment(axes: Axes, grid: GridMap, estimate: Estimate, truth: Truth | None) -> None:
    """Show the whole set and the reference, with the nearest echoes if they are near."""
    view = free_extent(grid)
    if len(estimate.boxes):
        corners = map_hull(estimate.boxes, estimate.frame).T
        view = hull(np.vstack([corners, truth[:2]]) if truth else corners)
    nearest = sorted(echo.range for echo in estimate.echoes)[:3]
    draw_map(axes, grid, framed(view, 1, np.clip(max(nearest, default=0) + 0.2, 1.0, 2.5)))
    draw_estimate(axes, estimate, truth)
    axes.tick_params(labelsize='small')


def draw_estimate(axes: Axes, estimate: Estimate, truth: Truth | None, share: float = 0.2) -> None:
    """Draw the zones, the echoes, the set, the pose with its headings, and the reference."""
    draw_zones(axes, estimate.zones)
    for echo in estimate.echoes:
        colour = GOOD if echo.agrees else BAD
        draw_cone(axes, echo.apex, echo.field_of_view, echo.range, echo.range_error, colour)
    draw_places(axes, estimate)
    if estimate.pose:
        axes.plot(*estimate.pose[:2], zorder=5, **_POINT)
        if estimate.yaw_bounds[1] < _WIDEST_FAN:
            draw_headings(axes, estimate.pose, estimate.yaw_bounds, share)
    if truth:
        axes.plot(*truth[:2], '+', color=INK, markersize=11, markeredgewidth=0.8, zorder=4)


def plot_estimate(
    grid: GridMap, estimate: Estimate, path: str | os.PathLike[str] | None, axes: Axes | None
) -> Axes:
    """Draw one estimate on the whole map, as `plot_paving` draws a paving."""
    axes = axes or new_axes(on_screen=path is None, figsize=(12, 8), constrained_layout=True)
    draw_map(axes, grid, free_extent(grid) + np.array([-0.3, 0.3]))
    draw_estimate(axes, estimate, None, share=0.06)
    axes.set(
        title=f'{estimate.state}, within {estimate.area:.3g} m²', xlabel='x (m)', ylabel='y (m)'
    )
    entries = _legend([_POINT, PLACE][: 1 + (estimate.state == 'searching')], estimate.proven)
    axes.legend(handles=entries, loc='upper left', bbox_to_anchor=(1, 1), frameon=False)
    if path is not None and isinstance(axes.figure, Figure):
        axes.figure.savefig(path, dpi=110, bbox_inches='tight')
    return axes


def draw_places(axes: Axes, estimate: Estimate) -> None:
    """Draw the set, and during a search each place that fits."""
    draw_set(axes, estimate.inner, estimate.boundary, estimate.frame, estimate.proven)
    if estimate.state == 'searching' and estimate.places:
        axes.plot(*np.transpose(estimate.places)[:2], zorder=4, **PLACE)


def _draw_badge(axes: Axes, number: int, **place: Any) -> None:
    axes.annotate(str(number), bbox=_BADGE, ha='center', va='center', size=8, zorder=6, **place)
