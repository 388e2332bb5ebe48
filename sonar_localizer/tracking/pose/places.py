"""Each place that fits keeps its own particles.

In one cloud, a place that falls behind by luck gets fewer particles, fits worse for that, and dies.
"""

from __future__ import annotations

import math
import sys
from typing import NamedTuple

import numpy as np

from ...geometry import Floats, Integers
from .guess import SAME_PLACE, apart_from, bins, within
from .particles import SCALE, Particles, draw

MOST_PLACES = 32
"""So many are told apart. The particles of any others are one cloud."""
_PER_PLACE = 500  # Particles.
_PER_BIN = 12  # Particles of the cloud, for each bin that it has.
_COMEBACK = 4.0  # The further log-weight by which a beaten place is behind when it is dropped.
_BINS_IN_PLACE = 4  # About so many share the weight of a place.


class Places(NamedTuple):
    """Particles that are grouped into places."""

    particles: Particles
    poses: Floats
    """Of the places that are not beaten, shaped (3, places), the likeliest first."""
    member: Integers | None
    """The place of each particle. None while there is a cloud."""


def regrouped(
    particles: Particles,
    member: Integers | None,
    margin: float,
    most: int,
    rng: np.random.Generator,
) -> Places:
    """Draw a new generation, in which a place is beaten if its log-weight is `margin` behind.

    Given each particle's place, two may merge, but none splits. The cloud gets `most` particles.
    """
    state, weight = particles
    keys = bins(state) if member is None else member
    _, first, member = np.unique(keys, return_index=True, return_inverse=True)
    mass = np.asarray(np.bincount(member, weight) + sys.float_info.min, float)
    apart = apart_from(state, state[:SCALE].take(first.take(member), axis=1)) * weight
    poses = state[:SCALE, first] + np.stack([np.bincount(member, row) for row in apart]) / mass
    label = _labels(poses, mass)
    totals = np.bincount(label, mass, MOST_PLACES + 1)[:-1]
    beaten = totals.max() * math.exp(-margin)
    least = beaten * math.exp(-_COMEBACK)
    kept = np.argsort(-totals)[: np.count_nonzero(totals > least)]

    quota = np.zeros(MOST_PLACES + 1)  # Particles per weight.
    quota[kept] = _PER_PLACE / totals[kept]
    chance, cloud = quota.take(label), (label == MOST_PLACES) & (mass > least / _BINS_IN_PLACE)
    if cloud.any():
        roots = np.sqrt(mass[cloud])  # Faint bins get more than their weight would give them.
        chance[cloud] = min(_PER_BIN * len(roots), most) / roots.sum() / roots
    chance = chance.take(member) * weight
    chosen = draw(chance, round(chance.sum()), rng)
    own = (label == number for number in kept if totals[number] > beaten)
    means = np.stack([_mean(poses[:, part], mass[part]) for part in own], axis=1)
    places = None if cloud.any() else label.take(member.take(chosen))
    return Places(particles.drawn(chosen, chance), means, places)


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
