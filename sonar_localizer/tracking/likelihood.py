"""How well each cell explains the echoes. This chooses the pose, and guarantees nothing."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from ..sonar.probe import nearest
from ..sonar.runs import CERTAIN, RunIndex
from ..sonar.strips import Pies
from .belief import Belief, Floats
from .readings import Readings

TUNE = dict(
    sigma=0.04,
    ratio=0.01,
    floor=0.05,
    long=0.1,
    bias=0.0,
    lsig=0.08,
    lfloor=0.3,
    lw=1.0,
    viol=0.5,
    power=1.0,
    lhalf=1.0,
    lnear=1.0,
    core=0.0,
    corehalf=0.2,
    cap=8,
)


def first_obstacles(
    index: RunIndex,
    points: Floats,
    readings: Readings,
    near: Floats,
    far: Floats,
    block: int = 1,
    half=None,
) -> NDArray[np.float32]:
    """Return the distance to the first mapped obstacle in each cone, between two radii."""
    cones, count = readings.cones, len(near)
    pies = Pies(
        apex=cones.apex,
        slack=np.zeros((count, 2)),
        axis=cones.axis,
        half=cones.half if half is None else half,
        near=np.maximum(near, 0),
        far=far,
        layer=np.full(count, CERTAIN),
        must=np.zeros(count, bool),
    )
    # An obstacle is on average half-way into its block.
    depth = np.float32((block - 1) * index.resolution / 2)
    return nearest(index, points, pies, block=block, dtype=np.float32) + depth


def likelihood(
    index: RunIndex, belief: Belief, readings: Readings, violated: Floats, bias: float
) -> NDArray[np.float32]:
    """Return a factor for each cell's weight."""
    T = TUNE
    block = 1 << max(0, round(math.log2(belief.side / index.resolution)))
    log = violated * math.log(T['viol'])
    echoed = np.isfinite(readings.cones.far)
    pts = belief.points
    r = readings.select(echoed & readings.trusted)
    if len(r.range):
        z = r.range - bias
        sigma = np.hypot(T['sigma'] + T['ratio'] * z, 0.4 * belief.side)
        e = first_obstacles(index, pts, r, 0 * z, z + 3 * sigma, block)
        res = (z.astype(np.float32) - e) / sigma.astype(np.float32)
        fit = (
            np.exp(-0.5 * np.minimum(res**2, 50))
            + T['floor']
            + T['long'] * (res > 0) / (1 + np.abs(res) / 4)
        )
        log = log + np.log(fit).sum(axis=1)
    r = readings.select(echoed & ~readings.trusted)
    if len(r.range) and T['lw']:
        z = r.range - bias
        sigma = np.hypot(T['lsig'] + T['ratio'] * z, 0.4 * belief.side)
        e = first_obstacles(index, pts, r, z - sigma, z + sigma, block, r.cones.half * T['lhalf'])
        fit = np.isfinite(e) + T['lfloor']
        if T['core']:
            e = first_obstacles(
                index, pts, r, 0 * z, z + 3 * sigma, block, r.cones.half * T['corehalf']
            )
            res = (z - e) / sigma
            fit = fit + T['core'] * np.exp(-0.5 * np.minimum(res**2, 50))
        log = log + T['lw'] * np.log(fit).sum(axis=1)
    log *= T['power']
    return np.exp(np.maximum(log - log.max(), -30)).astype(np.float32)
