"""The localizer process where AMCL stood: its names, its parameter file, and odometry on /tf."""

import math
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

pytest.importorskip('tf2_msgs.msg', reason='needs ROS 2 with tf2_msgs; run scripts/test')

from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.serialization import serialize_message
from sensor_msgs.msg import LaserScan, PointCloud2, PointField, Range
from std_msgs.msg import Float32

from sonar_localizer.decoding import decode
from sonar_localizer.files import read_parameters
from sonar_localizer.geometry import compose, distance, yaw_of
from sonar_localizer.ros.interfaces import latched, message_factory
from sonar_localizer.sonar import GridMap
from sonar_localizer.stream import Messages
from sonar_localizer.stream.inputs.mounts import read_link

OK = b'\x00'
# Cyclone DDS gives the moment of the take for that of the reception.
LIKE_CYCLONE = """
import time
from rclpy.impl.implementation_singleton import rclpy_implementation as core
take = core.Subscription.take_message
def late(*args):
    taken = take(*args)
    return taken and (taken[0], {**taken[1], 'received_timestamp': time.time_ns()})
core.Subscription.take_message = late
"""


def test_the_bond_beats_while_the_node_is_active_with_a_new_identity_each_time(robot):
    beats = robot.listen('bond', pytest.importorskip('bond.msg').Status)
    robot.launch(name='amcl', autostart=False)
    assert robot.transition('configure') and not beats
    assert not robot.node.count_publishers(f'{robot.node.get_namespace()}/bond')
    identities = set()
    for _ in range(2):
        assert robot.transition('activate')
        robot.until(lambda: len(beats) > 3)  # Although /clock is silent.
        assert robot.transition('deactivate')
        robot.until(lambda: not beats[-1].active)
        assert all(beat.active for beat in beats[:-1]) and {beat.id for beat in beats} == {'amcl'}
        identities |= {beat.instance_id for beat in beats}
        beats.clear()
    assert len(identities) == 2


def test_amcl_pose_and_tf_begin_with_the_initial_pose_of_the_service(make_robot):
    service = pytest.importorskip('nav2_msgs.srv').SetInitialPose
    robot = make_robot(sonars=1, speed=0.0, max_range=20.0)
    start = next(robot.events).pose
    poses = robot.listen('amcl_pose', PoseWithCovarianceStamped, latched(1))
    robot.launch(name='amcl')
    robot.go()
    robot.until_said('searching')
    assert not poses and not robot.tf
    guess = PoseWithCovarianceStamped(header=robot.build.header(robot.now, 'map'))
    guess.pose.pose = robot.build.pose(start)
    guess.pose.covariance[[0, 7]] = 0.01
    robot.call('set_initial_pose', service, pose=guess)
    robot.until(lambda: poses and robot.tf)
    place = poses[0].pose.pose.position
    assert math.dist((place.x, place.y), start[:2]) < 0.4


def test_nav2s_file_and_odometry_on_tf_alone_give_no_warning(robot, tmp_path):
    (tmp_path / 'nav2.yaml').write_text(
        'amcl: {ros__parameters: {alpha1: 0.2, z_hit: 0.5, transform_tolerance: 0.5}}\n'
        'controller_server: {ros__parameters: {plugin: a, plugin: b}}\n'
        'sonar_localizer: {ros__parameters: {max_marker_boxes: 500}}\n'
    )
    robot.silent = {'odom'}
    without_nav2 = "import sys; sys.modules['bond'] = sys.modules['nav2_msgs'] = None"
    robot.launch(without_nav2, name='amcl', files=[tmp_path / 'nav2.yaml'])
    assert robot.get('transform_tolerance').double_value == 0.5
    assert robot.get('max_marker_boxes').integer_value == 500
    robot.go()
    robot.drive(7)
    robot.until(lambda: robot.status()['level'] == OK)
    assert 'WARN' not in robot.localizer.output and robot.localizer.output.count('alpha1') == 1
    ours = [link for item in robot.tf for link in item.transforms if link.header.frame_id == 'map']
    assert {link.child_frame_id for link in ours} == {'odom'}
    (x, y, _), rotation = read_link(ours[-1])[2]
    tick = robot.ticks[robot.now]
    assert distance(compose((x, y, yaw_of(rotation)), tick.odometry), tick.pose) < 0.25


