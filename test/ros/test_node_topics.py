"""What the localizer process takes in and gives out, over DDS."""

import math
import subprocess
import sys

import numpy as np
import pytest

pytest.importorskip('tf2_msgs.msg', reason='needs ROS 2 with tf2_msgs; run scripts/test')

import bag_player
from geometry_msgs.msg import PolygonStamped
from judge import Judge, seconds
from live import CAVE, EPOCH, Listener, judge_of_run, simulate_run
from nav_msgs.msg import OccupancyGrid
from node_process import NodeProcess
from rclpy.serialization import serialize_message
from sensor_msgs.msg import PointCloud
from std_msgs.msg import Float64
from visualization_msgs.msg import MarkerArray

from sonar_localizer.files import write_map
from sonar_localizer.ros.interfaces import best_effort, latched, reliable
from sonar_localizer.simulation import Scenario, localizer_parameters

OK, WARN = b'\x00', b'\x01'


def planar(link):
    move, turn = link.transform.translation, link.transform.rotation
    return complex(move.x, move.y), 2 * math.atan2(turn.z, turn.w)


def test_two_simulated_robots_are_tracked_side_by_side(ros, tmp_path):
    write_map(tmp_path / 'cave.yaml', CAVE)
    listener, judges = Listener('/'), []
    for seed, name in enumerate(['left', 'right']):
        judges.append(Judge(listener.node, f'{name}/sonar_localizer'))
        judges[-1].follow(listener.node, f'{name}/sonar_simulator')
        place = ['-r', f'__ns:=/{name}', '-r', '/tf:=tf', '-r', '/tf_static:=tf_static']
        robot = {'seed': seed, 'sonars': 8 + 4 * seed, 'rate': 5}
        parameters = localizer_parameters(Scenario(**robot))
        robot['map_file'] = str(tmp_path / 'cave.yaml')
        listener.processes.append(NodeProcess('simulator', robot, place))
        listener.processes.append(NodeProcess('localizer', parameters, place))
    try:
        listener.until(lambda: all(len(j.sets) > 8 and j.state == 'tracking' for j in judges))
        listener.until(lambda: all(judge.sets[-1].area < 1 for judge in judges))
    finally:
        statuses = [process.stop() for process in listener.processes]
        listener.close()
    assert statuses == [0] * 4
    assert math.dist(judges[0].truth[-1][1:], judges[1].truth[-1][1:]) > 1
    for judge in judges:
        assert all(verdict.held for verdict in judge.sets + judge.ellipses)
        assert judge.sets[-1].area < 1


def test_a_played_bag_is_tracked(ros, tmp_path):
    run, listener = simulate_run(tmp_path / 'run', seconds=30), Listener('/')
    judge = judge_of_run(listener.node, run)
    arguments = ['--params-file', str(run / 'params.yaml')]
    command = [sys.executable, bag_player.__file__, 'bag', 'play', run / 'bag', '--rate', '2']
    with NodeProcess('localizer', {'use_sim_time': True}, arguments) as localizer:
        listener.processes.append(localizer)
        with subprocess.Popen(command) as player:
            try:
                listener.until(lambda: len(judge.sets) > 15 and judge.state == 'tracking')
            finally:
                player.kill()
                listener.close()
        assert localizer.stop() == 0
    assert judge.ellipses and all(verdict.held for verdict in judge.sets + judge.ellipses)


def test_every_output_describes_the_robot_and_markers_are_built_only_for_a_listener(robot):
    bounds = robot.listen('sonar_localizer/bounds', PolygonStamped)
    robot.launch(
        'from sonar_localizer.stream import Outputs\n'
        'build = Outputs.readings\n'
        "Outputs.readings = lambda *args: print('built', flush=True) or build(*args)"
    )
    robot.go()
    robot.track()
    assert 'built' not in robot.localizer.output
    readings = robot.listen('sonar_localizer/readings', MarkerArray)
    robot.until(lambda: readings and 'built' in robot.localizer.output)
    robot.track(5)
    robot.assert_truth_held()
    stamp, *point = robot.judge.poses[-1]
    assert math.dist(point, robot.judge.truth_at(stamp)) < 0.2
    corners = np.array([(p.x, p.y) for p in bounds[-1].polygon.points])
    truth = robot.judge.truth_at(seconds(bounds[-1].header))
    assert (corners.min(axis=0) <= truth).all() and (truth <= corners.max(axis=0)).all()
    drawn = {marker.ns for marker in readings[-1].markers if marker.points}
    assert drawn == {'hull', 'headings', 'free_sectors', 'impact_pies'}
    robot.until(
        lambda: robot.status()['level'] == OK and robot.status('sonar_3')['agreement'][0] != 'u'
    )
    robot.until(lambda: float(robot.status()['area (m^2)']) < 1)  # At first the set may lag.
    overall, sonar = robot.status(), robot.status('sonar_3')
    assert overall['state'] == 'tracking' and 0 < float(overall['area (m^2)']) < 1
    assert float(overall['solve time (ms)']) > 0
    assert float(sonar['rate (Hz)']) == pytest.approx(5, rel=0.3) and 'discarded' in sonar


