"""The heading sensor against the track: its sense, its offset, and how far to trust it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..geometry import Floats, wrap, wrap_all
from ..stream.settings.table import MAX_HEADING_ERROR
from ..tracking import Model
from .drive import Drive, spaced
from .findings import Finding, Findings, bound
from .fitting import scatter
from .track import Track

_ENOUGH = 10  # Scans with a heading.
_MOST_BOUND = 0.2  # Radians. A compass that needs more is disturbed, and will be worse elsewhere.
_LEAST_SEEN = 0.04  # Radians. One drive meets only part of the field, which also moves the offset.
_TELLS_SENSE = 0.3  # Radians by which the compass, read the other way round, must be off.
# Percentiles of the compass's error, each with the standard deviations of the track that are taken
# off it. The rarer an error is, the more of it may be the track's.
_TAILS, _RAREST_SIGMAS = ((95, 1), (99, 2)), 3
_GYRO_TYPES = ('imu', 'yaw_radians')
_SMOOTH = 0.004  # Radians. A gyro's noise against the wheels is less than this.
_JITTER_OVER = 0.2  # Seconds between the two headings whose difference measures that noise.
# Radians. A gyro's error about its steady drift is less. No indoor compass is both that smooth and
# that flat.
_FLAT = 0.02
_DRIFTED = 0.1  # Radians over the drive that prove a drift, if it explains most of the error.


class CompassErrors(NamedTuple):
    """The track's yaw less the compass's. Arrays of (scans that have both,)."""

    offset: float
    stamp: Floats
    error: Floats
    """About the offset."""
    doubt: Floats
    """The track's standard deviation."""

    @classmethod
    def of(cls, drive: Drive, track: Track, grid_yaw: float) -> CompassErrors | None:
        """Compare the two; None if the compass said too little."""
        apart = track.yaw + grid_yaw - drive.path.compass[drive.instants]
        both = ~np.isnan(apart)
        if both.sum() < _ENOUGH:
            return None
        mean = float(np.angle(np.exp(1j * apart[both]).mean()))
        low, high = np.percentile(wrap_all(apart[both] - mean), (25, 75))
        offset = wrap(mean + (low + high) / 2)
        error = wrap_all(apart[both] - offset)
        return cls(offset, drive.stamps[both], error, track.yaw_sigma[both])

    @property
    def spread(self) -> float:
        """The error that nine in ten keep within."""
        return float(np.percentile(np.abs(self.error), 90))

    @property
    def worst(self) -> float:
        """The greatest error, without the part that is the track's."""
        squares, variances = self.error**2, self.doubt**2
        tails = [np.percentile(squares - sigmas**2 * variances, rank) for rank, sigmas in _TAILS]
        rarest = (np.abs(self.error) - _RAREST_SIGMAS * self.doubt).max()
        return float(max(math.sqrt(max(*tails, 0.0)), rarest))

    def without_drift(self) -> tuple[CompassErrors, float]:
        """Return the errors about a steady drift, and that drift in rad/s."""
        seconds, error = self.stamp - self.stamp[0], np.unwrap(self.error)
        drift, first = np.polyfit(seconds, error, 1)
        return self._replace(error=error - first - drift * seconds), float(drift)


def tells_sense(mirrored: CompassErrors) -> bool:
    """Tell whether the drive turned enough to rule out a compass that turns the other way."""
    return mirrored.spread > _TELLS_SENSE


def compass_findings(
    drive: Drive,
    errors: CompassErrors,
    mirrored: CompassErrors,
    margin: float,
    heading_type: str,
    stated_trust: object,
) -> Findings:
    """Return the offset, the trust and the bound. `stated_trust` is the user's, if any."""
    median = float(np.median(np.abs(errors.error)))
    text = f'The track less the compass, over {len(errors.error)} scans. It belongs to this map.'
    findings = {'heading_offset': Finding(round(errors.offset, 3), text)}
    text = (
        f'The error was {median:.3f} rad at the median and {np.abs(errors.error).max():.3f} at '
        "worst, or {} without the track's own doubt"
    )
    least = _LEAST_SEEN * margin
    if not drive.has_odometry:  # The track then follows the compass's jitter, and hides it.
        least += 2 * _jitter(drive)
    error = bound(errors.worst, margin, least, text, most=MAX_HEADING_ERROR)
    if not drive.has_odometry:
        trust = Finding('bound', 'With no odometry, only the compass measures the turns.')
    elif heading_type in _GYRO_TYPES and (gyro := _as_gyro(drive, errors, margin, stated_trust)):
        return findings | gyro
    elif error.value > _MOST_BOUND:
        text = text.format(f'{errors.worst:.3f}')
        text += f'. A bound would be over {_MOST_BOUND} rad, so the compass only steers the search.'
        return findings | {'heading_trust': Finding('hint', text)}
    elif not tells_sense(mirrored):
        text = 'The drive turned too little to test the compass, so it only steers the search.'
        return findings | {'heading_trust': Finding('hint', text)}
    else:
        text = 'The compass kept close to the track. Use hint if the robot will pass near steel.'
        trust = Finding('bound', text)
    return findings | {'heading_trust': trust, 'heading_error': error}


def _as_gyro(
    drive: Drive, errors: CompassErrors, margin: float, stated_trust: object
) -> Findings | None:
    """Recognise a heading whose zero will be another on the next drive."""
    steady, drift = errors.without_drift()
    drifted = abs(drift) * np.ptp(errors.stamp) > _DRIFTED and 2 * steady.spread < errors.spread
    flat = steady.worst < _FLAT and _jitter(drive) < _SMOOTH
    if steady.worst * margin > _MOST_BOUND:
        return None
    if stated_trust == 'relative':
        text = 'As given, and its turns match the track.'
    elif drifted:
        text = 'The heading drifts steadily, as that of a gyro does.'
    elif flat and stated_trust != 'bound':
        text = (
            'The heading is too steady for a compass indoors, so it is taken for a gyro, whose '
            'zero changes from drive to drive. If it is a compass, use bound.'
        )
    else:
        return None
    return {
        'heading_trust': Finding('relative', text),
        'gyro_drift': bound(abs(drift), margin, Model.gyro_drift, 'It drifted {} rad/s', most=1.0),
    }


def _jitter(drive: Drive) -> float:
    """Return the standard deviation of the compass's noise, from its changes over a moment."""
    path = drive.path
    picked = spaced(path.stamp, _JITTER_OVER)
    changes = wrap_all(np.diff(path.compass[picked]))
    if drive.has_odometry:
        changes = wrap_all(changes - np.diff(path.yaw[picked]))
    else:  # A steady turn drops out of the changes of the changes.
        changes = np.diff(changes) / math.sqrt(3)
    return scatter(changes[~np.isnan(changes)])
