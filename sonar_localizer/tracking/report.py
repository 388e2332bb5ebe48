"""The result of an update as an `Estimate`: boxes, a pose and a range of yaws, in the map frame."""

from __future__ import annotations

import math

import numpy as np

from ..geometry import rotation, wrap
from .estimate import Estimate
from .inputs import Moment
from .model import Model
from .motion import Travel
from .pose.echoes import describe
from .pose.estimator import Belief
from .pose.particles import YAW
from .readings import Pings
from .schedule import Batch
from .set.inner import fitting
from .set.outline import Outline
from .set.proof import Proof


def report(
    moment: Moment,
    travel: Travel,
    proof: Proof,
    belief: Belief,
    batch: Batch,
    pings: Pings,
    model: Model,
    finds_inner: bool,
) -> Estimate:
    """Return an estimate whose state is `searching`, for the monitor to judge."""
    scene, grid = proof.scene, proof.scene.grid
    outline = Outline(proof.poses, scene.floor)
    guess = belief.guess.moved_to(outline.nearest(complex(*belief.guess.pose[:YAW])))
    pose, turn = scene.to_map(guess.pose), np.eye(3)
    turn[:2, :2] = rotation(grid.origin[2])
    covariance = turn @ guess.covariance @ turn.T

    trusted, proven = np.count_nonzero(pings.trusted), None
    if finds_inner and (outliers := int(model.outlier_rate * trusted)) < trusted:
        cones = pings.by_slice(guess.pose[YAW:] - travel.yaw, 0.0)
        proven = fitting(scene.index, scene.floor, outline.positions, cones, outliers)
    inner, boundary = outline.boxes(proven)
    heard = pings.in_robot_frame(travel.yaw)
    return Estimate(
        moment=moment,
        state='searching',
        frame=grid.origin,
        inner=inner,
        boundary=boundary,
        pose=pose,
        covariance=covariance[:2, :2],
        yaw_covariance=(covariance[2, 0], covariance[2, 1], covariance[2, 2]),
        yaw_range=_yaw_range(moment, travel, proof, pose[YAW]),
        components=outline.components,
        echoes=describe(batch, heard, belief.expectation, scene.to_map(belief.guess.pose)),
        places=tuple(map(scene.to_map, belief.places.T)),
        proven=proof.is_proven,
    )


def _yaw_range(moment: Moment, travel: Travel, proof: Proof, best: float) -> tuple[float, float]:
    """Return the middle and half-width of the set's yaws, stretched to hold the best one."""
    middle, half_width = moment.heading, moment.heading_error
    if proof.poses.has_yaw:
        offset, half_width = proof.poses.slices.hull()
        middle = travel.map_yaw(offset, proof.scene.grid)
        half_width += travel.jitter
    apart = wrap(best - middle)
    if (beyond := abs(apart) - half_width) > 0:
        middle, half_width = middle + math.copysign(beyond / 2, apart), half_width + beyond / 2
    return wrap(middle), min(half_width, math.pi)
