"""A heading sensor taken as a gyro: the drive as it measures the turns, and its own bounds."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..geometry import Floats, wrap_all
from ..tracking import Model
from .corrections import Corrections, Scans
from .drive import Drive, spaced
from .findings import Findings, Undecided, bound
from .fitting import robust_fit, scatter
from .odometry import Windows, envelope
from .track import Track

_SETTLES = 0.5  # Seconds of rest by the wheels, after which a gyro's changes are only drift.
_NOISE_OVER = 0.2  # Seconds between the two headings whose difference measures the noise.
_MOST_NOISE = 0.012  # Radians. The standard deviation of such a difference is less for a gyro.
_MOST_SILENT = 0.1  # The share of a drive for which a gyro may be silent, and still steer it.
_WINDOW = 10  # Scans over which its turns are compared with the wheels': about a metre.
_AGREES = 0.05  # Radians. Nine in ten of those turns are this near to the wheels'.
_BROKEN = 0.6  # No gyro is off by more, for each radian or each second.
# Warmth and a tilted mount change a gyro's scale by about this much, whatever one drive showed.
_LEAST_SCALE_ERROR = 0.02


def heading_noise(drive: Drive) -> float:
    """Return the standard deviation of the heading's changes over a moment, less the true turns."""
    path = drive.path
    picked = spaced(path.stamp, _NOISE_OVER)
    changes = wrap_all(np.diff(path.compass[picked]))
    if drive.has_odometry:
        turns = np.diff(path.yaw[picked])[~np.isnan(changes)]
        changes = changes[~np.isnan(changes)]
        return scatter(changes - turns * robust_fit(turns[:, None], changes, [1.0], 1e-3))
    changes = np.diff(changes) / np.sqrt(3)  # A steady turn drops out of these.
    return scatter(changes[~np.isnan(changes)])


def with_gyro(drive: Drive) -> Drive:
    """Return the drive with the heading's turns, as the tracker has them under `relative`.

    Their sign is the wheels', as it is not yet known which of the two turns the right way.
    """
    path = drive.path
    wheels, turns = np.diff(path.yaw), wrap_all(np.diff(path.compass)) * _is_moving(drive)
    sign = 1.0 if np.nansum(turns * wheels) >= 0 else -1.0
    yaw = np.r_[0.0, np.cumsum(np.where(np.isnan(turns), wheels, sign * turns))]
    steps = np.diff(path.position) * np.exp(1j * (yaw - path.yaw)[:-1])
    path = replace(path, yaw=yaw, position=np.r_[0j, np.cumsum(steps)])
    return replace(drive, path=path, by_gyro=True)


def steadiest(drive: Drive) -> Drive:
    """Return the drive by its gyro, if the heading is smooth and the wheels bear it out."""
    if not drive.has_odometry or np.isnan(drive.path.compass).mean() > _MOST_SILENT:
        return drive
    gyro, ends = with_gyro(drive), (drive.instants[:-_WINDOW], drive.instants[_WINDOW:])
    (step, wheels), (_, turns) = drive.motion(*ends), gyro.motion(*ends)
    if not len(turns) or heading_noise(drive) > _MOST_NOISE:
        return drive
    terms = np.c_[wheels, step.real]
    apart = turns - terms @ robust_fit(terms, turns, (1.0, 0.1), 0.01)
    return gyro if np.percentile(np.abs(apart), 90) < _AGREES and np.ptp(turns) > 0 else drive


def gyro_windows(scans: Scans, track: Track) -> Windows:
    """Compare the gyro's turns, which no parameter corrects, with the track's."""
    return Windows.of(Scans(with_gyro(scans.drive), Corrections()), track)


def is_gyro(drive: Drive, gyro: Windows, wheels: Windows) -> bool:
    """Tell whether the heading is smooth, and measures turns about as well as the wheels do."""
    if not len(gyro.stamp) or heading_noise(drive) > _MOST_NOISE:
        return False
    worst_gyro, worst_wheels = (np.percentile(item.yaw_errors, 95) for item in (gyro, wheels))
    return bool(worst_gyro <= max(worst_wheels, _AGREES + _LEAST_SCALE_ERROR * gyro.turned.max()))


def gyro_findings(drive: Drive, windows: Windows, margin: float) -> Findings:
    """Return bounds on the gyro that every window keeps."""
    stamps = drive.path.stamp
    moving = np.r_[0.0, np.cumsum(np.diff(stamps) * _is_moving(drive))]
    began, ended = (np.interp(ends, stamps, moving) for ends in windows.span.T)
    least = Model.gyro_drift, _LEAST_SCALE_ERROR
    amounts = np.c_[ended - began, windows.turned]
    drift, scale = envelope(amounts, windows.yaw_errors, np.divide(least, margin))
    if max(drift, scale) > _BROKEN:
        raise Undecided(
            "as a gyro (heading_trust: relative), the heading does not measure the drive's turns; "
            "check its unit and its mount, or give heading_topic: '' in --params"
        )
    text = "The gyro's turns stayed within {} rad for each second of moving"
    return {
        'gyro_drift': bound(drift, margin, least[0], text, most=1.0),
        'gyro_scale_error': bound(scale, margin, least[1], 'Plus {} rad per radian', most=1.0),
    }


def _is_moving(drive: Drive) -> Floats:
    """Return 1 for each step of the path that the wheels made, or had lately made, and else 0."""
    path = drive.path
    moved = (np.diff(path.position) != 0) | (np.diff(path.yaw) != 0) | (np.diff(path.blind) > 0)
    latest = np.maximum.accumulate(np.where(moved, path.stamp[1:], -np.inf))
    return np.asarray(path.stamp[1:] - latest <= _SETTLES, float)
