"""The heartbeat by which Nav2's lifecycle manager knows that an active node is alive."""

from __future__ import annotations

import uuid
from typing import Any

from rclpy.clock import Clock, ClockType

from .interfaces import message_class, reliable

_PERIOD = 0.2  # Seconds. The manager waits 2 s for the first beat, and 4 s for each other.
_TIMEOUT = 4.0  # What Nav2's own servers announce. Only people who debug a bond read it.


class Bond:
    """Our end of the bond. Like Nav2's own servers, the node outlives a manager that dies."""

    def __init__(self, node: Any) -> None:
        self._node = node
        self._status = message_class('bond/msg/Status')
        self._publisher: Any = None
        self._instance = ''
        steady = Clock(clock_type=ClockType.STEADY_TIME)  # It beats while /clock is silent too.
        self._timer = node.create_timer(_PERIOD, self._beat, clock=steady)
        self._timer.cancel()

    def form(self) -> None:
        """Start beating, as a new partner. As in Nav2, each bond has a publisher of its own."""
        if self._publisher:
            self._node.destroy_publisher(self._publisher)
        self._publisher = self._node.create_publisher(self._status, 'bond', reliable(10))
        self._instance = str(uuid.uuid4())
        self._timer.reset()
        self._beat()

    def end(self) -> None:
        """Tell the manager that the bond is over, if there is one."""
        self._timer.cancel()
        self._beat(active=False)
        self._instance = ''

    def _beat(self, active: bool = True) -> None:
        if self._instance:
            status = self._status(
                id=self._node.get_name(),
                instance_id=self._instance,
                active=active,
                heartbeat_timeout=_TIMEOUT,
                heartbeat_period=_PERIOD,
            )
            status.header.stamp = self._node.get_clock().now().to_msg()
            self._publisher.publish(status)
