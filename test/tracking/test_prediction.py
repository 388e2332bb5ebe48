import math

import numpy as np
import pytest
from point_oracle import covers, turn

from sonar_localizer.sets.boxes import volumes
from sonar_localizer.tracking import Model, Moment
from sonar_localizer.tracking.belief import Belief
from sonar_localizer.tracking.motion import Travel
from sonar_localizer.tracking.outline import outline
from sonar_localizer.tracking.prediction import predict

MODEL = Model(odometry_error=0.2, odometry_turn_error=0.0)


def one_cell():
    return Belief.fresh(np.zeros(2), 0.05, np.zeros((1, 2), int))


def boxes_of(belief):
    return outline(belief, np.zeros(len(belief), bool))[1]


def step(length, heading, error):
    before = Moment(0.0, heading, error, (0.0, 0.0, 0.0))
    return Travel().extended(before, Moment(1.0, heading, error, (length, 0.0, 0.0)), MODEL, 0.0)


@pytest.mark.parametrize('seed', range(20))
def test_the_farthest_reachable_points_stay_inside_in_every_direction(seed):
    rng = np.random.default_rng(seed)
    belief = one_cell()
    directions = np.array([turn((1, 0), angle) for angle in np.arange(24) * math.tau / 24])
    points = 0.05 * (directions > 0)
    for _ in range(8):
        length, heading = rng.choice([0.01, 0.13, 0.6, 4.0]), rng.uniform(-3, 3)
        error = rng.choice([0.0, 0.1, 2.0])
        belief = predict(belief, step(length, heading, error))
        moves = np.array([turn((length, 0), heading + e) for e in np.linspace(-error, error, 9)])
        points = points + moves[(directions @ moves.T).argmax(axis=1)] + 0.2 * length * directions
        boxes = boxes_of(belief)
        assert all(covers(boxes, point) for point in points)


def test_many_small_steps_cost_no_more_than_one_long_one():
    belief = one_cell()
    for _ in range(200):
        belief = predict(belief, step(0.005, 0.3, 0.0))
    assert volumes(boxes_of(belief)).sum() == pytest.approx((0.05 + 2 * 0.2) ** 2, rel=1e-4)


def test_a_cell_takes_the_least_debt_that_can_reach_it():
    cells, debt = np.array([[0, 0], [3, 0]]), np.array([[2, 0], [1, 3]], np.float32)
    belief = Belief(np.zeros(2), 0.05, cells, debt, np.ones(2, np.float32))
    grown = predict(belief, Travel(0j, 0.1, 0.0, 0.1, 0.1))
    assert grown.cells[:, 0].tolist() == list(range(-2, 6))
    assert grown.debt.tolist() == [[2, 0]] * 3 + [[1, 0]] * 2 + [[1, 3]] * 3
