"""Headings, steady errors and faults, each against the same drive without it."""

from itertools import pairwise

import numpy as np
import pytest

from sonar_localizer.errors import InputError
from sonar_localizer.geometry import compose, invert, wrap_all
from sonar_localizer.simulation import (
    Scenario,
    Shot,
    Tick,
    drive,
    generate_building,
    generate_cave,
    localizer_parameters,
)
from sonar_localizer.simulation.cave import largest_region
from sonar_localizer.simulation.compass import SimulatedCompass
from sonar_localizer.simulation.obstacles import furnish
from sonar_localizer.sonar import enclose_ranges
from sonar_localizer.stream import Settings

CAVE, BUILDING = generate_cave(0, (10, 8)), generate_building()
SPARSE = {'sonars': 4, 'rate': 2}


def run(duration, grid=CAVE, **options):
    events = list(drive(grid, Scenario(**SPARSE | options), duration))
    return [[event for event in events if isinstance(event, kind)] for kind in (Tick, Shot)]


def heading_errors(ticks):
    return wrap_all([tick.heading - tick.pose[2] for tick in ticks])


def steps(poses):
    return np.array([compose(invert(before), after) for before, after in pairwise(poses)])


def test_the_default_drive_is_that_of_the_first_release():
    ticks, shots = run(5, generate_cave(), sonars=16, rate=10)
    last = (*ticks[-1].pose, ticks[-1].heading, *ticks[-1].odometry, shots[-1].range)
    released = (6.896137, 8.546623, 2.088361, 2.098523, 1.736222, -0.931346, -0.802264, 3.55642)
    assert last == pytest.approx(released, abs=1e-6)


def test_an_indoor_compass_errs_as_recorded_ones_do():
    compass = SimulatedCompass(Scenario(compass='indoor'), np.random.default_rng(0))
    errors = [compass.read(0.0, (x, 0.3 * x, 0.0), ()) for x in np.arange(0, 300, 0.05)]
    median, p95 = np.degrees(np.percentile(np.abs(errors), [50, 95]))
    assert 7 < median < 15 and 24 < p95 < 71
    assert np.percentile(abs(np.diff(errors)), 95) < 0.1


def test_a_gyro_has_its_own_zero_and_keeps_its_drift_bound():
    errors = heading_errors(run(60, compass='gyro')[0])
    bound = localizer_parameters(Scenario(compass='gyro'))['gyro_drift']
    assert abs(errors[0]) > 0.1
    assert (abs(errors - errors[0]) <= 0.01 + bound * np.arange(len(errors)) / 20).all()


def test_a_robot_needs_a_good_compass_or_odometry():
    assert all(tick.heading is None for tick in run(1, compass='none')[0])
    with pytest.raises(InputError, match='needs odometry'):
        Scenario(compass='none', odometry=False)
    with pytest.raises(InputError, match='good, indoor, gyro, none'):
        Scenario(compass='true')


@pytest.mark.parametrize(
    ('compass', 'mode'),
    [('good', 'bound'), ('indoor', 'hint'), ('gyro', 'relative'), ('none', 'none')],
)
def test_the_parameters_trust_each_compass_as_it_deserves(compass, mode):
    settings = Settings.from_parameters(localizer_parameters(Scenario(compass=compass)))
    assert (settings.heading_mode, settings.model.robot_radius) == (mode, 0.2)


def test_a_front_fan_spans_the_front_half():
    yaws = [yaw for *_, yaw in Scenario(layout='front', sonars=5).mounts.values()]
    assert np.degrees(yaws) == pytest.approx([-90, -45, 0, 45, 90])
    assert Scenario(layout='front', sonars=1).mounts == {'sonar_0': (0.2, 0, 0)}


@pytest.mark.parametrize('noise', [0.04, 0.3])
def test_corrected_odometry_keeps_the_bounds_that_are_written(noise):
    options = {'wheel_gain': 1.1, 'turn_gain': 0.9, 'yaw_drift': 0.06, 'odometry_noise': noise}
    model = Settings.from_parameters(localizer_parameters(Scenario(**options))).model
    ticks, _ = run(60, rate=0.1, **options)
    true, told = steps(tick.pose for tick in ticks), steps(tick.odometry for tick in ticks)
    moves = told[:, :2] * model.odometry_scale
    lengths = np.hypot(*moves.T)
    turns = told[:, 2] * model.odometry_turn_scale + model.odometry_yaw_per_metre * lengths
    allowed = model.odometry_drift * lengths + model.odometry_turn_drift * abs(turns)
    assert (abs(turns - true[:, 2]) <= allowed + 1e-9).all()
    assert (np.hypot(*(moves - true[:, :2]).T) <= model.odometry_error * lengths + 1e-9).all()
    assert (abs(told[:, 2] - true[:, 2]) > allowed).any() or noise > 0.1


