"""The guard between two topics of velocities."""

from __future__ import annotations

import sys
import threading
import time
import traceback
from collections.abc import Callable, Container
from typing import Any

from ..errors import InputError
from ..guard import STOP, Command, Guard
from ..stream import Input, Intake, Messages, Settings
from ..stream.settings.table import TWIST
from ..tracking import Estimate
from ..zones import Zones
from .inputs import Inputs, NotForTheExecutor
from .interfaces import message_class, message_factory

_PERIOD = 0.01  # Seconds between two looks for a command.
_RECHECK = 0.05  # Seconds after which a command that no other has followed is checked again.
_IDLE = 0.25  # The same while the robot is told to stand, when only the motion is followed.
_TIME_SLICE = 0.001  # Seconds for which the solver may keep the GIL while the guard waits.
_MOTION = ('odometry', 'heading', 'mounts', 'transforms')

Status = Callable[[], tuple[Settings, bool, Estimate | None]]


class GuardThread:
    """Answers each command. It reads the motion for itself, so that it never waits for the solver.

    `worker` gives the settings, whether the node is active, and the latest estimate. Raises
    InputError for a bad topic.
    """

    def __init__(self, node: Any, zones: Zones, unused: Container[str], worker: Status) -> None:
        self._node, self._worker, settings = node, worker, worker()[0]
        self._guard = Guard(zones, lambda text: node.get_logger().warning(text))
        self._intake = Intake(settings, node.resolve_topic_name)
        self._source = Input('command', settings.cmd_vel_in_topic, TWIST)  # type: ignore[arg-type]
        motion = [item for item in settings.inputs() if item.role in _MOTION]
        self._inputs = Inputs(node, [self._source, *motion], unused)
        self._publisher: Any = None
        try:
            self._follow_type()
            topics = settings.cmd_vel_in_topic, settings.cmd_vel_out_topic
            if len(set(map(node.resolve_topic_name, topics))) == 1:
                raise ValueError('it is also cmd_vel_in_topic')
        except Exception as error:
            self._leave()
            raise InputError(f'cmd_vel_out_topic: {str(error).splitlines()[0]}') from error
        self._waiting: Any = None  # The newest command, until it is answered.
        self._in_force, self._checked = STOP, 0.0
        self._end = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        sys.setswitchinterval(_TIME_SLICE)
        self._thread.start()

    def destroy(self) -> None:
        """Stop the robot, and leave the topics."""
        self._end.set()
        self._thread.join()
        self._leave()

    def receive(self, role: Any, topic: str, message: Any, arrival: float) -> None:
        """Take a message from `Inputs`."""
        if role == 'command':
            self._waiting = message
        else:
            self._intake.receive(role, topic, message, arrival)

    def refuse(self, topic: str, reason: str, text: str) -> None:
        """Pass over a message that cannot be read. The worker reports those of the sensors."""

    def _run(self) -> None:
        while not self._end.wait(_PERIOD):
            try:
                self._step()
            except Exception:  # Whatever went wrong, the last command must not stay in force.
                self._node.get_logger().error(traceback.format_exc(), throttle_duration_sec=10.0)
                self._halt()
        self._halt()

    def _step(self) -> None:
        now = self._inputs.deliver(self)
        message, self._waiting = self._waiting, None
        wait = _RECHECK if any(self._in_force) else _IDLE
        if message is None and time.monotonic() < self._checked + wait:
            return
        self._checked = time.monotonic()
        self._follow_type()
        self._intake.take(now)
        self._intake.stats.take_notices()
        if message is not None:
            twist = getattr(message, 'twist', message)
            asked = twist.linear.x, twist.linear.y, twist.angular.z
            self._in_force = self._limit(asked, now)
            twist.linear.x, twist.linear.y, twist.angular.z = self._in_force
            self._publisher.publish(message)
        # A base may keep to a command for ever. It is never sent again, as another may time out.
        elif not any(self._limit(self._in_force, now, is_new=False)):
            self._halt()

    def _limit(self, command: Command, now: float, is_new: bool = True) -> Command:
        settings, is_active, estimate = self._worker()
        if settings is not self._intake.settings:
            self._intake.configure(settings)
        if not is_active:
            return self._guard.stop(command, 'the node is not active')
        return self._guard.limit(command, estimate, self._intake.history, now, is_new)

    def _halt(self) -> None:
        if any(self._in_force):
            self._in_force, message = STOP, self._publisher.msg_type()
            if hasattr(message, 'header'):
                stamp, frame = self._intake.stats.now, self._intake.settings.base_frame_id
                message.header = Messages(message_factory).header(stamp, frame)
            self._publisher.publish(message)

    def _follow_type(self) -> None:
        """Send the type that is received, and be discovered before the first command comes."""
        kind = message_class(self._inputs.type_of(self._source.topic))
        if not (self._publisher and self._publisher.msg_type is kind):
            if self._publisher:
                self._node.destroy_publisher(self._publisher)
            topic, group = self._intake.settings.cmd_vel_out_topic, NotForTheExecutor()
            self._publisher = self._node.create_publisher(kind, topic, 1, callback_group=group)

    def _leave(self) -> None:
        self._inputs.destroy()
        if self._publisher:
            self._node.destroy_publisher(self._publisher)
