"""The quick ways of asking the map: from lattices, and from the range tables."""

import math

import numpy as np
import pytest
from point_oracle import Oracle, cluttered_map, to_map, turn

from sonar_localizer.sonar import GridMap, Reading, fan, lattice, range_table, runs
from sonar_localizer.sonar.cones import Cones, Question, failures_in_cells
from sonar_localizer.sonar.floor import Floor
from sonar_localizer.sonar.probe import nearest
from sonar_localizer.sonar.range_table import RangeTable, TableKind
from sonar_localizer.sonar.runs import CERTAIN, POSSIBLE, RunIndex
from sonar_localizer.sonar.spans import Lattices, Spans
from sonar_localizer.sonar.strips import Pies


def scattered(rng, count, side, reach, longest):
    """Some spans of three lattices, which begin within a reach of their origins."""
    row, begin = rng.integers(-reach / side, reach / side + 1, (2, count))
    table = [np.arange(count) % 3, row, begin, begin + rng.integers(1, longest + 1, count)]
    return Lattices(rng.uniform(1, 1.6, (3, 2)), side, Spans(np.array(table)).merged()[0])


@pytest.mark.parametrize('look_ups', [20, 24_000])
@pytest.mark.parametrize('level', range(-3, 3))
def test_a_refuted_cell_has_no_point_that_fits(level, look_ups, monkeypatch):
    for name in ('_LOOK_UPS', '_MAX_STRIPS', '_MAX_ANSWERS'):
        monkeypatch.setattr(lattice, name, look_ups)
    rng = np.random.default_rng(level + 3)
    grid = cluttered_map(rng)
    index, oracle, side = (
        RunIndex(grid, 'either'),
        Oracle(grid, 'either'),
        grid.resolution * 2.0**level,
    )
    each, lattices, cells = 4, 3, scattered(rng, 9, side, 1.0, min(40, int(1 / side)))
    ranges, zeros = np.tile(rng.uniform(0.3, 1.5, each), lattices), np.zeros(each * lattices)
    axes = rng.uniform(-4, 4, each * lattices)
    cones = Cones(
        np.c_[zeros, zeros],
        np.c_[zeros, zeros],
        axes,
        zeros,
        zeros + 0.3,
        ranges - 0.1,
        ranges + 0.1,
    )
    failures, places = failures_in_cells(index, cells, cones, prove=False)
    exactly, corners = failures[:, places], cells.squares()[..., 0]
    assert exactly.any()

    for cell, (number, corner) in enumerate(zip(cells.spans.cells[0], corners, strict=True)):
        own = np.arange(each * lattices) // each == number
        if level in (-1, 0):
            question = Question(index, cones.select(own), prove=False)
            alone = question.failures(np.c_[corner, corner + side][None])
            assert exactly[:, cell].tolist() == alone[:, 0].tolist()
        for number in np.flatnonzero(exactly[:, cell])[:2]:
            reading = Reading(field_of_view=0.6, range=ranges[number], range_error=0.1)
            point = to_map(grid, corner + side * rng.integers(2, size=2))
            assert not oracle.fits(point, axes[own][number] + grid.origin[2], reading)


@pytest.mark.parametrize('thirds', [False, True])
@pytest.mark.parametrize('room', [160_000_000, 1_500_000])
def test_a_table_gives_the_range_from_the_nearest_cells_centre(thirds, room, monkeypatch):
    monkeypatch.setattr(range_table, 'MAX_BYTES', room)
    rng = np.random.default_rng(1)
    grid = cluttered_map(rng, unknown=False)
    oracle = Oracle(grid, 'free')
    table = RangeTable(RunIndex(grid, 'free'), TableKind(1, 0.6, 6.0, thirds))
    errors = []
    for row, column in rng.choice(np.argwhere(grid.free), 60):
        centre, axis = (np.array([column, row]) + 0.5) * grid.resolution, rng.uniform(-7, 7)
        asked = np.array([*centre + rng.uniform(-0.4, 0.4, 2) * grid.resolution, axis], 'f')
        found = np.ravel(table.look_up(*asked[:, None]))
        point, heading = to_map(grid, centre), axis + grid.origin[2]
        parts = [oracle.range(point, heading, (0, 0, yaw), 0.2) for yaw in (-0.2, 0, 0.2)]
        errors.append(found - (min(parts), max(parts) if thirds else min(parts)))
    assert np.percentile(np.abs(errors), 50, axis=0).max() < 0.01
    assert np.percentile(np.abs(errors), 85, axis=0).max() < 0.06