def test_scans_and_a_float32_compass_are_read_although_they_begin_after_the_node(robot):
    robot.launch(
        LIKE_CYCLONE,
        sonar_topics=['scans'],
        heading_topic='compass',
        heading_type='yaw_radians',
        heading_error=0.15,
    )
    scans = robot.node.create_publisher(LaserScan, 'scans', 100)
    compass = robot.node.create_publisher(Float32, 'compass', 100)

    def also_in_other_types(topic, message):
        if topic == 'imu':
            turn = message.orientation
            compass.publish(Float32(data=2 * math.atan2(turn.z, turn.w)))
        elif topic == 'sonar':
            half = message.field_of_view / 2
            angles = {'angle_min': -half, 'angle_max': half, 'angle_increment': half}
            limits = {'range_min': message.min_range, 'range_max': message.max_range}
            ranges = [math.inf, message.range, math.inf]
            scans.publish(LaserScan(header=message.header, ranges=ranges, **angles, **limits))
        return message

    robot.alter = also_in_other_types
    robot.go(scans)
    robot.track(6)
    robot.assert_truth_held()


def test_a_cloud_is_taken_typed_and_a_name_that_is_no_text_does_no_harm(robot):
    robot.launch(sonar_topics=['cloud'])
    clouds = robot.node.create_publisher(PointCloud2, 'cloud', 100)
    robot.go(clouds)
    angles = np.linspace(-0.3, 0.3, 12)
    points = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles]).astype('<f4')
    fields = [PointField(name=name, offset=4 * n, datatype=7) for n, name in enumerate('xyz')]
    cloud = PointCloud2(height=1, width=12, point_step=12, fields=fields, data=points.tobytes())

    def is_read():
        cloud.header = robot.build.header(robot.now, 'sonar_0')
        clouds.publish(serialize_message(cloud).replace(b'sonar_0', b'sonar_\xff'))
        clouds.publish(cloud)
        return int(robot.status('sonar_0#0')['received'] or 0) > 1

    robot.until(is_read)


def test_the_rosbots_file_serves_four_rangers_on_one_topic(make_robot):
    robot = make_robot(sonars=4)
    topics = read_parameters(Path(__file__).parents[2] / 'config' / 'rosbot.yaml')['sonar_topics']
    robot.publishers['sonar'] = robot.node.create_publisher(Range, 'ranges', 100)
    robot.launch(sonar_topics=topics)
    robot.go()
    robot.until(lambda: all(int(robot.status(f'sonar_{n}')['used'] or 0) for n in range(4)))
    robot.until(lambda: len(robot.judge.sets) > 2)
    robot.assert_truth_held()


def test_tf_is_decoded_as_rclpy_encodes_it_and_a_cut_message_is_refused():
    build = Messages(message_factory)
    links = [build.transform(n + 0.5, 'p' * n, 'é' * (9 - n), (n, -n, n / 3)) for n in range(9)]
    data = serialize_message(build.tf(links))
    found = decode(data, 'tf2_msgs/msg/TFMessage').transforms
    assert list(map(read_link, found)) == list(map(read_link, links))
    assert [(link.header.stamp.sec, link.header.stamp.nanosec) for link in found] == [
        (n, 500_000_000) for n in range(9)
    ]
    for end in range(len(data) - 8):
        with pytest.raises(ValueError):
            decode(data[:end], 'tf2_msgs/msg/TFMessage')


@pytest.mark.parametrize('frame', ['', 'a', 'bé', 'four', 'seven_7'])
def test_sensor_messages_are_decoded_as_rclpy_decodes_them(frame):
    def agrees(found, sent):
        if isinstance(found, SimpleNamespace):
            return all(agrees(value, getattr(sent, name)) for name, value in vars(found).items())
        return np.array_equal(found, sent)

    build = Messages(message_factory)
    odometry = build.odometry(3.5, frame, frame + 'x', (1.0, -2.0, 0.3))
    odometry.twist.twist.linear.y, odometry.twist.twist.angular.z = 0.25, -0.5
    grid = GridMap.from_occupancy(np.tile([0, 100, -1], (5, 1)), 0.25, (1.0, 2.0, 0.5))
    imu = build.imu(4.25, frame, 1.2)
    imu.orientation_covariance[0] = -1.0
    for type_name, message in {
        'sensor_msgs/msg/Range': build.range(2.5, frame, 1.25, 0.5, 0.125, 4.0),
        'nav_msgs/msg/Odometry': odometry,
        'sensor_msgs/msg/Imu': imu,
        'nav_msgs/msg/OccupancyGrid': build.occupancy_grid(grid, 5.5, frame),
    }.items():
        data = serialize_message(message)
        assert agrees(decode(data, type_name), message)
        with pytest.raises(ValueError):
            decode(data[:-9], type_name)
