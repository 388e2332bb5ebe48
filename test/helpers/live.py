"""A robot, inside the test's process, that talks to a localizer process over DDS.

It owns simulated time and never hurries to catch up, so a loaded machine only slows a test down.
"""

import time
from collections import defaultdict

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from judge import Judge
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from node_process import NodeProcess
from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from tf2_msgs.msg import TFMessage

from sonar_localizer.cli import main
from sonar_localizer.files import read_reference, write_map
from sonar_localizer.ros.interfaces import latched, message_class, message_factory, reliable
from sonar_localizer.simulation import (
    LATCHED,
    Scenario,
    Tick,
    Topics,
    drive,
    generate_cave,
    localizer_parameters,
)
from sonar_localizer.stream import Messages

PATIENCE = 60.0
EPOCH = 100.0
SPEED_UP = 2.5
CAVE = generate_cave(1, (12.0, 9.0))
GLOBAL_TOPICS = ('/clock', '/tf', '/tf_static', '/diagnostics')


def simulate_run(folder, seconds):
    """Write bag/, params.yaml and reference.csv."""
    write_map(cave := folder.with_name('cave.yaml'), CAVE)
    options = '--out', folder, '--duration', seconds, '--sonars', 8, '--rate', 5
    assert main(['simulate', *map(str, (cave, *options))]) == 0
    return folder


def judge_of_run(node, folder):
    judge, reference = Judge(node), read_reference(folder / 'reference.csv')
    judge.truth = list(zip(reference.stamps, *reference.poses.T[:2], strict=True))
    return judge


class Listener:
    """A node with ways to wait, and to call the localizer's services."""

    def __init__(self, namespace):
        self.node = rclpy.create_node('test', namespace=namespace)
        self.executor = SingleThreadedExecutor()
        self.executor.add_node(self.node)
        self.processes = []
        self.name = 'sonar_localizer'
        self.heard = defaultdict(list)

    def listen(self, topic, kind, quality=100):
        self.node.create_subscription(kind, topic, self.heard[topic].append, quality)
        return self.heard[topic]

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not (result := condition()):
            alive = all(item.process.poll() is None for item in self.processes)
            assert alive and time.monotonic() < deadline, [item.output for item in self.processes]
            self.step()
        return result

    def step(self):
        self.executor.spin_once(timeout_sec=0.02)

    def call(self, service, kind, **fields):
        client = self.node.create_client(kind, service)
        self.until(client.service_is_ready)
        future = client.call_async(kind.Request(**fields))
        self.until(future.done)
        return future.result()

    def transition(self, label):
        number = getattr(Transition, f'TRANSITION_{label.upper()}')
        service = f'{self.name}/change_state'
        return self.call(service, ChangeState, transition=Transition(id=number)).success

    def lifecycle_state(self):
        return self.call(f'{self.name}/get_state', GetState).current_state.label

    def set(self, name, value):
        change = Parameter(name, value=value).to_parameter_msg()
        reply = self.call(f'{self.name}/set_parameters', SetParameters, parameters=[change])
        return reply.results[0]

    def get(self, name):
        return self.call(f'{self.name}/get_parameters', GetParameters, names=[name]).values[0]

    def close(self):
        self.executor.shutdown()
        self.node.destroy_node()


class Robot(Listener):
    """Drives whenever the test waits. Every topic, the global ones too, is in its namespace."""

    def __init__(self, namespace, quality=None, cave=CAVE, **scenario):
        super().__init__(namespace)
        self.cave = cave
        self.scenario = Scenario(**{'sonars': 8, 'rate': 5.0, **scenario})
        self.build = Messages(message_factory)
        self.topics = Topics(self.scenario, self.build)
        self.judge = Judge(self.node)
        self.tf = self.listen('tf', TFMessage)
        self.diagnostics = self.listen('diagnostics', DiagnosticArray)
        self.silent = {'/tf'}
        """Topics that send nothing. So `tf` holds only the localizer's transforms."""
        self.alter = lambda topic, message: message
        self.moving = False
        self.ticks = {}
        self.publishers = {
            topic: self.node.create_publisher(
                message_class(kind),
                topic.lstrip('/'),
                quality or (latched(1) if topic in LATCHED else reliable(100)),
            )
            for topic, kind in {**self.topics.types, '/clock': 'rosgraph_msgs/msg/Clock'}.items()
        }
        self.rewind()

    def rewind(self):
        self.events = drive(self.cave, self.scenario)
        self.now = EPOCH

    def launch(self, prelude='', name='sonar_localizer', files=(), **parameters):
        """Start the localizer, and wait until it and this robot hear each other."""
        arguments = ['-r', f'__ns:={self.node.get_namespace()}', '-r', f'__node:={name}']
        arguments += [item for path in files for item in ('--params-file', str(path))]
        self.name = name
        for topic in GLOBAL_TOPICS:
            arguments += ['-r', f'{topic}:={topic[1:]}']
        parameters = {**localizer_parameters(self.scenario), 'use_sim_time': True, **parameters}
        self.localizer = NodeProcess('localizer', parameters, arguments, prelude)
        self.processes.append(self.localizer)
        self.until(lambda: self.diagnostics)

    def go(self, sonar=None):
        """Send the map and the mounts, and drive from now on."""
        self.until((sonar or self.publishers['sonar']).get_subscription_count)
        for topic, message in self.topics.latched(self.cave, EPOCH):
            self.send(topic, message)
        self.moving = True

    def track(self, updates=3):
        """Wait for some more sets, and for the state `tracking`."""
        wanted = len(self.judge.sets) + updates
        self.until(lambda: len(self.judge.sets) >= wanted and self.judge.state == 'tracking')

    def drive(self, seconds):
        end = self.now + seconds
        self.until(lambda: self.now >= end)

    def send(self, topic, message):
        if topic not in self.silent:
            self.publishers[topic].publish(self.alter(topic, message))

    def step(self):
        end = time.monotonic() + 0.05 / SPEED_UP
        if self.moving:
            self._send_until_tick()
        while (left := end - time.monotonic()) > 0:
            self.executor.spin_once(timeout_sec=left)
        self.executor.spin_once(timeout_sec=0)

    def status(self, name='localization'):
        """Return the latest diagnostics of this name, as a dict that also has level and message."""
        for status in self.diagnostics[-1].status:
            if status.name.endswith(f': {name}'):
                values = {item.key: item.value for item in status.values}
                return {'level': status.level, 'message': status.message, **values}
        return defaultdict(str)

    def until_said(self, text):
        return self.until(lambda: text in self.status()['message'] and self.status())

    def assert_truth_held(self):
        assert self.judge.sets and self.judge.ellipses
        misses = [item for item in self.judge.sets + self.judge.ellipses if not item.held]
        assert not misses, (misses, [item.output for item in self.processes])

    def _send_until_tick(self):
        for event in self.events:
            self.now = EPOCH + event.time
            for topic, message in self.topics.messages(event, self.now):
                self.send(topic, message)
            if isinstance(event, Tick):
                break
        stamp = self.build.header(self.now, '').stamp
        self.send('/clock', self.build.make('rosgraph_msgs/msg/Clock', clock=stamp))
        if self.now not in self.ticks:
            self.ticks[self.now] = event
            self.judge.truth.append((self.now, *event.pose[:2]))
