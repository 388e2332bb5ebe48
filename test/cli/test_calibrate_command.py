import numpy as np
import pytest
from command_line import command, refusal, simulated_run

from sonar_localizer.files import (
    read_map,
    read_parameters,
    read_reference,
    write_map,
    write_parameters,
)
from sonar_localizer.files.bags import Bag, BagWriter, message_factory
from sonar_localizer.simulation import generate_cave
from sonar_localizer.sonar import GridMap
from sonar_localizer.stream import Messages

KEYS = {'heading_offset', 'ambiguous', 'rivals', 'reversed', 'sonars', 'parameters'}


def drive_through(grid, folder, *options):
    write_map(folder / 'map.yaml', grid)
    robot = ('--duration', 14, '--rate', 2, '--sonars', 8, '--heading-offset', 2.2, *options)
    assert command('simulate', folder / 'map.yaml', '--out', folder / 'run', *robot).status == 0
    return folder / 'run'


@pytest.fixture(scope='module')
def cave_run(tmp_path_factory):
    return drive_through(generate_cave(3, (9.0, 7.0)), tmp_path_factory.mktemp('cave'))


@pytest.fixture(scope='module')
def room_run(tmp_path_factory):
    room = GridMap.from_occupancy(np.pad(np.zeros((80, 120)), 2, constant_values=100), 0.05)
    return drive_through(room, tmp_path_factory.mktemp('room'))


def calibrate(run, folder, changes, *options):
    write_parameters(folder / 'given.yaml', read_parameters(run / 'params.yaml') | changes)
    return command('calibrate', run / 'bag', '--params', folder / 'given.yaml', *options)


def start_of(run):
    x, y, yaw = read_reference(run / 'reference.csv').poses[0]
    return '--start', x, y, 0.3, '--start-yaw', yaw, 0.3


def test_it_finds_the_offset_and_a_long_sonar_and_prints_a_parameter_file(cave_run, tmp_path):
    wrong = {'heading_offset': -1.0, 'sonars.sonar_3.range_offset': 0.17}
    result = calibrate(cave_run, tmp_path, wrong)
    (tmp_path / 'pasted.yaml').write_text(result.out)
    assert (result.status, result.err) == (0, '')
    assert read_parameters(tmp_path / 'pasted.yaml') == pytest.approx(
        {'heading_offset': 2.2, 'sonars.sonar_3.range_offset': 0.0}, abs=0.05
    )


def test_what_it_prints_takes_effect_when_appended_in_a_namespace(cave_run, tmp_path):
    given, robot = tmp_path / 'robot.yaml', ('--namespace', 'left')
    write_parameters(given, {'heading_offset': 0.0}, '/left/sonar_localizer')
    result = command('calibrate', cave_run / 'bag', '--params', given, *robot, *start_of(cave_run))
    given.write_text(given.read_text() + result.out)
    judged = ('--reference', cave_run / 'reference.csv', '--min-held', 1)
    assert command('replay', cave_run / 'bag', '--params', given, *robot, *judged).status == 0


def test_a_symmetric_room_is_called_ambiguous_and_gets_no_file(room_run, tmp_path):
    (out := tmp_path / 'robot.yaml').write_text('as it was')
    result = calibrate(room_run, tmp_path, {}, '--json', '--out', out)
    answer = result.json
    assert (result.status, answer['ambiguous'], answer['parameters']) == (1, True, {})
    assert 'ambiguous' in result.err
    assert '--start' in result.err
    offsets = sorted([answer['heading_offset'], *answer['rivals']])
    assert offsets == pytest.approx([2.2 - np.pi, 2.2], abs=0.06)
    assert out.read_text() == 'as it was'


@pytest.mark.parametrize('known', ['start', 'reference'])
def test_a_start_or_a_reference_settles_a_symmetric_room(room_run, known):
    options = (
        start_of(room_run) if known == 'start' else ('--reference', room_run / 'reference.csv')
    )
    answer = command('calibrate', room_run / 'bag', '--json', *options).json
    assert answer.keys() >= KEYS
    assert answer['heading_offset'] == pytest.approx(2.2, abs=0.04)
    # None is an outlier, but the range of one that grazes a far wall hangs on the track's yaw.
    assert np.mean([sonar['agreement'] for sonar in answer['sonars'].values()]) > 0.99


