"""A scan as it looks from the best pose: what agrees with the map, and what the map lacks."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...geometry import Floats, Pose
from ...sets.boxes import Mask
from ..estimate import Echo
from ..readings import Pings
from ..schedule import Batch
from .echo_model import EchoModel
from .guess import Guess

UNMAPPED = 0.1
"""Metres by which an echo from something that the map lacks is too short."""
FURNISHED = 0.25
"""The share of too short echoes from which the map evidently lacks the furniture."""
_FAR = 1e3  # Metres. It stands in for an infinite range, so that two can be subtracted.
# Steps from a pose, in its standard deviations: none, and both ways along each axis or x and y.
_TWO_SIGMAS = np.hstack([np.zeros((3, 1)), 2 * np.eye(3), -2 * np.eye(3)])
_ONE_SIGMA_ASIDE = np.hstack([np.zeros((3, 1)), np.eye(3, 2), -np.eye(3, 2)])


class Expectation(NamedTuple):
    """Arrays of (pings,)."""

    range: Floats
    """What the map predicts; infinite if no obstacle is near."""
    doubt: Floats
    """How much nearer to the measured range the prediction is from a pose that is as likely."""
    unmapped: Mask
    """The echoes that are too short for any mapped obstacle."""


def expect(echo_model: EchoModel, pings: Pings, guess: Guess, coarse: bool) -> Expectation:
    """Compare a scan with the map. `coarse` asks for the table of a search."""
    occupied, ranges = echo_model.expected(_around(guess, _TWO_SIGMAS), pings, coarse)
    misfit = np.abs(np.minimum(ranges, _FAR) - pings.range[:, None])
    doubt = misfit[:, 0] - misfit.min(axis=1)
    return Expectation(ranges[:, 0], doubt, _shorter(pings, occupied[:, 0]))


def too_short(echo_model: EchoModel, pings: Pings, poses: Floats, coarse: bool) -> Mask:
    """Tell which echoes are too short for the map, from any of these poses."""
    return _shorter(pings, echo_model.expected(poses, pings, coarse)[0].max(axis=1))


def surely_too_short(echo_model: EchoModel, pings: Pings, guess: Guess) -> Mask:
    """Tell which echoes are too short for the map, even if the pose is a little off."""
    return _shorter(
        pings, echo_model.expected(_around(guess, _ONE_SIGMA_ASIDE), pings, False)[0].min(axis=1)
    )


def _around(guess: Guess, steps: Floats) -> Floats:
    return np.asarray(guess.pose[:, None] + np.sqrt(guess.covariance.diagonal())[:, None] * steps)


def _shorter(pings: Pings, occupied: Floats) -> Mask:
    return np.asarray(
        pings.echoed & (pings.range < occupied - np.minimum(pings.range_error, UNMAPPED))
    )


def describe(batch: Batch, pings: Pings, expectation: Expectation, pose: Pose) -> tuple[Echo, ...]:
    """Describe pings of the robot's frame as seen from a pose."""
    apex = complex(*pose[:2]) + pings.apex * np.exp(1j * pose[2])
    axis = pings.yaw + pings.mount_yaw + pose[2]
    apexes = zip(apex.real.tolist(), apex.imag.tolist(), axis.tolist(), strict=True)
    columns = (
        *(pings.range_error, expectation.range, pings.trusted, pings.overshoot),
        *(expectation.doubt, batch.counts, expectation.unmapped),
    )  # In the order of an Echo's fields.
    rows = zip(batch.timed, apexes, *(values.tolist() for values in columns), strict=True)
    return tuple(
        Echo(ping.sonar, place, ping.field_of_view, ping.range, *rest)
        for (ping, _, _), place, *rest in rows
        if math.isfinite(ping.range)
    )
