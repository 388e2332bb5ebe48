"""The localizer's health on /diagnostics: the answer to "why is nothing showing?"."""

from __future__ import annotations

import time
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from ..stream import Health, SensorHealth
from ..stream.inputs.stats import CONTINUOUS_ROLES, REPEAT_AFTER
from ..stream.outputs.health import places_text
from .interfaces import now, reliable

if TYPE_CHECKING:
    from .worker import Worker

_BUSY = 2.0  # Seconds of silence from the worker that are worth a mention.
_GRACE = 3.0  # Seconds that discovery may take, before missing inputs are logged.
_LONG_GRACE = 15.0  # The same while no sensor has spoken: the robot or a bag may be yet to start.


class Diagnostics:
    """Publishes one status for the localizer and one for each input, and logs what lasts."""

    def __init__(self, node: Any, remarks: Sequence[str]) -> None:
        self._node, self._remarks = node, tuple(remarks)
        self._name = node.get_fully_qualified_name().lstrip('/')
        self._publisher = node.create_publisher(DiagnosticArray, '/diagnostics', reliable(10))
        self._wait_anew()

    def publish(self, worker: Worker | None) -> None:
        """Report on the worker of a configured node, or on its absence."""
        if worker and worker.is_running:
            health, faults = worker.health, self._faults(worker)
            statuses = [self._overall(health, faults, worker.latest_warning)]
            if self._publisher.get_subscription_count():
                statuses += map(self._sensor, health.sensors)
            self._log(health, faults)
        else:
            text = 'inactive: activate the node' if worker else 'unconfigured: configure the node'
            statuses = [self._status('localization', DiagnosticStatus.WARN, text, {})]
            self._wait_anew()
        message = DiagnosticArray(status=statuses)
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)

    def _faults(self, worker: Worker) -> list[str]:
        """List what is wrong that the localizer itself cannot see."""
        faults = worker.inputs.wrong_types()
        if now(self._node) == 0:
            faults.append('use_sim_time is set, but nothing has come on /clock')
        if (busy := time.monotonic() - worker.health_time) > _BUSY:
            faults.append(f'the solver has been busy for {busy:.0f} s')
        return faults

    def _wait_anew(self) -> None:
        self._began = time.monotonic()
        self._log_at = self._began + _GRACE
        self._has_heard = False

    def _log(self, health: Health, faults: list[str]) -> None:
        """Log what is missing: as information at first, and as a warning once it is overdue."""
        moment = time.monotonic()
        heard = any(item.received for item in health.sensors if item.role in CONTINUOUS_ROLES)
        if heard and not self._has_heard:  # The other inputs get time to follow the first.
            self._has_heard, self._log_at = True, moment + _GRACE
        text = '; '.join([*_waiting_for(health), *faults])
        if not text or moment < self._log_at:
            return
        self._log_at = moment + REPEAT_AFTER
        if self._has_heard or moment - self._began > _LONG_GRACE:
            self._node.get_logger().warning(text)
        else:
            self._node.get_logger().info(text)

    def _overall(self, health: Health, faults: list[str], latest_warning: str) -> Any:
        problems = [*faults, *health.problems, *self._remarks]
        level = DiagnosticStatus.WARN
        if health.state == 'lost':
            level = DiagnosticStatus.ERROR
        elif health.state == 'tracking' and not problems:
            level = DiagnosticStatus.OK
        values = {
            'state': health.state,
            'area (m^2)': f'{health.area:.3f}',
            'components': health.components,
            'places': health.places,
            'proven': str(health.proven).lower(),
            'updates': health.updates,
            'solver failures': health.failures,
            'solve time (ms)': f'{health.solve_seconds * 1e3:.1f}',
            'mean solve time (ms)': f'{health.mean_solve_seconds * 1e3:.1f}',
            'latest warning': latest_warning or 'none',
        }
        places = f': {places_text(health.places)}' if health.state == 'searching' else ''
        text = '; '.join([*(_waiting_for(health) or [health.state + places]), *problems])
        return self._status('localization', level, text, values)

    def _sensor(self, sensor: SensorHealth) -> Any:
        values = {
            'topic': sensor.topic,
            'rate (Hz)': f'{sensor.rate:.1f}',
            'received': sensor.received,
            'used': sensor.used,
            'discarded': sum(sensor.discards.values()),
            **{f'discarded: {reason}': count for reason, count in sensor.discards.items()},
        }
        if sensor.role == 'sonar':
            agreement, bias = sensor.agreement, sensor.bias
            values['agreement'] = 'unknown' if agreement is None else f'{agreement:.0%}'
            values['range bias (m)'] = 'unknown' if bias is None else f'{bias:+.3f}'
        level = DiagnosticStatus.WARN if sensor.problem else DiagnosticStatus.OK
        text = sensor.problem or ('ok' if sensor.received else 'nothing received')
        return self._status(sensor.name, level, text, values)

    def _status(self, name: str, level: bytes, text: str, values: Mapping[str, object]) -> Any:
        return DiagnosticStatus(
            level=level,
            name=f'{self._name}: {name}',
            message=text,
            hardware_id=self._name,
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )


def _waiting_for(health: Health) -> list[str]:
    return [f'waiting for {item}' for item in health.waiting_for]