def test_sonars_as_scans_and_a_reference_on_a_topic_serve_as_well(room_run, tmp_path):
    build, truth = Messages(message_factory), read_reference(room_run / 'reference.csv')
    with Bag(room_run / 'bag') as source, BagWriter(tmp_path / 'bag') as bag:
        for topic, time, message in source.messages(
            ['/map', '/tf_static', '/sonar', '/imu', '/odom']
        ):
            if topic == '/sonar':
                half = message.field_of_view / 2
                message = build.make(
                    'sensor_msgs/msg/LaserScan',
                    header=message.header,
                    angle_min=-half,
                    angle_max=half,
                    angle_increment=half,
                    range_max=message.max_range,
                    ranges=np.float32([np.inf, message.range, np.inf]),
                )
            bag.write(topic, time, message)
        for stamp, pose in zip(truth.stamps, truth.poses, strict=True):
            header, pose = build.header(stamp, 'map'), build.pose(pose)
            message = build.make('geometry_msgs/msg/PoseStamped', header=header, pose=pose)
            bag.write('/truth', stamp, message)
    out = tmp_path / 'robot.yaml'
    result = command('calibrate', tmp_path / 'bag', '--reference-topic', '/truth', '--out', out)
    assert result.status == 0, result.err
    assert read_parameters(out)['heading_offset'] == pytest.approx(2.2, abs=0.04)
    assert 'held the track in 100.0%' in result.out


@pytest.mark.parametrize('odometry', ['odom', ''])
def test_a_compass_that_turns_the_wrong_way_is_named(cave_run, tmp_path, odometry):
    changes = {'heading_frame': 'ned', 'odom_topic': odometry, 'sonars.sonar_2.range_scale': 100}
    known = start_of(cave_run) if odometry else ()
    result = calibrate(cave_run, tmp_path, changes, '--json', *known)
    assert result.status == 1
    assert 'wrong way' in result.err
    assert 'sonars.sonar_2.range_scale' in result.err  # So is a sonar that is left out.
    assert (result.json['reversed'], result.json['heading_offset']) == (True, None)


def test_odometry_that_turns_the_wrong_way_is_refused(cave_run, tmp_path):
    with Bag(cave_run / 'bag') as source, BagWriter(tmp_path / 'bag') as bag:
        for topic, time, message in source.messages(['/map', '/tf_static', '/sonar', '/odom']):
            if topic == '/odom':
                message.pose.pose.position.y *= -1
                message.pose.pose.orientation.z *= -1
            bag.write(topic, time, message)
    result = command('calibrate', tmp_path / 'bag')
    assert result.status == 1 and 'the odometry turns the wrong way' in result.err


def test_a_sonar_that_faces_elsewhere_is_switched_off_and_the_plot_is_drawn(cave_run, tmp_path):
    backwards, plot = {'sonars.sonar_0.pose': [0.2, 0.0, 2.0]}, tmp_path / 'plot.png'
    result = calibrate(cave_run, tmp_path, backwards, '--json', '--plot', plot, *start_of(cave_run))
    assert result.json['calibrated']['sonars.sonar_0.enabled'] is False
    assert 'sonar_0: only' in result.err
    assert plot.read_bytes().startswith(b'\x89PNG')


def test_swapped_sonars_are_named_and_given_each_others_pose(cave_run, tmp_path):
    left, right = [0.0, 0.2, 1.5708], [0.0, -0.2, -1.5708]
    swapped = {'sonars.sonar_2.pose': right, 'sonars.sonar_6.pose': left}
    result = calibrate(cave_run, tmp_path, swapped, '--json', *start_of(cave_run))
    assert 'sonar_2 and sonar_6 are swapped' in result.err
    assert result.json['parameters']['sonars.sonar_2.pose'] == left


