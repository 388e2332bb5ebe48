"""The paper's two constraints (section 5), for a batch of readings and a batch of boxes.

A reading's free sector holds no obstacle, and its impact pie meets one. The heading is an
interval: it narrows the sector, widens the pie, and moves the mount.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..geometry import Floats, Integers
from ..sets.boxes import Boxes, Mask
from .lattice import meets_from_cells
from .probe import Probe
from .runs import CERTAIN, FURNITURE, POSSIBLE, RunIndex
from .spans import Lattices
from .strips import Pies


class Cones(NamedTuple):
    """Readings in the grid's frame. Arrays of (readings,), or (readings, 2) for offsets."""

    apex: Floats
    """The sonar's offset from the robot's position, at the middle heading."""
    slack: Floats
    """Half-widths of the box around `apex` that holds the true offset."""
    axis: Floats
    spread: Floats
    """Half-width of the interval around `axis` that holds the true one."""
    half: Floats
    near: Floats
    """Radius of the free sector, and inner radius of the impact pie."""
    far: Floats
    """Outer radius of the impact pie; infinite for a ping without an echo, which has none."""

    def select(self, chosen: Mask) -> Cones:
        """Return some of the readings."""
        return Cones(*(values[chosen] for values in self))


def mounted(mounts: Floats, heading: Floats, error: Floats) -> tuple[Floats, Floats]:
    """Return the apex and slack of mounts, shaped (n, 2), on a robot whose heading is in doubt."""
    cos, sin = np.cos(heading), np.sin(heading)
    x, y = mounts[:, 0], mounts[:, 1]
    apex = np.stack([cos * x - sin * y, sin * x + cos * y], axis=1)
    error = np.minimum(error, math.pi)[:, None]
    reach = np.abs(apex)
    slack = reach[:, ::-1] * np.sin(np.minimum(error, math.pi / 2)) + reach * (1 - np.cos(error))
    return apex, slack


class Question:
    """Asks where some readings fail, for any number of batches of boxes.

    To `prove`, a reading fails unless both constraints hold over the whole box, at the middle
    heading and mount. Otherwise it fails only if it does so for every point, heading and mount.
    """

    def __init__(self, index: RunIndex, cones: Cones, *, prove: bool) -> None:
        self._probe, self._echoed = Probe(index, _pies(index, cones, prove)), np.isfinite(cones.far)

    def failures(self, boxes: Boxes) -> Mask:
        """Tell where the free sector is blocked or the impact pie empty: (readings, boxes)."""
        met, count = self._probe.meets(boxes), len(self._echoed)
        heard = met[count : 2 * count] | (met[2 * count :] if len(met) > 2 * count else False)
        return met[:count] | (self._echoed[:, None] & ~heard)


def failures_in_cells(
    index: RunIndex, lattices: Lattices, cones: Cones, *, prove: bool
) -> tuple[Mask, Integers]:
    """As `Question.failures`, but shaped (readings, places), and with each cell's place.

    `cones` has each reading's cone for the first lattice, then for the second, and so on. Sectors
    of no radius are not looked at.
    """
    total = len(cones.axis)
    count = total // len(lattices.origins)
    sectors = np.flatnonzero(cones.near[:count] > 0)
    before = sectors if index.has_furniture else sectors[:0]
    own = np.concatenate([sectors, np.arange(count) + total, before + 2 * total])
    chosen = (np.arange(0, total, count)[:, None] + own).reshape(-1)
    pies = Pies._make(values.take(chosen, axis=0) for values in _pies(index, cones, prove))
    met, places = meets_from_cells(index, lattices, pies)
    heard = met[len(sectors) : len(sectors) + count]
    heard[before] |= met[len(sectors) + count :]
    failures = np.isfinite(cones.far[:count, None]) & ~heard
    failures[sectors] |= met[: len(sectors)]
    return failures, places


def _pies(index: RunIndex, cones: Cones, prove: bool) -> Pies:
    """Return all the free sectors, then the impact pies. Proof swaps may and must.

    Learnt furniture may have been pushed back, so an echo from behind it fits too. On a map that
    has any, a third pie for each reading looks for furniture between the sonar and the impact pie.
    """
    slack, spread = cones.slack * (not prove), cones.spread * (not prove)
    count, kinds = len(cones.axis), 3 if index.has_furniture else 2
    near, zeros, wide = np.maximum(cones.near, 0), np.zeros(count), cones.half + spread
    # A pie of no radius is still a point, whereas the sector, which is open, is nothing.
    far = np.where(np.isinf(cones.far), 0, np.maximum(cones.far, 1e-12))
    return Pies(
        apex=np.concatenate([cones.apex] * kinds),
        slack=np.concatenate([slack] * kinds),
        axis=np.concatenate([cones.axis] * kinds),
        half=np.concatenate([cones.half - spread, wide, wide][:kinds]),
        near=np.concatenate([zeros, near, zeros][:kinds]),
        far=np.concatenate([near, far, near][:kinds]),
        layer=np.repeat([CERTAIN, POSSIBLE, FURNITURE][:kinds], count),
        must=np.repeat([not prove, prove, prove][:kinds], count),
    )
