"""Odometry against the track: its steady errors, and bounds on the rest."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..geometry import Floats
from ..tracking.readings import Points
from .corrections import OdometryCorrection, Scans
from .findings import Finding, Findings, bound
from .fitting import robust_fit
from .track import Track

_FIT_OVER = (2.0,)  # Metres plus radians in a window: many times the track's own error.
_BOUND_OVER = (1.0, 2.0, 4.0)  # The sizes of the windows that the bounds must cover, likewise.
_YAW_PRIOR = (0.3, 0.1)  # Standard deviations of the turn scale and the veer, if nothing tells.
_SCALE_PRIOR = (0.3,)  # The same for the scale of the distances.
_LEAST_SCATTER = 0.01  # Of a window's error, in metres or radians.
# Another floor, load or battery changes the steady errors by about this much, and a track that is
# smoothed with the odometry's help cannot show errors that are much smaller.
_LEAST = {
    'odometry_error': 0.035,
    'odometry_turn_error': 0.02,
    'odometry_drift': 0.03,
    'odometry_turn_drift': 0.06,
}
# The share of a correction that is added to that. Wheels that misreport turns are skidding, which
# depends much on the floor.
_UNSTEADY, _UNSTEADY_TURNS = 0.15, 0.6
_TURN_DOUBT = 0.1  # Radians by which all of a drive's turns together may be misjudged.
_MIXTURES = np.linspace(0.05, np.pi / 2 - 0.05, 40)  # In which two bounds are tried, as angles.
_TIE_BREAK = 1e-3  # Of two bounds that both cost nothing, the smaller wins by this weight.
_SPEED_OVER = 1.0  # Seconds over which the track's speed is measured.


class Windows(NamedTuple):
    """Overlapping parts of the drive, with the corrected odometry. Arrays of (windows,)."""

    span: Floats
    """The stamps of the first scan and the last, shaped (windows, 2)."""
    driven: Floats
    turned: Floats
    """The sum of the turns' sizes."""
    ahead: Floats
    turn: Floats
    """Signed, like `ahead`."""
    shift: Points
    """The sum of the steps, each aimed by the track's yaw."""
    shift_error: Points
    """The track's, less the odometry's."""
    turn_error: Floats
    position_sigma: Floats
    """The track's doubt."""
    yaw_sigma: Floats

    @classmethod
    def of(cls, scans: Scans, track: Track, sizes: tuple[float, ...] = _BOUND_OVER) -> Windows:
        """Begin a window of each size, in metres plus radians, at every scan."""
        usable = track.linked & (scans.blind == 0)
        aimed = scans.step * np.exp(1j * np.nan_to_num(track.yaw[:-1]))
        links = (np.abs(scans.step), np.abs(scans.turn), scans.step.real, scans.turn, aimed)
        totals = [np.r_[0, np.cumsum(values)] for values in links]
        motion, breaks = totals[0] + totals[1], np.r_[0, np.cumsum(~usable)]
        start = np.tile(np.arange(len(motion)), len(sizes))
        end = np.concatenate([np.searchsorted(motion, motion + size) for size in sizes])
        whole = (end < len(motion)) & (breaks[start] == breaks.take(end, mode='clip'))
        start, end, stamps = start[whole], end[whole], scans.drive.stamps
        driven, turned, ahead, turn, shift = (total[end] - total[start] for total in totals)
        return cls(
            np.c_[stamps[start], stamps[end]],
            driven,
            turned,
            ahead,
            turn,
            shift,
            track.position[end] - track.position[start] - shift,
            track.yaw[end] - track.yaw[start] - turn,
            (track.position_sigma[start] + track.position_sigma[end]) / 2,
            (track.yaw_sigma[start] + track.yaw_sigma[end]) / 2,
        )

    @property
    def stamp(self) -> Floats:
        """Of the middle."""
        return np.asarray(self.span.mean(axis=1))

    @property
    def position_errors(self) -> Floats:
        """What the track's own doubt does not explain, m."""
        return np.maximum(np.abs(self.shift_error) - self.position_sigma, 0.0)

    @property
    def yaw_errors(self) -> Floats:
        """The same for the yaw, rad."""
        return np.maximum(np.abs(self.turn_error) - self.yaw_sigma, 0.0)


