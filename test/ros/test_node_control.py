"""The localizer process under its lifecycle, services, parameters and signals."""

import math
import signal
import time

import pytest

pytest.importorskip('tf2_msgs.msg', reason='needs ROS 2 with tf2_msgs; run scripts/test')

from geometry_msgs.msg import PoseWithCovarianceStamped
from node_process import NodeProcess
from rcl_interfaces.srv import DescribeParameters
from std_srvs.srv import Empty

from sonar_localizer.geometry import read_time
from sonar_localizer.stream import parameters

# A floor so large, or a computer so slow, that one update of a search takes for ever.
ENDLESS_SEARCH = """
import itertools
from sonar_localizer.tracking.pose.search import Search
def endless(*_):
    print('endless', flush=True)
    yield from itertools.repeat(1e-6)
Search._take = endless
"""


def test_the_lifecycle_can_be_walked_twice(robot):
    robot.launch(autostart=False)
    assert robot.lifecycle_state() == 'unconfigured'
    robot.until_said('unconfigured')
    for _ in range(2):
        assert robot.transition('configure')
        robot.go()
        robot.until_said('inactive')
        assert robot.transition('activate')
        robot.track()
        assert robot.transition('deactivate')
        robot.until(lambda: robot.judge.state == 'waiting')
        robot.drive(0.5)
        published = len(robot.judge.poses), len(robot.tf)
        robot.drive(2)
        assert (len(robot.judge.poses), len(robot.tf)) == published
        assert robot.transition('activate')
        robot.track()
        assert robot.transition('deactivate') and robot.transition('cleanup')
    robot.assert_truth_held()
    assert robot.transition('unconfigured_shutdown')
    assert robot.lifecycle_state() == 'finalized'


def test_a_respawned_node_starts_at_the_pose_that_it_saved(make_robot, tmp_path):
    saved = {'initialize_at_saved_pose': True, 'saved_pose_filepath': str(tmp_path / 'pose.json')}
    first, second = (make_robot(compass='none', speed=0.0) for _ in range(2))
    start = zip(('x', 'y', 'yaw'), next(first.events).pose, strict=True)
    first.launch(set_initial_pose=True, **{f'initial_pose.{k}': v for k, v in start}, **saved)
    first.go()
    first.until((tmp_path / 'pose.json').exists)
    second.launch(**saved)
    second.go()
    assert second.until(lambda: second.judge.sets)[0].area < 1.5
    second.until(lambda: second.tf)
    second.assert_truth_held()


def test_a_robot_that_drives_through_a_reset_is_not_put_back_at_its_configured_start(make_robot):
    robot = make_robot(compass='none')
    start = dict(zip(('x', 'y', 'yaw'), next(robot.events).pose, strict=True))
    start = {f'initial_pose.{name}': value for name, value in start.items()}
    poses = robot.listen('sonar_localizer/pose', PoseWithCovarianceStamped)
    robot.launch(set_initial_pose=True, **start)
    robot.go()
    robot.track()
    robot.drive(4)
    assert robot.transition('deactivate') and robot.transition('cleanup')
    robot.drive(2)
    assert robot.transition('configure') and robot.transition('activate')
    back, sent = robot.now, len(robot.tf)
    robot.go()
    robot.until(lambda: len(robot.tf) > sent and read_time(poses[-1].header.stamp) > back + 3)
    robot.track()
    place, stamp = poses[-1].pose.pose.position, read_time(poses[-1].header.stamp)
    truth = robot.ticks[min(robot.ticks, key=lambda time: abs(time - stamp))].pose
    assert math.dist((place.x, place.y), truth[:2]) < 0.3
    robot.assert_truth_held()


def test_the_transform_lapses_without_sonars_and_resumes_with_them(tracked):
    tracked.silent.add('sonar')
    tracked.until_said('silent')
    tracked.drive(3)
    sent = len(tracked.tf)
    tracked.drive(2)
    assert len(tracked.tf) == sent
    tracked.silent.remove('sonar')
    tracked.until(lambda: len(tracked.tf) > sent)


@pytest.mark.parametrize('request_', ['initialpose', 'deactivate'])
def test_a_search_that_would_never_end_holds_up_neither_estimates_nor_requests(robot, request_):
    robot.launch(ENDLESS_SEARCH)
    initialpose = robot.node.create_publisher(PoseWithCovarianceStamped, 'initialpose', 1)
    robot.go()
    robot.until(
        lambda: 'endless' in robot.localizer.output and initialpose.get_subscription_count()
    )
    robot.until(lambda: len(robot.judge.poses) >= 3)
    if request_ == 'deactivate':
        assert robot.transition('deactivate')
        return
    message = PoseWithCovarianceStamped(header=robot.build.header(robot.now, 'map'))
    message.pose.pose = robot.build.pose(robot.ticks[robot.now].pose)
    initialpose.publish(message)
    robot.until(lambda: robot.tf)


def test_whole_numbers_serve_as_real_ones_and_a_failed_configuration_can_be_mended(robot):
    whole = {'max_speed': 1, 'sonars.front.pose': [0, 0, 0]}
    robot.launch(autostart=False, map_file='/no/such/map.yaml', **whole)
    assert robot.get('max_speed').double_value == 1
    assert list(robot.get('sonars.front.pose').double_array_value) == [0, 0, 0]

    assert not robot.transition('configure')
    assert '/no/such/map.yaml' in robot.localizer.output
    assert robot.set('map_file', '').successful and robot.set('profile', 'exact').successful
    assert robot.transition('configure')
    assert robot.get('outlier_rate').double_value == 0
    assert robot.get('range_error').double_value == 0.04  # Given, so not the profile's.


