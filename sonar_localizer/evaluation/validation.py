"""A replay with calibrated parameters, judged against the track that they were fitted to."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..calibration.survey import Survey
from ..files import Reference
from ..stream import Localizer, Role
from ..tracking import Estimate
from .history import History

_START = 0.3  # Metres and radians around the track's first pose in which the replay begins.
_LEAST_TOLERANCE = 0.03  # Metres that are added to two standard deviations of the track.
_RECOVERY = 10.0  # Seconds after a break in the track, as when carried, that are not judged.

Message = tuple[Role, str, Any, float]


class Validation(NamedTuple):
    """The figures of such a replay."""

    held: float
    """The share of the estimates whose set holds the track."""
    area: float
    """The median, m2."""
    error: float
    """The median distance from the pose to the track, m."""

    def __str__(self) -> str:
        return (
            f'Replayed with this file, the set held the track in {self.held:.1%} of the estimates, '
            f'with a median area of {self.area:.3g} m2 and the pose {self.error:.3f} m from it.'
        )


def as_reference(survey: Survey) -> Reference:
    """Return the track in the map frame."""
    grid, track, known = survey.grid, survey.track, survey.track.known
    points = grid.to_map(np.c_[track.position.real, track.position.imag][known])
    poses = np.c_[points, track.yaw[known] + grid.origin[2]]
    tolerances = _LEAST_TOLERANCE + 2 * track.position_sigma[known]
    return Reference(survey.scans.drive.stamps[known], poses, tolerances)


def validate(localizer: Localizer, messages: Iterable[Message], survey: Survey) -> Validation:
    """Replay a recording, from the track's start if that is known."""
    drive, track = survey.scans.drive, survey.track
    localizer.set_map(survey.grid)
    reference = _between_scans(survey)
    if track.known[0]:
        x, y, yaw = reference.poses[0].tolist()
        localizer.restart((x, y, _START), (yaw, _START))
    history, stamps = History(reference), drive.stamps
    spans = [
        (stamps[part.first] + _RECOVERY * (part.first > 0), stamps[part.end - 1])
        for part in track.stretches
    ]
    for estimate in _estimates(localizer, messages):
        if any(first <= estimate.stamp <= last for first, last in spans):
            history.add(estimate)
        if estimate.stamp >= drive.path.stamp[-1]:
            break
    figures = history.figures()
    return Validation(*(figures.get(name, 0.0) for name in Validation._fields))


def _between_scans(survey: Survey) -> Reference:
    """Return the track at every instant, as scans are far apart in time while the robot rests."""
    drive, scans = survey.scans.drive, as_reference(survey)
    if not drive.has_odometry:
        return scans
    instants, everywhere = drive.instants[survey.track.known], np.arange(len(drive.path.stamp))
    scan = np.maximum(np.searchsorted(instants, everywhere, 'right') - 1, 0)
    reported = drive.motion(instants[scan], everywhere)
    step, turn = survey.scans.corrections.odometry.applied(*reported)
    step = step * np.exp(1j * scans.poses[scan, 2])
    poses = scans.poses[scan] + np.c_[step.real, step.imag, turn]
    blind = np.abs(drive.path.blind - drive.path.blind[instants[scan]])
    return Reference(drive.path.stamp, poses, scans.tolerances[scan] + blind)


def _estimates(localizer: Localizer, messages: Iterable[Message]) -> Iterator[Estimate]:
    for message in messages:
        if message[0] not in ('map', 'initial_pose'):  # The calibration has its own.
            localizer.receive(*message)
        yield from localizer.solve()
    yield from localizer.finish()
