"""The guard in a real node, over DDS."""

from pathlib import Path

import pytest

pytest.importorskip('tf2_msgs.msg', reason='needs ROS 2 with tf2_msgs; run scripts/test')

from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from live import Listener
from nav_msgs.msg import OccupancyGrid
from node_process import NodeProcess
from std_msgs.msg import Bool, Float32, String

from sonar_localizer.ros.interfaces import latched

ROOT = Path(__file__).parents[2]
EDGE = 1.6  # The x of the top of the example's stairs.
# The solver never returns, once this file exists.
STALL = """
import os, time
from sonar_localizer.tracking import Tracker
update = Tracker.update
def stalling(*args, **named):
    while os.path.exists({path!r}):
        time.sleep(0.01)
    return update(*args, **named)
Tracker.update = stalling
"""


def test_teleop_cannot_drive_the_example_down_the_stairs(ros, monkeypatch):
    monkeypatch.chdir(ROOT)
    arguments = ['-r', '__ns:=/teleop', '-r', '/tf:=tf', '-r', '/tf_static:=tf_static']
    arguments += ['--params-file', 'examples/office/teleop.yaml']
    user, ahead, back = Listener('/teleop'), Twist(), Twist()
    ahead.linear.x, back.linear.x = 0.4, -0.3
    keys = user.node.create_publisher(Twist, 'cmd_vel', 1)
    truth, sent = (
        user.listen('sonar_simulator/truth', PoseStamped),
        user.listen('cmd_vel_safe', Twist),
    )
    kinds = {'clearance': Float32, 'error_radius': Float32, 'zones': String, 'set': OccupancyGrid}
    heard = {name: user.listen(f'sonar_localizer/{name}', kind) for name, kind in kinds.items()}
    steerable = user.listen('sonar_localizer/steerable', Bool, latched(1))

    def gap():
        return truth[-1].pose.position.x - EDGE

    def press(key, until):
        timer = user.node.create_timer(0.1, lambda: keys.publish(key))
        user.until(until)
        user.node.destroy_timer(timer)

    with (
        NodeProcess('localizer', {}, arguments) as node,
        NodeProcess('simulator', {}, arguments) as robot,
    ):
        user.processes = [node, robot]
        user.until(lambda: truth and steerable and steerable[-1].data and all(heard.values()))
        press(ahead, lambda: gap() < 2.7)
        user.until(lambda: not sent[-1].linear.x)  # The last command is stopped, not forgotten.
        press(ahead, lambda: gap() < 0.8 and not any(item.linear.x for item in sent[-10:]))
        assert 0 < heard['clearance'][-1].data < gap() and heard['error_radius'][-1].data < 0.8
        assert heard['zones'][-1].data == 'corridor' and 100 in heard['set'][-1].data
        press(back, lambda: gap() > 0.9)
        assert min(item.pose.position.x for item in truth) >= EDGE + 0.2
        assert 'a keep-out zone may be too near' in node.output and 'Traceback' not in node.output
    user.close()


def test_stamped_commands_are_answered_and_stopped_while_the_node_cannot_vouch(robot, tmp_path):
    (zones := tmp_path / 'zones.yaml').write_text(
        'zones: [{name: far, keep_out: true, at: [50, 0], size: [1, 1]}]'
    )
    command, stall = TwistStamped(), tmp_path / 'stall'
    command.header.frame_id, command.twist.linear.y, command.twist.angular.z = 'base_link', 0.2, 0.1
    keys = robot.node.create_publisher(TwistStamped, 'asked', 1)
    sent = robot.listen('safe', TwistStamped)
    robot.node.create_timer(0.1, lambda: keys.publish(command))
    topics = {'cmd_vel_in_topic': 'asked', 'cmd_vel_out_topic': 'safe'}
    robot.launch(STALL.format(path=str(stall)), zones_file=str(zones), **topics)

    def passes():
        sent.clear()
        robot.until(lambda: command in sent)

    def stops(reason):
        robot.until(lambda: f'the guard stops the robot: {reason}' in robot.localizer.output)
        sent.clear()
        robot.until(lambda: len(sent) > 3)
        assert sent[-1].twist == Twist() and sent[-1].header.frame_id == 'base_link'

    stops('there is no set')
    robot.go()
    robot.drive(1)
    robot.moving = False  # Time stands still too, so a slow machine cannot make the set old.
    robot.until(lambda: robot.judge.sets and robot.judge.sets[-1].stamp > robot.now - 1.5)
    stall.touch()
    robot.moving = True
    robot.drive(1)
    robot.moving = False
    robot.until(lambda: 'the solver has been busy' in robot.localizer.output)
    passes()
    robot.moving = True
    stops('the localizer has fallen behind')
    robot.moving = False
    stall.unlink()
    passes()
    assert robot.transition('deactivate')
    stops('the node is not active')
    assert robot.localizer.output.count('the node is not active') == 1
    assert robot.transition('cleanup')
    robot.until(lambda: not keys.get_subscription_count())
