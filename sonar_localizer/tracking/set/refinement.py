"""Refining a set that is too large to follow finely.

On cells so coarse that one update can afford them all, a search with no compass never shrinks. So
the updates are kept, and a fine copy of the set goes through them at its own pace, a piece at a
time. It shrinks, gathers speed, catches up with the present, and takes the coarse set's place.
Both hold the robot all along.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Generator
from dataclasses import replace

import numpy as np

from ..interruption import checkpoint
from ..scene import Scene
from .correction import Correction
from .pose_set import PoseSet
from .prediction import Prediction, predict
from .resolution import MAX_CELLS, finer, is_coarser

_SIDE = 0.1  # Metres. With its slices of 6 degrees, a set on cells this fine does shrink.
_MOST_CELLS = 4_500_000  # In the copy, which then takes about 600 MB while it is moved.
_MOST_UPDATES = 2000  # The most that are kept. A copy that falls farther behind is given up.
_PROGRESS = 0.85  # Cells are judged roughly for as long as each update leaves less than this.
_PIECE = 50_000  # Cells that are corrected in one step.

# Work is counted in cells times pings, so that a replay does the same on every computer.
_WORK_PER_SECOND = 3.5e6  # For each second of the robot's time: about a fifth of a core.
_MOST_WORK = 7e6  # The most work in one update, so that none is late by much.
_EXACT_WORK = 2.5  # The work of judging a cell by a ping exactly. Doing so roughly is 1.
_PREDICTION_WORK = 6  # The work of moving one cell.
_STEP_WORK = 50_000  # The fixed work of a step of any size.


class Refinement:
    """One fine copy of a set, from one update on."""

    def __init__(self, poses: PoseSet, scene: Scene) -> None:
        self._scene, self._credit = scene, 0.0
        self._roughly = True
        self._updates: deque[tuple[Prediction, Correction]] = deque()
        self._steps: Generator[float, None, PoseSet] | None = self._catch_up(poses)

    @staticmethod
    def would_help(poses: PoseSet, scene: Scene) -> bool:
        """Tell whether a set is held on cells that are too coarse to shrink."""
        return is_coarser(poses.side, max(_SIDE, scene.finest))

    def follow(
        self, prediction: Prediction, correction: Correction, seconds: float
    ) -> PoseSet | None:
        """Take the latest update and do a share of the work. Returns the set, once it is ready."""
        if self._steps is None or len(self._updates) >= _MOST_UPDATES:
            self._steps = None
            self._updates.clear()
            return None
        self._updates.append((prediction, correction))
        self._credit = min(self._credit + _WORK_PER_SECOND * seconds, _MOST_WORK)
        try:
            while self._credit > 0:
                checkpoint()
                self._credit -= next(self._steps)
        except StopIteration as end:
            result: PoseSet = end.value
            return result
        return None

    def _catch_up(self, poses: PoseSet) -> Generator[float, None, PoseSet]:
        """Yield the work of each step, until the copy is up to date and small enough to go on."""
        while poses and (self._updates or len(poses) > MAX_CELLS):
            if not self._updates:
                yield self._credit
                continue
            prediction, correction = self._updates.popleft()
            side, count = poses.side, len(poses)
            poses = prediction.bounded(predict(poses, prediction.motion, _MOST_CELLS))
            yield _PREDICTION_WORK * len(poses) + _STEP_WORK
            if len(poses) <= MAX_CELLS and not self.would_help(poses, self._scene):
                yield len(poses) * len(correction.pings.range) * _EXACT_WORK
                poses = correction.applied(poses, self._scene)
            elif poses and len(correction.pings.range):
                poses = yield from self._corrected(poses, correction)
                if poses.side == side and len(poses) > _PROGRESS * count:
                    self._roughly = False
        return poses

    def _corrected(self, poses: PoseSet, correction: Correction) -> Generator[float, None, PoseSet]:
        """Correct the cells piece by piece, and refine those that are left while there is room."""
        correction, pings = correction._replace(roughly=self._roughly), len(correction.pings.range)
        while True:
            kept, debt = np.empty(len(poses), bool), np.empty_like(poses.debt)
            for begin in range(0, len(poses), _PIECE):
                part = slice(begin, begin + _PIECE)
                piece = poses.with_cells(poses.cells[:, part], poses.debt[:, part])
                kept[part], debt[:, part] = correction.charge(piece, self._scene)
                yield len(piece) * pings * (1 if self._roughly else _EXACT_WORK) + _STEP_WORK
            cells = np.count_nonzero(kept) * (8 if poses.has_yaw else 4)
            if not (0 < cells <= _MOST_CELLS and self.would_help(poses, self._scene)):
                return replace(poses, debt=debt).select(kept)
            poses = finer(poses.select(kept))
