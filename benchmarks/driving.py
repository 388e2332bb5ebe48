"""Feeds a simulated drive to the localizer, and pairs each estimate with the truth."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from sonar_localizer.files.bags import message_factory
from sonar_localizer.simulation import Scenario, Shot, Tick, Topics
from sonar_localizer.sonar import GridMap
from sonar_localizer.stream import Localizer, Messages
from sonar_localizer.tracking import Estimate

EPOCH = 1000.0
_CARRIED = 0.5  # Metres. A longer step between two ticks was not driven.


class Judged(NamedTuple):
    estimate: Estimate
    truth: tuple[float, float]
    driven: float
    """Metres since the drive began."""

    @property
    def error(self) -> float:
        """Of the pose; infinite if there is none."""
        pose = self.estimate.pose
        return math.dist(pose[:2], self.truth) if pose else math.inf


def judged(
    localizer: Localizer, grid: GridMap, scenario: Scenario, events: Iterable[Tick | Shot]
) -> Iterator[Judged]:
    """Give the localizer this map and these events, and yield every estimate that has begun."""
    roles = {item.topic: item.role for item in localizer.settings.inputs()}
    topics = Topics(scenario, Messages(message_factory))
    for topic, message in topics.latched(grid, EPOCH):
        localizer.receive(roles[topic], topic, message, EPOCH)
    times, places, driven = [], [], 0.0
    for event in events:
        if isinstance(event, Tick):
            places.append(complex(*event.pose[:2]))
            times.append(EPOCH + event.time)
            step = abs(places[-1] - places[max(len(places) - 2, 0)])
            driven += step if step < _CARRIED else 0.0
        for topic, message in topics.messages(event, EPOCH + event.time):
            if topic in roles:
                localizer.receive(roles[topic], topic, message, EPOCH + event.time)
        for estimate in localizer.solve():
            if estimate.state != 'waiting':
                place = np.interp(estimate.stamp, times, places)
                yield Judged(estimate, (place.real, place.imag), driven)
