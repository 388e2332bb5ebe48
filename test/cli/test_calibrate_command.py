import numpy as np
import pytest
from command_line import command, refusal, simulated_run

from sonar_localizer.files import read_parameters, write_map, write_parameters
from sonar_localizer.simulation import generate_cave
from sonar_localizer.sonar import GridMap


def drive_through(grid, folder, *options):
    write_map(folder / 'map.yaml', grid)
    robot = ('--duration', 20, '--rate', 2, '--sonars', 8, '--heading-offset', 2.2, *options)
    assert command('simulate', folder / 'map.yaml', '--out', folder / 'run', *robot).status == 0
    return folder / 'run'


@pytest.fixture(scope='module')
def cave_run(tmp_path_factory):
    return drive_through(generate_cave(3, (9.0, 7.0)), tmp_path_factory.mktemp('cave'))


def calibrate(run, folder, changes, *options):
    write_parameters(folder / 'given.yaml', read_parameters(run / 'params.yaml') | changes)
    return command('calibrate', run / 'bag', '--params', folder / 'given.yaml', *options)


def test_it_finds_the_offset_and_a_long_sonar_and_prints_a_parameter_file(cave_run, tmp_path):
    wrong = {'heading_offset': -1.0, 'sonars.sonar_3.range_offset': 0.17}
    result = calibrate(cave_run, tmp_path, wrong)
    (tmp_path / 'pasted.yaml').write_text(result.out)
    assert (result.status, result.err) == (0, '')
    assert read_parameters(tmp_path / 'pasted.yaml') == pytest.approx(
        {'heading_offset': 2.2, 'sonars.sonar_3.range_offset': 0.0}, abs=0.05
    )


def test_a_symmetric_room_is_called_ambiguous(tmp_path):
    room = GridMap.from_occupancy(np.pad(np.zeros((80, 120)), 2, constant_values=100), 0.05)
    result = calibrate(drive_through(room, tmp_path), tmp_path, {}, '--json')
    answer = result.json
    assert answer['ambiguous']
    assert 'ambiguous' in result.err
    offsets = sorted([answer['heading_offset'], *answer['rivals']])
    assert offsets == pytest.approx([2.2 - np.pi, 2.2], abs=0.06)


@pytest.mark.parametrize('odometry', ['odom', ''])
def test_a_compass_that_turns_the_wrong_way_is_named(cave_run, tmp_path, odometry):
    result = calibrate(
        cave_run, tmp_path, {'heading_frame': 'ned', 'odom_topic': odometry}, '--json'
    )
    assert result.status == 1
    assert 'wrong way' in result.err
    assert (result.json['reversed'], result.json['heading_offset']) == (True, None)


def test_a_bag_without_usable_echoes_is_refused(tmp_path):
    write_parameters(tmp_path / 'deaf.yaml', {'sonars.sonar_0.max_range': 0.01})
    bag = simulated_run('--sonars', 1) / 'bag'
    assert 'calibrate' in refusal('calibrate', bag, '--params', tmp_path / 'deaf.yaml')


def test_a_sonar_that_is_left_out_is_named(cave_run, tmp_path):
    changes = {'heading_frame': 'ned', 'sonars.sonar_2.range_scale': 100}  # Reversed ends early.
    assert 'sonars.sonar_2.range_scale' in calibrate(cave_run, tmp_path, changes).err
