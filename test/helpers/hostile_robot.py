"""Robots that keep what docs/guarantee.md assumes, and are as hostile as that allows.

They send ordinary messages to a whole `stream.Localizer`. Their echoes come from the point oracle.
"""

import math
from typing import NamedTuple

import numpy as np
from point_oracle import Oracle, covers, to_grid, to_map, turn
from stream_samples import START, imu, odometry, resolve, sonar

from sonar_localizer.sonar import GridMap
from sonar_localizer.stream import Localizer, Settings

NEARLY = 1 - 1e-6
TICK = 0.05  # Seconds between two messages of odometry.
TICKS_PER_SCAN = 4
CELL = 0.05
REACH = 4.0
HEADINGS = ['none', 'bound', 'hint', 'relative', 'no odometry']


class Outcome(NamedTuple):
    estimates: list
    misses: list
    """Seconds into the drive at which the set lacked the true position or yaw."""
    lies: int
    """Wrong echoes that counted."""
    fooled_at: float
    """When furniture that was taken for walls first broke a budget. Then nothing is promised."""


def furnished_floor(rng):
    """Return a map with partitions, and the same floor with cabinets and boxes that it lacks."""
    shape = (rng.uniform(4, 8, 2) / CELL).astype(int)
    walls = np.pad(np.zeros(shape - 4, bool), 2, constant_values=True)

    def add(cells, length, depth, by_wall):
        size = rng.permutation([round(length / CELL), round(depth / CELL)])
        corner = rng.integers(0, np.maximum(shape - size, 1))
        if by_wall:
            across = size.argmin()
            corner[across] = rng.choice([2, shape[across] - 2 - size[across]])
        cells[corner[0] : corner[0] + size[0], corner[1] : corner[1] + size[1]] = True

    for _ in range(rng.integers(4)):
        add(walls, rng.uniform(0.5, 2.5), 0.1, by_wall=False)
    things = walls.copy()
    for _ in range(rng.integers(1, 4)):
        add(things, rng.uniform(1, 4), rng.uniform(0.05, 0.7), by_wall=True)
    for _ in range(rng.integers(4)):
        add(things, *rng.uniform(0.1, 1, 2), by_wall=False)
    origin = (*rng.uniform(-30, 30, 2).tolist(), float(rng.choice([0, rng.uniform(-3, 3)])))
    return (GridMap(~cells, cells, CELL, origin) for cells in (walls, things))


