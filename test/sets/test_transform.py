import math
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from set_oracles import (
    DOMAIN,
    POINTS,
    assert_matches,
    assert_paves,
    assert_separates,
    disk,
    examples,
    lattice,
    random_boxes,
    rectangle,
    shapes,
    within,
)

from sonar_localizer.sets import (
    Constraint,
    Disk,
    ImageSet,
    Polygon,
    Rectangle,
    minkowski_difference,
    minkowski_sum,
    pave,
    product,
    project,
    reflect,
    set_to_set,
)

INF, PI = math.inf, math.pi
COARSE, NONE = lattice(4, 0.5), np.zeros((0, 2))
UNIT, HALF_PLANE = Disk((0, 0), 1), Rectangle((0, -INF), (INF, INF))
NOTHING = UNIT & Disk((5, 5), 1)


def reached(first, holds, sign):
    """Tell for which coarse points p some lattice point a of `first` makes p + sign * a hold."""
    offsets = sign * POINTS[first.holds(POINTS)][::3]
    moved = (COARSE[:, None] + offsets).reshape(-1, 2)
    return holds(moved).reshape(len(COARSE), len(offsets)).any(axis=1)


@examples(20)
@given(shapes)
def test_products_and_reflections_agree_with_points(shape):
    assert_matches(reflect(shape.separator), lambda p: shape.holds(-p))
    assert_matches(
        product(Rectangle(-1, 0.5), shape.separator),
        lambda p: (p[:, 0] >= -1) & (p[:, 0] <= 0.5) & shape.holds(p[:, 1:]),
        lattice(3, 0.5, 3),
        precision=1,
    )


@examples(15)
@given(shapes, shapes)
def test_a_sum_loses_no_sum_and_a_difference_admits_no_escape(first, second):
    boxes = random_boxes(count=30)
    grown = minkowski_sum(first.separator, second.separator, precision=0.2)
    assert_separates(grown, COARSE[reached(first, second.holds, -1)], NONE, boxes)
    shrunk = minkowski_difference(second.separator, first.separator, precision=0.2)
    assert_separates(shrunk, NONE, COARSE[reached(first, lambda p: ~second.holds(p), 1)], boxes)


@examples(8)
@given(shapes, shapes)
def test_the_sum_is_the_dual_of_the_difference(first, second):
    a, b = first.separator, second.separator
    grown = pave(minkowski_sum(a, b), DOMAIN, 1)
    dual = pave(~minkowski_difference(~b, reflect(a)), DOMAIN, 1)
    sums = reached(first, second.holds, -1)
    assert_paves(
        grown, COARSE[sums | within(dual.inner, COARSE)], COARSE[within(dual.outside, COARSE)]
    )
    assert_paves(dual, COARSE[sums], NONE)


def rounded_square(points):
    return (np.maximum(np.abs(points) - 1, 0) ** 2).sum(axis=1) <= 1


@pytest.mark.parametrize(
    ('result', 'holds', 'area'),
    [
        (minkowski_sum(Disk((1, 0), 1), Disk((0, 1), 0.5)), disk((1, 1), 1.5).holds, 2.25 * PI),
        (minkowski_sum(UNIT, Rectangle((-1, -1), (1, 1))), rounded_square, 12 + PI),
        (minkowski_sum(UNIT, Disk((1, 2), 0)), disk((1, 2), 1).holds, PI),
        (minkowski_sum(HALF_PLANE, UNIT), lambda p: p[:, 0] >= -1, 40),
        (minkowski_sum(UNIT, NOTHING), lambda p: p[:, 0] > 9, 0),
        (minkowski_difference(UNIT, NOTHING), lambda p: p[:, 0] < 9, 64),
        (minkowski_difference(Disk((0, 0), 3), Disk((1, 0), 1)), disk((-1, 0), 2).holds, 4 * PI),
        (minkowski_difference(UNIT, Disk((0, 0), 2)), lambda p: p[:, 0] > 9, 0),
        (minkowski_difference(UNIT, UNIT), disk((0, 0), 0).holds, 0),
        (minkowski_difference(~UNIT, HALF_PLANE), lambda p: p[:, 0] > 1, 24),
        (minkowski_difference(~UNIT, ~Disk((1, 0), 3)), disk((-1, 0), 2).holds, 4 * PI),
        (
            minkowski_difference(ImageSet(np.ones((2, 3))), Rectangle((0, 0), (1, 0))),
            rectangle((0, 0), (2, 2)).holds,
            4,
        ),
        (
            minkowski_difference(
                Rectangle((0, 0), (1, 2)) | Rectangle((1, 0), (3, 2)), Rectangle((0, 0), (1, 1))
            ),
            rectangle((0, 0), (2, 1)).holds,
            2,
        ),
        (
            minkowski_sum(Rectangle((0, 0), (2, 0)), Rectangle((0, 0), (1, 1))),
            rectangle((0, 0), (3, 1)).holds,
            3,
        ),
    ],
)
def test_results_known_in_closed_form(result, holds, area):
    paving = assert_matches(result, holds, precision=0.2)
    assert 0.8 * area <= paving.inner_volume <= area <= paving.outer_volume + 1e-9
    assert paving.outer_volume <= 1.2 * area + 0.1


