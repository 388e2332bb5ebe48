"""Prediction: the Minkowski sum of the set and the motion."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from ...geometry import Floats, Integers, wrap, wrap_all
from ...sonar.spans import Spans
from ..inputs import Moment
from ..motion import TIGHT_COMPASS, Octagon, Travel
from . import initial_sets
from .pose_set import PoseSet, Slices
from .resolution import MAX_CELLS, coarsened, thinned
from .sparse_image import SparseImage, spans_of

_MAX_GROWTH = 12  # Cells. Faster growth than this is done on a coarser lattice.
_MAX_PIXELS = 16_000_000  # So is the growth of a set scattered over a larger image than this.
_DILATED_AT_ONCE = 500_000  # Cells. This bounds the memory.
_POURED = 8  # Slices overlap, so widening them may handle this many times the cells that remain.
_ROUNDING = 1e-9  # Metres added at each step, for floating-point error.
_NOWHERE = 1e9  # The debt of a cell outside the set.
_AXES = np.exp(1j * math.pi * np.array([0, 0.5, 0.25, -0.25]))  # Of an octagon's sides.
_AXIS_SCALES = np.sqrt([1, 1, 2, 2])
_NO_ERROR = Octagon(0.0, 0.0, 0.0, 0.0)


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
    shifts, error = _by_slice(motion, poses.slices)
    moved = replace(poses, origins=poses.origins + shifts)
    return thinned(grown(thinned(moved.yaw_widened(widening), most), error), most)


def _by_slice(motion: Travel, slices: Slices) -> tuple[Floats, Octagon]:
    """Return a motion's shift in each slice, and an error that holds for them all."""
    shifts = motion.path * np.exp(1j * slices.middles)
    doubt = min(slices.half_width, math.pi)
    radius = motion.position_error + motion.aim_error + motion.jitter_error
    radius += motion.driven * (1 - math.cos(doubt))
    # A wrongly aimed step errs across itself. Whatever the path's shape, the steps' extents
    # across an axis and their sum along it make a vector no longer than the path.
    along = np.abs((shifts[:, None] / _AXES).real).min(axis=0)
    across = np.sqrt(np.maximum(motion.driven**2 - along**2, 0))
    sides = (radius + across * math.sin(min(doubt, math.pi / 2))) * _AXIS_SCALES
    return np.stack([shifts.real, shifts.imag], axis=1), Octagon(*sides.tolist())


def grown(poses: PoseSet, error: Octagon = _NO_ERROR) -> PoseSet:
    """Grow every slice by an error, and leave less than half a cell of slack."""
    slack = poses.slack + np.array([error.x, error.y]) + _ROUNDING
    while slack.max() > _MAX_GROWTH * poses.side:
        poses = poses.coarser_cells()
    side = poses.side
    # Growing by n cells in all, n / 2 on each side, shifts the lattice by half a cell if n is odd.
    extra = np.floor(2 * slack / side).astype(np.intp)
    slack -= extra * side / 2
    if not extra.any():
        return replace(poses, slack=slack)
    # From a cell's centre, |x + y| and |x - y| reach one side within the cell itself.
    diagonals = np.array([error.rising, error.falling]) + poses.slack.sum() + 2 * _ROUNDING
    dilated = _dilated(poses, _kernel(extra, slack / side, diagonals / side + 1))
    if dilated is None:
        return grown(poses.coarser_cells(), error)
    return replace(dilated, origins=dilated.origins - extra * side / 2, slack=slack)


def _kernel(extra: Integers, slack: Floats, diagonals: Floats) -> NDArray[np.uint8]:
    """Return the cells that cover one grown cell: a rectangle without the corners not needed."""
    if extra.min() < 2:
        return np.ones(extra[::-1] + 1, np.uint8)
    x, y = (np.arange(count + 1) - count / 2 for count in extra)
    # A cell is needed only for what its neighbour nearer the middle does not reach.
    x_alone = np.where(np.abs(x) > 0.5, np.abs(x) - 0.5 + slack[0], 0)
    y_alone = np.where(np.abs(y) > 0.5, np.abs(y) - 0.5 + slack[1], 0)[:, None]
    quadrant = x * y[:, None]
    limit = np.where(quadrant > 0, diagonals[0], diagonals[1])
    return np.asarray((x_alone + y_alone <= limit) | (quadrant == 0)).astype(np.uint8)


def _dilated(poses: PoseSet, kernel: NDArray[np.uint8]) -> PoseSet | None:
    """Lay the kernel on each cell, by its corner. A new cell takes the least debt that reaches it.

    Returns None if the cells are too scattered for one image.
    """
    lattice, row, begin, end = poses.spans.table
    if len(poses) > _DILATED_AT_ONCE and len(poses.origins) > 1:
        lower = np.arange(len(poses.origins)) < len(poses.origins) // 2
        halves = _dilated(poses.of_slices(lower), kernel), _dilated(poses.of_slices(~lower), kernel)
        return halves[0] and halves[1] and halves[0].with_slices_of(halves[1])
    margin, origins = max(kernel.shape), poses.origins
    # The slices are drawn one above the other, each from the position of its last cell.
    last = lattice.searchsorted(np.arange(len(origins)), 'right') - 1
    corner = np.array([end[last] - 1, row[last]])
    x, y = corner.take(lattice, axis=1)
    height = (y - row).max() + 2 * margin
    stacked = lattice * height + (row - y), begin - x, end - x
    packed = SparseImage(*stacked, margin)
    if packed.shape[0] * packed.shape[1] > _MAX_PIXELS:
        return None
    # Erosion looks where the kernel points, so the anchor is mirrored. The kernel is symmetric.
    anchor = kernel.shape[1] - 1, kernel.shape[0] - 1
    before = packed.paint(*stacked)
    after = np.asarray(cv2.dilate(before, kernel, anchor=anchor), np.uint8)
    _, row, begin, end = spans_of(after)
    lattice, row = np.divmod(packed.rows[row] + (height - margin), height)
    columns = packed.columns[begin], packed.columns[end - 1] + 1
    spans = Spans(np.array([lattice, row - (height - margin), *columns]))
    debt = np.zeros((2, len(spans)), np.float32)
    for budget in poses.debt.any(axis=1).nonzero()[0]:
        image = np.full(packed.shape, _NOWHERE, np.float32)
        image[before.view(bool)] = poses.debt[budget]
        debt[budget] = cv2.erode(image, kernel, anchor=anchor)[after.view(bool)]
    return replace(poses, origins=origins + corner.T * poses.side, spans=spans, debt=debt)
