"""The heading sensor against the track: its sense, its offset, and how far to trust it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..geometry import Floats, wrap, wrap_all
from ..stream.settings.table import MAX_HEADING_ERROR
from .drive import Drive
from .findings import Finding, Findings, Undecided, bound
from .gyro import heading_noise

_ENOUGH = 10  # Scans with a heading.
MOST_BOUND = 0.2
"""Radians. A compass that needs more is disturbed, and will be worse elsewhere."""
_LEAST_SEEN = 0.04  # Radians. One drive meets only part of the field, which also moves the offset.
_TELLS_SENSE = 0.3  # Radians by which the compass, read the other way round, must be off.
# Percentiles of the compass's error, each with the standard deviations of the track that are taken
# off it. The rarer an error is, the more of it may be the track's.
_TAILS, _RAREST_SIGMAS = ((95, 1), (99, 2)), 3
_MAY_BE_GYRO = ('imu', 'yaw_radians')  # The kinds of heading that a six-axis IMU can give.
_DRIFTED = 0.1  # Radians over the drive that prove a drift, if it explains most of the error.
_USELESS = 0.7  # Radians. A compass that is off by more cannot stand in for the odometry.
_HOW_TO_CLAIM = (
    ' If it is a compass, whose zero is the same at every start, give heading_trust: bound in '
    '--params.'
)
_WHY = {
    'relative': 'The heading measures turns well, and may be a gyro, so its zero is not relied on.',
    'hint': 'The heading is not known to keep a useful bound, so it only steers the search.',
    'bound': 'The compass kept close to the track. Use hint if the robot will pass near steel.',
}


class CompassErrors(NamedTuple):
    """The track's yaw less the compass's. Arrays of (scans that have both,)."""

    offset: float
    stamp: Floats
    error: Floats
    """About the offset."""
    doubt: Floats
    """The track's standard deviation."""

    @classmethod
    def of(cls, drive: Drive, yaw: Floats, doubt: Floats) -> CompassErrors | None:
        """Compare the compass with each scan's yaw in the map frame; None if it said too little."""
        apart = yaw - drive.path.compass[drive.instants]
        both = ~np.isnan(apart)
        if both.sum() < _ENOUGH:
            return None
        mean = float(np.angle(np.exp(1j * apart[both]).mean()))
        low, high = np.percentile(wrap_all(apart[both] - mean), (25, 75))
        offset = wrap(mean + (low + high) / 2)
        error = wrap_all(apart[both] - offset)
        return cls(offset, drive.stamps[both], error, doubt[both])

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

    @property
    def drifts(self) -> bool:
        """Whether most of the error is a steady drift, as a gyro's is."""
        seconds, error = self.stamp - self.stamp[0], np.unwrap(self.error)
        drift, first = np.polyfit(seconds, error, 1)
        rest = self._replace(error=error - first - drift * seconds)
        return bool(abs(drift) * seconds[-1] > _DRIFTED and 2 * rest.spread < self.spread)


def tells_sense(mirrored: CompassErrors) -> bool:
    """Tell whether the drive turned enough to rule out a compass that turns the other way."""
    return mirrored.spread > _TELLS_SENSE


def require_useful(errors: CompassErrors | None, mirrored: CompassErrors | None) -> None:
    """Refuse the compass of a robot without odometry, if it is far off whichever way it is read."""
    if errors and mirrored and (spread := min(errors.spread, mirrored.spread)) > _USELESS:
        raise Undecided(
            f'the compass is over {spread:.1f} rad off for a tenth of the drive, and with no '
            'odometry nothing else measures the turns; keep it away from steel and motors, '
            'calibrate it in its driver, or add wheel odometry'
        )


def compass_findings(
    drive: Drive,
    errors: CompassErrors,
    mirrored: CompassErrors,
    margin: float,
    heading_type: str,
    stated: object,
    is_gyro: bool,
) -> Findings:
    """Return the offset, the trust and a compass's bound. `stated` is the user's trust, if any.

    One drive cannot tell a good gyro from a compass, so what may be a gyro is never made `bound`.
    """
    text = f'The track less the compass, over {len(errors.error)} scans. It belongs to this map.'
    findings = {'heading_offset': Finding(round(errors.offset, 3), text)}
    median, worst = np.percentile(np.abs(errors.error), (50, 100))
    seen = f'The error was {median:.3f} rad at the median and {worst:.3f} at worst'
    least = _LEAST_SEEN * margin
    if not drive.has_odometry:  # The track then follows the compass's noise, and hides it.
        least += 2 * heading_noise(drive)
    text = seen + ", or {} without the track's own doubt"
    error = bound(errors.worst, margin, least, text, most=MAX_HEADING_ERROR)
    is_close = error.value <= MOST_BOUND and tells_sense(mirrored)
    may_be_gyro = heading_type in _MAY_BE_GYRO

    if not drive.has_odometry:
        trust = Finding(stated or 'bound', 'With no odometry, only the compass measures the turns.')
    elif stated == 'bound' and errors.drifts:
        raise Undecided(
            'heading_trust is bound, but the heading drifts steadily, as that of a gyro does; '
            'give relative, or leave heading_trust out'
        )
    elif stated:
        trust = Finding(stated, f'As given. {seen}.')
    else:
        kind = 'bound' if is_close and not may_be_gyro else 'hint'
        kind = 'relative' if may_be_gyro and is_gyro else kind
        claim = _HOW_TO_CLAIM * (may_be_gyro and is_close and not errors.drifts)
        trust = Finding(kind, f'{_WHY[kind]} {seen}.{claim}')
    findings['heading_trust'] = trust
    if trust.value == 'bound' or not drive.has_odometry:
        findings['heading_error'] = error
    return findings
