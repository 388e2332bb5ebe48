"""The managed node `sonar_localizer`.

A lifecycle manager gives a respawned node only seconds to offer its services. So the node joins the
graph first, and loads the solver and its libraries while DDS discovers it.
"""

from __future__ import annotations

import traceback
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from lifecycle_msgs.srv import ChangeState
from rclpy.clock import Clock, ClockType
from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn
from std_srvs.srv import Empty

from ..errors import InputError
from .bond import Bond
from .interfaces import HAS_TF, optional_class

if TYPE_CHECKING:
    from ..stream import Settings
    from ..tracking import Estimate
    from .worker import Worker

_DIAGNOSTICS_PERIOD = 1.0  # Seconds.
_NO_BOND = "no bond, as the package bond is not installed: Nav2's manager needs bond_timeout 0.0"
_NO_TF = 'no TF, as tf2_msgs is not installed: give each mount as sonars.<frame>.pose'


class LocalizerNode(LifecycleNode):
    """Configured, it has a worker with topics and an estimate. Active, the worker runs."""

    def __init__(self) -> None:
        # Undeclared names reach our own check, which admits sonars.<frame>.* and explains the rest.
        super().__init__('sonar_localizer', allow_undeclared_parameters=True)
        from .diagnostics import Diagnostics
        from .parameters import Parameters

        self._worker: Worker | None = None
        self._bond: Bond | None = None
        self._kept: tuple[Estimate | None, object] = None, None  # Over a clean-up: see `_place`.
        self._failure = 'the node could not be configured'
        self._options = Parameters(self)
        for note in self._options.notes:
            self.get_logger().info(note)
        for remark in (*self._options.unknown, *([] if HAS_TF else [_NO_TF])):
            self.get_logger().warning(remark)
        diagnostics = Diagnostics(self, self._options.unknown)
        steady = Clock(clock_type=ClockType.STEADY_TIME)  # It goes on while /clock is silent.
        self.create_timer(
            _DIAGNOSTICS_PERIOD, lambda: diagnostics.publish(self._worker), clock=steady
        )
        self._serve('reinitialize_global_localization', lambda worker: worker.restart())
        self._serve('request_nomotion_update', lambda worker: worker.request_update())
        self._serve_initial_pose()
        self._bond = self._make_bond()
        self._refuse_impossible_transitions()
        if self._options.settings.autostart:
            if self.trigger_configure() != TransitionCallbackReturn.SUCCESS:
                raise InputError(self._failure)
            self.trigger_activate()

    def on_configure(self, state: Any) -> Any:
        """Read the map file, if any, and join the topics."""
        settings, (last, place) = self._options.settings, self._kept
        try:
            from .worker import Worker

            self._worker = Worker(self, settings, last if place == _place(settings) else None)
        except Exception as error:  # rclpy would swallow it without a word.
            self._failure = str(error)
            if not isinstance(error, InputError):
                place = traceback.extract_tb(error.__traceback__)[-1]
                self._failure = f'cannot configure: {error!r} at {place.filename}:{place.lineno}'
            if self.executor:  # Otherwise this is the autostart, and the process says it.
                self.get_logger().error(self._failure)
            return TransitionCallbackReturn.FAILURE
        self._kept = None, _place(settings)
        self._options.hold(self._worker.configure)
        return TransitionCallbackReturn.SUCCESS

    def on_activate(self, state: Any) -> Any:
        """Start localizing."""
        if self._worker:
            self._worker.start()
        if self._bond:
            self._bond.form()
        return TransitionCallbackReturn.SUCCESS

    def on_deactivate(self, state: Any) -> Any:
        """Stop localizing, but keep the estimate."""
        if self._bond:
            self._bond.end()
        if self._worker:
            self._worker.stop()
        return TransitionCallbackReturn.SUCCESS

    def on_cleanup(self, state: Any) -> Any:
        """Forget the map and the mounts. The next configuration goes on from the last estimate."""
        if self._bond:
            self._bond.end()
        if self._worker:
            self._worker.destroy()
            self._kept = self._worker.latest, self._kept[1]
        self._worker = None
        self._options.release()
        return TransitionCallbackReturn.SUCCESS

    on_shutdown = on_error = on_cleanup

    def destroy_node(self) -> None:
        """End the worker before its topics go."""
        if self._bond:
            self._bond.end()
        if self._worker:
            self._worker.destroy()
        super().destroy_node()

    def _serve(self, name: str, action: Callable[[Worker], None]) -> None:
        def respond(request: Any, response: Any) -> Any:
            if self._worker:
                action(self._worker)
            return response

        self.create_service(Empty, name, respond)

    def _serve_initial_pose(self) -> None:
        def respond(request: Any, response: Any) -> Any:
            if self._worker:
                self._worker.set_initial_pose('set_initial_pose', request.pose)
            else:
                self.get_logger().warning('set_initial_pose: ignored, as the node is unconfigured')
            return response

        if service := optional_class('nav2_msgs/srv/SetInitialPose'):
            self.create_service(service, 'set_initial_pose', respond)

    def _make_bond(self) -> Bond | None:
        """A node that does not start itself may be under Nav2's lifecycle manager."""
        if self._options.settings.autostart:
            return None
        if optional_class('bond/msg/Status'):
            return Bond(self)
        self.get_logger().info(_NO_BOND)
        return None

    def _refuse_impossible_transitions(self) -> None:
        """Say why, as when a lifecycle manager configures a node that has started itself.

        Up to Jazzy rclpy would end the process, and from Kilted on it refuses with no advice.
        """
        service = next(item for item in self.services if item.srv_type is ChangeState)
        change_state = service.callback

        def respond(request: Any, response: Any) -> Any:
            asked = request.transition.label or request.transition.id
            if any(asked in known[:2] for known in self._state_machine.available_transitions):
                return change_state(request, response)
            text = 'that transition is impossible in this state'
            if self._options.settings.autostart:
                text += '; under a lifecycle manager, set autostart to false'
            self.get_logger().warning(text)
            response.success = False
            return response

        service.callback = respond


def _place(settings: Settings) -> object:
    """Return the parameters that say where the robot is. If one changes, the past is forgotten."""
    start = settings.initial_pose_x, settings.initial_pose_y, settings.initial_pose_yaw
    return settings.map_file, settings.global_frame_id, start
