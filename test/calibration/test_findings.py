"""From a known track to parameters, with no search."""

from dataclasses import replace

import numpy as np
import pytest
import yaml

from sonar_localizer.calibration.corrections import Corrections, RangeCorrection, Scans
from sonar_localizer.calibration.drive import Drive, Path
from sonar_localizer.calibration.echoes import Echoes
from sonar_localizer.calibration.findings import Undecided, margin_for
from sonar_localizer.calibration.odometry import Windows, fit_odometry, odometry_findings
from sonar_localizer.calibration.rangers import radius_findings
from sonar_localizer.calibration.ranges import outliers, profile_finding, range_findings
from sonar_localizer.calibration.report import Reversed, calibrate
from sonar_localizer.calibration.sonars import agreements, fit_sonars
from sonar_localizer.calibration.survey import Survey
from sonar_localizer.calibration.track import Track
from sonar_localizer.evaluation.calibration_text import report, whole_file
from sonar_localizer.evaluation.validation import Validation
from sonar_localizer.sonar import GridMap
from sonar_localizer.stream import Settings
from sonar_localizer.tracking import PROFILES, Ping

SCANS = 400
NUMBERS = np.arange(SCANS)
TURNS = 0.15 * np.sin(NUMBERS / 9) * (NUMBERS % 60 < 40)
YAW = np.cumsum(TURNS)
GRID = GridMap.from_occupancy(np.zeros((2, 2)), 0.05)


def positions(yaw, stride=0.1):
    return np.r_[0, np.cumsum(stride * np.exp(0.5j * (yaw[1:] + yaw[:-1])))]


TRACK = Track(positions(YAW), YAW, np.zeros((SCANS, 2, 2)), np.zeros(SCANS), 0 * NUMBERS)


def drive(yaw=YAW, stride=0.1, compass=YAW, names=('a', 'b')):
    path = Path(NUMBERS / 4, positions(yaw, stride), yaw, compass, 0.0 * NUMBERS, 0.0 * NUMBERS)
    pings = [Ping(names[n % len(names)], (0, 0, 0), 0.5, 1.0, 5.0) for n in NUMBERS]
    return Drive(path, NUMBERS, pings, NUMBERS, NUMBERS)


def echoes(excess, sonars=2):
    expected = 0.3 + 3 * np.random.default_rng(0).random(SCANS)
    ranges, zeros = (expected + excess, expected, expected), np.zeros(SCANS)
    return Echoes(NUMBERS, NUMBERS, NUMBERS % sonars, *ranges, zeros, zeros + 0j, zeros)


def calibrated(recorded, **stated):
    heard = echoes(0.0)
    sonars = dict.fromkeys(recorded.sonars, RangeCorrection())
    scans = Scans(recorded, Corrections(sonars=sonars))
    survey = Survey(GRID, scans, TRACK, heard, heard, heard.range, 'diffuse', False, False, {})
    return calibrate(survey, Settings.from_parameters(stated), stated)


def noise(size):
    return size * np.random.default_rng(1).uniform(-1, 1, SCANS)


def test_steady_errors_of_odometry_are_found_despite_a_slip_and_the_bounds_cover_the_slip():
    slip = 0.4 * np.clip((NUMBERS - 200) / 5, 0, 1)
    recorded, corrections = drive(1.2 * (YAW - 0.05 * 0.1 * NUMBERS) + slip, 0.11), Corrections()
    for _ in range(2):
        corrections = Corrections(fit_odometry(Scans(recorded, corrections), TRACK))
    assert corrections.odometry == pytest.approx((1 / 1.1, 1 / 1.2, 0.05), abs=0.005)
    scans = Scans(recorded, corrections)
    windows = Windows.of(scans, TRACK)
    found = odometry_findings(scans, windows, 1.5)
    allowed = found['odometry_drift'].value * windows.driven
    allowed += found['odometry_turn_drift'].value * windows.turned
    assert np.abs(windows.turn_error).max() > 0.3
    assert (1.5 * np.abs(windows.turn_error) <= allowed + 1e-9).all()


def test_the_margin_is_wider_for_a_shorter_drive():
    assert margin_for(5) > margin_for(20) > margin_for(500) > 1.2


def test_one_sonar_gets_a_scale_of_its_own():
    heard = echoes(noise(0.02), sonars=4)
    heard = heard._replace(range=np.where(heard.sonar == 1, heard.range / 2, heard.range + 0.04))
    found = fit_sonars(Scans(drive(names='abcd'), Corrections()), heard, mirror_walls=False)
    assert found['b'] == pytest.approx((2.0, 0.0), abs=0.02)
    assert found['a'] == pytest.approx((1.0, -0.04), abs=0.01)


@pytest.mark.parametrize(('others', 'is_poor'), [(0.3, False), (0.9, True)])
def test_a_sonar_is_poor_only_if_furniture_does_not_hide_as_much_from_the_others(others, is_poor):
    hidden = np.random.default_rng(2).random(SCANS) > np.where(NUMBERS % 4, others, 0.2)
    compared = agreements(list('abcd'), echoes(-0.28 * hidden, 4), PROFILES['diffuse'])
    assert compared['a'].is_poor == is_poor


def test_long_echoes_that_glance_tell_the_profile():
    assert profile_finding(echoes(noise(0.03))).value == 'diffuse'
    assert profile_finding(echoes(1.0 * (NUMBERS % 2))).value == 'ultrasonic'


