"""Tells a new echo from the same one sent again, and notices a sonar that is stuck."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..tracking import Model, Moment, Ping
from .geometry import distance, wrap
from .ledger import Discard

_LONGEST_HOLD = 1.0  # An unchanged range older than this, on a robot at rest, is a new ping.
_AT_REST = 0.02  # Metres plus radians.
_STUCK = 1.5  # Metres plus radians.
_REPUBLISHING = 0.3  # The share of repeats, while moving, from which a driver is republishing.
_MEMORY = 0.1  # The weight of the latest message in that share.


@dataclass
class _History:
    range: float
    first: Moment
    """When this range first appeared."""
    latest: Moment
    moved: float = 0.0
    """The farthest that the robot has been from `first`."""
    repeat_share: float = 0.0


class Repeats:
    """Lets each echo through once, at its first appearance."""

    def __init__(self) -> None:
        self._sonars: dict[str, _History] = {}

    def sift(self, ping: Ping, moment: Moment, model: Model) -> tuple[float, float]:
        """Return how far the robot may have moved and turned since the ping; or raise Discard."""
        history = self._sonars.get(ping.sonar)
        if history is None:
            self._sonars[ping.sonar] = _History(ping.range, moment, moment)
            return 0.0, 0.0
        before, history.latest = history.latest, moment
        if ping.range == history.range:
            if moment.stamp == before.stamp:
                raise Discard('repeated')
            self._check_repeat(history, ping, before, moment)
        else:
            history.range, history.first, history.moved = ping.range, moment, 0.0
            history.repeat_share *= 1 - _MEMORY
        if history.repeat_share < _REPUBLISHING:
            return 0.0, 0.0
        # It was fired at some time since the driver's previous message.
        if before.odometry is None or moment.odometry is None:
            shift = model.max_speed * (moment.stamp - before.stamp)
            swing = wrap(moment.heading - before.heading)
        else:
            shift = distance(before.odometry, moment.odometry)
            swing = wrap(moment.odometry[2] - before.odometry[2])
        return shift, abs(swing)

    def _check_repeat(self, history: _History, ping: Ping, before: Moment, now: Moment) -> None:
        history.moved = max(history.moved, _motion(history.first, now))
        young = now.stamp - history.first.stamp < _LONGEST_HOLD
        if ping.range == math.inf:  # Silence may well go on for ever, and each time is news.
            if young and history.repeat_share >= _REPUBLISHING:
                raise Discard('repeated')
            return
        if young and (now.odometry is None or before.odometry != now.odometry):
            history.repeat_share += _MEMORY * (1 - history.repeat_share)
        if history.moved > _STUCK:
            raise Discard('stuck', f'stuck on {ping.range:.3f} m while the robot moves')
        if young or history.moved > _AT_REST:
            raise Discard('repeated')


def _motion(first: Moment, second: Moment) -> float:
    """Return how far the robot has surely moved, in metres plus radians."""
    if first.odometry is None or second.odometry is None:
        turn = abs(wrap(second.heading - first.heading))
        return turn - first.heading_error - second.heading_error
    turn = abs(wrap(second.odometry[2] - first.odometry[2]))
    return distance(first.odometry, second.odometry) + turn
