"""The warnings and notes about the estimate say what applies to this robot."""

import pytest
from stream_samples import (
    START,
    by_arrival,
    circling,
    initial_pose,
    journey,
    localize,
    sonar,
    without,
)

FROM_START = {'set_initial_pose': True, 'initial_pose__x': 3, 'initial_pose__y': 1}
COARSE = {'precision': 0.1, 'clutter': 'any'}


@pytest.mark.parametrize('bare_map', [False, True])
def test_furniture_is_warned_of_once_unless_the_map_is_said_to_be_bare(bare_map):
    def among_furniture(event):
        role, _, message, arrival = event
        if role == 'sonar' and arrival > START + 2 and arrival % 2 < 1:
            return sonar(arrival - START, 0.25 + arrival % 0.097, message.header.frame_id)
        return event

    events = [among_furniture(event) for event in journey(25)]
    localizer, estimates = localize(events, **FROM_START, precision=0.1, bare_map=bare_map)
    texts = [notice.text for notice in localizer.take_warnings() if 'shorter' in notice.text]
    assert all(estimate.is_steerable for estimate in estimates)
    assert len(texts) == (not bare_map)
    assert all('bare_map' in text and 'calibrate' in text for text in texts)


def test_a_large_set_without_odometry_is_blamed_on_max_speed():
    events = without(journey(8), 'odometry')
    localizer, _ = localize(events, **FROM_START, **COARSE, odom_topic='')
    (note,) = localizer.take_notes()
    assert 'max_speed' in note


def test_no_initial_pose_is_asked_for_once_one_has_been_given():
    rough = initial_pose(1.0, *circling(1.0)[:2], 0.5)
    localizer, estimates = localize(by_arrival([*journey(12), rough]), **COARSE, range_error=1.5)
    assert len(estimates[0].places) > 1 and min(item.area for item in estimates) > 3
    assert not any('initial pose' in note for note in localizer.take_notes())