class HostileRobot:
    """Each error is at its bound, and each outlier that the budgets allow points at one decoy."""

    def __init__(self, seed, clutter):
        self.rng = rng = np.random.default_rng(seed)
        self.heading = HEADINGS[seed % len(HEADINGS)]
        self.knows_start = seed % 3 > 0
        self.grid, world = furnished_floor(rng)
        self.mapped, self.world = Oracle(self.grid, 'free'), Oracle(world, 'free')
        count, spread = rng.choice([4, 6, 8]), rng.choice([math.pi, math.tau])
        yaws = spread * ((np.arange(count) + 0.5) / count - 0.5)
        self.mounts = {f's{n}': (*turn((0.1, 0), yaw), yaw) for n, yaw in enumerate(yaws)}
        self.cone = rng.choice([0.25, 0.5])
        self.localizer = Localizer(self._settings(clutter), resolve)
        self.model = self.localizer.settings.model

        self.point, self.yaw = self._beside_furniture(world), rng.uniform(-math.pi, math.pi)
        self.wheels, self.gyro = np.array([5.0, -3.0, 1.0]), 3.0
        self.lure, self.veer = turn((1, 0), rng.uniform(-3, 3)), rng.choice([-1, 1])
        self.speed = self.turn_rate = 0.0
        self.debts, self.lies, self.counted_lies = {True: 0.0, False: 0.0}, {}, 0
        self.blocked, self.fooled_at = set(), math.inf

    def drive(self, seconds):
        localizer, truth, estimates = self.localizer, {}, []
        localizer.set_map(self.grid)
        if self.knows_start:
            radius, yaw_error = self.rng.choice([0.1, 0.3, 0.8]), self.rng.choice([0.05, 0.3])
            centre = self.point + NEARLY * radius * self.lure
            localizer.restart(
                (*centre, radius), (self.yaw - NEARLY * yaw_error * self.veer, yaw_error)
            )
        heard_again = 0.0
        for tick in range(round(seconds / TICK)):
            time = tick * TICK
            truth[tick] = self.point, self.yaw
            if time > heard_again + 2 and self.rng.random() < 0.005:
                heard_again = time + self.rng.choice([0.8, 1.5, 2.5, 8.0])
            for event in self._messages(tick, has_odometry=time >= heard_again):
                localizer.receive(*event)
            for estimate in localizer.solve():
                self._settle(estimate)
                estimates.append(estimate)
            self._move()
        estimates = [estimate for estimate in estimates if estimate.state != 'waiting']
        times = [estimate.stamp - START for estimate in estimates]
        pairs = zip(times, estimates, strict=True)
        misses = [time for time, item in pairs if not self._holds(item, *truth[round(time / TICK)])]
        return Outcome(estimates, misses, self.counted_lies, self.fooled_at)

    def _settings(self, clutter):
        drift, turn_drift = self.rng.choice([0.03, 0.15], 2).tolist()
        return Settings.from_parameters(
            {
                'profile': str(self.rng.choice(['ultrasonic', 'diffuse'])),
                'clutter': clutter,
                'heading_topic': '' if self.heading == 'none' else 'imu',
                'heading_trust': self.heading if self.heading in ('hint', 'relative') else 'bound',
                'heading_error': float(self.rng.choice([0.05, 0.2, 0.5, 1.0])),
                'odom_topic': '' if self.heading == 'no odometry' else 'odom',
                'odometry_drift': drift,
                'odometry_turn_drift': turn_drift,
                'max_speed': 0.6,
                **{f'sonars.{name}.pose': list(map(float, at)) for name, at in self.mounts.items()},
            }
        )

    def _beside_furniture(self, world):
        things = np.argwhere(world.occupied & self.grid.free)[:, ::-1] * CELL
        while True:
            point = to_map(world, self.rng.choice(things) + self.rng.uniform(-0.8, 0.8, 2))
            if self._has_room(point):
                return point

    def _has_room(self, point):
        return all(self.world.is_free(point + turn((0.15, 0), way)) for way in np.arange(8) * 0.785)

    def _move(self):
        """Drive, rest or spin. The wheels err by as much as they may, always to the same side."""
        model, rng = self.model, self.rng
        if rng.random() < 0.02:
            self.speed = rng.choice([0.0, 0.2, 0.5, 0.5])
            self.turn_rate = rng.choice([0.0, 0.0, 0.0, 0.3, -0.3, 1.6, -1.6])
        ahead, turned = self.speed * TICK, self.turn_rate * TICK
        if not self._has_room(self.point + turn((3 * ahead, 0), self.yaw)):
            ahead, turned = 0.0, self.veer * TICK
        error = model.odometry_error * ahead + model.odometry_turn_error * abs(turned)
        moved = turn((ahead, 0), self.yaw) - NEARLY * error * self.lure
        if not self.world.is_free(self.point + moved):
            return
        drift = model.odometry_drift * ahead + model.odometry_turn_drift * abs(turned)
        self.point, self.yaw = self.point + moved, self.yaw + turned + NEARLY * self.veer * drift
        self.wheels = self.wheels + np.r_[turn((ahead, 0), self.wheels[2]), turned]
        self.gyro += turned

    def _messages(self, tick, has_odometry):
        time = tick * TICK
        if has_odometry and self.heading != 'no odometry':
            yield odometry(time, tuple(self.wheels))
        if self.heading != 'none':
            swing = self.veer * np.clip(3 * math.cos(0.3 * time), -1, 1)
            error = 2.0 if self.heading == 'hint' else self.localizer.settings.heading_error
            compass = self.yaw + NEARLY * swing * error
            yield imu(time, self.gyro if self.heading == 'relative' else compass)
        for number, name in enumerate(self.mounts):
            if (tick + number) % TICKS_PER_SCAN == 0:
                yield sonar(
                    time, self._range(name, time), name, cone=self.cone, low=0.0, high=REACH
                )

    def _range(self, name, time):
        """Return the decoy's range if that can be afforded, or else the nearest honest one."""
        model, cone = self.model, (self.yaw, self.mounts[name], self.cone, REACH + 1)
        exact = self.world.range(self.point, *cone)
        decoy = max(self.mapped.range(self.point + 0.5 * self.lure, *cone), 0.01)
        lowest = max(exact - 0.999 * model.range_error, 0.01)
        highest = (exact + 0.999 * model.range_error) / (1 - model.range_overshoot)
        trusted = decoy <= model.trusted_range
        if not trusted:  # A long echo may be too long by any amount.
            highest = max(highest, decoy)
        burst = model.outlier_burst if trusted else model.long_outlier_burst
        may_count = {key[0] for key, (_, kind) in self.lies.items() if kind == trusted}
        affordable = self.debts[trusted] + len(may_count | {name}) <= burst
        is_honest = lowest <= decoy <= highest
        value = decoy if is_honest or affordable else highest if decoy > exact else lowest
        if max(decoy, value) >= REACH:
            return math.inf
        key = name, float(np.float32(value))
        if affordable and not is_honest:
            self.lies[key] = time, trusted
        elif value + model.range_error < self.mapped.range(self.point, *cone):
            self.blocked.add(key)
        return value

    def _settle(self, estimate):
        """Charge the budgets with the echoes that counted."""
        (short_rate, long_rate), (short_burst, long_burst) = self.model.budgets
        for echo in (echo for echo in estimate.echoes if echo.counted):
            key = echo.sonar, float(np.float32(echo.range))
            mistaken = key in self.blocked and not echo.unmapped and self.model.clutter != 'any'
            self.counted_lies += key in self.lies
            change = (key in self.lies or mistaken) - (short_rate if echo.trusted else long_rate)
            self.debts[echo.trusted] = max(self.debts[echo.trusted] + change, 0.0)
        now = estimate.stamp - START
        if self.debts[True] > short_burst or self.debts[False] > long_burst:
            self.fooled_at = min(self.fooled_at, now)
        self.lies = {key: lie for key, lie in self.lies.items() if lie[0] > now + TICK / 2}

    def _holds(self, estimate, point, yaw):
        middle, half_width = estimate.yaw_bounds
        has_yaw = abs(math.remainder(yaw - middle, math.tau)) <= half_width + 1e-6
        return has_yaw and covers(estimate.boxes, to_grid(self.grid, point))