def fit_odometry(scans: Scans, track: Track) -> OdometryCorrection:
    """Return the correction that leaves no steady error against the track."""
    old, windows = scans.corrections.odometry, Windows.of(scans, track, _FIT_OVER)
    if not (scans.drive.has_odometry and len(windows.stamp)):
        return old
    motion = np.c_[windows.turn, windows.ahead]
    turns, veer = robust_fit(motion, windows.turn_error, _YAW_PRIOR, _LEAST_SCATTER)
    lengths = np.abs(windows.shift)
    along = (windows.shift_error * windows.shift.conj()).real / np.maximum(lengths, 1e-9)
    (longer,) = robust_fit(lengths[:, None], along, _SCALE_PRIOR, _LEAST_SCATTER)
    return OdometryCorrection(
        float(np.clip(old.scale * (1 + longer), 0.1, 10.0)),
        float(np.clip(old.turn_scale * (1 + turns), 0.1, 10.0)),
        float(np.clip((old.yaw_per_metre * (1 + turns) + veer) / (1 + longer), -1.0, 1.0)),
    )


def odometry_findings(scans: Scans, windows: Windows, margin: float) -> Findings:
    """Return the corrections, and bounds that every window keeps."""
    scale, turn_scale, veer = scans.corrections.odometry
    findings = {
        'odometry_scale': Finding(
            round(scale, 4), f'The wheels report {1 / scale:.3f} m for each metre of the track,'
        ),
        'odometry_turn_scale': Finding(
            round(turn_scale, 4), f'and {1 / turn_scale:.3f} rad for each radian.'
        ),
        'odometry_yaw_per_metre': Finding(
            round(veer, 4), f'Their yaw drifts by {-veer:+.4f} rad per metre.'
        ),
    }
    floors = dict(_LEAST)
    floors['odometry_error'] += _UNSTEADY * abs(scale - 1)
    floors['odometry_drift'] += _UNSTEADY * abs(veer)
    floors['odometry_turn_drift'] += _TURN_DOUBT / max(float(np.abs(scans.turn).sum()), 1.0)
    floors['odometry_turn_drift'] += _UNSTEADY_TURNS * abs(turn_scale - 1)
    pairs = (
        ('odometry_error', 'odometry_turn_error', windows.position_errors, 'position', 'm'),
        ('odometry_drift', 'odometry_turn_drift', windows.yaw_errors, 'yaw', 'rad'),
    )
    amounts = np.c_[windows.driven, windows.turned]
    for by_metre, by_radian, errors, what, unit in pairs:
        least = floors[by_metre], floors[by_radian]
        metre, radian = envelope(amounts, errors, np.divide(least, margin))
        text = f'So corrected, the {what} stayed within {{}} {unit} per metre driven'
        findings[by_metre] = bound(metre, margin, least[0], text)
        findings[by_radian] = bound(radian, margin, least[1], f'Plus {{}} {unit} per radian turned')
    return findings


def speed_finding(scans: Scans, track: Track, margin: float, least: float) -> Finding:
    """Return `max_speed`. It is never lowered, as the next drive may be faster."""
    stamps = scans.drive.stamps
    end = np.minimum(np.searchsorted(stamps, stamps + _SPEED_OVER), len(stamps) - 1)
    whole = track.known & (track.stretch == track.stretch[end])
    speeds = np.abs(track.position[end] - track.position) / np.maximum(stamps[end] - stamps, 1.0)
    fastest = float(speeds[whole].max(initial=0.0))
    return bound(fastest, margin, least, 'The top speed was {} m/s', 100.0)


def envelope(amounts: Floats, errors: Floats, free: Floats) -> Floats:
    """Return the two errors per unit that cover every window, and allow least in all.

    `amounts` has two columns, such as each window's metres and radians. Errors per unit of up to
    `free` cost nothing, as the bounds will be that large anyway.
    """
    if not errors.any():
        return np.zeros(2)
    mixtures = np.c_[np.cos(_MIXTURES), np.sin(_MIXTURES)] * free
    pairs = mixtures * (errors / np.maximum(mixtures @ amounts.T, 1e-9)).max(axis=1)[:, None]
    cost = (np.maximum(pairs, free) + _TIE_BREAK * pairs) @ amounts.sum(axis=0)
    return np.asarray(pairs[cost.argmin()])
