import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from point_oracle import turn
from pose_oracle import holds

from sonar_localizer.tracking import Model, Moment
from sonar_localizer.tracking.motion import Octagon, Travel
from sonar_localizer.tracking.set import pose_set
from sonar_localizer.tracking.set.pose_set import PoseSet, Slices
from sonar_localizer.tracking.set.prediction import grown, predict
from sonar_localizer.tracking.set.resolution import MAX_CELLS, coarsened, finer

MODEL = Model(odometry_error=0.2, odometry_turn_error=0.0)
NEARLY = 1 - 1e-9


def cells(places, side=0.05, debt=None):
    poses = PoseSet.of_positions(np.zeros(2), side, *np.array(places).T)
    return poses if debt is None else replace(poses, debt=np.array(debt, 'f').T)


def step(length, heading, error):
    before = Moment(0.0, heading, error, (0.0, 0.0, 0.0))
    return Travel().extended(before, Moment(1.0, heading, error, (length, 0.0, 0.0)), MODEL, 0.0)


@pytest.mark.parametrize('seed', range(20))
def test_the_farthest_reachable_points_stay_inside_in_every_direction(seed):
    rng = np.random.default_rng(seed)
    poses = cells([(0, 0)])
    directions = np.array([turn((1, 0), angle) for angle in np.arange(24) * math.tau / 24])
    points = 0.05 * (directions > 0)
    for _ in range(8):
        length, heading = rng.choice([0.01, 0.13, 0.6, 4.0]), rng.uniform(-3, 3)
        error = rng.choice([0.0, 0.1, 2.0])
        poses = predict(poses, step(length, heading, error))
        moves = np.array([turn((length, 0), heading + e) for e in np.linspace(-error, error, 9)])
        points = points + moves[(directions @ moves.T).argmax(axis=1)] + 0.2 * length * directions
        assert all(holds(poses, point) for point in points)


@pytest.mark.parametrize('bend', [0.0, 0.5, -1.5, 3.0])
@pytest.mark.parametrize('compass', [0.0, 0.1])
def test_an_arc_that_was_driven_unheard_stays_inside_however_it_drifted(bend, compass):
    model, length = replace(MODEL, odometry_error=0.0, odometry_turn_drift=0.0), 2.0
    along = (np.arange(400) + 0.5) / 400
    end = length * np.exp(1j * bend * along).mean()
    drifts = [np.clip(along, 0, peak) - np.clip(along - peak, 0, 1) for peak in (0.5, 0.75, 1.0)]
    for drift, side, last in product(drifts, (-1, 1), (-1, 1)):
        yaws = bend * along + side * (compass + model.odometry_drift * length * drift)
        before = Moment(0.0, 0.0, compass, (0.0, 0.0, 0.0))
        odometry = end.real, end.imag, bend
        after = Moment(1.0, yaws[-1] + last * compass, compass, odometry, unseen_path=length)
        motion = Travel().extended(before, after, model, 0.0)
        off = length * np.exp(1j * yaws).mean() - motion.shift
        reached = np.abs([off.real, off.imag, off.real + off.imag, off.real - off.imag])
        assert (
            reached <= np.array([motion.x, motion.y, motion.rising, motion.falling]) + 1e-3
        ).all()


@pytest.mark.parametrize('seed', range(24))
def test_poses_whose_every_error_is_at_its_bound_stay_inside(seed, monkeypatch):
    monkeypatch.setattr(pose_set, '_POURED_AT_ONCE', 3000)
    rng = np.random.default_rng(seed)
    slip, drift, turn_drift = rng.choice([0.0, 0.03, 0.2], 3)
    model = replace(
        MODEL, odometry_error=slip, odometry_drift=drift, odometry_turn_drift=turn_drift
    )
    middle, half_width = rng.choice([math.pi, 1.0]), rng.choice([0.02, 0.3, math.pi])
    slices = Slices.covering(middle, half_width, int(rng.choice([15, 120])))
    poses = cells([(0, 0)]).with_yaws(slices)
    # Each robot errs always in one way: along one direction, and to one side in yaw.
    lures = np.exp(1j * np.arange(40) * math.tau / 8)
    sides, early = rng.choice([-1, 1], (2, 40))
    points = 0.05 * ((lures.real > 0) + 1j * (lures.imag > 0))
    offsets = middle + NEARLY * half_width * rng.choice([-1, 1], 40)
    moment, travel = Moment(0.0, 0.0, math.pi, (0.0, 0.0, 2.0)), Travel()
    last_angle = 0.0
    for _ in range(10):
        predicted = travel
        for _ in range(rng.choice([1, 4])):
            length, angle = rng.choice([0.0, 0.03, 0.3]), rng.choice([0.0, -0.1, 0.6])
            x, y, yaw = moment.odometry
            odometry = (*np.add((x, y), turn((length, 0), yaw)), yaw + angle)
            # A late yaw lacks the beginning of this turn, and an early one has the end of the last.
            share = model.odometry_jitter / 0.3
            yaws = travel.yaw + offsets + share * np.where(early > 0, -last_angle, angle)
            last_angle = angle
            points = points + length * (np.exp(1j * yaws) + NEARLY * slip * lures)
            offsets = offsets + NEARLY * sides * (drift * length + turn_drift * abs(angle))
            before, moment = moment, Moment(moment.stamp + 0.3, 0.0, math.pi, odometry)
            travel = travel.extended(before, moment, model, 0.0)
        poses = predict(poses, travel.since(predicted), most=50_000)
        if rng.random() < 0.3 and len(poses) < 5000:
            poses = rng.choice([coarsened, finer])(poses)
        for point, offset in zip(points, offsets, strict=True):
            assert holds(poses, (point.real, point.imag), offset)
    flat, (middle, half_width) = poses.positions(), poses.slices.hull()
    assert all(holds(flat, (point.real, point.imag)) for point in points)
    assert all(abs(math.remainder(offset - middle, math.tau)) <= half_width for offset in offsets)


