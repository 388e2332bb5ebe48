"""The result of an update as an `Estimate`: boxes, a pose and a range of yaws, in the map frame."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..geometry import rotation, wrap
from ..sets.boxes import Mask
from .estimate import Echo, Estimate, Finding, State
from .inner import fitting
from .inputs import Moment
from .motion import Travel
from .outline import Outline
from .particles import OFFSET
from .pose import Guess
from .pose_set import PoseSet
from .readings import Pings
from .scene import Scene


class Report(NamedTuple):
    """What an update ended with, in the grid's frame."""

    moment: Moment
    travel: Travel
    poses: PoseSet
    outline: Outline
    guess: Guess
    pings: Pings

    def estimate(
        self,
        scene: Scene,
        outlier_rate: float,
        state: State,
        echoes: tuple[Echo, ...],
        findings: list[Finding],
    ) -> Estimate:
        """Put it into the map frame, and prove the inner boxes."""
        grid, guess = scene.grid, self.guess
        x, y = grid.to_map(guess.pose[:OFFSET]).tolist()
        yaw = self.travel.map_yaw(guess.pose[OFFSET], grid)
        turn = np.eye(3)
        turn[:2, :2] = rotation(grid.origin[2])
        covariance = turn @ guess.covariance @ turn.T
        inner, boundary = self.outline.boxes(self._inner(scene, outlier_rate))
        return Estimate(
            moment=self.moment,
            state=state,
            frame=grid.origin,
            inner=inner,
            boundary=boundary,
            pose=(x, y, yaw),
            covariance=covariance[:2, :2],
            yaw_covariance=(covariance[2, 0], covariance[2, 1], covariance[2, 2]),
            yaw_range=self._yaw_range(scene, yaw),
            components=self.outline.components,
            echoes=echoes,
            findings=tuple(findings),
        )

    def _yaw_range(self, scene: Scene, best: float) -> tuple[float, float]:
        """Return the middle and half-width of the set's yaws, stretched to hold the best one."""
        middle, half_width = self.moment.heading, self.moment.heading_error
        if self.poses.has_yaw:
            offset, half_width = self.poses.slices.hull()
            middle = self.travel.map_yaw(offset, scene.grid)
            half_width += self.travel.jitter
        apart = wrap(best - middle)
        if (beyond := abs(apart) - half_width) > 0:
            middle, half_width = middle + math.copysign(beyond / 2, apart), half_width + beyond / 2
        return wrap(middle), min(half_width, math.pi)

    def _inner(self, scene: Scene, outlier_rate: float) -> Mask | None:
        """Tell which cells of the outline are proven to fit the pings, at the best pose's yaw."""
        trusted = np.count_nonzero(self.pings.trusted)
        outliers = int(outlier_rate * trusted)
        if trusted <= outliers:
            return None
        cones = self.pings.by_slice(self.guess.pose[OFFSET:], 0.0)
        return fitting(scene.index, scene.floor, self.outline.positions, cones, outliers)
