"""Spans of cells, against plain dictionaries of the same cells."""

from collections import defaultdict
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from sonar_localizer.sonar.spans import Spans
from sonar_localizer.tracking.set import dilation
from sonar_localizer.tracking.set.pose_set import PoseSet, Slices, merged


def overlapping(rng, reach):
    row, begin = rng.integers(-reach, reach, (2, 60))
    spans = Spans(np.array([np.arange(60) % 3, row, begin, begin + rng.integers(1, 9, 60)]))
    return spans, rng.integers(5, size=(2, len(spans))).astype('f')


def listed(spans, debt):
    cells = [
        (lattice, row, column)
        for lattice, row, begin, end in spans.table.T.tolist()
        for column in range(begin, end)
    ]
    return list(zip(cells, debt.T.tolist(), strict=True))


def least(pairs):
    debts = defaultdict(list)
    for cell, debt in pairs:
        debts[cell].append(debt)
    return sorted((cell, np.min(each, axis=0).tolist()) for cell, each in debts.items())


def some_poses(rng, reach=6):
    spans, debt = merged(*overlapping(rng, reach))
    return PoseSet(np.zeros((3, 2)), 1.0, spans, debt, np.zeros((3, 2)), Slices(15, np.arange(3)))


@pytest.mark.parametrize('shift', [0, 1, 3])
@pytest.mark.parametrize('seed', range(5))
def test_merged_spans_have_each_cell_once_and_in_order_with_its_least_debts(seed, shift):
    spans, debt = overlapping(np.random.default_rng(seed), 6)
    coarse = [((n, y >> shift, x >> shift), owed) for (n, y, x), owed in listed(spans, debt)]
    assert listed(*merged(spans, debt, shift)) == least(coarse)


@pytest.mark.parametrize('share', [0.0, 0.3, 0.9])
def test_chosen_cells_keep_their_places_and_debts(share):
    rng = np.random.default_rng(0)
    poses = some_poses(rng)
    chosen = rng.random(len(poses)) < share
    wanted = [
        pair for pair, kept in zip(listed(poses.spans, poses.debt), chosen, strict=True) if kept
    ]
    found = poses.select(chosen)
    assert listed(found.spans, found.debt) == wanted


def test_the_quarters_of_a_cell_owe_what_it_did():
    poses = some_poses(np.random.default_rng(0))
    quarters = [
        ((n, 2 * y + up, 2 * x + across), owed)
        for (n, y, x), owed in listed(poses.spans, poses.debt)
        for up, across in product(range(2), repeat=2)
    ]
    finer = poses.finer_cells()
    assert listed(finer.spans, finer.debt) == least(quarters)


def test_the_pieces_of_a_set_make_it_up():
    poses = some_poses(np.random.default_rng(0))
    pieces = poses.pieces(40)
    found = [
        ((piece.slices.numbers[n], y, x), owed)
        for piece in pieces
        for (n, y, x), owed in listed(piece.spans, piece.debt)
    ]
    assert len(pieces) > 3 and found == listed(poses.spans, poses.debt)


@pytest.mark.parametrize('at_once', [100, 500_000])
@pytest.mark.parametrize('reach', [6, 400])
@pytest.mark.parametrize(('across', 'up'), [(0, 0), (0, 2), (3, 4)])
def test_grown_cells_owe_the_least_that_reaches_them(across, up, reach, at_once, monkeypatch):
    monkeypatch.setattr(dilation, '_DILATED_AT_ONCE', at_once)
    poses = some_poses(np.random.default_rng(reach), reach)
    extra = np.add([across, up], [[0, 0], [1, 0], [1, 3]])  # Each slice has its own slack.
    wanted = least(
        ((n, y + dy, x + dx), owed)
        for (n, y, x), owed in listed(poses.spans, poses.debt)
        for dy, dx in product(range(extra[n, 1] + 1), range(extra[n, 0] + 1))
    )
    after = dilation.settled(replace(poses, slack=extra / 2))
    corners = (after.origins + extra / 2).astype(int).tolist()
    found = [
        ((n, y + corners[n][1], x + corners[n][0]), owed)
        for (n, y, x), owed in listed(after.spans, after.debt)
    ]
    assert found == wanted
