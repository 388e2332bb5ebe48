"""The set works in its share of the robot's time, and spends it where that buys something."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from point_oracle import covers
from room_robot import DIFFUSE, Robot, rooms

from sonar_localizer.tracking import Moment
from sonar_localizer.tracking.motion import Travel
from sonar_localizer.tracking.set.correction import Correction
from sonar_localizer.tracking.work import Pacer, hurried_when

STEADY = replace(DIFFUSE, odometry_drift=0.03, odometry_turn_drift=0.05, precision=0.05)
TO_AND_FRO = [(0.6 + 0.11 * min(n % 30, 30 - n % 30), 0.7) for n in range(150)]
YAW = -2.0


def without_compass(grid, model=STEADY, **options):
    robot = Robot(grid, model, **options)
    robot.yaw, robot.slipped, robot.compass = YAW, 1.0, None
    return robot


def held(robot, places, **options):
    estimates = [robot.visit(x, y, **options) for x, y in places]
    for place, estimate in zip(places, estimates, strict=True):
        middle, half_width = estimate.yaw_range
        assert covers(estimate.boxes, place)
        assert abs(math.remainder(YAW - middle, math.tau)) <= half_width
    return estimates


@pytest.fixture
def no_work_when_late(monkeypatch):
    monkeypatch.setattr('sonar_localizer.tracking.work._OVERDUE', math.inf)


@pytest.fixture
def judged(monkeypatch):
    """The number of cells in each batch that is judged."""
    counts, charge = [], Correction.charge

    def counted(self, poses, scene):
        counts.append(len(poses))
        return charge(self, poses, scene)

    monkeypatch.setattr(Correction, 'charge', counted)
    return counts


@pytest.mark.usefixtures('no_work_when_late')
def test_a_set_that_lags_skips_no_scan_and_the_pose_does_not_wait():
    start = {'start': (0.6, 0.7, 0.2), 'start_yaw': (YAW, 0.1)}
    steady, hurried = (without_compass(rooms(pillar=True), **start) for _ in range(2))
    wanted, found = held(steady, TO_AND_FRO[:20]), held(hurried, TO_AND_FRO[:4])
    with hurried_when(lambda: True):
        found += held(hurried, TO_AND_FRO[4:12])
    found += held(hurried, TO_AND_FRO[12:20])

    assert found[11].area > 1.5 * wanted[11].area
    assert np.allclose([item.pose for item in found], [item.pose for item in wanted], atol=0.02)
    assert np.array_equal(found[-1].boxes, wanted[-1].boxes)


def test_a_search_with_no_compass_closes_by_proof_at_the_pace_of_its_share():
    def scans_to_close(share):
        robot = without_compass(rooms(3, pillar=True), replace(STEADY, set_cpu_share=share))
        return next(n for n, place in enumerate(TO_AND_FRO) if held(robot, [place])[0].area < 3)

    assert scans_to_close(1.0) < scans_to_close(0.05)


def test_a_set_that_stays_large_soon_costs_little(judged):
    model = replace(STEADY, clutter='any', trusted_range=0.0, odometry_drift=0.5)
    robot = without_compass(rooms(8), model, start=(0.6, 0.7, 1.5))
    held(robot, TO_AND_FRO[:60])
    judged.clear()
    estimates = held(robot, TO_AND_FRO[60:90])
    assert estimates[-1].area > 7 and sum(judged) / len(estimates) < 10_000


@pytest.mark.usefixtures('no_work_when_late')
def test_a_set_that_is_never_given_time_goes_on_holding_the_robot(monkeypatch):
    monkeypatch.setattr('sonar_localizer.tracking.set.proof._LONGEST_BACKLOG', 5)
    robot = without_compass(rooms(pillar=True), start=(0.6, 0.7, 0.2), start_yaw=(YAW, 0.1))
    with hurried_when(lambda: True):
        large = held(robot, TO_AND_FRO[:17])[-1]
    assert len(robot.tracker._set._pacer.backlog) <= 5
    assert held(robot, TO_AND_FRO[17:30])[-1].area < large.area / 2


def test_a_computer_that_is_always_late_still_finds_the_robot():
    robot = Robot(rooms(pillar=True), STEADY)
    with hurried_when(lambda: True):
        last = [robot.visit(x, y) for x, y in TO_AND_FRO[:45]][-1]
    assert last.state == 'tracking' and robot.error(last) < 0.1
    assert covers(last.boxes, TO_AND_FRO[44]) and last.area < 1


def test_a_set_is_corrected_even_if_the_stamps_stand_still():
    robot = Robot(rooms(pillar=True), start=(0.6, 0.7, 0.3))
    assert [robot.visit(x, y, seconds=0.0) for x, y in TO_AND_FRO[:40]][-1].area < 0.3


def test_work_that_is_overdrawn_is_repaid_and_none_is_saved_past_an_update():
    taken = itertools.count(1)
    pacer = Pacer(lambda steps: (3.0 for _ in steps), credit=100.0)
    pacer.end_update()
    pacer.backlog.append(taken)
    for _ in range(30):
        pacer.grant(1.0)
    assert next(taken) == 11


def test_two_motions_add_up_to_the_whole():
    moments = [
        Moment(0.1 * n, 0.0, math.pi, (0.1 * n, 0.01 * n * n, 0.2 * n), lateness=0.01)
        for n in range(7)
    ]
    totals = [Travel()]
    for before, after in itertools.pairwise(moments):
        totals.append(totals[-1].extended(before, after, DIFFUSE, 0.0))
    first, second = totals[4].since(totals[2]), totals[6].since(totals[4])
    assert first.then(second) == pytest.approx(totals[6].since(totals[2]))
