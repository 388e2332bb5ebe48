"""A scan as it looks from the best pose: what agrees with the map, and what the map lacks."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..geometry import Floats
from ..sets.boxes import Mask
from .estimate import Echo
from .particles import OFFSET
from .pose import Guess
from .readings import Pings, TimedPing
from .scene import Scene

UNMAPPED = 0.1
"""Metres by which an echo from something that the map lacks is too short."""
_FAR = 1e3  # Metres. It stands in for an infinite range, so that two can be subtracted.
# The pose itself, and poses two standard deviations from it along each axis.
_NEIGHBOURS = np.hstack([np.zeros((3, 1)), 2 * np.eye(3), -2 * np.eye(3)])


class Expectation(NamedTuple):
    """Arrays of (pings,)."""

    range: Floats
    """What the map predicts; infinite if no obstacle is near."""
    doubt: Floats
    """How much nearer to the measured range the prediction is from a pose that is as likely."""
    unmapped: Mask
    """The echoes that are too short for any mapped obstacle."""


def expect(scene: Scene, pings: Pings, guess: Guess, coarse: bool) -> Expectation:
    """Compare a scan with the map. `coarse` asks for the table of a search."""
    poses = guess.pose[:, None] + np.sqrt(guess.covariance.diagonal())[:, None] * _NEIGHBOURS
    occupied, ranges = scene.echo_model.expected(poses, pings, coarse)
    misfit = np.abs(np.minimum(ranges, _FAR) - pings.range[:, None])
    doubt = misfit[:, 0] - misfit.min(axis=1)
    unmapped = pings.echoed & (pings.range < occupied[:, 0] - UNMAPPED)
    return Expectation(ranges[:, 0], doubt, unmapped)


def describe(
    timed: Sequence[TimedPing],
    pings: Pings,
    counted: Mask,
    expectation: Expectation,
    pose: Floats,
    scene: Scene,
) -> tuple[Echo, ...]:
    """Describe each echo as seen from a pose of the grid's frame."""
    origin = scene.grid.origin
    apex = complex(*pose[:OFFSET]) + pings.apex * np.exp(1j * pose[OFFSET])
    apex = complex(*origin[:2]) + apex * np.exp(1j * origin[2])
    axis = pings.yaw + pings.mount_yaw + (pose[OFFSET] + origin[2])
    apexes = zip(apex.real.tolist(), apex.imag.tolist(), axis.tolist(), strict=True)
    columns = (
        *(pings.range_error, expectation.range, pings.trusted, pings.overshoot),
        *(expectation.doubt, counted, expectation.unmapped),
    )  # In the order of an Echo's fields.
    rows = zip(timed, apexes, *(values.tolist() for values in columns), strict=True)
    return tuple(
        Echo(ping.sonar, place, ping.field_of_view, ping.range, *rest)
        for (ping, _, _), place, *rest in rows
        if math.isfinite(ping.range)
    )
