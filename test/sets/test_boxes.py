import numpy as np
import pytest
from set_oracles import lattice, membership, random_boxes

from sonar_localizer.sets import boxes as bx

pytestmark = pytest.mark.parametrize('dimensions', [1, 2, 3])


def batches(dimensions):
    return (np.clip(random_boxes(dimensions, 200, seed), -4, 4) for seed in (1, 2))


def test_intersection_and_hull_agree_with_points(dimensions):
    (first, second), points = batches(dimensions), lattice(4, 0.5, dimensions)
    in_first, in_second = membership(first, points), membership(second, points)
    both = bx.intersect(first, second)
    assert (membership(both, points) == in_first & in_second).all()
    assert (membership(bx.hull(first, second), points) >= in_first | in_second).all()
    assert (bx.hull(first, both) == first).all()


def test_subtraction_tiles_what_the_hole_leaves(dimensions):
    boxes, others = batches(dimensions)
    holes = bx.intersect(boxes, others)
    for box, hole, around in zip(boxes, holes, bx.hull_without(boxes, holes), strict=True):
        pieces = bx.subtract(box[None], hole[None])
        assert bx.volumes(pieces).sum() + bx.volumes(hole) == bx.volumes(box)
        assert not bx.volumes(bx.intersect(pieces, hole[None])).any()
        assert (bx.bounding_box(pieces) == around).all()


def test_bisection_halves_the_longest_side(dimensions):
    boxes, _ = batches(dimensions)
    lower, upper = np.split(bx.bisect(boxes), 2)
    assert (bx.hull(lower, upper) == boxes).all()
    assert (bx.widths(lower) == bx.widths(upper)).all()
    assert ((bx.widths(boxes) - bx.widths(lower)).sum(1) == bx.widths(boxes).max(1) / 2).all()


def test_each_owner_gets_the_hull_of_its_boxes(dimensions):
    boxes, _ = batches(dimensions)
    owners = np.repeat([1, 2, 4], [150, 1, 49])
    expected = [bx.bounding_box(boxes[owners == owner]) for owner in range(6)]
    assert np.array_equal(bx.hull_by_owner(boxes, owners, 6), expected)
