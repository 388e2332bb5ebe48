"""The tracker: predict, correct, weigh, answer."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..sets.boxes import Mask
from ..sonar.floor import Floor
from ..sonar.grid import GridMap, from_frame
from ..sonar.runs import RunIndex
from . import seeds
from .belief import Belief, Floats
from .correction import correct, fitting
from .estimate import Echo, Estimate, State
from .inputs import Moment, Ping
from .likelihood import TUNE, first_obstacles, likelihood
from .model import Model
from .motion import Travel
from .outline import outline
from .pose import Guess, best_guess
from .prediction import predict
from .readings import Heard, Readings, place
from .schedule import Schedule

_OFF_MAP = 5.0  # Metres beyond the map's edge that count as floor when unknown space is free.
_SETTLED, _UNSETTLED = 0.5, 1.0  # Spread of the weights, m, at which tracking begins and ends.


class Tracker:
    """Holds the set of positions that fit everything heard so far. Not thread-safe."""

    def __init__(self, grid: GridMap, model: Model) -> None:
        self.model = model
        self._grid = grid
        self._moment: Moment | None = None
        self._bias = 0.0
        self.restart()

    def restart(self, start: tuple[float, float, float] | None = None) -> None:
        """Forget the past. The robot is now in the map's disk (x, y, radius), or anywhere."""
        self._belief: Belief | None = None
        if start is not None:
            centre = self._grid.to_grid(start[:2])
            self._belief = seeds.around(centre, start[2], self._floor, self._finest)
        self._travel = self._predicted = Travel()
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
        heard, counts = schedule.take(moment, self._travel, self.model, force)
        readings = place(heard, self._travel, self.model, self._grid.origin[2])
        counted = readings.select(np.array(counts, bool))
        index, floor = self._index, self._floor

        belief = self._predict()
        if belief is None:
            belief = seeds.anywhere(floor, self._finest)
        belief, violated = correct(index, floor, belief, counted, self.model, self._finest)
        if not belief:
            self.restart()
            nothing = np.zeros((0, 2, 2))
            return Estimate(
                moment=moment,
                state='lost',
                frame=self._grid.origin,
                inner=nothing,
                boundary=nothing,
            )
        factor = likelihood(index, belief, counted, violated, TUNE['bias'])
        self._belief = belief = replace(belief, weight=belief.weight * factor)
        inner = fitting(
            index, floor, belief, readings, (violated == 0) & (belief.side <= self._finest)
        )
        return self._estimate(moment, belief, inner, heard, readings)

    def _predict(self) -> Belief | None:
        motion, self._predicted = self._travel.since(self._predicted), self._travel
        return predict(self._belief, motion) if self._belief else self._belief

    def _estimate(
        self, moment, belief, inner: Mask, heard: list[Heard], readings: Readings
    ) -> Estimate:
        guess = best_guess(belief)
        if self._state == 'tracking':
            settled = guess.spread <= _UNSETTLED
        else:
            settled = guess.spread <= _SETTLED and guess.components == 1
        self._state = 'tracking' if settled else 'searching'
        inner_boxes, boundary = outline(belief, inner)
        x, y = self._grid.to_map(guess.point).tolist()
        turn = from_frame((0.0, 0.0, self._grid.origin[2]), np.eye(2))
        return Estimate(
            moment=moment,
            state=self._state,
            frame=self._grid.origin,
            inner=inner_boxes,
            boundary=boundary,
            pose=(x, y, math.remainder(moment.heading, math.tau)),
            covariance=turn.T @ guess.covariance @ turn,
            components=guess.components,
            echoes=self._echoes(guess.point, heard, readings),
        )

    def _echoes(self, point: Floats, heard: list[Heard], readings: Readings) -> tuple[Echo, ...]:
        cones = readings.cones
        expected = first_obstacles(
            self._index, point[None], readings, 0 * cones.near, readings.range + 1.0
        )[0]
        apexes = np.c_[self._grid.to_map(point + cones.apex), cones.axis + self._grid.origin[2]]
        rows = zip(
            heard,
            apexes.tolist(),
            readings.error.tolist(),
            expected.tolist(),
            readings.trusted.tolist(),
            strict=True,
        )
        return tuple(
            Echo(ping.sonar, (x, y, yaw), ping.field_of_view, ping.range, error, distance, trusted)
            for (ping, _, _), (x, y, yaw), error, distance, trusted in rows
            if math.isfinite(ping.range)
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