def test_the_written_corrections_undo_the_errors_of_the_ranges():
    options = {'range_gain': 0.8, 'range_bias': 0.1, 'range_bias_spread': 0.05}
    sonars = Settings.from_parameters(localizer_parameters(Scenario(**SPARSE, **options))).sonars
    assert len({sonar.range_offset for sonar in sonars.values()}) == 4
    shots = run(10, **options)[1]
    corrected = [
        s.range * sonars[s.sonar].range_scale + sonars[s.sonar].range_offset for s in shots
    ]
    assert corrected == pytest.approx([shot.range for shot in run(10)[1]], abs=1e-5)


@pytest.mark.parametrize('seed', range(4))
def test_a_building_is_closed_and_connected_and_has_doors_to_shut(seed):
    building = generate_building(seed)
    assert not building.free[[0, -1]].any() and not building.free[:, [0, -1]].any()
    assert largest_region(building.free).sum() == building.free.sum()
    world, doors = furnish(building, Scenario(seed=seed, shut_doors=1.0))
    assert len(doors) >= 4
    assert 0.6 <= largest_region(world.free).sum() / building.free.sum() < 0.95


def test_echoes_from_boxes_and_doors_are_early_and_named():
    scenario = Scenario(**SPARSE, boxes=5.0, shut_doors=0.5, range_noise=0.0)
    shots = [event for event in drive(BUILDING, scenario, 120) if isinstance(event, Shot)]
    apexes = [compose(shot.pose, scenario.mounts[shot.sonar]) for shot in shots]
    mapped = enclose_ranges(BUILDING, apexes, scenario.field_of_view, 5.0).mean(axis=1)
    early = np.array([shot.range for shot in shots]) < mapped - 1e-3
    assert early.tolist() == [bool(shot.obstacle) for shot in shots] == [s.wrong for s in shots]
    assert {shot.obstacle for shot in shots} == {'', 'box', 'door'}
    assert min(shot.range for shot in shots) > 0.04


def test_people_shorten_echoes_only_while_they_are_there():
    (ticks, shots), (_, clean) = run(60, people=10.0), run(60)
    spells = {fault for tick in ticks for fault in tick.faults}
    assert {fault.kind for fault in spells} == {'passer', 'follower'} and 5 < len(spells) < 16
    changed = [(a, b) for a, b in zip(shots, clean, strict=True) if a != b]
    assert len(changed) > 10
    for shot, other in changed:
        assert shot.obstacle == 'person' and shot.range < other.range
        assert any(fault.start <= shot.time < fault.end for fault in spells)


def test_a_slip_adds_its_turn_and_distance_to_the_odometry_alone():
    (ticks, _), (clean, _) = run(30, slips=4.0), run(30)
    assert [tick.pose for tick in ticks] == [tick.pose for tick in clean]
    slips = {fault for tick in ticks for fault in tick.faults}
    added = steps(tick.odometry for tick in ticks) - steps(tick.odometry for tick in clean)
    assert slips and not added[[not tick.faults for tick in ticks[:-1]]].round(9).any()
    expected = np.sum([(fault.metres, 0, fault.radians) for fault in slips], axis=0)
    assert added.sum(axis=0) == pytest.approx(expected, abs=0.03)


def test_a_disturbance_swings_the_compass_and_back():
    ticks, _ = run(60, disturbances=3.0)
    errors, calm = abs(heading_errors(ticks)), np.array([not tick.faults for tick in ticks])
    assert errors[calm].max() <= 0.03 and errors.max() > 0.2


def test_a_dropout_silences_one_input_while_the_wheels_go_on_counting():
    (ticks, shots), (clean, all_shots) = run(60, dropouts=15.0), run(60)
    for tick, other in zip(ticks, clean, strict=True):
        kinds = {fault.kind for fault in tick.faults}
        assert tick.odometry == (None if 'odometry dropout' in kinds else other.odometry)
        assert tick.heading == (None if 'compass dropout' in kinds else other.heading)
    assert None in {tick.odometry for tick in ticks} & {tick.heading for tick in ticks}
    assert set(shots) < set(all_shots)
