"""Runs the nodes as processes of their own, for the demo, the benchmark and the tests."""

from __future__ import annotations

import contextlib
import os
import random
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import rclpy
from rclpy.signals import SignalHandlerOptions

from sonar_localizer.files import write_parameters

_STOP_PATIENCE = 30.0
"""How long a node may take to end after Ctrl-C before it is killed, s."""


@contextlib.contextmanager
def private_ros() -> Iterator[None]:
    """Start ROS, for this process and its children, where no robot can hear it."""
    isolate()
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    try:
        yield
    finally:
        rclpy.try_shutdown()


def isolate() -> None:
    """Set the environment to this machine alone, and to a DDS domain that it is not using."""
    for name in ('ROS_STATIC_PEERS', 'ROS_DISCOVERY_SERVER', 'ROS_LOCALHOST_ONLY'):
        os.environ.pop(name, None)
    if os.environ.get('ROS_DISTRO') == 'humble':
        os.environ['ROS_LOCALHOST_ONLY'] = '1'
    os.environ['ROS_AUTOMATIC_DISCOVERY_RANGE'] = 'LOCALHOST'
    os.environ.setdefault('AMENT_PREFIX_PATH', sys.prefix)
    for domain in random.SystemRandom().sample(range(1, 101), 100):
        with socket.socket(type=socket.SOCK_DGRAM) as probe, contextlib.suppress(OSError):
            probe.bind(('127.0.0.1', 7410 + 250 * domain))  # The port of its first participant.
            os.environ['ROS_DOMAIN_ID'] = str(domain)
            return
    raise OSError('every DDS domain is in use')


class NodeProcess:
    """Runs 'localizer' or 'simulator'. As a context manager, it ends the process on exit.

    `prelude` is Python to run first, with which a test can plant a fault.
    """

    def __init__(
        self,
        kind: str,
        parameters: Mapping[str, object],
        ros_args: Sequence[str] = (),
        prelude: str = '',
    ) -> None:
        self._folder = tempfile.TemporaryDirectory()
        path, self._log = (Path(self._folder.name, name) for name in ('parameters.yaml', 'log'))
        if parameters:
            write_parameters(path, parameters, node='/**')
            ros_args = ['--params-file', str(path), *ros_args]
        code = f'{prelude}\nfrom sonar_localizer import ros\nraise SystemExit(ros.{kind}_main())'
        with self._log.open('wb') as log:
            self.process = subprocess.Popen(
                [sys.executable, '-c', code, '--ros-args', *ros_args], stdout=log, stderr=log
            )

    @property
    def output(self) -> str:
        """All that it has printed."""
        return self._log.read_text(errors='replace')

    def stop(self) -> int:
        """Interrupt it as Ctrl-C does, and return its exit status."""
        self.process.send_signal(signal.SIGINT)
        try:
            return self.process.wait(_STOP_PATIENCE)
        except subprocess.TimeoutExpired:
            self.process.kill()
            return self.process.wait()

    def __enter__(self) -> NodeProcess:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        self._folder.cleanup()
