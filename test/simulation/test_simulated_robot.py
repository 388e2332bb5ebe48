import cmath
import math
from itertools import chain, islice, pairwise, repeat

import numpy as np
import pytest

from sonar_localizer.errors import InputError
from sonar_localizer.simulation import Scenario, Shot, Tick, drive, generate_cave
from sonar_localizer.sonar import GridMap

CAVE = generate_cave(0, (10, 8))
TURNED = GridMap(CAVE.free, CAVE.occupied, 0.05, (3.0, -7.0, 1.1))


def open_floor(rows, columns, resolution=0.05):
    free = np.ones((rows, columns), bool)
    return GridMap(free, ~free, resolution)


def run(grid, duration, **options):
    events = list(drive(grid, Scenario(**options), duration))
    return [[event for event in events if isinstance(event, kind)] for kind in (Tick, Shot)]


def blocked(grid, points):
    """Whether points, as x + iy in the map, are off the grid or in a cell that is not free."""
    local = (points - complex(*grid.origin[:2])) * cmath.exp(-1j * grid.origin[2]) / grid.resolution
    rows, columns = (
        np.clip(np.floor(part).astype(int) + 1, 0, size + 1)
        for part, size in zip((local.imag, local.real), grid.free.shape, strict=True)
    )
    return ~np.pad(grid.free, 1)[rows, columns]


def march(grid, scenario, shot):
    """The distance to the first obstacle along each of many rays of a shot's cone."""
    x, y, yaw = scenario.mounts[shot.sonar]
    apex = complex(*shot.pose[:2]) + complex(x, y) * cmath.exp(1j * shot.pose[2])
    rays = np.exp(1j * (shot.pose[2] + yaw + scenario.field_of_view * np.linspace(-0.5, 0.5, 150)))
    steps = np.arange(0, scenario.max_range + 0.1, 0.005)
    return np.where(blocked(grid, apex + rays[:, None] * steps), steps, math.inf).min(axis=1)


def places(ticks):
    return np.array([complex(*tick.pose[:2]) for tick in ticks])


