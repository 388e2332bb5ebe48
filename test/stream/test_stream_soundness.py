"""With no outlier allowed, one ping put in the wrong place is enough to lose the robot."""

import math
import os
import random

import numpy as np
import pytest
from stream_samples import (
    CONE,
    MOUNTS,
    START,
    by_arrival,
    grid_message,
    holds,
    imu,
    localize,
    odometry,
    room,
    sonar,
)

from sonar_localizer.sonar import enclose_ranges

DURATION = 6.0
GRID = room()


def swerving(time):
    """Round the room at 0.2 to 0.8 m/s, while the robot itself swings to and fro."""
    along = 0.5 * time + 0.15 * math.sin(2 * time)
    return 3.0 + math.sin(along), 2.0 - math.cos(along), along + 0.4 * math.sin(2.5 * time)


def instants(dice, periods):
    """Yield (time, arrival) at some rate, with a lag, jitter, and sometimes an outage."""
    period, lag, outage = dice.choice(periods), dice.choice([0, 0.03, 0.2]), dice.uniform(1, 12)
    arrival = 0.0
    for time in np.arange(dice.uniform(0, 0.05), DURATION, period).tolist():
        arrival = max(arrival, time + lag + dice.uniform(0, 0.03))
        if not outage < time < outage + 1.2:
            yield time, arrival


def events_of(dice):
    events = [grid_message()]
    for time, arrival in instants(dice, [0.02, 0.1, 0.25, 0.6]):
        x, y, yaw = swerving(time)
        events.append(odometry(arrival, (y - 7, 5 - x, yaw - math.pi / 2), stamp=START + time))
    for time, arrival in instants(dice, [0.02, 0.1, 0.5]):
        heading = swerving(time)[2] + dice.choice([-0.02, 0.02])
        events.append(imu(arrival, heading, stamp=START + time))
    for name, mount in MOUNTS.items():
        times, arrivals = zip(*instants(dice, [0.07, 0.3]), strict=True)
        poses = np.array([swerving(time) for time in times]) + mount
        ranges = enclose_ranges(GRID, poses, CONE, 5.0)[:, 0]
        for time, arrival, value in zip(times, arrivals, ranges, strict=True):
            events.append(
                sonar(arrival, value + dice.choice([-0.02, 0.02]), name, stamp=START + time)
            )
    return by_arrival(events)


@pytest.mark.parametrize('seed', range(int(os.environ.get('FUZZ_SEEDS', '6'))))
def test_the_truth_is_held_at_any_rates_delays_and_outages(seed):
    _, estimates = localize(
        events_of(random.Random(seed)),
        profile='exact',
        heading_error=0.02,
        range_error=0.03,
        max_speed=0.8,
    )
    assert len(estimates) >= 8
    assert all(holds(estimate, swerving) for estimate in estimates if estimate.state != 'waiting')
    assert min(estimate.area for estimate in estimates if estimate.state != 'waiting') < 2