def test_a_ranger_that_states_a_wide_cone_and_casts_one_ray_gets_a_narrow_one(tmp_path):
    run = drive_through(generate_cave(3, (9.0, 7.0)), tmp_path, '--field-of-view', 0.02)
    wide = {f'sonars.sonar_{n}.field_of_view': 1.57 for n in range(8)}
    result = calibrate(run, tmp_path, wide, '--json', *start_of(run))
    assert 'field_of_view of 1.57 rad is too wide' in result.err
    assert result.json['parameters']['sonars.sonar_0.field_of_view'] == 0.05


def test_a_furnished_floor_is_called_bare_or_else_learnt(tmp_path):
    run = drive_through(generate_cave(3, (9.0, 7.0)), tmp_path, '--boxes', 20, '--seed', 2)
    given = ('calibrate', run / 'bag', '--map', tmp_path / 'map.yaml', '--json', *start_of(run))
    bare = command(*given)
    assert bare.json['parameters']['bare_map'] and '--map-out' in bare.err

    home, file = tmp_path / 'home.yaml', tmp_path / 'robot.yaml'
    learnt = command(*given, '--map-out', home, '--out', file, '--plot', tmp_path / 'plot.png')
    assert (learnt.status, learnt.json['replay']['held']) == (0, 1)
    found = read_parameters(file)
    assert (found['map_file'], found['bare_map']) == (str(home), False)
    plan, grid = read_map(tmp_path / 'map.yaml').grid(), read_map(home).grid()
    assert np.array_equal(grid.occupied, plan.occupied) and grid.furniture.solid.any()


@pytest.mark.parametrize(
    ('name', 'words'),
    [
        ('map.yaml', 'this is the plan'),
        ('map.yml', 'own image'),
        ('robot.yaml', 'named twice'),
        ('home.pgm', 'must end in .yaml'),
        ('nowhere/home.yaml', 'cannot be written'),
    ],
)
def test_a_learnt_map_replaces_no_other_file(cave_run, name, words):
    folder = cave_run.parent
    (folder / 'map.yml').touch()
    files = ('--map', folder / 'map.yaml', '--out', folder / 'robot.yaml')
    assert words in refusal('calibrate', cave_run / 'bag', *files, '--map-out', folder / name)


def test_a_short_drive_sets_no_parameter_and_says_what_to_record():
    result = command('calibrate', simulated_run() / 'bag')
    assert result.status == 1
    assert 'too short' in result.err
    assert all(line.startswith('#') for line in result.out.splitlines())


def test_the_map_of_another_place_fits_nowhere(tmp_path):
    run = drive_through(generate_cave(3, (9.0, 7.0)), tmp_path, '--duration', 12)
    closet = GridMap.from_occupancy(np.pad(np.zeros((24, 30)), 2, constant_values=100), 0.05)
    write_map(tmp_path / 'other.yaml', closet)
    files = ('--map', tmp_path / 'other.yaml', '--out', tmp_path / 'robot.yaml')
    result = command('calibrate', run / 'bag', *files)
    assert (result.status, (tmp_path / 'robot.yaml').exists()) == (1, False)
    assert 'fit nowhere' in result.err


def test_a_bag_without_usable_echoes_is_refused(tmp_path):
    write_parameters(tmp_path / 'deaf.yaml', {'sonars.sonar_0.max_range': 0.01})
    bag = simulated_run('--sonars', 1) / 'bag'
    assert 'calibrate' in refusal('calibrate', bag, '--params', tmp_path / 'deaf.yaml')


def test_a_reference_of_another_time_is_refused(cave_run, tmp_path):
    (tmp_path / 'old.csv').write_text('stamp,x,y\n-100,1,1\n-90,2,2\n')
    assert 'stamps' in refusal('calibrate', cave_run / 'bag', '--reference', tmp_path / 'old.csv')


def test_a_file_with_the_sections_of_other_nodes_is_not_replaced(cave_run, tmp_path):
    given = tmp_path / 'nav2.yaml'
    given.write_text(
        (cave_run / 'params.yaml').read_text() + 'planner:\n  ros__parameters: {a: 1}\n'
    )
    assert 'other nodes' in refusal(
        'calibrate', cave_run / 'bag', '--params', given, '--out', given
    )