def test_map_to_odom_puts_the_odometry_on_the_truth(robot):
    robot.launch(transform_tolerance=5)
    robot.silent.add('map')
    robot.go()
    robot.drive(1)
    assert robot.tf == []
    robot.silent.remove('map')
    robot.go()
    robot.track()
    (link,) = robot.until(lambda: robot.tf)[-1].transforms
    assert (link.header.frame_id, link.child_frame_id) == ('map', 'odom')
    assert robot.now + 2 < seconds(link.header) <= robot.now + 5 + 1e-6
    (shift, turn), tick = planar(link), robot.ticks[robot.now]
    placed = shift + complex(*tick.odometry[:2]) * np.exp(1j * turn)
    assert abs(placed - complex(*tick.pose[:2])) < 0.25
    assert abs(math.remainder(turn + tick.odometry[2] - tick.pose[2], math.tau)) < 0.15

    assert robot.set('tf_broadcast', False).successful
    robot.track()
    sent = len(robot.tf)
    robot.track()
    assert len(robot.tf) == sent


def test_a_still_robot_without_odometry_gets_map_to_base_stamped_when_it_holds(make_robot):
    robot = make_robot(odometry=False, speed=0.0, sonars=16)
    robot.launch(max_speed=0.1)  # So its pings count every second.
    robot.go()
    robot.until(lambda: len(robot.tf) > 4)
    links = [message.transforms[0] for message in robot.tf]
    assert {(link.header.frame_id, link.child_frame_id) for link in links} == {('map', 'base_link')}
    assert all(np.diff([seconds(link.header) for link in links]) > 0)
    robot.until(lambda: robot.judge.poses[-1][0] >= seconds(links[-1].header))
    assert seconds(links[-1].header) in [pose[0] for pose in robot.judge.poses]
    assert abs(planar(links[-1])[0] - complex(*robot.judge.truth[-1][1:])) < 0.2
    robot.assert_truth_held()


@pytest.mark.parametrize('quality', [best_effort(100), reliable(100)], ids=['best', 'volatile'])
def test_any_publisher_is_heard_and_so_is_humbles_range(make_robot, quality):
    def as_humble(topic, message):
        return serialize_message(message)[:-4] if hasattr(message, 'variance') else message

    robot = make_robot(quality=quality)
    robot.alter = as_humble
    robot.launch()
    robot.go()
    (_, grid), (_, mounts) = robot.topics.latched(CAVE, EPOCH)
    while robot.judge.state != 'tracking':  # What is sent before discovery ends is lost.
        assert robot.now < EPOCH + 100, robot.localizer.output
        robot.send('map', grid)
        robot.send('/tf_static', mounts)
        robot.drive(1)
    robot.track()
    robot.assert_truth_held()


def test_mounts_latched_by_several_publishers_before_the_start_are_all_used(robot):
    (_, grid), (_, mounts) = robot.topics.latched(CAVE, EPOCH)
    robot.send('map', grid)
    for link in mounts.transforms:
        publisher = robot.node.create_publisher(type(mounts), 'tf_static', latched(1))
        publisher.publish(robot.build.tf([link]))
    robot.launch()
    robot.moving = True
    robot.track()
    robot.until(lambda: all(int(robot.status(f'sonar_{i}')['used'] or 0) for i in range(8)))
    assert robot.status(f'{robot.node.get_namespace()}/map')['received'] == '1'


def test_a_compass_without_stamps(robot):
    compass = robot.node.create_publisher(Float64, 'compass', 10)

    def also_in_degrees(topic, message):
        if topic == 'imu':
            yaw = 2 * math.atan2(message.orientation.z, message.orientation.w)
            compass.publish(Float64(data=(90 - math.degrees(yaw)) % 360))
        return message

    robot.alter = also_in_degrees
    robot.launch(heading_topic='compass', heading_type='compass_degrees', heading_error=0.15)
    robot.go()
    robot.track(6)
    robot.assert_truth_held()


def test_a_map_file_and_mounts_as_parameters_need_no_map_server_and_no_tf(robot, tmp_path):
    write_map(tmp_path / 'cave.yaml', CAVE)
    maps = robot.listen('map', OccupancyGrid, latched(1))
    mounts = {f'sonars.{name}.pose': pose for name, pose in robot.scenario.mounts.items()}
    without_tf = "import sys; sys.modules['tf2_msgs'] = None"
    robot.launch(without_tf, map_file=str(tmp_path / 'cave.yaml'), **mounts)
    robot.moving = True
    robot.track()
    robot.assert_truth_held()
    assert np.array_equal(
        np.reshape(robot.until(lambda: maps)[0].data, CAVE.free.shape) == 0, CAVE.free
    )
    assert robot.tf == [] and robot.localizer.output.count('no TF') == 1


def test_diagnostics_say_why_nothing_is_showing(robot):
    space = robot.node.get_namespace()
    robot.node.create_publisher(PointCloud, 'front', 1)
    robot.launch(sonar_topics=['front'], heading_topic='compass', max_sped=1.0)
    status = robot.until_said(f'{space}/front carries sensor_msgs/msg/PointCloud')
    assert (status['level'], status['state']) == (WARN, 'waiting')
    for text in (f'{space}/map', f'{space}/compass', '/clock', "'max_sped'", "'max_speed'"):
        assert text in status['message']
    robot.until(lambda: f'{space}/compass' in robot.localizer.output)
    assert robot.judge.state == 'waiting' and robot.judge.poses == []
