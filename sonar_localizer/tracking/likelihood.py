"""How well each cell explains the echoes. This chooses the pose, and guarantees nothing."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..sets.boxes import Mask
from ..sonar.probe import nearest
from ..sonar.runs import CERTAIN, RunIndex
from ..sonar.strips import Pies
from .belief import Belief, Floats
from .canvas import Cells
from .readings import Readings

Table = NDArray[np.float32]

_SMALLEST_SIDE = 0.035  # Metres. Finer cells share samples, unless they are few.
_FEW_CELLS = 700
_MOST_SAMPLES = 20_000  # Counting each slice of a cone.
_LOOK_BEYOND = 0.3  # Metres past the measured range.


class Prediction(NamedTuple):
    """The ranges that the map predicts at sample points of a set."""

    ranges: Table
    """To the nearest obstacle in each slice of each cone: (samples, slices, readings)."""
    sample: Cells
    """The sample that stands for each cell."""
    spacing: float

    @property
    def specular(self) -> bool:
        """Whether walls are taken for mirrors."""
        return bool(self.ranges.shape[1] > 1)

    def nearest(self, cell: int) -> Table:
        """Return the range to the nearest obstacle in each whole cone, from one cell."""
        return np.asarray(self.ranges[self.sample[cell]].min(axis=0))

    def promising(self, readings: Readings) -> Mask:
        """Tell which cells seem to have every free sector clear, and so are worth a proof."""
        clear = np.asarray((self.ranges >= readings.cones.near).all(axis=(1, 2)))
        return np.asarray(clear[self.sample] & readings.trusted.any())


def predict_ranges(
    index: RunIndex, belief: Belief, readings: Readings, specular: bool
) -> Prediction:
    """Look into every cone from all over the set. Against mirrors, look into three slices."""
    slices = 3 if specular else 1
    shift = max(0, math.ceil(math.log2(slices * len(belief) / _MOST_SAMPLES) / 2))
    if specular or len(belief) > _FEW_CELLS:
        shift = max(shift, math.ceil(math.log2(_SMALLEST_SIDE / belief.side)))
    points, sample = belief.points, np.arange(len(belief))
    if shift:
        groups = belief.cells >> shift
        keys = (groups[:, 1] << 32) + groups[:, 0]
        _, first, sample = np.unique(keys, return_index=True, return_inverse=True)
        within = belief.cells[first] - (groups[first] << shift)
        points = points[first] + ((2**shift - 1) / 2 - within) * belief.side
    spacing = belief.side * 2**shift
    reach = readings.range * (1.2 if specular else 1.0) + _LOOK_BEYOND + spacing
    ranges = cone_ranges(index, points, readings, reach, slices, spacing)
    return Prediction(ranges, sample, spacing)


def cone_ranges(
    index: RunIndex, points: Floats, readings: Readings, reach: Floats, slices: int, spacing: float
) -> Table:
    """Return ranges shaped (points, slices, readings), no finer than `spacing` calls for."""
    cones, count = readings.cones, slices * len(reach)
    middles = (2 * np.arange(slices)[:, None] + 1) / slices - 1
    sectors = Pies(
        apex=np.concatenate([cones.apex] * slices),
        slack=np.zeros((count, 2)),
        axis=(cones.axis + middles * cones.half).reshape(-1),
        half=np.concatenate([cones.half / slices] * slices),
        near=np.zeros(count),
        far=np.concatenate([reach] * slices),
        layer=np.full(count, CERTAIN),
        must=np.zeros(count, bool),
    )
    block = 1 << max(0, round(math.log2(spacing / index.resolution)))
    ranges: Table = nearest(index, points, sectors, block=block, dtype=np.float32)
    ranges += (block - 1) * index.resolution / 2  # An obstacle is about half-way into its block.
    return ranges.reshape(len(points), slices, len(reach))


def log_likelihood(prediction: Prediction, measured: Floats) -> Table:
    """Return each cell's log-likelihood of the ranges. A NaN range says nothing."""
    echoed = ~np.isnan(measured)
    ranges, distance = prediction.ranges[:, :, echoed], measured[echoed].astype(np.float32)
    model = _specular if prediction.specular else _diffuse
    fit = model(ranges, distance, np.float32(prediction.spacing))
    return np.asarray(np.log(fit).sum(axis=1)[prediction.sample])


def _diffuse(ranges: Table, measured: Table, spacing: np.float32) -> Table:
    """The echo is from the nearest obstacle, or else is more often too long than too short."""
    excess = (measured - ranges[:, 0]) / np.hypot(0.05 + 0.01 * measured, 0.4 * spacing)
    too_long = 0.1 * (excess > 0) / (1 + np.abs(excess) / 4)
    return np.asarray(_bell(excess) + too_long + 0.05, np.float32)


def _specular(ranges: Table, measured: Table, spacing: np.float32) -> Table:
    """A wall met squarely, at one range across the cone, echoes; a slanted one seldom does.

    The sound then comes back from somewhere along the wall, from the far corner, or by a longer
    path. Terms are densities per metre of range, fitted roughly to a Pioneer's echoes.
    """
    ranges = np.minimum(ranges, 2 * measured + 2)
    near = np.minimum(np.minimum(ranges[:, 0], ranges[:, 1]), ranges[:, 2])
    far = np.maximum(np.maximum(ranges[:, 0], ranges[:, 1]), ranges[:, 2])
    slant = np.maximum(far - near - spacing, 0) / (near + 0.05)
    square_on = 0.15 + 0.55 / (1 + (slant / 0.08) ** 2)

    sigma = np.hypot(0.06 + 0.02 * measured, 0.4 * spacing)
    excess, stretch = measured - near, 1.3 * (far - near) + 0.2
    direct = _bell(excess / sigma) / (2.5 * sigma)
    corner = 0.3 * _bell((measured - far) / sigma) / (2.5 * sigma)
    along = 0.6 / stretch / (1 + np.square(np.square(excess / stretch)))
    later = (1 + np.tanh(excess / sigma)) / 2 * (corner + along + 0.12)
    return np.asarray(square_on * direct + (1 - square_on) * later + 0.06, np.float32)


def _bell(deviations: NDArray[Any]) -> Table:
    return np.asarray(np.exp(-0.5 * np.minimum(deviations * deviations, 50)))
