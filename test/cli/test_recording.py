import json
from argparse import ArgumentParser

import numpy as np
import pytest
from command_line import command, refusal, simulated_run

from sonar_localizer.cli.recording import add_recording_arguments, open_recording
from sonar_localizer.files import read_reference, write_parameters
from sonar_localizer.files.bags import Bag, BagWriter, message_factory
from sonar_localizer.stream import Messages

BUILD = Messages(message_factory)
TOPICS = ('/map', '/tf_static', '/sonar', '/imu', '/odom')


def bag_with(folder, extra=(), **names):
    """Copy the simulated bag, with topics renamed to one or more names, or to none."""
    with Bag(simulated_run() / 'bag') as source, BagWriter(folder / 'bag') as bag:
        for topic, time, message in source.messages([*TOPICS, *['/tf'] * ('tf' in names)]):
            for name in names.get(topic[1:], topic).split():
                bag.write(name, time, message)
        for topic, message in extra:
            bag.write(topic, time, message)
    return folder / 'bag'


def parameters(folder, **values):
    write_parameters(folder / 'robot.yaml', values)
    return '--params', folder / 'robot.yaml'


def settings_of(*arguments):
    parser = ArgumentParser()
    add_recording_arguments(parser)
    with open_recording(parser.parse_args(map(str, arguments))) as recording:
        return recording.settings


def number(value):
    return BUILD.make('std_msgs/msg/Float64', data=value)


def test_topics_are_found_by_type(tmp_path):
    names = {'sonar': '/us/left /us/right', 'imu': '/ahrs', 'odom': '/wheels/odom /visual'}
    settings = settings_of(bag_with(tmp_path, map='/costmap /slam/map', **names))
    assert settings.sonar_topics == ('/us/left', '/us/right')
    assert (settings.heading_topic, settings.heading_type) == ('/ahrs', 'imu')
    assert (settings.odom_topic, settings.map_topic) == ('/wheels/odom', '/slam/map')


def test_parameters_win_and_the_rest_is_found(tmp_path):
    bag = bag_with(tmp_path, sonar='/left /right', imu='/ahrs')
    settings = settings_of(bag, *parameters(tmp_path, sonar_topics=['left'], odom_topic=''))
    assert (settings.sonar_topics, settings.odom_topic) == (('left',), '')
    assert settings.heading_topic == '/ahrs'


@pytest.mark.parametrize(('value', 'kind'), [(270.0, 'compass_degrees'), (-2.0, 'yaw_radians')])
def test_the_unit_of_a_bare_heading_is_guessed_aloud(value, kind, tmp_path, capsys):
    extra = [('/battery', number(12.0)), ('/compass', number(value))]
    settings = settings_of(bag_with(tmp_path, extra, imu='', odom=''))
    assert (settings.heading_topic, settings.heading_type) == ('/compass', kind)
    assert settings.odom_topic == ''
    assert f'/compass looks like {kind}' in capsys.readouterr().err


def test_an_imu_without_an_orientation_gives_way_to_a_magnetometer(tmp_path):
    raw = BUILD.imu(0.0, 'base_link', 0.0)
    raw.orientation_covariance = raw.orientation_covariance - 1
    extra = [('/imu', raw), ('/mag', BUILD.make('sensor_msgs/msg/MagneticField'))]
    settings = settings_of(bag_with(tmp_path, extra, imu=''))
    assert (settings.heading_topic, settings.heading_type) == ('/mag', 'magnetic_field')


def test_two_robots_need_a_namespace(tmp_path):
    names = {topic[1:]: f'/a{topic} /b{topic}' for topic in TOPICS[1:]}
    bag = bag_with(tmp_path, **names)
    assert '/a/odom, /b/odom' in refusal('replay', bag)
    sensors = command('replay', bag, '--namespace', 'b', '--json').json['sensors']
    assert {sensor['topic'] for sensor in sensors} == {'/map', *(f'/b{t}' for t in TOPICS[1:])}


def test_the_sonars_of_two_robots_are_not_mixed(tmp_path, capsys):
    bag = bag_with(tmp_path, **{topic[1:]: f'{topic} /b{topic}' for topic in TOPICS[1:]})
    assert settings_of(bag).sonar_topics == ('/sonar',)
    assert '/b/sonar' in capsys.readouterr().err


def test_a_map_file_stands_in_for_the_topic(tmp_path):
    bag, run = bag_with(tmp_path, map=''), simulated_run()
    assert 'give a map with --map' in refusal('replay', bag)
    result = command('replay', bag, '--params', run / 'params.yaml', '--map', run / 'map.yaml')
    assert (result.status, result.err) == (0, '')
    assert 'At the end: tracking' in result.out


