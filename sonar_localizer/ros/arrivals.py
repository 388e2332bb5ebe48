"""When a message arrived, whatever the middleware says of that."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple


class Timestamps(NamedTuple):
    """What the middleware tells of one message, in seconds on wall clocks; 0 where it does not."""

    sent: float
    """By the sender's clock."""
    received: float


class Arrivals:
    """Works out the arrival times on one topic, although its messages may have waited for long.

    Fast DDS records when each message came. Cyclone DDS gives the moment at which it is taken
    instead, or nothing on Humble. Then the time of sending serves, moved onto this computer's
    clock: every message must have come between two looks, and most looks are 0.05 s apart.
    """

    def __init__(self) -> None:
        self._offset = 0.0  # Arrival minus sending: the delay, and the difference of the clocks.

    def times(self, batch: Sequence[Timestamps], last_look: float, look: float) -> list[float]:
        """Return the arrival times of the messages that a look found, in their order."""
        times = []
        for index, (sent, received) in enumerate(batch, 1):
            if 0 < received < look:
                times.append(received)
            elif sent:
                self._offset = min(max(self._offset, last_look - sent), look - sent)
                times.append(sent + self._offset)
            else:  # A sensor keeps its rate.
                times.append(last_look + (look - last_look) * index / len(batch))
        return times
