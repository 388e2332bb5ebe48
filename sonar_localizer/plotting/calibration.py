"""The picture of a calibration: the track, and each kind of error against its bound."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..calibration.compass import CompassErrors
from ..calibration.ranges import outliers
from ..calibration.report import Calibration
from ..calibration.survey import Survey
from ..evaluation.places import hull
from ..files import Reference
from ..geometry import Floats
from ..sonar import GridMap
from ..tracking import Model
from ..tracking.pose.echoes import UNMAPPED
from .drawing import BAD, GOOD, INK, POSE, draw_map, framed, literal

_AROUND = 2.0  # Metres of map around the track.
_EXCESS = 0.6  # Metres. Echoes that are farther from the map's range are drawn at the edge.
_LEFT_OUT, _SOLID = '#999999', '#a6611a'


def draw_calibration(
    title: str, grid: GridMap, track: Reference, result: Calibration, model: Model
) -> Figure:
    """Draw a calibration. `model` has its bounds."""
    figure = Figure(figsize=(14, 8), constrained_layout=True)
    figure.suptitle(f'{literal(title[-70:])}: {result.length:.0f} m, margin {result.margin:g}')
    layout = figure.add_gridspec(4, 2, width_ratios=(1.2, 1))
    _draw_track(figure.add_subplot(layout[:, 0]), grid, track, result)
    ranges, heading, position, yaw = (figure.add_subplot(layout[row, 1]) for row in range(4))
    _draw_ranges(ranges, result.survey, model)
    began, windows = float(track.stamps[0]), result.windows
    _draw_compass(heading, result.compass, result.values.get('heading_error'), began)
    allowed = model.odometry_error * windows.driven + model.odometry_turn_error * windows.turned
    _draw_shares(position, windows.stamp - began, windows.position_errors / allowed, 'position')
    allowed = model.odometry_drift * windows.driven + model.odometry_turn_drift * windows.turned
    _draw_shares(yaw, windows.stamp - began, windows.yaw_errors / allowed, 'yaw')
    return figure


def _draw_track(axes: Axes, grid: GridMap, track: Reference, result: Calibration) -> None:
    points, whole = track.poses[:, :2], result.survey.track
    draw_map(axes, grid, framed(hull(points), 1.0, _AROUND))
    if grid.furniture:
        cells, solid = grid.furniture
        for mask, colour, label in ((solid, _SOLID, 'learnt'), (cells & ~solid, GOOD, 'left open')):
            middles = grid.to_map((np.argwhere(mask)[:, ::-1] + 0.5) * grid.resolution)
            axes.plot(*middles.T, 's', ms=2, color=colour, label=label)
    echoes = result.survey.furnished
    stray = echoes.points[echoes.sure_excess < -UNMAPPED]
    stray_points = grid.to_map(np.c_[stray.real, stray.imag])
    axes.plot(
        *stray_points.T, 'x', ms=3, color=BAD, label='unexplained echo', scalex=False, scaley=False
    )
    axes.legend(loc='upper center', bbox_to_anchor=(0.5, -0.07), ncol=3, frameon=False)
    for part in np.split(points, np.flatnonzero(np.diff(whole.stretch[whole.known])) + 1):
        axes.plot(*part.T, color=POSE, linewidth=1.2)
        axes.plot(*part[0], 'o', color=GOOD)
    axes.set(title='the track, from the green dot', xlabel='x (m)', ylabel='y (m)')


def _draw_ranges(axes: Axes, survey: Survey, model: Model) -> None:
    echoes, wrong = survey.furnished, outliers(survey.echoes, model)
    excess = np.clip(echoes.excess, -_EXCESS, _EXCESS)
    long = model.range_error + model.range_overshoot * echoes.range
    within = (excess >= -model.range_error) & (excess <= long)
    kinds = (
        (within, GOOD, 'within'),
        (wrong, BAD, 'outlier'),
        (~within & ~wrong, _LEFT_OUT, 'not charged'),
    )
    for chosen, colour, label in kinds:
        axes.plot(echoes.range[chosen], excess[chosen], '.', ms=2, color=colour, label=label)
    ends = np.array([0.0, echoes.range.max()])
    trusted = np.minimum(ends, model.trusted_range)
    axes.plot(trusted, model.range_error + model.range_overshoot * trusted, color=INK, lw=1)
    axes.plot(ends, [-model.range_error] * 2, color=INK, lw=1)
    axes.set(xlabel='corrected range (m)', ylabel="less the map's (m)")
    axes.legend(loc='lower center', bbox_to_anchor=(0.5, 1), ncol=3, frameon=False, markerscale=4)


def _draw_compass(axes: Axes, errors: CompassErrors | None, bound: object, began: float) -> None:
    axes.set(xlabel='time (s)', ylabel='compass error (rad)')
    if errors is None:
        _say(axes, 'no compass')
        return
    axes.plot(errors.stamp - began, errors.error, '.', ms=2, color=POSE)
    if isinstance(bound, float):
        for side in (-bound, bound):
            axes.axhline(side, color=INK, lw=1)


def _draw_shares(axes: Axes, seconds: Floats, shares: Floats, what: str) -> None:
    axes.set(xlabel='time (s)', ylabel=f'odometry {what}\nerror / bound')
    if not len(shares):
        _say(axes, 'no odometry')
        return
    axes.plot(seconds, shares, '.', ms=2, color=POSE)
    axes.axhline(1.0, color=INK, lw=1)


def _say(axes: Axes, text: str) -> None:
    axes.text(0.5, 0.5, text, ha='center', va='center', transform=axes.transAxes)
