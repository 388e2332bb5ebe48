"""Prediction: the Minkowski sum of the set and the motion."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...geometry import Floats, wrap, wrap_all
from ..inputs import Moment
from ..motion import TIGHT_COMPASS, Octagon, Travel
from . import initial_sets
from .dilation import settled
from .pose_set import PoseSet, Slices
from .resolution import MAX_CELLS, coarsened, thinned

_POURED = 8  # Slices overlap, so widening them may handle this many times the cells that remain.
_ROUNDING = 1e-9  # Metres added at each step, for floating-point error.
_AXES = np.exp(1j * math.pi * np.array([0, 0.5, 0.25, -0.25]))  # Of an octagon's sides.
_AXIS_SCALES = np.sqrt([1, 1, 2, 2])


class Prediction(NamedTuple):
    """One update's motion, and what a compass says of the yaw. It can be applied to any set."""

    motion: Travel
    sliced: bool
    """Whether the set must bound the yaw itself, for want of a good compass."""
    middle: float
    half_width: float
    """The interval that holds the yaw offset; pi when nothing bounds it."""

    @classmethod
    def of(
        cls, moment: Moment, travel: Travel, motion: Travel, poses: PoseSet, grid_yaw: float
    ) -> Prediction:
        """Return the prediction that brings a set to this moment."""
        # In a dispute the wheels may be the ones that are wrong, so no slice may rest on them.
        error = moment.heading_error
        tight = error <= TIGHT_COMPASS or (moment.disputed and error < math.pi)
        measured = moment.odometry is not None or moment.gyro is not None
        middle = wrap(moment.heading - grid_yaw - travel.yaw)
        return cls(motion, not tight and (measured or poses.has_yaw), middle, error + travel.jitter)

    def moved(self, poses: PoseSet) -> PoseSet:
        """Return the set after the motion."""
        return self.bounded(predict(poses, self.motion)) if poses else poses

    def bounded(self, poses: PoseSet) -> PoseSet:
        """Return the set with just the yaws that the interval allows."""
        if not self.sliced:
            return poses.positions()
        if not poses.has_yaw:
            return initial_sets.with_yaws(poses, self.middle, self.half_width)
        if self.half_width >= math.pi:
            return poses
        apart = np.abs(wrap_all(poses.slices.middles - self.middle))
        return poses.of_slices(apart <= self.half_width + poses.slices.half_width)


def predict(poses: PoseSet, motion: Travel, most: int = MAX_CELLS) -> PoseSet:
    """Move the set, and grow it by the motion's error. It is left with at most so many cells."""
    if not poses.has_yaw:
        shifts = np.array([[motion.shift.real, motion.shift.imag]])
        error = Octagon(motion.x, motion.y, motion.rising, motion.falling)
        return thinned(grown(replace(poses, origins=poses.origins + shifts), error), most)
    widening = motion.yaw_error
    while len(poses) * min(2 * widening / poses.slices.width, len(poses.origins)) > _POURED * most:
        poses = coarsened(poses)
    shifts, errors = _by_slice(motion, poses.slices)
    moved, corners = _loosened(replace(poses, origins=poses.origins + shifts), errors)
    return thinned(settled(thinned(moved.yaw_widened(widening), most), corners), most)


def grown(poses: PoseSet, error: Octagon) -> PoseSet:
    """Grow every slice by an error."""
    return settled(*_loosened(poses, np.array([error])))


def _by_slice(motion: Travel, slices: Slices) -> tuple[Floats, Floats]:
    """Return a motion's shift in each slice, and the four sides of its error's octagon."""
    shifts = motion.path * np.exp(1j * slices.middles)
    doubt = min(slices.half_width, math.pi)
    radius = motion.position_error + motion.aim_error + motion.jitter_error
    radius += motion.driven * (1 - math.cos(doubt))
    # A wrongly aimed step errs across itself. Whatever the path's shape, the steps' extents
    # across an axis and their sum along it make a vector no longer than the path.
    along = (shifts[:, None] / _AXES).real
    across = np.sqrt(np.maximum(motion.driven**2 - along**2, 0))
    sides = (radius + across * math.sin(min(doubt, math.pi / 2))) * _AXIS_SCALES
    return np.stack([shifts.real, shifts.imag], axis=1), sides


def _loosened(poses: PoseSet, octagons: Floats) -> tuple[PoseSet, Floats]:
    """Add the boxes around some octagons to the slack, and return the corners that all lack."""
    boxes = octagons[:, :2]
    corners = (boxes.sum(axis=1, keepdims=True) - octagons[:, 2:]).min(axis=0)
    return replace(poses, slack=poses.slack + boxes + _ROUNDING), corners
