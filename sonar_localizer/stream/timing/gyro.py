"""Adds up the rates of a gyro that gives no yaw of its own, and measures its bias."""

from __future__ import annotations

import statistics
from collections import deque

from ...tracking.motion import GYRO_SETTLES
from ..inputs.stats import Discard
from .compass import Compass
from .odometry import Odometer

_FASTEST = 35.0  # Radians a second, where the widest range of a common gyro ends.
_BLOCK = 0.25  # Seconds of rest that make one measurement of the bias.
_BLOCKS = 120  # So many of the latest are kept, since the bias follows the temperature.
# Turns were missed if two rates are further apart than so many usual intervals, and seconds.
_MISSED_PERIODS, _MISSED_SECONDS = 3, 0.1


class RateIntegrator:
    """Gives a `Compass` the integral of rate less bias, by the trapezoidal rule.

    The bias is the median of the mean rates over short blocks in which the wheels rest, so a robot
    that is turned by hand does not spoil it. It is zero until the wheels have rested.
    """

    def __init__(self, compass: Compass, odometer: Odometer) -> None:
        self._compass, self._odometer = compass, odometer
        self._bias = self._rate = self._yaw = 0.0
        self._block_turn = self._block_seconds = 0.0
        self._means: deque[float] = deque(maxlen=_BLOCKS)
        self._unconfirmed: list[float] = []

    def add(self, time: float, rate: float, arrival: float) -> None:
        """Take a rate in rad/s, or raise Discard."""
        if not abs(rate) <= _FASTEST:
            raise Discard('bad rate', f'{rate:g} is not a turn rate in rad/s')
        compass = self._compass
        seconds = time - compass.latest
        usual = compass.pace.period or compass.pace.patience
        is_cut = seconds > max(_MISSED_PERIODS * usual, _MISSED_SECONDS)
        seconds = 0.0 if is_cut else seconds
        turn = seconds * (rate + self._rate) / 2
        yaw = self._yaw + turn - seconds * self._bias
        compass.add(time, yaw, arrival, is_cut=is_cut)
        self._rate, self._yaw = rate, yaw
        self._measure_bias(turn, seconds, arrival)

    def _measure_bias(self, turn: float, seconds: float, arrival: float) -> None:
        odometer = self._odometer
        wheels = odometer.before(odometer.latest)
        if not (wheels and wheels.rested > GYRO_SETTLES and arrival < odometer.pace.overdue_at):
            self._block_turn, self._block_seconds, self._unconfirmed = 0.0, 0.0, []
            return
        self._block_turn += turn
        self._block_seconds += seconds
        if self._block_seconds >= _BLOCK:
            # A block counts once the next is over: the wheels may be late to show a turn.
            self._means += self._unconfirmed
            self._unconfirmed = [self._block_turn / self._block_seconds]
            self._block_turn = self._block_seconds = 0.0
            self._bias = statistics.median(self._means or [0.0])
