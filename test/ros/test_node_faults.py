"""Faults around and inside the localizer process: it says what is wrong, and does not lie."""

import signal

import numpy as np
import pytest

pytest.importorskip('tf2_msgs.msg', reason='needs ROS 2 with tf2_msgs; run scripts/test')

from judge import seconds
from live import CAVE, EPOCH

from sonar_localizer.ros.inputs import SENSOR_DEPTH
from sonar_localizer.simulation import generate_cave
from sonar_localizer.sonar import GridMap

# While the file exists, each update of the tracker runs the statement first.
SABOTAGE = """
import os, time
from sonar_localizer.tracking import Tracker
update = Tracker.update
def sabotaged(*args, **options):
    while os.path.exists({flag!r}):
        {statement}
    return update(*args, **options)
Tracker.update = sabotaged
"""


def sabotaged(robot, flag, statement):
    robot.launch(SABOTAGE.format(flag=str(flag), statement=statement))
    robot.go()
    robot.track()
    flag.touch()


def test_each_input_stops_and_comes_back(tracked):
    tracked.track(5)
    for topic in ('sonar', 'imu', 'odom'):
        before = tracked.judge.sets[-1]
        tracked.silent.add(topic)
        assert topic in tracked.until_said('silent')['message']
        tracked.until(lambda end=before.stamp + 3: tracked.judge.sets[-1].stamp > end)
        if topic == 'sonar':
            assert tracked.judge.sets[-1].area > before.area
        tracked.silent.remove(topic)
        tracked.until(lambda: 'silent' not in tracked.status()['message'])
        tracked.track()
    tracked.assert_truth_held()


def test_a_grown_map_carries_the_estimate_over_and_a_broken_one_is_refused(tracked):
    margin = ((40, 0), (20, 0))
    origin = (-20 * CAVE.resolution, -40 * CAVE.resolution, 0.0)
    grown = GridMap(
        np.pad(CAVE.free, margin), np.pad(CAVE.occupied, margin), CAVE.resolution, origin
    )
    message, seen = tracked.build.occupancy_grid(grown, tracked.now, 'map'), len(tracked.judge.sets)
    tracked.send('map', message)
    tracked.until(lambda: tracked.status(f'{tracked.node.get_namespace()}/map')['used'] == '2')
    message.info.width += 1
    tracked.send('map', message)
    tracked.until_said('keeping the old map')
    tracked.track()
    assert max(verdict.area for verdict in tracked.judge.sets[seen:]) < 1
    tracked.assert_truth_held()


def test_a_jump_back_in_time_restarts_the_search_with_the_same_map(tracked):
    tracked.drive(5)
    tracked.rewind()
    tracked.until(lambda: 'time jumped back' in tracked.localizer.output)
    tracked.track(6)
    tracked.assert_truth_held()
    assert seconds(tracked.tf[-1].transforms[0].header) <= tracked.now + 1 + 1e-6
    assert min(np.diff([verdict.stamp for verdict in tracked.judge.sets])) < -2


def test_a_kidnapped_robot_is_lost_and_found(make_robot):
    robot = make_robot(cave=generate_cave(1), kidnap_at=8.0)
    robot.launch()
    robot.go()
    robot.until(lambda: 'lost' in robot.localizer.output)
    robot.track(8)
    assert all(verdict.held for verdict in robot.judge.sets[-3:])
    assert all(verdict.held for verdict in robot.judge.sets if verdict.stamp < EPOCH + 7.9)


def test_a_solver_that_raises_is_reported_and_replaced(robot, tmp_path):
    sabotaged(robot, tmp_path / 'flag', "raise ArithmeticError('planted')")
    robot.until_said('planted')
    robot.until(lambda: robot.judge.state == 'lost')
    assert robot.lifecycle_state() == 'active'
    (tmp_path / 'flag').unlink()
    robot.track()
    assert robot.judge.sets[-1].held


def test_a_busy_solver_stops_neither_tf_nor_services_nor_ctrl_c_and_queues_stay_bounded(
    robot, tmp_path
):
    sabotaged(robot, tmp_path / 'flag', 'time.sleep(0.01)')
    robot.until_said('busy')
    sent = len(robot.tf)
    robot.until(lambda: len(robot.tf) > sent + 5)
    assert robot.set('range_error', 0.05).successful
    for _ in range(3 * SENSOR_DEPTH // 50):
        for _ in range(50):
            robot.send('sonar', robot.build.range(robot.now, 'sonar_0', np.nan, 0.5, 0.1, 5.0))
        robot.step()
    (tmp_path / 'flag').unlink()
    robot.until_said('some are lost')
    robot.track()
    assert int(robot.status('sonar_0')['received']) < 2 * SENSOR_DEPTH
    robot.assert_truth_held()

    robot.until(lambda: 'busy' not in robot.status()['message'])
    (tmp_path / 'flag').touch()
    robot.until_said('busy')
    assert robot.localizer.stop() == 0


def test_neither_bytes_that_are_no_message_nor_being_frozen_upset_it(tracked):
    tracked.send('odom', b'\x00\x01\x00\x00' + bytes(8))
    tracked.until_said('no valid nav_msgs/msg/Odometry')
    tracked.track()
    tracked.localizer.process.send_signal(signal.SIGSTOP)
    try:
        tracked.drive(1.5)
    finally:
        tracked.localizer.process.send_signal(signal.SIGCONT)
    tracked.track(8)
    tracked.assert_truth_held()


def test_ten_times_the_usual_rate(make_robot):
    robot = make_robot(sonars=16, rate=100.0)
    robot.launch()
    robot.go()
    robot.track(10)
    assert robot.lifecycle_state() == 'active'
    robot.assert_truth_held()


def test_a_clock_that_runs_before_the_bag_and_then_jumps_back_gives_no_warning(robot):
    robot.launch()
    robot.until(robot.publishers['/clock'].get_subscription_count)
    for tick in range(80):  # As Humble's player does during --delay.
        stamp = robot.build.header(EPOCH + tick / 10, '').stamp
        robot.send('/clock', robot.build.make('rosgraph_msgs/msg/Clock', clock=stamp))
        robot.step()
    robot.until(lambda: 'waiting for' in robot.localizer.output)
    robot.go()
    robot.track()
    assert 'WARN' not in robot.localizer.output
