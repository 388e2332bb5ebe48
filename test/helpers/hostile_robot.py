"""Robots that keep what docs/guarantee.md assumes, and are as hostile as that allows.

They send ordinary messages to a whole `stream.Localizer`. Their echoes come from the point oracle,
and every other error from their own true path.
"""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np
from point_oracle import Oracle, covers, to_grid, to_map, turn
from stream_samples import START, imu, initial_pose, odometry, quaternion, resolve, sonar

from sonar_localizer.sonar import GridMap
from sonar_localizer.stream import Localizer, Settings
from sonar_localizer.tracking.work import hurried_when

NEARLY = 1 - 1e-6
TICK = 0.05  # Seconds between two messages of odometry.
TICKS_PER_SCAN = 4
CELL = 0.05
REACH = 4.0
HEADINGS = ['none', 'bound', 'hint', 'relative', 'no odometry']
RATE_STEP = 10.0 * TICK * NEARLY  # By which the turn rate may change in a tick.
# What may befall a robot, and for how many seconds. Each comes about once in MISHAP_EVERY seconds.
MISHAPS = {
    'pose': [0.0],
    'map': [0.0],
    'hurry': [0.1, 0.6],
    'pause': [0.3, 1.0, 4.0],
    'reset': [0.3, 2.0],
    'odometry': [0.8, 1.5, 2.5, 8.0],
    'held odometry': [0.7, 0.9],
    'heading': [0.3, 2.0, 5.0],
    'sonars': [1.0, 3.0],
}
MISHAP_EVERY = 25.0


