"""Tells a new echo from the same one sent again, and notices a sonar that is stuck."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ...geometry import compose, distance, invert, wrap
from ...tracking import Moment, Ping
from ..inputs.stats import Discard

# Seconds. An unchanged range older than this, on a robot at rest, is a new ping.
_LONGEST_HOLD = 1.0
_AT_REST = 0.02  # Metres plus radians of motion, under which the robot is at rest.
# A sonar is stuck if its range lasts for so many metres plus radians and so many messages. Less
# happens by chance, or beside a straight wall.
_STUCK_MOTION, _STUCK_REPEATS = 1.5, 8
_REPUBLISHING = 0.3  # The share of repeats, while moving, from which a driver is republishing.
_MEMORY = 0.1  # The weight of the latest message in that share.
_UNITS = (0.01, 0.02, 0.0254)  # To which drivers round their ranges, m.
# A range may stay the same along a wall: while the robot moves towards the wall or turns by less
# than the first, m or rad, and drives along it for less than the second, m.
_ASIDE, _LONGEST_WALL = 0.3, 10.0


@dataclass
class _History:
    range: float
    first: Moment
    """When this range first appeared."""
    latest: Moment
    counted: Moment
    """When it was last let through."""
    rounded: bool = False
    """It is one whole unit from the range before, so it may last without being one echo."""
    repeats: int = 0
    moved: float = 0.0
    """The farthest that the robot has been from `first`."""
    repeat_share: float = 0.0


class Repeats:
    """Lets each echo through once, at its first appearance."""

    def __init__(self) -> None:
        self._sonars: dict[str, _History] = {}

    def note_silence(self, ping: Ping, moment: Moment) -> None:
        """Record a message without an echo, after which any echo is new."""
        if history := self._sonars.get(ping.sonar):
            history.range, history.latest = math.nan, moment

    def note_cut(self) -> None:
        """Record that the odometry so far cannot be compared with what follows."""
        for history in self._sonars.values():
            history.first = history.first._replace(odometry=None)
            history.latest = history.latest._replace(odometry=None)
            history.rounded = False

    def sift(self, ping: Ping, moment: Moment) -> float:
        """Return by how many seconds the echo may be older than its stamp, or raise Discard.

        That is zero unless the driver republishes. Then a new echo may date from any time since
        that sonar's previous message.
        """
        value, history = ping.range, self._sonars.get(ping.sonar)
        if history is None:
            self._sonars[ping.sonar] = _History(value, moment, moment, moment)
            return 0.0
        before, history.latest = history.latest, moment
        if value != history.range:
            history.rounded = round(abs(value - history.range), 4) in _UNITS
            history.range, history.repeats, history.moved = value, 0, 0.0
            history.first = history.counted = moment
            if history.repeat_share and _may_be_moving(before, moment):
                history.repeat_share *= 1 - _MEMORY
        elif moment.stamp == before.stamp:
            raise Discard('repeated')
        elif history.rounded and _follows_a_wall(ping, history.first, moment):
            if moment.stamp - history.counted.stamp < _LONGEST_HOLD:
                _note_repeat(history, before, moment)
                raise Discard('repeated')
            before, history.counted = history.counted, moment  # It has pinged again since then.
            return moment.stamp - before.stamp
        elif value < math.inf:
            _check_repeat(history, before, moment)
        elif history.repeat_share >= _REPUBLISHING and _is_young(history, moment):
            raise Discard('repeated')  # From any other driver, each silence is news.
        return moment.stamp - before.stamp if history.repeat_share >= _REPUBLISHING else 0.0


def _follows_a_wall(ping: Ping, first: Moment, now: Moment) -> bool:
    """Tell whether the sonar has moved, but only across its beam."""
    start, end = first.odometry, now.odometry
    if not (start and end):
        return False
    along, across, turn = compose(invert(compose(start, ping.mount)), compose(end, ping.mount))
    return abs(along) + abs(wrap(turn)) <= _ASIDE and _AT_REST < abs(across) <= _LONGEST_WALL


def _note_repeat(history: _History, before: Moment, now: Moment) -> None:
    history.repeats += 1
    history.moved = max(history.moved, _sure_motion(history.first, now))
    if _is_young(history, now) and _may_be_moving(before, now):
        history.repeat_share += _MEMORY * (1 - history.repeat_share)


def _check_repeat(history: _History, before: Moment, now: Moment) -> None:
    _note_repeat(history, before, now)
    if history.moved > _STUCK_MOTION and history.repeats >= _STUCK_REPEATS:
        raise Discard('stuck', f'stuck on {history.range:.3f} m while the robot moves')
    if _is_young(history, now) or history.moved > _AT_REST:
        raise Discard('repeated')


def _is_young(history: _History, now: Moment) -> bool:
    return now.stamp - history.first.stamp < _LONGEST_HOLD


def _may_be_moving(before: Moment, now: Moment) -> bool:
    return now.odometry is None or before.odometry != now.odometry


def _sure_motion(first: Moment, second: Moment) -> float:
    """Return how far the robot has surely moved, in metres plus radians."""
    if first.odometry is None or second.odometry is None:
        turn = abs(wrap(second.heading - first.heading))
        return turn - first.heading_error - second.heading_error
    turn = abs(wrap(second.odometry[2] - first.odometry[2]))
    return distance(first.odometry, second.odometry) + turn
