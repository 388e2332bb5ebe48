import math

import numpy as np
import pytest
from point_oracle import Oracle, cluttered_map, to_map, turn

from sonar_localizer.errors import InputError
from sonar_localizer.sonar import GridMap, Reading, enclose_ranges
from sonar_localizer.sonar.cones import Cones, Question, mounted
from sonar_localizer.sonar.runs import RunIndex


@pytest.fixture
def coarse_tables(monkeypatch):
    """Make every map too large to index cell by cell."""
    monkeypatch.setattr('sonar_localizer.sonar.runs._MAX_BLOCKS', 3000)


@pytest.mark.parametrize('seed', range(30))
def test_a_verdict_on_any_box_holds_at_its_corners(seed):
    rng = np.random.default_rng(seed)
    grid = cluttered_map(rng)
    oracle, index = Oracle(grid, 'either'), RunIndex(grid, 'either')
    reading = Reading(
        x=rng.uniform(-0.3, 0.3),
        y=rng.uniform(-0.3, 0.3),
        field_of_view=rng.choice([0.03, 0.5, 1.4, 2.1]),
        range=rng.uniform(0, 1.5),
        range_error=rng.uniform(0, 0.4),
    )
    heading = np.array([rng.choice([rng.uniform(-4, 4), reading.field_of_view / 2, math.pi / 4])])
    spread = rng.choice([0.0, 0.05], 1)
    near, far = (np.array([reading.range + sign * reading.range_error]) for sign in (-1, 1))
    mount = mounted(np.array([[reading.x, reading.y]]), heading, spread)
    cones = Cones(*mount, heading, spread, np.array([reading.field_of_view / 2]), near, far)
    low = rng.uniform(-0.2, 3, (400, 2))
    boxes = np.stack([low, low + rng.choice([0, 0.01, 0.06, 0.3], (400, 2))], axis=2)

    wrong = Question(index, cones, prove=False).failures(boxes).T
    right = ~Question(index, cones, prove=True).failures(boxes).T
    assert not (wrong & right).any()
    assert (wrong | right).mean() > 0.2
    for verdict, fits in [(wrong, False), (right, True)]:
        for box in boxes[verdict[:, 0]][:15]:
            corner = to_map(grid, box[[0, 1], rng.integers(2, size=2)])
            yaw = heading[0] + grid.origin[2] + (0 if fits else rng.choice([-1, 1]) * spread[0])
            assert oracle.fits(corner, yaw, reading) == fits


@pytest.mark.parametrize('degrees', [2, 30, 120])
@pytest.mark.parametrize('seed', range(3))
def test_a_simulated_range_is_a_tight_enclosure(seed, degrees):
    rng = np.random.default_rng(seed)
    grid = cluttered_map(rng)
    oracle, cone = Oracle(grid), math.radians(degrees)
    poses = [(*oracle.free_point(rng), rng.uniform(-4, 4)) for _ in range(30)]
    exact = np.array([oracle.range(pose[:2], pose[2], (0, 0, 0), cone) for pose in poses])
    low, high = enclose_ranges(grid, poses, cone, 10.0).T
    assert (low <= exact).all()
    assert (exact <= high).all()
    assert (high - low).max() < 1e-3


def test_a_range_longer_than_a_table_entry_can_see():
    hall = GridMap.from_occupancy(np.zeros((200, 900)), 0.01)
    poses = [(0.5, 1.0, 0.0), (8.7, 1.0, math.pi), (-1.0, 1.0, 0.0)]
    assert enclose_ranges(hall, poses, 0.1, 20.0)[:, 0] == pytest.approx([8.5, 8.7, 0], abs=1e-5)
    assert np.isinf(enclose_ranges(hall, poses[:1], 0.1, 8.0)).all()


@pytest.mark.parametrize('seed', range(4))
def test_a_coarser_table_still_encloses_the_range_and_refutes_no_true_reading(seed, coarse_tables):
    rng = np.random.default_rng(seed)
    grid = cluttered_map(rng)
    oracle, index = Oracle(grid), RunIndex(grid, 'occupied')
    poses = np.array([(*oracle.free_point(rng), rng.uniform(-4, 4)) for _ in range(60)])
    exact = np.array([oracle.range(pose[:2], pose[2], (0, 0, 0), 0.9) for pose in poses])
    low, high = enclose_ranges(grid, poses, 0.9, 10.0).T
    assert (low <= exact).all()
    assert (exact <= high).all()
    assert (high - low).max() > grid.resolution

    apexes, axes, zeros = grid.to_grid(poses[:, :2]), poses[:, 2] - grid.origin[2], 0 * exact
    cones = Cones(apexes, 0 * apexes, axes, zeros, zeros + 0.45, exact, exact)
    assert not Question(index, cones, prove=False).failures(np.zeros((1, 2, 2))).any()


@pytest.mark.parametrize('error', [0.01, 0.4, 2.0, 4.0])
def test_a_mount_stays_in_its_box_at_every_heading(error):
    rng = np.random.default_rng(0)
    mounts, headings = rng.uniform(-1, 1, (50, 2)), rng.uniform(-4, 4, 50)
    apexes, slacks = mounted(mounts, headings, np.full(50, error))
    for mount, heading, apex, slack in zip(mounts, headings, apexes, slacks, strict=True):
        places = np.array([turn(mount, heading + e) for e in np.linspace(-error, error, 21)])
        assert (np.abs(places - apex) <= slack + 1e-12).all()


@pytest.mark.parametrize(
    ('x', 'cone', 'reach'), [(math.nan, 0.5, 5.0), (0.5, 0.0, 5.0), (0.5, 0.5, math.nan)]
)
def test_a_senseless_sonar_is_not_simulated(x, cone, reach):
    with pytest.raises(InputError):
        enclose_ranges(GridMap.from_occupancy([[0]], 1.0), [(x, 0.5, 0.0)], cone, reach)


def test_an_echo_that_fits_both_ends_of_a_box_may_miss_its_middle():
    values = np.zeros((40, 40))
    values[20, 20] = -1  # It may echo, yet does not block the free sector.
    grid = GridMap.from_occupancy(values, 0.1)
    oracle, one = Oracle(grid, 'either'), np.ones(1)
    reading = Reading(field_of_view=1.38, range=0.7, range_error=0.2)
    cones = Cones(np.zeros((1, 2)), np.zeros((1, 2)), *np.outer([0, 0, 0.69, 0.5, 0.9], one))
    boxes = np.array([[[x, x], [1.86, 2.24]] for x in np.arange(1.5, 1.7, 0.003)])
    right = ~Question(RunIndex(grid, 'either'), cones, prove=True).failures(boxes)[0]
    assert right.any()
    assert all(oracle.fits(box.mean(axis=1), 0.0, reading) for box in boxes[right])
