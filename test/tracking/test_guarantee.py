"""The assumption of docs/guarantee.md, met with nothing to spare, never loses the robot."""

import math
from dataclasses import replace

import numpy as np
import pytest
from point_oracle import Oracle, cluttered_map, covers, to_grid, turn
from pose_oracle import holds

from sonar_localizer.sets.boxes import volumes
from sonar_localizer.tracking import PROFILES, Moment, Ping, Tracker
from sonar_localizer.tracking.motion import Travel
from sonar_localizer.tracking.readings import Pings, TimedPing
from sonar_localizer.tracking.scene import Scene
from sonar_localizer.tracking.set.correction import Budget
from sonar_localizer.tracking.set.prediction import Prediction
from sonar_localizer.tracking.set.proof import Proof
from sonar_localizer.tracking.set.relaxation import Favourite, Relaxation
from sonar_localizer.tracking.work import hurried_when

NEARLY = 1 - 1e-9
MODES = ['bound', 'hint', 'relative', 'none', 'no odometry']


class Adversary:
    """Drives a robot whose sensors all err as far as they may, and all towards one decoy."""

    def __init__(self, rng, oracle, model, mode):
        self.rng, self.oracle, self.model, self.mode = rng, oracle, model, mode
        self.has_odometry = mode != 'no odometry'
        self.point, self.yaw = oracle.free_point(rng), math.pi + rng.uniform(-0.2, 0.2)
        self.veer, self.gyro, self.late = rng.choice([-1, 1]), 3.0, 0.0
        self.stamp, self.odometry = 0.0, (5.0, -3.0, 1.0)
        self.measured = [(self.stamp, self.gyro)]
        self.lure = turn((1, 0), rng.uniform(-3, 3))
        self.heading_error = rng.choice([0.0, 0.03, 0.15, 0.5])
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
        if self.mode in ('bound', 'no odometry'):
            compass = math.remainder(self.yaw + self.skew, math.tau)
            error = self.heading_error
            return Moment(
                self.stamp, compass, error, odometry, compass, error, lateness=abs(self.late)
            )
        hint = self.yaw + 2.0 if self.mode == 'hint' else None  # Of a hint nothing is assumed.
        gyro = math.remainder(self.gyro, math.tau) if self.mode == 'relative' else None
        return Moment(self.stamp, 0.0, math.pi, odometry, hint, gyro=gyro, lateness=abs(self.late))

    def move(self):
        model, (x, y, yaw) = self.model, self.odometry
        measured = self.rng.uniform(-0.3, 0.3)
        wheels = measured * (1.5 if self.mode == 'relative' else 1)
        error = model.odometry_error * self.stride + model.odometry_turn_error * abs(wheels)
        drift = model.odometry_drift * self.stride + model.odometry_turn_drift * abs(measured)
        for attempt in range(40):
            step = turn((self.stride, 0), attempt and self.rng.uniform(-3.2, 3.2))
            moved = turn(step, self.yaw) - NEARLY * error * self.lure
            if self.oracle.is_free(self.point + moved):
                seconds = np.hypot(*moved) / model.max_speed / NEARLY
                drift += model.gyro_drift * seconds * (self.mode == 'relative')
                # The robot faces as it was measured to, odometry_jitter ago.
                self.measured.append((self.stamp + seconds, self.gyro + measured))
                then = self.stamp + seconds - model.odometry_jitter
                late = np.interp(then, *zip(*self.measured, strict=True)) - self.measured[-1][1]
                change = (late - self.late) * self.has_odometry  # A compass is never late.
                self.late += change
                self.point = self.point + moved
                self.yaw += measured + NEARLY * self.veer * drift + change
                self.odometry = (*np.add((x, y), turn(step, yaw)), yaw + wheels)
                self.stamp, self.gyro = self.stamp + seconds, self.gyro + measured
                return

    def counts(self):
        """Whether the robot has moved or turned enough for a scan taken here to count."""
        model, (x, y, yaw) = self.model, self.odometry
        yaw = yaw if self.has_odometry else self.yaw
        if self.counted_at:
            stamp, (x0, y0, yaw0) = self.counted_at
            blind = model.max_speed * (self.stamp - stamp)
            moved = math.hypot(x - x0, y - y0) if self.has_odometry else blind
            if moved < NEARLY * model.update_min_d and abs(yaw - yaw0) < model.update_min_a:
                return False
        self.counted_at = self.stamp, (x, y, yaw)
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