class Outcome(NamedTuple):
    estimates: list
    misses: list
    """Seconds into the drive at which a set, or that of `now`, lacked the true position or yaw."""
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
        self.speed = self.wanted_rate = 0.0
        self.rates = [0.0] * 4  # Of turn, at the latest ticks, the newest first.
        # The yaw is measured late, or early, which is to say that the robot itself turns late.
        self.lags = NEARLY * self.model.odometry_jitter * rng.permutation([0, 1])
        self.sonar_lag = rng.choice([0, 0, 4, 8])  # Ticks.
        self.debts, self.lies, self.counted_lies = {True: 0.0, False: 0.0}, {}, 0
        self.blocked, self.fooled_at = set(), math.inf
        self.until, self.mishaps = dict.fromkeys(MISHAPS, 0.0), Counter()
        self.on_the_way, self.grids = [], [self.grid]

    def drive(self, seconds, mishap_every=MISHAP_EVERY):
        truth, estimates, carried = [], [], []
        self.localizer.set_map(self.grid)
        if self.knows_start:
            self.localizer.restart(*self._pose())
        for tick in range(round(seconds / TICK)):
            time = tick * TICK
            truth.append((self.point, self.yaw))
            for mishap, spans in MISHAPS.items():
                if time > 1 and self.rng.random() < TICK / mishap_every:
                    self.until[mishap] = time + self.rng.choice(spans)
                    self._befall(mishap, tick)
            self.on_the_way += self._messages(tick)
            arrived = [event for due, event in self.on_the_way if due <= tick]
            self.on_the_way = [item for item in self.on_the_way if item[0] > tick]
            if time >= max(self.until['pause'], self.until['reset']):
                for event in arrived:
                    self.localizer.receive(*event[:3], START + time)
                with hurried_when(lambda time=time: time < self.until['hurry']):
                    fresh = self.localizer.solve(START + time)
                for estimate in fresh:
                    self._settle(estimate)
                estimates += fresh
                carried += filter(None, [self.localizer.now()])
            self._move()
        assert not self.localizer.health().failures
        estimates = [estimate for estimate in estimates if estimate.state != 'waiting']
        checked = [(item.stamp - START, item) for item in estimates + carried]
        misses = [at for at, item in checked if not self._holds(item, *truth[round(at / TICK)])]
        return Outcome(estimates, sorted(misses), self.counted_lies, self.fooled_at)

    def _pose(self):
        """Return a disk and an arc that hold the robot at their very edge."""
        radius, yaw_error = self.rng.choice([0.1, 0.3, 0.8]), self.rng.choice([0.05, 0.3])
        centre = self.point + NEARLY * radius * self.lure
        return (*centre, radius), (self.yaw - NEARLY * yaw_error * self.veer, yaw_error)

    def _befall(self, mishap, tick):
        self.mishaps[mishap] += 1
        if mishap == 'pose' and self.localizer.estimate:  # Or it would hold when odometry begins.
            (x, y, radius), (yaw, yaw_error) = self._pose()
            event = initial_pose(tick * TICK, x, y, (radius / 3) ** 2)
            event[2].pose.pose.orientation = quaternion(yaw=yaw)
            event[2].pose.covariance[35] = (yaw_error / 3) ** 2
            self.on_the_way.append((tick + self.rng.choice([0, 0, 6]), event))
        elif mishap == 'map':  # The same floor, with more wall around it.
            margin = int(self.rng.integers(1, 30))
            walls = np.pad(self.grid.occupied, margin, constant_values=True)
            corner = to_map(self.grid, np.full(2, -margin * CELL)).tolist()
            self.grids.append(GridMap(~walls, walls, CELL, (*corner, self.grid.origin[2])))
            self.localizer.set_map(self.grids[-1])
            if self.rng.random() < 0.5:
                self.until['hurry'] = (tick + 0.5) * TICK
        elif mishap == 'reset':
            last, self.localizer = (
                self.localizer.latest,
                Localizer(self.localizer.settings, resolve),
            )
            self.localizer.set_map(self.grids[-1])
            self.on_the_way.clear()
            if last:
                self.localizer.resume(last)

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
                'gyro_scale_error': 0.01 if self.rng.random() < 0.7 else None,
                'max_speed': 0.65,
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
        """Drive, rest or spin. Each sensor errs by as much as it may, always to the same side."""
        model, rng = self.model, self.rng
        if rng.random() < 0.02:
            self.speed = rng.choice([0.0, 0.2, 0.5, 0.5])
            self.wanted_rate = rng.choice([0.0, 0.0, 0.0, 0.3, -0.3, 1.6, -1.6])
        ahead, wanted = self.speed * TICK, self.wanted_rate
        if not self._has_room(self.point + turn((3 * ahead, 0), self.yaw)):
            ahead, wanted = 0.0, self.veer
        change = np.clip(wanted - self.rates[0], -RATE_STEP, RATE_STEP)
        self.rates = [self.rates[0] + change, *self.rates[:3]]
        # The rate changes evenly within a tick. Each turn is its integral over a tick, `lag` ago.
        parts = (np.arange(10) + 0.5) / 10
        turned, measured = (
            TICK * np.interp(lag / TICK + parts, range(4), self.rates).mean() for lag in self.lags
        )

        per_metre, per_radian, per_second = model.odometry_drift, model.odometry_turn_drift, 0.0
        wheels = per_metre, per_radian
        if self.heading == 'relative':
            per_second = model.gyro_drift
            if model.gyro_scale_error is None:
                wheels = 0.15, 0.15
            else:
                per_metre, per_radian = 0.0, model.gyro_scale_error
        drift = per_metre * ahead + per_radian * abs(measured) + per_second * TICK
        drift *= NEARLY * self.veer
        counted = measured
        if not (ahead or measured):  # At rest, it is the gyro that drifts and not the robot.
            self.gyro, drift = self.gyro - drift, 0.0
        elif self.heading == 'relative':  # The wheels skid by all that their own bounds allow.
            counted = measured + drift - NEARLY * self.veer * wheels[0] * ahead
            counted /= 1 + NEARLY * self.veer * wheels[1] * np.sign(counted)

        error = model.odometry_error * ahead + model.odometry_turn_error * abs(counted)
        moved = turn((ahead, 0), self.yaw)
        if self.world.is_free(self.point + moved - NEARLY * error * self.lure):
            moved -= NEARLY * error * self.lure
        self.point, self.yaw = self.point + moved, self.yaw + turned + drift
        self.wheels = self.wheels + np.r_[turn((ahead, 0), self.wheels[2]), counted]
        self.gyro += measured

    def _messages(self, tick):
        """Yield what the sensors send, each after the tick at which it arrives."""
        time = tick * TICK
        if time >= self.until['odometry'] and self.heading != 'no odometry':
            yield max(tick, self.until['held odometry'] / TICK), odometry(time, tuple(self.wheels))
        if time >= self.until['heading'] and self.heading != 'none':
            swing = self.veer * np.clip(3 * math.cos(0.3 * time), -1, 1)
            error = 2.0 if self.heading == 'hint' else self.localizer.settings.heading_error
            compass = self.yaw + NEARLY * swing * error
            yield tick, imu(time, self.gyro if self.heading == 'relative' else compass)
        for number, name in enumerate(self.mounts):
            if (tick + number) % TICKS_PER_SCAN == 0 and time >= self.until['sonars']:
                ping = sonar(
                    time, self._range(name, time), name, cone=self.cone, low=0.0, high=REACH
                )
                yield tick + self.sonar_lag, ping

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
        may_count = sum(kind == trusted for _, kind in self.lies.values())
        affordable = self.debts[trusted] + may_count + 1 <= burst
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
        heard = now - self.sonar_lag * TICK + TICK / 2  # No earlier ping can count any more.
        self.lies = {key: lie for key, lie in self.lies.items() if lie[0] > heard}

    def _holds(self, estimate, point, yaw):
        middle, half_width = estimate.yaw_bounds
        has_yaw = abs(math.remainder(yaw - middle, math.tau)) <= half_width + 1e-6
        grid = next((grid for grid in self.grids if grid.origin == estimate.frame), self.grid)
        return has_yaw and covers(estimate.boxes, to_grid(grid, point))