@pytest.mark.parametrize('strips_at_once', [1, 8])
@pytest.mark.parametrize('layer', [CERTAIN, POSSIBLE])
def test_a_fan_stops_early_but_misses_no_nearer_wall(layer, strips_at_once, monkeypatch):
    monkeypatch.setattr(fan, '_STRIPS_AT_ONCE', strips_at_once)
    grid = cluttered_map(np.random.default_rng(3))
    index, axes, zeros = RunIndex(grid, 'either'), np.arange(30) * math.tau / 30, np.zeros(30)
    corners = np.array([[0, 16, 16], [0, 0, 16]])
    found = fan.Fan(index, 1, axes, 6.0, layer, 1.0).ranges(corners) * fan.UNIT
    within = np.stack(np.meshgrid(range(fan.TILE), range(fan.TILE)), axis=-1)
    cells = (corners.T[:, None, None] + within).reshape(-1, 2) + index.corner
    origin, half, layers = np.zeros((30, 2)), zeros + math.pi / 30, np.full(30, layer)
    beams = Pies(origin, origin, axes, half, zeros, zeros + 6.0, layers, zeros > 0)
    exact = nearest(index, (cells + 0.5) * grid.resolution, beams).T
    assert np.minimum(found.reshape(30, -1), 7) == pytest.approx(np.minimum(exact, 7), abs=fan.UNIT)


def test_a_table_answers_from_a_coarser_index_on_a_huge_map(monkeypatch):
    grid = GridMap.from_occupancy(np.pad(np.zeros((62, 62)), 1, constant_values=100), 0.05)
    monkeypatch.setattr(runs, '_MAX_BLOCKS', 100_000)
    table = RangeTable(RunIndex(grid, 'occupied'), TableKind(1, 0.1, 6.0, False))
    x = np.linspace(0.5, 2.5, 41, dtype='f')
    assert table.look_up(x, 0 * x + 1.6, 0 * x)[0] == pytest.approx(3.15 - x, abs=0.1)


def test_a_table_that_forgets_gives_the_same_ranges_from_a_few_tiles(monkeypatch):
    monkeypatch.setattr(range_table, '_NEARBY_BYTES', 600_000)
    grid = GridMap.from_occupancy(np.pad(np.zeros((30, 300)), 1, constant_values=100), 0.05)
    index, kind = RunIndex(grid, 'occupied'), TableKind(1, 0.5, 6.0, False)
    whole, small = RangeTable(index, kind), RangeTable(index, kind, forgets=True)
    for x in np.float32([*range(1, 15), 1, 7, 14])[:, None]:
        assert small.look_up(x, 0 * x + 1, x) == whole.look_up(x, 0 * x + 1, x)
    assert (small._slots >= 0).sum() <= 3 < (whole._slots >= 0).sum()


@pytest.mark.parametrize('side', [0.0125, 0.05, 0.4])
@pytest.mark.parametrize('unknown_space', ['either', 'occupied', 'free'])
def test_cells_touch_the_floor_just_where_their_boxes_do(unknown_space, side):
    rng = np.random.default_rng(5)
    floor = Floor(cluttered_map(rng), unknown_space).reaching(1.0)
    cells, slack = scattered(rng, 600, side, 4.0, 12), rng.uniform(0, 0.04, (3, 2))
    touches = floor.touches_cells(cells, slack)
    boxes = cells.squares() + slack[cells.spans.cells[0], :, None] * [-1, 1]
    assert touches.tolist() == floor.touches(boxes).tolist()
    assert 0 < touches.mean() < 1


@pytest.mark.parametrize('radius', [0.12, 0.19, 0.3])
def test_the_floor_keeps_every_point_that_is_clear_of_the_walls(radius):
    rng = np.random.default_rng(2)
    grid = cluttered_map(rng, unknown=False)
    floor, side = Floor(grid, 'occupied', radius), grid.resolution
    walls = np.argwhere(grid.occupied)[:, ::-1] * side
    for _ in range(1500):
        point = rng.choice(walls) + turn(
            (radius + 1.5 * side * rng.random(), 0), rng.uniform(-4, 4)
        )
        point = np.clip(point, side, (np.array(grid.free.shape[::-1]) - 1) * side)
        clearance = np.hypot(*(np.clip(point, walls, walls + side) - point).T).min()
        kept = floor.touches(np.c_[point, point][None])[0]
        assert kept or clearance < radius
        assert not kept or clearance > radius - math.sqrt(2) * side
