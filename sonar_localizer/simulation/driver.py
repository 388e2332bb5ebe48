"""Wandering through any map, or obeying velocities in it, without touching it."""

from __future__ import annotations

import math

import cv2
import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..geometry import Floats, rotation
from ..sonar.grid import GridMap
from .cave import largest_region

TICK_RATE = 20
"""Poses per second. Between two of them the robot moves in a straight line."""
LEG = 10
"""Ticks between two decisions."""

# Gaps kept between the robot and the walls, m; the second if the first shuts off half the map.
_MARGINS = (0.2, 0.05)
# Of the arcs to choose from, rad/m.
_CURVATURES = np.array([0.0, 0.2, 0.5, 1.0, 2.0, -0.2, -0.5, -1.0, -2.0])
_STRAIGHTNESS = 0.25  # How much an arc's score falls with its curvature, m/rad.
_LOOKAHEAD = 2.5  # Length of the arcs, m.
# The robot turns on the spot rather than take an arc that is blocked within this length, m.
_ROOMY = 0.5
_SPIN_RATE = 0.9  # Of a turn on the spot, rad/s.
_PATCH = 1.0  # Side of the squares in which visits are counted, m.
_CARRY = 6.0  # A kidnapping moves the robot at least this far, where the map allows, m.
# Of a robot that obeys velocities: ahead and sideways in m/s^2, and turning in rad/s^2.
_ACCELERATIONS = np.array([1.0, 1.0, 4.0])
_FASTEST_TURN = 2.0  # Of that robot, rad/s.


class Driver:
    """A round robot that follows the clearest and least visited of a fan of arcs.

    Poses are (x, y, yaw) in the grid's frame, and yaw is not wrapped.
    """

    def __init__(
        self, grid: GridMap, radius: float, speed: float, rng: np.random.Generator
    ) -> None:
        self._resolution, self._rng = grid.resolution, rng
        self._step = speed / TICK_RATE
        # Only the ticks are checked, and the path strays half a step from the nearest of them.
        self._room = _room(grid, radius + self._step / 2)
        extent = np.array(self._room.shape[::-1]) * grid.resolution
        self._visits = np.zeros((extent // _PATCH).astype(int) + 1)
        self._spun, self._velocity = 0.0, np.zeros(3)
        self.pose = self._random_poses(1)[0]

    def leg(self) -> Floats:
        """Drive on, and return the next poses, shaped (LEG, 3)."""
        poses = self._choose() if self._step else np.tile(self.pose, (LEG, 1))
        self.pose = poses[-1]
        self._visits[tuple((self.pose[:2] // _PATCH).astype(int))] += LEG * self._step
        return poses

    def obey(self, command: tuple[float, float, float]) -> Floats:
        """Speed up or brake towards a velocity for one tick, and return the pose. Walls stop it."""
        x, y, turn = np.nan_to_num(command).clip(-1e3, 1e3)
        share = min(1.0, self._step * TICK_RATE / max(math.hypot(x, y), 1e-9))
        wanted = np.array([x * share, y * share, np.clip(turn, -_FASTEST_TURN, _FASTEST_TURN)])
        most = _ACCELERATIONS / TICK_RATE
        self._velocity += (wanted - self._velocity).clip(-most, most)
        step = self._velocity / TICK_RATE
        pose = self.pose + np.r_[rotation(self.pose[2] + step[2] / 2) @ step[:2], step[2]]
        if not self._fits(pose):
            pose[:2], self._velocity[:2] = self.pose[:2], 0
        self.pose = pose
        return np.asarray(pose)

    def kidnap(self) -> None:
        """Put the robot down somewhere else: far off, where the map allows."""
        poses = self._random_poses(100)
        distances = np.hypot(*(poses - self.pose)[:, :2].T)
        self.pose = poses[np.argmax(np.minimum(distances, _CARRY))]

    def _choose(self) -> Floats:
        arcs = self._arcs()
        clear = np.logical_and.accumulate(self._fits(arcs), axis=1)
        ticks = clear.sum(axis=1)
        cornered = abs(self._spun) > math.tau
        usable = ticks >= (LEG if cornered else max(LEG, min(_ROOMY / self._step, len(arcs[0]))))
        if not usable.any():
            return self._spin()
        self._spun = 0.0
        patches = np.where(clear[..., None], arcs[..., :2] // _PATCH, 0).astype(int)
        visits = self._visits[patches[..., 0], patches[..., 1]]
        # Visits count from the least in view, so that the urge to explore never wears off.
        novelty = clear / (1 + abs(visits - visits[clear].min()))
        scores = novelty.mean(axis=1) * self._rng.uniform(0.8, 1, len(arcs))
        scores /= 1 + _STRAIGHTNESS * abs(_CURVATURES)
        return np.array(arcs[np.argmax(scores * usable), :LEG])

    def _arcs(self) -> Floats:
        """Return the poses along each arc, shaped (arcs, ticks, 3)."""
        ticks = np.arange(1, int(np.clip(_LOOKAHEAD / self._step, LEG, 500)) + 1)
        turns = _CURVATURES[:, None] * self._step
        chords = self.pose[2] + turns * (ticks - 0.5)
        moves = self._step * np.cumsum([np.cos(chords), np.sin(chords)], axis=2)
        return np.asarray(self.pose + np.stack([*moves, turns * ticks], axis=2))

    def _spin(self) -> Floats:
        direction = np.sign(self._spun) or self._rng.choice([-1, 1])
        poses = np.tile(self.pose, (LEG, 1))
        turns = direction * _SPIN_RATE / TICK_RATE * np.arange(1, LEG + 1)
        poses[:, 2] += turns
        self._spun += turns[-1]
        return poses

    def _fits(self, poses: Floats) -> NDArray[np.bool_]:
        # The outermost cells are never room, so clipping keeps the robot on the map.
        last = np.array(self._room.shape[::-1]) - 1
        cells = np.clip(poses[..., :2] // self._resolution, 0, last).astype(int)
        return np.asarray(self._room[cells[..., 1], cells[..., 0]])

    def _random_poses(self, count: int) -> Floats:
        cells = self._rng.choice(np.flatnonzero(self._room), count)
        rows, columns = np.divmod(cells, self._room.shape[1])
        places = (np.c_[columns, rows] + self._rng.uniform(0.1, 0.9, (count, 2))) * self._resolution
        return np.asarray(np.c_[places, self._rng.uniform(-math.pi, math.pi, count)])


def _room(grid: GridMap, radius: float) -> NDArray[np.bool_]:
    """Return the largest connected set of cells anywhere in which the robot may have its centre."""
    # The gap between two cells is the distance between their centres once one has grown by a cell.
    inside = cv2.erode(np.pad(grid.free, 1).astype(np.uint8), np.ones((3, 3), np.uint8))
    gaps = cv2.distanceTransform(inside, cv2.DIST_L2, cv2.DIST_MASK_PRECISE)[1:-1, 1:-1]
    easy, tight = (largest_region(gaps * grid.resolution >= radius + gap) for gap in _MARGINS)
    if not tight.any():
        raise InputError('the map has no room for the robot; try a smaller ring_radius')
    return easy if easy.sum() >= tight.sum() / 2 else tight