def test_an_unexpected_error_in_configuring_is_logged(robot):
    fault = 'import sonar_localizer.ros.worker as module; module.Worker = lambda *_: 1 / 0'
    robot.launch(fault, autostart=False)
    assert not robot.transition('configure')
    assert 'cannot configure: ZeroDivisionError' in robot.localizer.output
    assert robot.lifecycle_state() == 'unconfigured'


def test_bounds_change_while_running_and_bad_values_are_refused(tracked):
    for name, value, reason in [
        ('range_error', -0.1, 'range'),
        ('range_error', -1, 'must be from 0'),
        ('range_error', float('nan'), 'range'),
        ('max_speed', 'fast', 'must be a number'),
        ('heading_eror', 0.1, "'heading_error'"),
        ('sonar_topics', ['other'], 'cannot be changed while running'),
    ]:
        result = tracked.set(name, value)
        assert not result.successful and reason in result.reason
    assert tracked.get('range_error').double_value == 0.04

    before = tracked.judge.sets[-1].area
    assert tracked.set('range_error', 1).successful and tracked.set('odometry_error', 1).successful
    tracked.until(lambda: tracked.judge.sets[-1].area > 4 * before)
    assert tracked.set('sonars.sonar_2.enabled', False).successful
    tracked.until(lambda: any('disabled' in key for key in tracked.status('sonar_2')))
    tracked.assert_truth_held()

    table = parameters()
    service = 'sonar_localizer/describe_parameters'
    for item in tracked.call(service, DescribeParameters, names=list(table)).descriptors:
        ranges = [
            (r.from_value, r.to_value) for r in (*item.floating_point_range, *item.integer_range)
        ]
        assert item.description == table[item.name].description
        assert ranges == ([table[item.name].limits] if table[item.name].limits else [])


def test_a_start_narrows_the_search_and_reinitializing_widens_it(make_robot):
    robot = make_robot(sonars=1, speed=0.0, max_range=20.0)
    _, y, _ = start = next(robot.events).pose
    robot.launch(set_initial_pose=True, **{'initial_pose.x': start[0], 'initial_pose.y': y})
    initialpose = robot.node.create_publisher(PoseWithCovarianceStamped, 'initialpose', 1)
    robot.go()
    assert robot.until(lambda: robot.judge.sets)[0].area < 1.5

    robot.call('reinitialize_global_localization', Empty)
    robot.until(lambda: robot.judge.sets[-1].area > 10 and robot.judge.state == 'searching')
    robot.drive(1)
    sent = len(robot.tf)
    robot.drive(1)
    assert len(robot.tf) == sent

    message = PoseWithCovarianceStamped(header=robot.build.header(robot.now, 'map'))
    message.pose.pose = robot.build.pose(start)
    message.pose.covariance[[0, 7]] = 0.01
    initialpose.publish(message)
    robot.until(lambda: robot.judge.sets[-1].area < 1.5)
    robot.assert_truth_held()


def test_it_activates_itself_refuses_to_configure_and_updates_on_request(tracked):
    assert tracked.lifecycle_state() == 'active'
    assert not tracked.transition('configure')
    assert 'set autostart to false' in tracked.localizer.output
    tracked.track()

    tracked.moving = False
    heard = len(tracked.diagnostics)
    tracked.until(lambda: len(tracked.diagnostics) > heard + 1)
    poses = len(tracked.judge.poses)
    tracked.call('request_nomotion_update', Empty)
    tracked.until(lambda: len(tracked.judge.poses) > poses)


@pytest.mark.parametrize(
    ('kind', 'setting', 'cause'),
    [
        ('localizer', 'range_error: -0.1', 'range_error is -0.1'),
        ('localizer', 'sonar_topics: []', 'sonar_topics has 0 names'),
        ('localizer', "sonar_topics: ['no spaces']", "the sonar topic 'no spaces'"),
        ('localizer', 'heading_topic: sonar', 'both heading and sonar'),
        ('localizer', 'map_file: /no/such/map.yaml', '/no/such/map.yaml'),
        ('localizer', 'sonars.a.pose: [0.1, 0, 0]', 'decimal point'),
        ('simulator', 'sonars: 0', 'sonars is 0'),
    ],
)
def test_a_bad_value_at_the_start_is_named(ros, tmp_path, kind, setting, cause):
    path = tmp_path / 'parameters.yaml'
    path.write_text(f'/**:\n  ros__parameters:\n    {setting}\n')
    with NodeProcess(kind, {}, ['--params-file', str(path)]) as node:
        assert node.process.wait(90) == 2
        assert cause in node.output.splitlines()[-1] and 'Traceback' not in node.output


@pytest.mark.parametrize('number', [signal.SIGINT, signal.SIGTERM])
def test_any_number_of_signals_ends_it_cleanly(tracked, number):
    process, deadline = tracked.localizer.process, time.monotonic() + 90
    while process.poll() is None and time.monotonic() < deadline:
        process.send_signal(number)
        time.sleep(0.005)
    assert process.returncode == 0


def test_ctrl_c_while_it_is_still_loading_is_clean(ros):
    prelude = (
        'import os, sys\n'
        "sys.addaudithook(lambda event, args: event == 'import' and args[0] == 'numpy'"
        ' and os.kill(os.getpid(), 2))'
    )
    with NodeProcess('localizer', {}, prelude=prelude) as node:
        assert node.process.wait(90) == 0
        assert 'Traceback' not in node.output
