"""What the map leads poses to expect of a scan, and how well they explain it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ...geometry import Floats
from ...sets.boxes import Mask
from ...sonar.fan import TILE
from ...sonar.floor import Floor
from ...sonar.range_table import RangeTable, Singles, TableKind
from ...sonar.runs import RunIndex
from ..estimate import Echo
from ..model import MAX_WALL_DEPTH, Model
from ..readings import Pings
from .likelihood import DiffuseModel, SpecularModel

_FINEST = 0.05  # Metres between the cells of the table for tracking, or the map's if coarser.
_SEARCH_TILES = 1100  # A search uses a table so coarse that this many tiles cover the floor.
_REACHES = (6.0, 12.0, 25.0)  # Metres that a table may look. Farther echoes weigh nothing.
_MAX_TABLES = 6  # Kept at once. Sonars of one cone and reach share theirs.
_CONE_STEP = 1.06  # Cones are rounded to powers of this, so that similar ones share a table too.
_LOOK_UPS = 24_000  # Made at once: few enough for the processor's cache.
_BLUR = 0.4  # Standard deviation of a table's range, in its cells.
# A search's particles are sparse, and luck decides which place has one that fits exactly. So one
# scan weighs no more than this many echoes.
_ECHOES_IN_SEARCH = 3.5
# In a search, a steady echo is little news, and may be from one thing that the map lacks.
_STEADY_WORTH, _NEW_WORTH = 0.5, 1.5
_STEADY_FIT = 0.35  # How well a steady echo that is too short fits, against a wall.
_BLURRED_NEWS = 2.0  # A search's coarse table hides small errors, so echoes are news sooner.
_DEPTH_PRIOR = 60  # The first guess of the wall depth counts as this many echoes.
_DEPTH_MEMORY = 400  # The wall depth follows about this many of the latest echoes.
_AGREEMENT = 0.08  # Metres. An echo that is farther from its expectation says nothing of the depth.


class EchoModel:
    """Weighs poses by echoes, and learns how much too thick the map draws its walls.

    One that `revisits` every place, as `calibrate` does, keeps all that it has worked out.
    """

    def __init__(self, index: RunIndex, floor: Floor, model: Model, revisits: bool = False) -> None:
        self._revisits = revisits
        self._index, self._mirror_walls = index, model.mirror_walls
        self.bare_map = model.bare_map
        self.sensor = SpecularModel() if model.mirror_walls else DiffuseModel()
        self.wall_depth = model.wall_depth if model.mirror_walls else 0.0
        """How much longer echoes are than the map predicts, m."""
        self._learned = 0
        self._tables: dict[TableKind, RangeTable] = {}
        self._fine = 1 << max(0, round(math.log2(_FINEST / index.resolution)))
        self._coarse = 2 * self._fine
        tile = TILE * index.resolution
        while floor.touches(floor.tiles(self._coarse * tile)).sum() > _SEARCH_TILES:
            self._coarse *= 2

    @property
    def search_spacing(self) -> float:
        """Between the cells of a search's table, m."""
        return self._coarse * self._index.resolution

    def weights(self, pings: Pings, news: Floats | float) -> Floats:
        """Return the power to which each echo's likelihood is raised."""
        return np.asarray(np.full(len(pings.range), self.sensor.power) * news)

    def scores(self, poses: Floats, pings: Pings, news: Floats | float = 1.0) -> Floats:
        """Return each pose's log-likelihood of some echoes, against neutral ones.

        `poses` is shaped (3, poses), and the pings are placed in the robot's frame. `news` is the
        share of each echo that counts.
        """
        return self._scores(poses, pings, self.weights(pings, news), None)

    def stray_score(self, pings: Pings, news: Floats | float) -> float:
        """Return the `scores` of a pose that explains none of the echoes."""
        each = math.log(self.sensor.stray / self.sensor.neutral)
        return each * float(self.weights(pings, news).sum())

    def search_scores(
        self, poses: Floats, pings: Pings, news: Floats | float, steady: Mask
    ) -> Floats:
        """As `scores`, for sparse poses. A steady echo may be from one thing that the map lacks."""
        weights = self.weights(pings, np.minimum(_BLURRED_NEWS * news, 1))
        weights *= _ECHOES_IN_SEARCH / max(weights.sum(), _ECHOES_IN_SEARCH)
        weights *= np.where(steady, _STEADY_WORTH, _NEW_WORTH)
        return self._scores(poses, pings, weights, steady | self.bare_map)

    def _scores(
        self, poses: Floats, pings: Pings, weights: Floats, may_be_unmapped: Mask | None
    ) -> Floats:
        coarse, sensor = may_be_unmapped is not None, self.sensor
        cells = sensor.search_blur if coarse else _BLUR
        total = np.zeros(poses.shape[1])
        for table, group in self._groups(
            pings, (pings.range < _REACHES[-1]) & (weights > 0), coarse
        ):
            measured = (pings.range[group, None] - self.wall_depth).astype(np.float32)
            # A sonar that is said to be coarser than the sensor model is given its due.
            extra = np.maximum((pings.range_error[group, None] / 2) ** 2 - sensor.sigma**2, 0)
            blur = np.sqrt(extra + (cells * table.spacing) ** 2).astype(np.float32)
            worth = weights[group].astype(np.float32)
            if may_be_unmapped is not None:
                hit = sensor.likelihood(measured, measured, measured, blur)
                least = _STEADY_FIT * hit * may_be_unmapped[group, None]
            step = max(1, _LOOK_UPS // len(measured))
            for begin in range(0, len(total), step):
                part = slice(begin, begin + step)
                first, second = _look_up(table, poses[:, part], pings, group)
                fit = sensor.likelihood(first, second, measured, blur)
                if coarse:
                    fit = np.maximum(fit, least * (measured < first))
                total[part] += (worth[:, None] * np.log(fit)).sum(axis=0)
        return total

    def expected(self, poses: Floats, pings: Pings, coarse: bool) -> tuple[Floats, Floats]:
        """Return the ranges to the nearest occupied cell, then those that fit the pings best.

        Both are shaped (pings, poses), and differ where unknown space is nearer. A range is
        infinite if nothing is within reach.
        """
        ranges = np.zeros((2, len(pings.range), poses.shape[1]))
        for table, group in self._groups(pings, np.ones(len(pings.range), bool), coarse):
            first, second = _look_up(table, poses, pings, group)
            ranges[:, group] = first, (first if self._mirror_walls else second)
        ranges[ranges > 2 * _REACHES[-1]] = np.inf
        misfit = np.abs(ranges - pings.range[:, None])
        return ranges[0], np.where(misfit[0] <= misfit[1], ranges[0], ranges[1])

    def learn_depth(self, echoes: Sequence[Echo]) -> None:
        """Take how much longer some echoes were than the map predicts from a trusted pose."""
        excess = [echo.range - echo.expected for echo in echoes if echo.counted and echo.trusted]
        surprise = np.array(excess) - self.wall_depth
        surprise = surprise[np.abs(surprise) < _AGREEMENT]
        self._learned += len(surprise)
        memory = min(self._learned + _DEPTH_PRIOR, _DEPTH_MEMORY + len(surprise))
        self.wall_depth = min(max(self.wall_depth + surprise.sum() / memory, 0.0), MAX_WALL_DEPTH)

    def _groups(
        self, pings: Pings, chosen: Mask, coarse: bool
    ) -> Iterator[tuple[RangeTable, Mask]]:
        """Yield the tables that the chosen pings need, each with its pings."""
        if not chosen.any():
            return
        longest = pings.range[chosen].max()
        needed = max(longest, min(pings.max_range[chosen].max(), _REACHES[1]))
        reach = next((reach for reach in _REACHES if needed <= reach), _REACHES[-1])
        cones = pings.field_of_view
        for cone in set(cones[chosen].tolist()):
            rounded = _CONE_STEP ** round(math.log(cone, _CONE_STEP))
            block = self._coarse if coarse else self._fine
            kind = TableKind(block, rounded, reach, self._mirror_walls)
            forgets = not (coarse or self._revisits)
            table = self._tables.pop(kind, None) or RangeTable(self._index, kind, forgets)
            self._tables[kind] = table  # Now the newest.
            if len(self._tables) > _MAX_TABLES:
                del self._tables[next(iter(self._tables))]
            yield table, chosen & (cones == cone)


def _look_up(
    table: RangeTable, poses: Floats, pings: Pings, group: Mask
) -> tuple[Singles, Singles]:
    x, y, yaw = poses.astype(np.float32)
    cos, sin, apex = np.cos(yaw), np.sin(yaw), pings.apex[group, None]
    ahead, left = apex.real.astype(np.float32), apex.imag.astype(np.float32)
    axis = (pings.yaw + pings.mount_yaw)[group, None] % math.tau
    return table.look_up(
        x + ahead * cos - left * sin, y + ahead * sin + left * cos, yaw + axis.astype(np.float32)
    )
