import numpy as np
import pytest
from command_line import command, refusal, simulated_run

from sonar_localizer.files import read_map, read_parameters, write_map
from sonar_localizer.files.bags import Bag
from sonar_localizer.simulation import generate_cave
from sonar_localizer.sonar import GridMap


def contents(folder):
    return {
        path.relative_to(folder): path.read_bytes() for path in folder.rglob('*') if path.is_file()
    }


def test_a_run_has_a_bag_parameters_the_truth_and_the_cave():
    run = simulated_run()
    assert (run / 'reference.csv').read_text().startswith('stamp,x,y,yaw,tolerance\n')
    truth = np.loadtxt(run / 'reference.csv', delimiter=',', skiprows=1)
    assert truth.shape == (61, 5)
    assert read_parameters(run / 'params.yaml')['profile'] == 'diffuse'
    assert np.array_equal(read_map(run / 'map.yaml').grid().free, generate_cave().free)
    with Bag(run / 'bag') as bag:
        assert set(bag.topics) == {'/map', '/tf_static', '/tf', '/odom', '/imu', '/sonar'}
        assert bag.count(['/sonar']) == 3 * 4 * 16
        assert [time for _, time, _ in bag.messages(['/odom'])] == pytest.approx(
            truth[:, 0], rel=0, abs=1e-6
        )


def test_a_run_is_replaced_only_on_request_and_is_the_same_each_time(tmp_path):
    arguments = ('simulate', '--out', tmp_path / 'run', '--duration', 1)
    assert command(*arguments).status == 0
    (tmp_path / 'run' / 'notes.txt').write_text('mine')
    before = contents(tmp_path)
    assert '--overwrite' in refusal(*arguments, '--seed', 1)
    assert contents(tmp_path) == before
    assert command(*arguments, '--overwrite', '--seed', 1).status == 0
    assert contents(tmp_path) != before
    assert command(*arguments, '--overwrite').status == 0
    assert contents(tmp_path) == before


def test_a_given_map_is_driven_in(tmp_path):
    free = np.ones((40, 40), bool)
    write_map(tmp_path / 'yard.yaml', GridMap(free, ~free, 0.05, (100.0, -50.0, 0.0)))
    arguments = ('simulate', tmp_path / 'yard.yaml', '--out', tmp_path / 'run', '--duration', 1)
    assert 'yard.yaml: the map has no room' in refusal(*arguments, '--ring-radius', 1)
    assert command(*arguments).status == 0
    truth = np.loadtxt(tmp_path / 'run' / 'reference.csv', delimiter=',', skiprows=1)
    assert (abs(truth[:, 1:3] - (101, -49)) < 0.8).all()


@pytest.mark.parametrize(
    'option', [('--sonars', 0), ('--sonars', 2.5), ('--duration', 'nan'), ('--seed', -1)]
)
def test_a_bad_option_is_named_and_nothing_is_written(option, tmp_path):
    assert option[0][2:] in refusal('simulate', '--out', tmp_path / 'run', *option)
    assert not list(tmp_path.iterdir())
