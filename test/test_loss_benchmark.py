"""A short slice of the benchmark of false losses and wrong poses."""

import pytest

from benchmarks.loss_drive import (
    MAPS,
    Case,
    false_losses,
    way_after_carrying,
    way_after_wrong_start,
)

FURNISHED, BARE, SAID_TO_BE_BARE = MAPS


@pytest.mark.parametrize(
    'case', [Case(SAID_TO_BE_BARE, 'mirrors', 8, 1), Case(BARE, 'diffuse', 4, 0)]
)
def test_a_healthy_robot_keeps_its_pose_among_furniture(case):
    losses, metres = false_losses(case, 15.0)
    assert losses == 0 and metres >= 15


@pytest.mark.parametrize(
    ('kind', 'run'),
    [
        (FURNISHED, way_after_carrying),
        (FURNISHED, way_after_wrong_start),
        (SAID_TO_BE_BARE, way_after_wrong_start),
    ],
)
def test_a_wrong_pose_is_given_up_within_a_few_metres(kind, run):
    assert 0 < run(Case(kind, 'diffuse', 16, 2)) < 3


def test_carrying_can_be_noticed_on_a_bare_map():
    """Only about one drive in three notices it so soon, and which ones do is chance."""
    cases = (Case(SAID_TO_BE_BARE, 'diffuse', 16, seed) for seed in range(2, 10))
    assert any(0 < way_after_carrying(case) < 3 for case in cases)