@pytest.mark.parametrize('mode', MODES)
@pytest.mark.parametrize('profile', PROFILES)
@pytest.mark.parametrize('seed', range(3), ids=['anywhere', 'known', 'known, and lagging'])
def test_the_set_holds_the_robot(seed, profile, mode):
    rng = np.random.default_rng([seed, len(profile), MODES.index(mode)])
    grid = cluttered_map(rng)
    # Every ping counts, so that the adversary knows which readings make up the budget.
    model = replace(PROFILES[profile], update_min_d=0.0, precision=rng.choice([0.025, 0.1]))
    drift, turn_drift = rng.choice([0.0, 0.03, 0.15], 2)
    model = replace(model, odometry_drift=drift, odometry_turn_drift=turn_drift)
    robot = Adversary(rng, Oracle(grid), model, mode)
    tracker, put_off = Tracker(grid, model), [(0, 1), (), range(6, 11)][seed]  # Then the set lags.
    if seed:
        yaw = robot.yaw - NEARLY * 0.1 * robot.veer, 0.1
        tracker.restart((*(robot.point + NEARLY * 0.3 * robot.lure), 0.3), yaw)
    tracker.advance(robot.moment())
    for scan in range(15):
        for number in range(len(robot.mounts)):
            if number % 2 == 0:
                robot.move()
                with hurried_when(lambda scan=scan: scan in put_off):
                    tracker.advance(robot.moment())
            tracker.hear(robot.ping(number))
        with hurried_when(lambda scan=scan: scan in put_off):
            estimate = tracker.update()
        assert covers(estimate.boxes, to_grid(grid, robot.point))
        assert covers(estimate.boxes, to_grid(grid, estimate.pose[:2]))
        middle, half_width = estimate.yaw_range
        assert abs(math.remainder(robot.yaw - middle, math.tau)) <= half_width + 1e-9
        offset = tracker._travel.offset(robot.yaw - robot.late, grid)
        assert holds(tracker._set.poses, to_grid(grid, robot.point), offset)
        assert np.linalg.eigvalsh(estimate.pose_covariance).min() > 0
    boxes = estimate.boxes[:300]
    shared = np.stack(
        [
            np.maximum(boxes[:, None, :, 0], boxes[:, :, 0]),
            np.minimum(boxes[:, None, :, 1], boxes[:, :, 1]),
        ],
        axis=-1,
    )
    assert volumes(shared).sum() == pytest.approx(volumes(boxes).sum())


def copy(proof):
    other = Proof(proof.scene)
    other.replace(proof.poses)
    other._savings = proof._savings
    return other


def any_relaxation(rng, pings, near):
    beyond = rng.choice([-1.0, 0.0, 0.0, 0.07, 0.5, 30.0, math.inf, math.nan], pings)
    x, y = near + rng.normal(0, rng.choice([0.3, 2.0, 100.0]), 2)
    favourite = Favourite(x, y, rng.uniform(-9, 9), *rng.choice([0.0, 0.1, 5.0], 2))
    return Relaxation(beyond, favourite, rng.random() < 0.3, rng.random() < 0.5)


@pytest.mark.parametrize('mode', MODES)
@pytest.mark.parametrize('seed', range(len(PROFILES)))
def test_the_set_needs_no_pose_and_whatever_a_pose_tells_it_only_enlarges_it(seed, mode):
    rng = np.random.default_rng([seed, MODES.index(mode)])
    grid, model = (
        cluttered_map(rng),
        replace([*PROFILES.values()][seed], precision=0.1, set_cpu_share=10.0),
    )
    robot, alone = Adversary(rng, Oracle(grid), model, mode), Proof(Scene(grid, model))
    alone.start_at(to_grid(grid, robot.point + NEARLY * 0.3 * robot.lure), 0.3, None)
    told, travel, moment = copy(alone), Travel(), robot.moment()
    for _ in range(10):
        robot.move()
        before, moment, then = moment, robot.moment(), travel
        travel = then.extended(before, moment, model, grid.origin[2])
        timed = [TimedPing(robot.ping(n), moment, travel) for n in range(len(robot.mounts))]
        pings = Pings.of(timed, travel, model, grid.origin[2])
        truth = to_grid(grid, robot.point), travel.offset(robot.yaw - robot.late, grid)
        relaxed, once = any_relaxation(rng, len(timed), truth[0]), copy(alone)
        for proof, given in (
            (alone, Relaxation(np.zeros(len(timed)))),
            (once, relaxed),
            (told, relaxed),
        ):
            step = Prediction.of(moment, travel, travel.since(then), proof.poses, grid.origin[2])
            proof.update(step, pings, Budget.of(pings.trusted, model, False), given, model)
            assert holds(proof.poses, *truth)
        poses = alone.poses
        middles, slices = poses.lattices.squares().mean(axis=2), poses.spans.cells[0]
        for cell in rng.integers(len(poses), size=20):
            assert holds(once.poses, middles[cell], poses.slices.middles[slices[cell]])


@pytest.mark.parametrize('odometry', [True, False])
@pytest.mark.parametrize('profile', PROFILES)
def test_pings_that_do_not_count_may_be_anything(profile, odometry):
    rng = np.random.default_rng([len(profile), odometry])
    grid = cluttered_map(rng)
    # With an exact yaw, the compass and the wheels agree on how far the robot has come.
    model = replace(
        PROFILES[profile], odometry_drift=0, odometry_turn_drift=0, odometry_jitter=1e-12
    )
    robot = Adversary(rng, Oracle(grid), model, 'bound' if odometry else 'no odometry')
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
    assert 5 < sum(counted) < 25
