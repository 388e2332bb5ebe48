"""The assumption of docs/guarantee.md, met with nothing to spare, never loses the robot."""

import math
from dataclasses import replace

import numpy as np
import pytest
from point_oracle import Oracle, cluttered_map, covers, to_grid, turn

from sonar_localizer.sets.boxes import volumes
from sonar_localizer.tracking import PROFILES, Moment, Ping, Tracker

NEARLY = 1 - 1e-9


class Adversary:
    """Drives a robot whose sensors all err as far as they may, and all towards one decoy."""

    def __init__(self, rng, oracle, model, odometry):
        self.rng, self.oracle, self.model, self.has_odometry = rng, oracle, model, odometry
        self.point, self.yaw = oracle.free_point(rng), rng.uniform(-3, 3)
        self.stamp, self.odometry = 0.0, (5.0, -3.0, 1.0)
        self.lure = turn((1, 0), rng.uniform(-3, 3))
        self.heading_error = rng.choice([0.0, 0.03, 0.15])
        self.skew = self.heading_error * rng.choice([-1, 1])
        self.stride = rng.choice([0.01, 0.05, 0.3])
        self.cone = rng.choice([0.1, 0.5, 1.2])
        self.mounts = [
            (*turn((0.12, 0), yaw), yaw) for yaw in rng.uniform(-3, 3, rng.choice([3, 6]))
        ]
        self.debts = {True: 0.0, False: 0.0}
        self.counted_at = None

    def moment(self):
        odometry = self.odometry if self.has_odometry else None
        return Moment(self.stamp, self.yaw + self.skew, self.heading_error, odometry)

    def move(self):
        model, (x, y, yaw) = self.model, self.odometry
        swing = self.rng.uniform(-0.3, 0.3)
        error = model.odometry_error * self.stride + model.odometry_turn_error * abs(swing)
        for attempt in range(40):
            step = turn((self.stride, 0), attempt and self.rng.uniform(-3.2, 3.2))
            moved = turn(step, self.yaw) - NEARLY * error * self.lure
            if self.oracle.is_free(self.point + moved):
                self.point, self.yaw = self.point + moved, self.yaw + swing
                self.odometry = (*np.add((x, y), turn(step, yaw)), yaw + swing)
                self.stamp += np.hypot(*moved) / model.max_speed / NEARLY
                return

    def counts(self):
        """Whether the robot has moved or turned enough for a scan taken here to count."""
        model, (x, y, yaw) = self.model, self.odometry
        if self.counted_at:
            stamp, (x0, y0, yaw0) = self.counted_at
            blind = model.max_speed * (self.stamp - stamp)
            moved = math.hypot(x - x0, y - y0) if self.has_odometry else blind
            if moved < NEARLY * model.update_min_d and abs(yaw - yaw0) < model.update_min_a:
                return False
        self.counted_at = self.stamp, self.odometry
        return True

    def ping(self, number, counts=True):
        model, mount = self.model, self.mounts[number]
        if not counts:  # Nothing at all is assumed of it.
            return Ping(f'sonar_{number}', mount, self.cone, self.rng.uniform(0, 1.5), 6.0)
        exact = self.oracle.range(self.point, self.yaw, mount, self.cone)
        decoy = self.oracle.range(self.point + 0.5 * self.lure, self.yaw, mount, self.cone)
        lowest = max(exact - NEARLY * model.range_error, 0.0)
        highest = (exact + NEARLY * model.range_error) / (1 - model.range_overshoot)
        if decoy > model.trusted_range:  # A long echo may be too long by any amount.
            highest = max(highest, decoy)
        honest = highest if decoy > exact else lowest
        for distance, wrong in [(decoy, not lowest <= decoy <= highest), (honest, False)]:
            if self.afford(distance <= model.trusted_range, wrong):
                return Ping(f'sonar_{number}', mount, self.cone, distance, 6.0)
        raise AssertionError('an honest reading is always affordable')

    def afford(self, trusted, wrong):
        model = self.model
        rate, burst = model.outlier_rate, model.outlier_burst
        if not trusted:
            rate, burst = model.long_outlier_rate, model.long_outlier_burst
        debt = max(self.debts[trusted] + wrong - rate, 0.0)
        if debt <= burst:
            self.debts[trusted] = debt
        return debt <= burst


@pytest.mark.parametrize('odometry', [True, False])
@pytest.mark.parametrize('profile', PROFILES)
@pytest.mark.parametrize('seed', range(3))
def test_the_set_holds_the_robot(seed, profile, odometry):
    rng = np.random.default_rng([seed, len(profile), odometry])
    grid = cluttered_map(rng)
    # Every ping counts, so that the adversary knows which readings make up the budget.
    model = replace(PROFILES[profile], update_min_d=0.0, precision=rng.choice([0.025, 0.1]))
    robot = Adversary(rng, Oracle(grid), model, odometry)
    tracker = Tracker(grid, model)
    if seed % 2:
        tracker.restart((*(robot.point + NEARLY * 0.3 * robot.lure), 0.3))
    tracker.advance(robot.moment())
    for _ in range(15):
        for number in range(len(robot.mounts)):
            if number % 2 == 0:
                robot.move()
                tracker.advance(robot.moment())
            tracker.hear(robot.ping(number))
        estimate = tracker.update()
        assert covers(estimate.boxes, to_grid(grid, robot.point))
        assert covers(estimate.boxes, to_grid(grid, estimate.pose[:2]))
        assert np.linalg.eigvalsh(estimate.covariance).min() > 0
    boxes = estimate.boxes[:300]
    shared = np.stack(
        [
            np.maximum(boxes[:, None, :, 0], boxes[:, :, 0]),
            np.minimum(boxes[:, None, :, 1], boxes[:, :, 1]),
        ],
        axis=-1,
    )
    assert volumes(shared).sum() == pytest.approx(volumes(boxes).sum())


@pytest.mark.parametrize('odometry', [True, False])
@pytest.mark.parametrize('profile', PROFILES)
def test_pings_that_do_not_count_may_be_anything(profile, odometry):
    rng = np.random.default_rng([len(profile), odometry])
    grid = cluttered_map(rng)
    robot = Adversary(rng, Oracle(grid), PROFILES[profile], odometry)
    robot.stride = 0.03
    tracker, counted = Tracker(grid, robot.model), []
    tracker.restart((*robot.point, 0.2))
    for _ in range(30):
        tracker.advance(robot.moment())
        counted.append(robot.counts())
        for number in range(len(robot.mounts)):
            tracker.hear(robot.ping(number, counted[-1]))
        assert covers(tracker.update().boxes, to_grid(grid, robot.point))
        robot.move()
    assert 5 < sum(counted) < 20
