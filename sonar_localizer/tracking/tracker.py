"""The tracker: predict, correct, weigh, answer."""

from __future__ import annotations

import math

import numpy as np

from ..sets.boxes import Boxes, widths
from ..sonar.floor import Floor
from ..sonar.grid import GridMap, rotation
from ..sonar.runs import RunIndex
from . import seeds
from .belief import Belief
from .correction import Budget, correct, fitting
from .estimate import Echo, Estimate, State
from .inputs import Moment, Ping
from .likelihood import predict_ranges
from .model import Model
from .motion import Travel
from .outline import outline
from .pose import Guess, best_guess
from .prediction import predict
from .readings import Heard, echoes, place
from .schedule import Schedule
from .weighing import Weigher

_OFF_MAP = 5.0  # Metres beyond the map's edge that count as floor when unknown space is free.


class Tracker:
    """Holds the set of positions that fit everything heard so far. Not thread-safe."""

    def __init__(self, grid: GridMap, model: Model) -> None:
        self.model = model
        self._grid = grid
        self._moment: Moment | None = None
        self.restart()

    def restart(self, start: tuple[float, float, float] | None = None) -> None:
        """Forget the past. The robot is now in the map's disk (x, y, radius), or anywhere."""
        self._belief: Belief | None = None
        if start is not None:
            centre = self._grid.to_grid(start[:2])
            self._belief = seeds.around(centre, start[2], self._floor, self._finest)
        self._travel = self._predicted = Travel()
        self._weigher = Weigher(self.model.mirror_walls)
        self._schedule = None if self._moment is None else Schedule(self._moment, self._travel)
        self._state: State = 'searching'

    def replace_map(self, grid: GridMap) -> None:
        """Go on with another map of the same map frame."""
        old, belief, state = self._grid, self._predict(), self._state
        self._grid = grid
        self.restart()
        if belief:
            self._belief, self._state = seeds.carried_over(belief, old, grid, self._finest), state

    def advance(self, moment: Moment) -> None:
        """Follow the robot to a later moment."""
        if self._moment is None or moment.stamp < self._moment.stamp:
            self._schedule = Schedule(moment, self._travel)
        else:
            yaw = self._grid.origin[2]
            self._travel = self._travel.extended(self._moment, moment, self.model, yaw)
        self._moment = moment

    def hear(self, ping: Ping) -> None:
        """Take a ping that was fired at the latest moment."""
        moment, schedule = self._now()
        if math.isfinite(ping.range) or self.model.use_no_echo:
            schedule.add(Heard(ping, moment, self._travel))

    @property
    def due(self) -> bool:
        """Whether `update` has something new to say."""
        if self._moment is None or self._schedule is None:
            return False
        return self._schedule.due(self._moment, self._travel, self.model)

    def update(self, force: bool = False) -> Estimate:
        """Return the set at the latest moment. `force` counts pings even without motion."""
        moment, schedule = self._now()
        model, index, floor = self.model, self._index, self._floor
        batch = schedule.take(moment, self._travel, model, force)
        readings = place(batch.heard, self._travel, model, self._grid.origin[2])
        counts = np.array(batch.counts, bool)
        counted = readings.select(counts)

        belief = self._predict()
        if belief is None:
            belief, side = seeds.anywhere(floor, self._finest), self._finest
        else:
            side = belief.affordable_side(self._finest)
        budget = Budget.of(counted, model, batch.repeated)
        belief = correct(index, floor, belief, counted, budget, side)
        if not belief:
            self.restart()
            none = np.zeros((0, 2, 2))
            return Estimate(
                moment=moment, state='lost', frame=self._grid.origin, inner=none, boundary=none
            )

        prediction = predict_ranges(
            index,
            belief,
            readings,
            model.mirror_walls,
            self._weigher.scans if counts.any() else None,
        )
        self._belief = belief = self._weigher.weigh(belief, prediction, readings, counts)
        guess = best_guess(belief)
        self._state = guess.state(self._state, self._weigher.outclasses(guess.home))
        expected = prediction.expected(guess.cell, readings.range)
        if self._state == 'tracking':
            self._weigher.learn((readings.range - expected)[counts & readings.trusted])

        outliers = int(model.outlier_rate * readings.trusted.sum())
        hopeful = prediction.promising(readings, outliers)
        inner = fitting(index, floor, belief, readings, hopeful, outliers)
        seen = echoes(batch.heard, readings, self._grid, guess.point, expected)
        return self._estimate(moment, guess, outline(belief, inner), seen)

    def _predict(self) -> Belief | None:
        motion, self._predicted = self._travel.since(self._predicted), self._travel
        if not self._belief:
            return self._belief
        if not max(motion.x, motion.y, abs(motion.shift) / 2) < widths(self._floor.bounds).sum():
            self.restart()  # After so long without news, the robot may be anywhere.
            return None
        return predict(self._belief, motion)

    def _estimate(
        self, moment: Moment, guess: Guess, boxes: tuple[Boxes, Boxes], seen: tuple[Echo, ...]
    ) -> Estimate:
        x, y = self._grid.to_map(guess.point).tolist()
        turn = rotation(self._grid.origin[2])
        return Estimate(
            moment=moment,
            state=self._state,
            frame=self._grid.origin,
            inner=boxes[0],
            boundary=boxes[1],
            pose=(x, y, math.remainder(moment.heading, math.tau)),
            covariance=turn @ guess.covariance @ turn.T,
            components=guess.components,
            echoes=seen,
        )

    def _now(self) -> tuple[Moment, Schedule]:
        if self._moment is None or self._schedule is None:
            raise RuntimeError('the tracker needs a moment first: call advance')
        return self._moment, self._schedule

    @property
    def _index(self) -> RunIndex:
        return self._grid.derived(RunIndex, self.model.unknown_space)

    @property
    def _floor(self) -> Floor:
        return self._grid.derived(Floor, self.model.unknown_space).reaching(_OFF_MAP)

    @property
    def _finest(self) -> float:
        """The lattice's side: the map's cell, halved or doubled to be nearest the precision."""
        cell = self._grid.resolution
        return float(cell * 2.0 ** round(math.log2(self.model.precision / cell)))