def test_other_dimensions():
    line = pave(minkowski_sum(Rectangle(0, 1) | Rectangle(5, 6), Disk(0, 1)), [[-9, 9]], 0.01)
    hulls = sorted(part.hull[0].tolist() for part in line.components())
    assert np.array(hulls) == pytest.approx(np.array([[-1, 2], [4, 7]]), abs=0.01)
    cubes = minkowski_difference(Rectangle([0] * 3, [3] * 3), Rectangle([0] * 3, [1] * 3))
    space = pave(cubes, [[-1, 4]] * 3, 1)
    assert 4 < space.inner_volume <= 8 <= space.outer_volume < 14


def test_results_are_operands_in_their_turn():
    opened = minkowski_sum(minkowski_difference(Rectangle(0, 5), Disk(0, 1)), Disk(0, 0.5))
    paving = pave(opened, [[-9, 9]], 0.05)
    assert 3.8 < paving.inner_volume <= 4 <= paving.outer_volume < 4.2


def test_rotations_that_keep_a_bar_in_a_corridor():
    def rotated(a, angle):
        cos, sin = np.cos(angle[0]), np.sin(angle[0])
        return np.array([[cos, -sin], [sin, cos]]) @ a

    bar, corridor = Rectangle((-2, 0), (2, 0)), Rectangle((-INF, -1), (INF, 1))
    paving = pave(set_to_set(rotated, bar, corridor, parameters=1), [[-1, 4]], 0.001)
    hulls = sorted(part.hull[0].tolist() for part in paving.components())
    assert np.array(hulls) == pytest.approx(np.array([[-1, 1], [5, 7]]) * PI / 6, abs=0.002)
    assert paving.inner_volume > 2 * PI / 3 - 0.01


def test_the_shadow_of_a_ball_on_reordered_coordinates():
    shadow = project(Disk((1, 5, -1), 2), [2, 0])
    assert assert_matches(shadow, disk((-1, 1), 2).holds).inner_volume > 3 * PI


def test_the_shadow_of_a_set_that_is_unbounded_along_what_is_kept():
    above = Constraint(lambda x, y: x * y, (1, INF)) & Rectangle((-INF, 0), (INF, 2))
    paving = pave(project(above, [0]), [[-4, 4]], 0.01)
    assert 3.48 < paving.inner_volume <= 3.5 <= paving.outer_volume < 3.52


def test_a_search_that_cannot_decide_ends_in_bounded_memory():
    diagonal = Polygon([(0, 0), (9, 9), (9, 9)])
    shadow = project(product(Rectangle(0, 1), diagonal), [0], precision=1e-9)
    boxes = np.full((4, 1, 2), 0.5)
    tracemalloc.start()
    inside, outside = shadow(boxes)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (inside == boxes).all()
    assert (outside == boxes).all()
    assert peak < 30e6


@pytest.mark.parametrize(
    ('attempt', 'cause'),
    [
        (lambda: minkowski_sum(UNIT, Disk(0, 1)), 'dimensions'),
        (lambda: minkowski_difference(UNIT, Disk(0, 1)), 'dimensions'),
        (lambda: minkowski_sum(UNIT, UNIT, precision=0), 'precision'),
        (lambda: set_to_set(np.add, HALF_PLANE, UNIT, parameters=2), 'bounds'),
        (lambda: set_to_set(np.add, UNIT, UNIT, parameters=0), 'parameters'),
        (lambda: set_to_set(lambda a, p: p, UNIT, UNIT, parameters=1), 'dimensions'),
        (lambda: minkowski_sum(HALF_PLANE, HALF_PLANE), 'bounds'),
        (lambda: project(HALF_PLANE, [0]), 'bounds'),
        (lambda: project(UNIT, [2]), 'coordinates'),
        (lambda: project(UNIT, [0, 1]), 'coordinates'),
        (product, 'at least one'),
    ],
)
def test_mistakes_are_named(attempt, cause):
    with pytest.raises(ValueError, match=cause):
        attempt()
