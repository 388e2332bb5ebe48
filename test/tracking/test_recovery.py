"""What the tracker does about a compass that the map contradicts, and about repeated echoes."""

import math

import numpy as np
import pytest
from pose_oracle import holds
from sonar_localizer.tracking.compass_trust import CompassTrust
from sonar_localizer.tracking.correction import Budget
from sonar_localizer.tracking.pose_set import PoseSet
from sonar_localizer.tracking.rescue import without_compass

from sonar_localizer.tracking import Model, Moment
from sonar_localizer.tracking.motion import Travel
from sonar_localizer.tracking.pose import Guess

GUESS = Guess(np.zeros(3), np.eye(3), 0.05, 0.01, 0.0)
STEP = 0.25


def scans_until(trust, compass, finding):
    """Drive with a true yaw of zero until the compass is found so."""
    moment = Moment(0.0, compass, 0.05, (0.0, 0.0, 0.0), compass, 0.05)
    for count in range(1, 1000):
        if trust.judge(moment, 0.0, GUESS, Travel(driven=STEP)) == finding:
            return count
    return math.inf


def test_a_compass_must_agree_twice_as_long_each_time_that_it_was_wrong():
    trust, metres = CompassTrust(), []
    for _ in range(3):
        assert scans_until(trust, 0.5, 'compass wrong') == 3
        metres.append(STEP * scans_until(trust, 0.0, 'compass right'))
    assert metres == [2, 4, 8]


@pytest.mark.parametrize('side', [-1, 1])
def test_the_set_wins_back_the_way_that_a_wrong_compass_led_it_off(side):
    trust = CompassTrust()
    scans = scans_until(trust, 0.5 * side, 'compass wrong')
    start = PoseSet.of_positions(np.zeros(2), 0.05, np.zeros(1, int), np.zeros(1, int))
    widened = without_compass(start, GUESS, 0.5 * side, trust.astray)
    # The set went where the compass pointed, within its bound, while the robot went straight on.
    sideways = -side * scans * STEP * math.sin(0.5 - 0.05)
    assert holds(widened, (0.0, sideways), 0.0)
    assert holds(widened, (0.0, 0.0), 0.5 * side)


@pytest.mark.parametrize(('rate', 'forgiven'), [(0.1, 1.0), (0.0, 0.0)])
def test_a_repeated_scan_is_forgiven_one_echo_unless_none_may_be_wrong(rate, forgiven):
    budget = Budget.of(np.ones(4, bool), Model(outlier_rate=rate), repeated=True)
    assert budget.allowance[0] == forgiven