def test_the_hull_of_slices_crosses_the_wrap():
    middle, half_width = Slices(60, np.array([0, 1, 58, 59]), 1.0, 0.01).hull()
    assert math.remainder(middle, math.tau) == pytest.approx(1.0 - math.pi / 60)
    assert half_width == pytest.approx(4 * math.pi / 60 + 0.01)


def test_the_slanted_sides_of_the_octagon_stay_inside():
    rng = np.random.default_rng(0)
    for _ in range(150):
        x, y = rng.uniform(0.02, 0.3, 2)
        diagonals, slack = rng.uniform(max(x, y), x + y, 2), rng.uniform(0, 0.04, 2)
        poses = grown(replace(cells([(0, 0)]), slack=slack[None]), Octagon(x, y, *diagonals))
        for signs in product([-1, 1], repeat=2):
            diagonal = diagonals[int(signs[0] != signs[1])]
            side = np.linspace((x, diagonal - x), (diagonal - y, y), 20)
            assert all(holds(poses, point) for point in 0.025 + (0.025 + slack + side) * signs)


@pytest.mark.parametrize('seed', range(40))
def test_each_slice_keeps_every_corner_of_its_own_slack_and_error(seed):
    rng = np.random.default_rng(seed)
    poses = cells([(0, 0)]).with_yaws(Slices(60, np.arange(5)))
    slack = rng.uniform(0, rng.choice([0.02, 0.1]), (5, 2))
    poses = replace(poses, origins=rng.uniform(0, 0.2, (5, 2)), slack=slack)
    x, y = rng.uniform(0, rng.choice([0.03, 0.3]), 2)
    diagonal = rng.uniform(max(x, y), x + y)
    side, drift = np.linspace((x, diagonal - x), (diagonal - y, y), 9), rng.choice([0.0, 0.06, 0.2])
    after = grown(poses.yaw_widened(drift), Octagon(x, y, diagonal, diagonal))
    assert after.slack.max() < 0.025
    for origin, own, offset in zip(poses.origins, slack, poses.slices.middles, strict=True):
        for signs in product([-1, 1], repeat=2):
            points = origin + 0.025 + (0.025 + own + side) * signs
            assert all(holds(after, point, offset + signs[0] * drift) for point in points)


def test_slices_that_are_in_step_pay_nothing_for_others_that_are_not():
    poses = cells([(0, 0)]).with_yaws(Slices(60, np.array([0, 1, 10, 11])))
    poses = replace(poses, origins=np.outer([0.0, 0.1, 0.0, 0.02], [1, 0])).yaw_widened(0.06)
    assert poses.slack[:, 0] == pytest.approx([0, 0, 0, 0, 0.01, 0])


def test_many_small_steps_cost_no_more_than_one_long_one():
    poses = cells([(0, 0)])
    for _ in range(200):
        poses = predict(poses, step(0.005, 0.3, 0.0))
    extent = np.ptp(poses.lattices.boxes(), axis=(0, 2)) + 2 * poses.slack[0]
    assert extent == pytest.approx(0.05 + 2 * 0.2, rel=1e-4)


def test_many_small_drifts_cost_no_more_than_one_long_one():
    poses = cells([(0, 0)]).with_yaws(Slices.covering(3.0, 0.1, 120))
    for _ in range(100):
        poses = poses.yaw_widened(0.004)
    assert poses.slices.hull() == pytest.approx((3.0, 0.5))


