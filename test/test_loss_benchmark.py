"""A short slice of the benchmark of false losses and wrong poses."""

from statistics import median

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


@pytest.mark.parametrize('run', [way_after_carrying, way_after_wrong_start])
@pytest.mark.parametrize('kind', [FURNISHED, SAID_TO_BE_BARE])
def test_a_wrong_pose_is_given_up_within_a_few_metres(kind, run):
    seeds = [2] if kind == FURNISHED else [2, 3, 4]  # On a bare map, one drive is a matter of luck.
    assert 0 < median(run(Case(kind, 'diffuse', 16, seed)) for seed in seeds) < 3