@pytest.mark.parametrize(
    ('values', 'cause'),
    [
        (
            {'sonar_topics': ['ping']},
            'no message on /ping (sonar_topics); sensor_msgs/msg/Range is',
        ),
        ({'sonar_topics': ['tf']}, '/tf carries tf2_msgs/msg/TFMessage, not sensor_msgs/msg/Range'),
        ({'heading_topic': 'imu', 'heading_type': 'yaw_radians'}, 'check heading_type'),
        ({'max_sped': 1.0}, "robot.yaml: unknown parameter 'max_sped'"),
    ],
)
def test_parameters_that_do_not_fit_are_named(values, cause, tmp_path):
    assert cause in refusal('replay', simulated_run() / 'bag', *parameters(tmp_path, **values))


def test_a_missing_optional_topic_is_a_warning(tmp_path, capsys):
    given = parameters(
        tmp_path, sonar_topics=['sonar', 'rear'], odom_topic='wheels', odom_source='topic'
    )
    settings_of(simulated_run() / 'bag', *given)
    warnings = capsys.readouterr().err
    assert 'no message on /rear' in warnings and 'no message on /wheels' in warnings


def test_a_bag_that_gives_no_estimate_says_why(tmp_path):
    line = refusal('replay', bag_with(tmp_path, tf_static=''), '--out', tmp_path / 'out.jsonl')
    assert 'no estimate' in line and 'sonar_0' in line and 'mount' in line
    assert not (tmp_path / 'out.jsonl').exists()


def test_a_bag_without_a_compass_needs_no_parameters(tmp_path, capsys):
    assert settings_of(bag_with(tmp_path, imu='')).heading_mode == 'none'
    assert 'warning' not in capsys.readouterr().err


def test_a_bag_with_neither_compass_nor_odometry_is_refused(tmp_path):
    assert 'neither a compass nor odometry' in refusal(
        'replay', bag_with(tmp_path, imu='', odom='')
    )


def test_odometry_is_found_on_tf(tmp_path):
    result = command('replay', bag_with(tmp_path, odom='', tf='/tf'), '--json')
    (sensor,) = [item for item in result.json['sensors'] if item['role'] == 'odometry']
    assert (result.err, sensor['topic']) == ('', '/tf') and sensor['used'] > 10


def test_scans_and_a_float32_compass_are_found_and_a_lidar_is_left_out(tmp_path):
    def scan(beams, span):
        ranges = np.ones(beams, np.float32)
        return BUILD.make('sensor_msgs/msg/LaserScan', angle_max=span, ranges=ranges)

    compass = BUILD.make('std_msgs/msg/Float32', data=270.0)
    extra = [('/front', scan(5, 0.5)), ('/scan', scan(360, 6.27)), ('/compass', compass)]
    settings = settings_of(bag_with(tmp_path, extra, sonar='', imu=''))
    assert (settings.sonar_topics, settings.heading_type) == (('/front',), 'compass_degrees')


def test_a_floor_ranger_gives_way_to_small_clouds(tmp_path):
    def cloud(side):
        return BUILD.make('sensor_msgs/msg/PointCloud2', width=side, height=side)

    down = BUILD.transform(0.0, 'base_link', 'cliff', (0.1, 0.0, 0.0))
    down.transform.rotation = BUILD.make('geometry_msgs/msg/Quaternion', y=0.707, w=0.707)
    extra = [('/cliff', BUILD.range(0.0, 'cliff', 0.05, 0.1, 0.01, 0.2))]
    extra += [('/tf_static', BUILD.tf([down])), ('/tof', cloud(8)), ('/camera', cloud(480))]
    assert settings_of(bag_with(tmp_path, extra, sonar='')).sonar_topics == ('/tof',)


def test_nav2s_own_file_is_read_with_one_note_and_a_misspelling_is_named(tmp_path, capsys):
    (tmp_path / 'nav2.yaml').write_text(
        'amcl: {ros__parameters: {alpha1: 0.2, z_hit: 1, transform_tolerance: 0.5, max_sped: 1}}\n'
        'controller_server: {ros__parameters: {plugin: a, plugin: b}}\n'
    )
    settings = settings_of(simulated_run() / 'bag', '--params', tmp_path / 'nav2.yaml')
    note, warning = capsys.readouterr().err.splitlines()
    assert settings.transform_tolerance == 0.5
    assert 'note: ' in note and 'alpha1, z_hit' in note and "'max_sped'" in warning


def test_a_trajectory_is_written_for_evo(tmp_path):
    bag = simulated_run() / 'bag'
    x, y, _ = read_reference(simulated_run() / 'reference.csv').poses[0]
    for name in ('out.tum', 'out.jsonl'):
        assert command('replay', bag, '--start', x, y, 0.3, '--out', tmp_path / name).status == 0
    lines = map(json.loads, (tmp_path / 'out.jsonl').read_text().splitlines())
    wanted = [
        (line['stamp'], x, y, 0, 0, 0, np.sin(yaw / 2), np.cos(yaw / 2))
        for line in lines
        if line['pose']
        for x, y, yaw in [line['pose']]
    ]
    assert np.loadtxt(tmp_path / 'out.tum') == pytest.approx(np.array(wanted), abs=1e-6)