def test_the_budget_covers_the_worst_run_of_outliers_and_ignores_unmapped_things():
    excess = noise(0.1) + 1.0 * (abs(NUMBERS - 100) < 10) - 0.28 * (abs(NUMBERS - 300) < 50)
    found = range_findings(echoes(excess), PROFILES['diffuse'], 1.5)
    model = replace(PROFILES['diffuse'], **{name: item.value for name, item in found.items()})
    wrong, debt = outliers(echoes(excess), model), 0.0
    assert np.flatnonzero(wrong).tolist() == list(range(91, 110))
    for outlier in wrong:
        debt = max(debt + outlier - model.outlier_rate, 0.0)
        assert 1.5 * debt <= model.outlier_burst + 1e-9


@pytest.mark.parametrize(
    ('error', 'stated', 'trust'),
    [
        (noise(0.05), {}, 'hint'),
        (noise(0.05), {'heading_type': 'compass_degrees'}, 'bound'),
        (noise(0.05), {'heading_trust': 'bound'}, 'bound'),
        (noise(0.02) + 0.8 * (abs(NUMBERS - 200) < 3), {'heading_type': 'magnetic_field'}, 'hint'),
        (0.002 * NUMBERS / 4, {}, 'relative'),
        (noise(0.005), {}, 'relative'),
        (0.5 * np.sin(NUMBERS / 20), {}, 'hint'),
        (noise(0.001), {'heading_trust': 'bound'}, 'bound'),
        (noise(0.001), {'heading_trust': 'hint'}, 'hint'),
        (noise(0.05), {'heading_trust': 'relative'}, 'relative'),
    ],
)
def test_a_heading_gets_the_trust_that_it_deserves(error, stated, trust):
    values = calibrated(drive(compass=YAW - 3.1 + error), **stated).values
    assert values['heading_trust'] == trust
    if trust == 'bound':
        assert values['heading_offset'] == pytest.approx(3.1, abs=0.01)
        assert values['heading_error'] > np.abs(error).max()


def test_an_imu_is_bound_only_if_asked_and_if_it_does_not_drift():
    steady = calibrated(drive(compass=YAW + noise(0.001))).groups['Heading']['heading_trust']
    assert 'give heading_trust: bound' in steady.evidence
    with pytest.raises(Undecided, match='heading_trust is bound, but the heading drifts'):
        calibrated(drive(compass=YAW + 0.002 * NUMBERS / 4), heading_trust='bound')


@pytest.mark.parametrize(('scale', 'bias'), [(0.0, 0.0), (0.05, 0.0), (-0.02, 0.006)])
def test_a_gyro_gets_bounds_of_its_own_that_are_safe_and_tight(scale, bias):
    compass = (1 + scale) * YAW + bias * NUMBERS / 4
    values = calibrated(drive(compass=compass), heading_trust='relative').values
    assert abs(scale) < values['gyro_scale_error'] <= max(2.5 * abs(scale), 0.02)
    assert bias < values['gyro_drift'] <= 2.5 * bias + 0.003


def test_a_clockwise_heading_is_mended_unless_its_frame_was_given():
    clockwise = drive(compass=np.pi / 2 - (YAW - 1.0) + noise(0.03))
    result = calibrated(clockwise)
    essentials = {'heading_frame': 'ned', 'heading_trust': 'hint'}
    assert result.essentials == essentials | {'heading_offset': pytest.approx(1, 0.01)}
    for stated in ({'heading_frame': 'enu'}, {'heading_type': 'magnetic_field'}):
        with pytest.raises(Reversed):
            calibrated(clockwise, **stated)


@pytest.mark.parametrize(
    ('facing', 'wall', 'radius'),
    [((-90, 0, 90), 1.0, 0.16), ((-45, 0, 45), 1.0, None), ((-90, 0, 90), 0.08, None)],
)
def test_the_radius_needs_sonars_on_both_sides_and_a_track_clear_of_walls(facing, wall, radius):
    yaws = np.radians(np.resize(facing, SCANS))
    pings = [Ping('a', (0.2 * np.cos(a), 0.2 * np.sin(a), a), 0.5, 1.0, 5.0) for a in yaws]
    grid = GridMap.from_occupancy(np.pad(np.zeros((60, 60)), 1, constant_values=100), 0.05)
    track = TRACK._replace(position=np.linspace(1, 2, SCANS) + 1j * (0.05 + wall))
    found = radius_findings(Scans(replace(drive(), pings=pings), Corrections()), track, grid)
    assert (found['robot_radius'].value if found else None) == radius


def test_odd_frame_ids_stay_text():
    names = ('left\N{NO-BREAK SPACE}1', 'right\N{LINE SEPARATOR}2: x')
    result = calibrated(drive(names=names))
    text = whole_file(result, Validation(1.0, 0.1, 0.01), {}, 'sonar_localizer', 'a\nbag')
    values = yaml.safe_load(text)['sonar_localizer']['ros__parameters']
    assert {f'sonars.{name}.range_offset' for name in names} <= values.keys()
    printed = yaml.safe_load('\n'.join(report(result, None, 'sonar_localizer', as_json=False)))
    assert printed == {'sonar_localizer': {'ros__parameters': result.essentials}}


def test_offsets_that_are_only_a_shifted_track_are_not_written():
    yaws = np.arange(8) * np.pi / 4
    pings = [Ping(f's{n % 8}', (0, 0, yaws[n % 8]), 0.5, 1.0, 5.0) for n in NUMBERS]
    excess = 0.15 * np.cos(yaws) + 0.2 * (np.arange(8) == 2)
    heard = echoes(excess[NUMBERS % 8] + noise(0.02), sonars=8)
    found = fit_sonars(Scans(replace(drive(), pings=pings), Corrections()), heard, False)
    offsets = [found[f's{n}'].offset for n in range(8)]
    assert offsets == pytest.approx([0, 0, -0.2, 0, 0, 0, 0, 0], abs=0.02)