def test_a_cell_takes_the_least_debt_that_can_reach_it():
    poses = grown(cells([(0, 0), (3, 0)], debt=[(2, 0), (1, 3)]), Octagon(0.1, 0.0, 0.1, 0.1))
    assert poses.lattices.squares()[:, 0, 0] == pytest.approx(np.arange(-2, 6) * 0.05)
    assert poses.debt.T.tolist() == [[2, 0]] * 3 + [[1, 0]] * 2 + [[1, 3]] * 3


def test_a_slice_takes_the_least_debt_that_can_reach_it():
    poses = cells([(0, 0)]).with_yaws(Slices(60, np.arange(2)))
    poses = replace(poses, debt=np.array([[2, 1], [0, 3]], 'f')).yaw_widened(0.06)
    assert poses.debt.T.tolist() == [[2, 0], [1, 0], [1, 3]]


@pytest.mark.parametrize('error', [0.0, 0.05, 1.0, 3.0])
def test_the_octagon_holds_every_error_of_a_step(error):
    model = Model(odometry_error=0.1, odometry_turn_error=0.2)
    for heading in np.arange(16) * math.tau / 16:
        before = Moment(0.0, heading + 0.7, error, (3.0, 4.0, 3.0))
        after = Moment(1.0, 0.0, 0.0, (*np.add((3, 4), turn((0.5, 0), 3.0)), 3.4 - math.tau))
        travel = Travel().extended(before, after, model, 0.7)
        shift, octagon = np.array([travel.shift.real, travel.shift.imag]), Octagon(*travel[1:5])
        moves = np.array([turn((0.5, 0), heading + e) for e in np.linspace(-error, error, 41)])
        for axis, bound in zip([(1, 0), (0, 1), (1, 1), (1, -1)], octagon, strict=True):
            slip = (0.1 * 0.5 + 0.2 * 0.4) * math.hypot(*axis)
            assert np.abs((moves - shift) @ axis).max() + slip <= bound + 1e-12


def test_without_odometry_the_top_speeds_bound_a_step():
    before, after = Moment(1.0, 0.0, math.pi, (0.0, 0.0, 0.0)), Moment(3.0, 0.0, math.pi)
    travel = Travel().extended(before, after, Model(max_speed=0.5, max_turn_rate=0.3), 0.0)
    assert travel[1:5] == pytest.approx((1, 1, math.sqrt(2), math.sqrt(2)))
    assert travel.yaw_error == pytest.approx(0.6)


def test_a_gyro_measures_the_turns_but_its_drift_at_rest_is_ignored():
    def moment(second):  # The wheels report a turn too large, and then rest.
        wheels = (0.0, 0.0, 0.6 * min(second, 1))
        return Moment(
            second, 0.0, math.pi, wheels, gyro=3.0 + 0.4 * min(second, 1) + 0.001 * second
        )

    travel, model = Travel(), replace(MODEL, odometry_jitter=0.0)
    for second in range(100):
        travel = travel.extended(moment(second), moment(second + 1), model, 0.0)
    assert travel.yaw == pytest.approx(0.401)
    assert travel.yaw_error == pytest.approx(0.15 * 0.401 + MODEL.gyro_drift)


@pytest.mark.parametrize(('gyro', 'drift'), [(0.4, 0.01 * 0.4 + 0.002), (None, 0.15 * (1 + 0.6))])
def test_a_gyro_with_a_bound_of_its_own_is_not_charged_for_the_way(gyro, drift):
    model = Model(gyro_scale_error=0.01, odometry_jitter=0.0)
    before = Moment(0.0, 0.0, math.pi, (0.0, 0.0, 0.0), gyro=0.0)
    after = Moment(1.0, 0.0, math.pi, (1.0, 0.0, 0.6), gyro=gyro)
    assert Travel().extended(before, after, model, 0.0).yaw_error == pytest.approx(drift)


def test_a_coarser_cell_takes_the_least_debts_of_its_parts():
    poses = cells([(-2, 0), (0, 0), (-1, 1)], debt=[(2, 0), (4, 4), (1, 3)])
    coarse = replace(poses, slack=np.full((1, 2), 0.01)).coarser_cells()
    assert coarse.spans.cells[1:].T.tolist() == [[-1, 0], [0, 0]]
    assert coarse.debt.T.tolist() == [[1, 0], [4, 4]]
    assert coarse.slack.tolist() == [[0.01, 0.01]]


@pytest.mark.parametrize(('side', 'span', 'growth'), [(0.005, 40_000, 0.05), (0.1, 1000, 1.1)])
def test_a_set_scattered_over_a_large_map_grows_at_a_bounded_cost(side, span, growth):
    poses = cells(np.random.default_rng(0).integers(span, size=(1500, 2)), side)
    after = predict(poses, Travel(0j, growth, growth, 2 * growth, 2 * growth))
    assert len(after) <= MAX_CELLS
    assert all(holds(after, corner) for corner in poses.lattices.squares()[:50, :, 1] + growth)
