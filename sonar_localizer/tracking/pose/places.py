"""Each place that fits keeps its own particles.

In one cloud, a place that falls behind by luck gets fewer particles, fits worse for that, and dies.
And small errors of the map add up to a lead between twins, so old leads fade: a place is beaten by
what tells it apart within a few metres, and may come back.
"""

from __future__ import annotations

import math
import sys
from typing import NamedTuple

import numpy as np

from ...geometry import Floats, Integers
from ..work import Steps
from .guess import SAME_PLACE, apart_from, bins, within
from .particles import SCALE, Particles, draw

MOST_PLACES = 32
"""So many are told apart. The particles of any others are one cloud."""
BEATEN = 10.0
"""The log-weight by which a place that no longer fits is behind the best."""
PARTICLE_WORK = 8.3e-8
"""The work of weighing one particle by one echo, or of one pass over it here."""
_PER_PLACE = 500  # Particles.
_PER_BIN = 12  # Particles of the cloud, for each bin that it has.
_DROPPED = 22.0  # The log-weight by which a place is behind when its particles go.
_FADING = 0.01  # The share of each lead that is forgotten at each scan.
_BINS_IN_PLACE = 4  # About so many share the weight of a place.


class Places(NamedTuple):
    """Particles that are grouped into places."""

    particles: Particles
    poses: Floats
    """Of the places that are not beaten, shaped (3, places), the likeliest first."""
    member: Integers | None
    """The place of each particle. None while there is a cloud."""
    is_open: bool
    """Whether the cloud is not beaten, so that more places may fit."""


def regrouped(
    particles: Particles,
    member: Integers | None,
    most: int,
    rng: np.random.Generator,
) -> Steps[Places]:
    """Draw a new generation, in steps, as on a large floor there are millions of particles.

    Given each particle's place, two may merge, but none splits. The cloud gets `most` particles.
    """
    state, weight = particles
    keys = bins(state) if member is None else member
    _, first, member = np.unique(keys, return_index=True, return_inverse=True)
    yield PARTICLE_WORK * len(weight)
    mass = np.asarray(np.bincount(member, weight) + sys.float_info.min, float)
    apart = apart_from(state, state[:SCALE].take(first.take(member), axis=1)) * weight
    poses = state[:SCALE, first] + np.stack([np.bincount(member, row) for row in apart]) / mass
    yield PARTICLE_WORK * len(weight)
    label = _labels(poses, mass)
    totals = np.bincount(label, mass, MOST_PLACES + 1)[:-1]
    beaten, least = (totals.max() * math.exp(-lead) for lead in (BEATEN, _DROPPED))
    kept = np.argsort(-totals)[: np.count_nonzero(totals > least)]

    quota = np.zeros(MOST_PLACES + 1)  # Particles per weight.
    quota[kept] = _PER_PLACE / totals[kept]
    chance, cloud = quota.take(label), (label == MOST_PLACES) & (mass > least / _BINS_IN_PLACE)
    if cloud.any():
        roots = np.sqrt(mass[cloud])  # Faint bins get more than their weight would give them.
        chance[cloud] = min(_PER_BIN * len(roots), most) / roots.sum() / roots
    chance = chance.take(member) * weight
    yield PARTICLE_WORK * len(weight)
    chosen = draw(chance, round(chance.sum()), rng)
    own = (label == number for number in kept if totals[number] > beaten)
    means = np.stack([_mean(poses[:, part], mass[part]) for part in own], axis=1)
    places = None if cloud.any() else label.take(member.take(chosen))
    faded = np.where(label < MOST_PLACES, np.append(totals, 1.0).take(label), mass) ** _FADING
    is_open = bool(mass[label == MOST_PLACES].sum() > beaten)
    yield PARTICLE_WORK * len(weight)
    return Places(particles.drawn(chosen, chance * faded.take(member)), means, places, is_open)


def _labels(poses: Floats, mass: Floats) -> Integers:
    """Give the heaviest bin and those near it a number, then the heaviest that is left."""
    label, left = np.full(len(mass), MOST_PLACES), mass.copy()
    for number in range(MOST_PLACES):
        if not left[heaviest := left.argmax()]:
            break
        near = np.flatnonzero(np.abs(poses[0] - poses[0, heaviest]) <= SAME_PLACE)
        near = near[within(apart_from(poses[:, near], poses[:, heaviest]), SAME_PLACE)]
        label[near[left[near] > 0]] = number
        left[near] = 0.0
    return label


def _mean(poses: Floats, weight: Floats) -> Floats:
    return np.asarray(poses[:, 0] + apart_from(poses, poses[:, 0]) @ weight / weight.sum())
