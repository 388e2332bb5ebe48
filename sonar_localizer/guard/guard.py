"""Slows each command until no pose of the set can reach a keep-out zone before it has stopped.

The promise follows by induction. A command passes only if it is safe to obey it, and those before
it, for `command_delay` and then to brake. So a stop is always safe at the next call.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ..stream.timing.history import MotionHistory
from ..tracking import Estimate
from ..zones import Zones
from .surroundings import Surroundings
from .sweep import Sweeps, rates, stopping_times
from .trail import Trail

Command = tuple[float, float, float]
"""Metres a second ahead and to the left, and radians a second counter-clockwise."""
STOP: Command = (0.0, 0.0, 0.0)

_ODOMETRY_TIMEOUT, _ESTIMATE_TIMEOUT = 0.5, 3.0  # Seconds.
_JITTER = 0.001  # Seconds by which stamps may be rounded.
_EASING = 0.3  # Seconds of margin for a new command, so that the robot slows without jerks.
_CRAWL = 0.02  # m/s and rad/s. No command is slowed to less, and less is odometry's noise.
_FASTEST = 1000.0  # m/s and rad/s. More is no velocity.
_STEPS = np.linspace(0, 1, 24)  # The speeds that are tried fall to a crawl in equal ratios.
_TOO_SELDOM = 'the guard is asked less often than command_delay allows; raise that'


class Guard:
    """Filters the commands of one robot. `warn` is told once of each reason to stop it."""

    def __init__(self, zones: Zones, warn: Callable[[str], object]) -> None:
        self._zone, self._warn = zones.keep_out, warn
        self._said: set[str] = set()
        self._times, self._passed = np.empty(0), np.empty((0, 6))  # The `rates` that may still act.
        self._due = math.inf  # While the robot moves, the time by which the next command must come.
        self._trail: Trail | None = None
        self._crept = 0.0  # How far within `guard_radius` turning may have moved the robot.

    def limit(
        self,
        command: Command,
        estimate: Estimate | None,
        history: MotionHistory,
        now: float,
        is_new: bool = True,
    ) -> Command:
        """Return what may be sent of a command, given the latest estimate, however old it is.

        A command that is not new is already in force, and is either kept whole or stopped.
        """
        settings = history.settings
        motion = history.odometer if settings.expects_odometry else history.compass
        if not all(abs(value) <= _FASTEST for value in command):
            return self.stop(command, 'a command is not a velocity')
        if estimate is None or estimate.pose is None:
            return self.stop(command, 'there is no set of positions')
        if abs(now - motion.latest) > _ODOMETRY_TIMEOUT:
            return self.stop(command, 'the odometry is stale')
        if abs(now - estimate.stamp) > _ESTIMATE_TIMEOUT:
            return self.stop(command, 'the localizer has fallen behind')
        if not len(self._zone.edges):
            self._say('the guard has no keep-out zone to keep the robot out of; see zones_file')
            return command
        if now > self._due:
            self._say(_TOO_SELDOM)
        slowed = self._look(history.carry(estimate), history, now, _EASING * is_new)
        # Where its arc is barred, the robot may still turn, or else go straight.
        options = dict.fromkeys([command, (0.0, 0.0, command[2]), (*command[:2], 0.0)])
        passed = next(filter(any, map(slowed, filter(any, options))), STOP)
        if not (is_new or passed == command):
            passed = STOP
        if not any(passed) or (any(command[:2]) and not any(passed[:2])):
            self.stop(command, 'a keep-out zone may be too near')
        elif any(command[:2]) and passed == command and is_new:
            self._said &= {_TOO_SELDOM}
        self._times, self._passed = np.r_[self._times, now], np.r_[self._passed, [rates(*passed)]]
        self._due = now + settings.command_delay + _JITTER if any(passed) else math.inf
        return passed

    def stop(self, command: Command, reason: str) -> Command:
        """Refuse a command. The reason is given again only after the robot has driven freely."""
        self._due = math.inf
        if any(command):
            self._say(f'the guard stops the robot: {reason}')
        return STOP

    def _say(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            self._warn(text)

    def _look(
        self, estimate: Estimate, history: MotionHistory, now: float, easing: float
    ) -> Callable[[Command], Command]:
        """Follow the motion up to an estimate. Return what slows a command there, along its arc."""
        settings, trail, radius = history.settings, self._trail, history.settings.guard_radius
        around = Surroundings(self._zone, estimate, radius)
        if not (trail and trail.history is history and trail.starts == estimate.starts):
            trail = self._trail = Trail(history, estimate)
        self._crept += settings.model.odometry_turn_error * trail.follow(estimate, around.clearance)
        self._crept = min(self._crept, max(radius - around.clearance, 0))
        spare = max(radius - self._crept, around.clearance)

        # Seconds count from the estimate's stamp. A command replaces one of the same time.
        delay = settings.command_delay - estimate.stamp
        ends = stopping_times(self._passed, self._times + delay, settings)
        acts = (self._times < now) & (ends > 0).any(axis=1)
        self._times, self._passed = self._times[acts], self._passed[acts]
        # A speed that no command explains is taken to be commanded now.
        unexplained = trail.speeds * (trail.speeds > self._passed.max(axis=0, initial=0) + _CRAWL)
        earlier = np.vstack([self._passed, unexplained])
        seconds = np.append(self._times, [now, now + easing]) + delay

        def slowed(command: Command) -> Command:
            x, y, turn = command
            shares = (_CRAWL / max(math.hypot(x, y) or abs(turn), _CRAWL)) ** _STEPS
            cases = np.empty((len(shares), len(seconds), 6))
            cases[:, :-1], cases[:, -1] = earlier, shares[:, None] * rates(*command)
            sweeps = Sweeps(cases, seconds, settings)
            is_safe = around.admit(sweeps)
            if (x or y) and not is_safe[0]:
                is_safe |= trail.leads_back(sweeps, math.atan2(y, x), self._crept)
            share = float(shares[is_safe & (sweeps.creep <= spare)].max(initial=0))
            return x * share, y * share, turn * share

        return slowed
