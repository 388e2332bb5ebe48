"""A ping whose every error is at its bound never refutes the very point where the robot is."""

import math

import numpy as np
import pytest
from point_oracle import Oracle, cluttered_map, to_grid, turn

from sonar_localizer.sonar.cones import Question
from sonar_localizer.sonar.runs import RunIndex
from sonar_localizer.tracking import Model, Moment, Ping
from sonar_localizer.tracking.motion import Travel
from sonar_localizer.tracking.readings import Pings, TimedPing

# One doubt at a time, or the room that one leaves would hide a shortfall in another.
DOUBTS = ['range', 'heading', 'swing', 'mount', 'shift', 'sweep', 'skewed sweep', 'travel']


@pytest.mark.parametrize('sliced', [False, True])
@pytest.mark.parametrize('doubt', DOUBTS)
def test_a_ping_at_its_bounds_does_not_refute_the_robot(doubt, sliced):
    rng = np.random.default_rng(DOUBTS.index(doubt))
    grid = cluttered_map(rng, unknown=False)
    oracle, index = Oracle(grid), RunIndex(grid, 'occupied')
    model = Model(range_error=0.05, odometry_error=0.3, odometry_drift=0.0, trusted_range=2.0)
    error = 0.3 * (doubt in ('heading', 'mount', 'skewed sweep'))
    swing, shift = 0.3 * (doubt == 'swing'), 0.3 * (doubt == 'shift')
    sweep, stride = 0.5 * ('sweep' in doubt), 1.0 * (doubt == 'travel')
    for _ in range(80):
        fired, sign = oracle.free_point(rng), rng.choice([-1, 1])
        # Doubts are boxes of the grid, which leave least to spare along its axes.
        along, yaw = grid.origin[2] + rng.integers(4, size=2) * math.pi / 2
        mount = (0.5 * (doubt == 'mount'), 0.0, rng.integers(4) * math.pi / 2 + rng.normal(0, 0.3))
        cone = rng.choice([0.1, 0.8, 1.6])
        exact = oracle.range(fired, yaw + sign * (error + swing), mount, cone)
        longest = (exact + model.range_error) / (1 - model.range_overshoot)
        distance = rng.choice([max(exact - model.range_error, 0), longest + 3 * (longest > 2)])
        ping = Ping(
            'a',
            mount,
            cone,
            distance,
            9.0,
            position_error=shift,
            yaw_error=swing,
            along_track_error=(sweep, 0.0),
        )

        then = Moment(0.0, yaw, error, (0.0, 0.0, 0.0))
        now = Moment(1.0, yaw, error, (stride, 0.0, 0.0))
        travel = Travel().extended(then, now, model, grid.origin[2])
        moved = turn((stride + sweep * rng.choice([-1, 1]), 0), yaw + sign * error)
        robot = fired + moved + turn((shift + model.odometry_error * stride, 0), along)
        pings = Pings.of([TimedPing(ping, then, Travel())], travel, model, grid.origin[2])
        offset = np.array([yaw - grid.origin[2]])
        cones = pings.by_slice(offset, error) if sliced else pings.by_compass()
        point = to_grid(grid, robot).repeat(2).reshape(1, 2, 2)
        assert not Question(index, cones, prove=False).failures(point).any()


def test_an_echo_beyond_the_longest_trusted_range_keeps_its_length():
    timed = TimedPing(
        Ping('a', (0.0, 0.0, 0.0), 0.5, 105.0, 110.0), Moment(0.0, 0.0, 0.0), Travel()
    )
    assert Pings.of([timed], Travel(), Model(), 0.0).by_compass().far[0] > 105


@pytest.mark.parametrize('side', [-1, 1])
def test_an_earlier_ping_allows_for_its_own_jitter_and_for_the_drift_since(side):
    model = Model(odometry_error=0.0, odometry_turn_error=0.0, odometry_drift=0.1)
    moments = [
        Moment(t, 0.0, math.pi, pose) for t, pose in enumerate([(0, 0, -1), (0, 0, 0), (1, 0, 0)])
    ]
    then = Travel().extended(*moments[:2], model, 0.0)
    now = then.extended(*moments[1:], model, 0.0)
    ping = TimedPing(Ping('a', (0.0, 0.0, 0.0), 0.5, 1.0, 5.0), moments[1], then)
    cones = Pings.of([ping], now, model, 0.0).by_slice(np.array([-now.yaw]), 0.02)
    # Now the yaw is at its slice's edge. It drifted there, and was late on top of that.
    yaw = side * (0.02 + 0.1 + model.odometry_jitter)
    assert abs(yaw - cones.axis[0]) == pytest.approx(cones.spread[0])
    assert (np.abs(turn((-1, 0), yaw) - cones.apex[0]) <= cones.slack[0]).all()
