"""A robot with exact sonars in small rooms, which drives a tracker directly."""

import math
from itertools import pairwise

import numpy as np
from point_oracle import Oracle, turn

from sonar_localizer.sonar import GridMap
from sonar_localizer.tracking import PROFILES, Moment, Ping, Tracker

RING = [(0.0, 0.0, yaw) for yaw in np.arange(12) * math.tau / 12]
DIFFUSE = PROFILES['diffuse']


def rooms(count=1, pillar=False, box=None):
    """Rooms of 3 m by 2.5 m side by side; only the first may have a pillar in its far corner.

    `box` is a further obstacle, from x, y to x, y.
    """
    values = np.tile(np.pad(np.zeros((50, 60)), 2, constant_values=100), (1, count))
    values[36:52, 44:62] = 100 * pillar
    if box:
        left, bottom, right, top = (round(value / 0.05) for value in box)
        values[bottom:top, left:right] = 100
    return GridMap.from_occupancy(values, 0.05)


class Robot:
    """It faces `yaw` and moves sideways too. Its odometry's frame is turned by `slipped`."""

    def __init__(self, grid, model=DIFFUSE, start=None, odometry=True, reach=6.0, start_yaw=None):
        self.oracle, self.tracker = Oracle(grid, 'free'), Tracker(grid, model)
        self.tracker.restart(start, start_yaw)
        self.stamp, self.odometry, self.reach = 0.0, odometry, reach
        self.yaw = self.slipped = self.range_bias = 0.0
        self.compass = (0.0, 0.02)
        """Its error and its stated bound; None for no compass."""
        self.hint = None
        self.place = self.wheels = None

    def carry_to(self, x, y):
        self.place = np.array([x, y])

    def moment(self, **fields):
        odometry = (*self.wheels, self.yaw - self.slipped) if self.odometry else None
        if self.compass is None:
            return Moment(self.stamp, 0.0, math.pi, odometry, self.hint, **fields)
        heading, bound = self.yaw + self.compass[0], self.compass[1]
        return Moment(self.stamp, heading, bound, odometry, heading, bound, **fields)

    def visit(self, x, y, broken=(), too_long=(), seconds=0.2, **fields):
        self.stamp += seconds
        if self.place is None:
            self.place = self.wheels = np.array([x, y])
        self.wheels = self.wheels + turn(np.subtract((x, y), self.place), -self.slipped)
        self.place = np.array([x, y])
        self.tracker.advance(self.moment(**fields))
        for number, mount in enumerate(RING):
            distance = self.oracle.range((x, y), self.yaw, mount, 0.5) + self.range_bias
            distance += 0.8 * (number in too_long)  # Unlike a short one, this is never excused.
            distance = 0.3 if number in broken else distance if distance < self.reach else math.inf
            self.tracker.hear(Ping(str(number), mount, 0.5, distance, self.reach))
        return self.tracker.update()

    def drive(self, *corners, **options):
        path = np.array(corners, float)
        legs = [np.linspace(a, b, 1 + int(math.dist(a, b) / 0.11))[1:] for a, b in pairwise(path)]
        return [self.visit(x, y, **options) for x, y in np.concatenate([path[:1], *legs])]

    def error(self, estimate):
        return math.dist(estimate.pose[:2], self.place)

    def yaw_error(self, estimate):
        return abs(math.remainder(estimate.pose[2] - self.yaw, math.tau))


def findings(estimates):
    return {finding for estimate in estimates for finding in estimate.findings}


def finished(steps):
    """Return the result of a task that works in steps."""
    try:
        while True:
            next(steps)
    except StopIteration as end:
        return end.value