@pytest.mark.parametrize(
    ('grid', 'speed'),
    [
        (TURNED, 0.4),
        (TURNED, 2.0),
        (open_floor(16, 200), 0.4),
        (open_floor(24, 24), 0.4),
        (open_floor(6, 9, resolution=1.0), 1.0),
    ],
    ids=['cave', 'fast', 'corridor', 'closet', 'coarse'],
)
def test_the_robot_keeps_driving_and_touches_nothing(grid, speed):
    ticks, _ = run(grid, 120, speed=speed, sonars=1, rate=0.1)
    path = places(ticks)
    body = np.outer([0.1, 0.2], np.exp(1j * np.linspace(0, math.tau, 32))).ravel()
    assert not blocked(grid, path[:, None] + body).any()
    steps = abs(np.diff(path))
    assert steps.max() <= speed / 20 + 1e-9
    assert steps[len(steps) // 2 :].sum() > 0.05 * speed * 60


def test_the_robot_explores():
    path = places(run(CAVE, 240, sonars=1, rate=0.1)[0])
    free = (np.argwhere(CAVE.free)[::50] @ [1j, 1]) * CAVE.resolution
    assert (abs(free[:, None] - path[::10]).min(axis=1) < 1).mean() > 0.7


def test_a_robot_that_fits_nowhere_is_refused_at_once():
    with pytest.raises(InputError, match='no room'):
        drive(open_floor(8, 100), Scenario())


def test_a_robot_can_stand_still():
    ticks, shots = run(CAVE, 2, speed=0)
    assert len({event.pose for event in ticks + shots}) == 1


def test_sonars_fire_in_turn_on_the_line_between_ticks():
    events = list(drive(CAVE, Scenario(sonars=3, rate=7), 3.02))
    assert events == sorted(events, key=lambda event: event.time)
    assert isinstance(events[0], Tick) and isinstance(events[-1], Tick)
    ticks, shots = run(CAVE, 3, sonars=3, rate=7)
    assert [tick.time for tick in ticks] == pytest.approx(np.arange(61) / 20)
    assert [shot.sonar for shot in shots] == ['sonar_0', 'sonar_1', 'sonar_2'] * 21
    times = [shot.time for shot in shots]
    assert np.diff(times) == pytest.approx(1 / 21)
    assert places(shots) == pytest.approx(np.interp(times, np.arange(61) / 20, places(ticks)))


@pytest.mark.parametrize('field_of_view', [0.05, 0.52, 2.0])
def test_ranges_are_the_nearest_obstacle_within_the_noise(field_of_view):
    options = {'field_of_view': field_of_view, 'rate': 0.2, 'max_range': 2.0, 'range_noise': 0.05}
    shots = run(TURNED, 20, **options)[1]
    true = np.array([march(TURNED, Scenario(**options), shot).min() for shot in shots])
    ranges = np.array([shot.range for shot in shots])
    echoed = np.isfinite(ranges)
    assert not any(shot.wrong for shot in shots)
    assert 0.035 < abs(ranges[echoed] - true[echoed]).max() <= 0.05 + 0.02
    assert (true[~echoed] >= 2.0 - 0.05).all()


def test_the_compass_and_the_odometry_err_within_their_bounds():
    options = {'heading_noise': 0.1, 'odometry_noise': 0.2, 'heading_offset': 2.5}
    ticks, _ = run(TURNED, 100, sonars=1, rate=0.1, **options)
    turns = [abs(math.remainder(tick.heading + 2.5 - tick.pose[2], math.tau)) for tick in ticks]
    assert 0.05 < max(turns) <= 0.1

    def step(before, after):
        return (complex(*after[:2]) - complex(*before[:2])) * cmath.exp(-1j * before[2])

    true = np.array([step(a.pose, b.pose) for a, b in pairwise(ticks)])
    errors = abs(np.array([step(a.odometry, b.odometry) for a, b in pairwise(ticks)]) - true)
    assert (errors <= 0.2 * abs(true) + 1e-12).all()
    assert errors.sum() > 0.05 * abs(true).sum()


def test_outliers_replace_their_share_of_echoes_and_nothing_else():
    (ticks, clean), (same_ticks, dirty) = run(CAVE, 10), run(CAVE, 10, outliers=0.2)
    assert ticks == same_ticks
    assert [a.range != b.range for a, b in zip(clean, dirty, strict=True)] == [
        shot.wrong for shot in dirty
    ]
    assert np.mean([shot.wrong for shot in dirty]) == pytest.approx(0.2, abs=0.04)


def test_a_mirror_answers_only_when_it_is_faced():
    hall = open_floor(60, 2000)
    shots = run(hall, 20, mirror=1.0, rate=1)[1]
    yaws = np.array([shot.pose[2] + Scenario().mounts[shot.sonar][2] for shot in shots])
    off_square = np.degrees(np.arccos(abs(np.sin(yaws))))
    echoed = np.isfinite([shot.range for shot in shots])
    assert places(shots).real.min() > 6 and places(shots).real.max() < 94
    assert echoed[off_square < 25].all()
    assert not echoed[off_square > 35].any()


def test_a_mirrored_echo_is_too_long_but_has_an_obstacle_on_its_arc():
    options = {'mirror': 1.0, 'rate': 1, 'range_noise': 0.0}
    shots = [shot for shot in run(CAVE, 10, **options)[1] if shot.wrong and shot.range < math.inf]
    assert len(shots) > 10
    for shot in shots:
        rays = march(CAVE, Scenario(**options), shot)
        assert shot.range > rays.min() - 0.02
        assert abs(rays - shot.range).min() < 0.03


def test_a_kidnapping_moves_the_robot_but_not_its_odometry():
    ticks, _ = run(generate_cave(), 4, kidnap_at=2, rate=1)
    jumps = abs(np.diff(places(ticks)))
    assert [ticks[index + 1].time for index in np.flatnonzero(jumps > 0.1)] == [2.0]
    assert jumps.max() > 5.9
    assert max(math.dist(a.odometry[:2], b.odometry[:2]) for a, b in pairwise(ticks)) < 0.03


def test_the_stream_is_endless_and_depends_on_the_seed_alone():
    short = list(drive(CAVE, Scenario(seed=5), 1.5))
    assert list(islice(drive(CAVE, Scenario(seed=5)), len(short))) == short
    assert next(drive(CAVE, Scenario(seed=6))).pose != short[0].pose


@pytest.mark.parametrize('options', [{'sonars': 0}, {'speed': math.nan}, {'field_of_view': 30}])
def test_a_bad_option_is_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        Scenario(**options)


def test_it_obeys_commands_within_its_speed_and_is_stopped_by_walls():
    grid, scenario = generate_cave(1, (9.0, 7.0)), Scenario(sonars=3, rate=2.0)
    commands = chain([(0.0, 0.0, 0.5)] * 20, repeat((9.0, 0.0, 0.0)))
    ticks = [item for item in drive(grid, scenario, 30, commands.__next__) if type(item) is Tick]
    poses = np.array([tick.pose for tick in ticks])
    speeds = np.hypot(*np.diff(poses[:, :2], axis=0).T) * 20
    assert math.remainder(poses[-1, 2] - poses[0, 2], math.tau) == pytest.approx(0.5, abs=0.03)
    assert not speeds[:20].any() and speeds.max() == pytest.approx(0.4) and speeds[-1] == 0
    assert math.hypot(*ticks[-1].odometry[:2]) == pytest.approx(speeds.sum() / 20, rel=0.05)
