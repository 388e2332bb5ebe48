"""Planar Minkowski operations against exact geometry, on coordinates where floats are exact."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from set_oracles import DOMAIN, assert_matches, examples, image, lattice, polygon, rectangle

from sonar_localizer.sets import (
    Constraint,
    Disk,
    Polygon,
    Rectangle,
    Ring,
    minkowski_difference,
    minkowski_sum,
    pave,
)
from sonar_localizer.sets.exact_polygons import convex_parts

PI = math.pi
POINTS = lattice(4, 1 / 4)
UNIT = Disk((0, 0), 1)


def cross(first, second):
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def edges_of(*rings):
    return np.concatenate([np.stack([ring, np.roll(ring, -1, axis=0)], axis=1) for ring in rings])


def corners(low, high):
    return np.array([low, (high[0], low[1]), high, (low[0], high[1])])


def as_polygon(vertices):
    return polygon(vertices), edges_of(np.array(vertices))


def as_rectangle(first, second):
    low, high = np.minimum(first, second), np.maximum(first, second) + 0.25
    return rectangle(low, high), edges_of(corners(low, high))


def as_image(seed, origin):
    pixels = np.random.default_rng(seed).random((3, 4)) < 0.5
    pixels[1, 1] = True
    lows = np.argwhere(pixels)[:, ::-1] / 2 + origin
    return image(pixels, origin), edges_of(*(corners(low, low + 0.5) for low in lows))


def star(radii):
    """A simple polygon, seldom convex."""
    rays = np.array([(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1)])
    return as_polygon(rays * np.array(radii)[:, None] / 4)


vertices = st.tuples(*[st.integers(-8, 8).map(lambda n: n / 4)] * 2)
solids = st.one_of(
    st.builds(as_rectangle, vertices, vertices),
    st.builds(as_image, st.integers(0, 99), vertices),
    st.builds(star, st.lists(st.integers(1, 6), min_size=8, max_size=8)),
)
figures = solids | st.builds(as_polygon, st.lists(vertices, min_size=3, max_size=7))


def meets(first, second, points):
    """Tell for which points p the figures `first` and p - `second` share a point."""
    (one, fixed), (other, edges) = first, second
    moved = points[:, None, None] - edges
    met = one.holds(moved[:, :, 0].reshape(-1, 2)).reshape(len(points), -1).any(axis=1)
    c, d = moved[:, :, 0], moved[:, :, 1]
    for a, b in fixed:
        met |= other.holds(points - a)
        parted = cross(b - a, c - a) * cross(b - a, d - a) < 0
        met |= (parted & (cross(d - c, a - c) * cross(d - c, b - c) < 0)).any(axis=1)
    return met


def near_edges(edges, points, radius):
    starts, steps = points[:, None] - edges[:, 0], edges[:, 1] - edges[:, 0]
    along, length = (starts * steps).sum(axis=2), (steps**2).sum(axis=1)
    beside = (along > 0) & (along < length) & (cross(starts, steps) ** 2 <= radius**2 * length)
    return (beside | ((starts**2).sum(axis=2) <= radius**2)).any(axis=1)


@examples(40)
@given(figures, solids)
def test_a_sum_of_two_figures_is_exact(first, second):
    total = minkowski_sum(first[0].separator, second[0].separator)
    paving = assert_matches(total, lambda p: meets(first, second, p), POINTS)
    assert paving.outer_volume - paving.inner_volume < 2


@examples(30)
@given(figures, vertices, st.sampled_from([0.25, 0.625, 1.25]))
def test_a_sum_with_a_disk_is_exact(figure, centre, radius):
    known, edges = figure
    assert_matches(
        minkowski_sum(known.separator, Disk(centre, radius)),
        lambda p: known.holds(p - centre) | near_edges(edges, p - centre, radius),
        POINTS,
    )


@examples(20)
@given(solids, st.sampled_from([0.1, 0.3]))
def test_a_difference_by_a_disk_holds_the_centres_that_keep_clear(figure, radius):
    known, _ = figure
    around = radius * np.array([(math.cos(a), math.sin(a)) for a in np.arange(16) * PI / 8])

    def holds(points):  # On this lattice, a disk that crosses the border does so by a wide arc.
        moved = (points[:, None] + around).reshape(-1, 2)
        return known.holds(moved).reshape(len(points), -1).all(axis=1) & known.holds(points)

    inside, outside = minkowski_difference(known.separator, Disk((0, 0), radius))(
        np.stack([POINTS, POINTS], axis=-1)
    )
    assert np.isinf(outside[:, 0, 0][np.isfinite(inside[:, 0, 0])]).all()
    assert (np.isfinite(inside[:, 0, 0]) <= holds(POINTS)).all()
    assert np.isfinite(inside[:, 0, 0]).sum() >= 0.9 * holds(POINTS).sum()


@examples(15)
@given(solids, solids)
def test_a_set_with_no_known_border_gives_the_same_sum(first, second):
    disguised = first[0].separator & Disk((0, 0), 9)
    for operand in (disguised, pave(disguised, [[-5, 5]] * 2, 0.3).as_set()):
        total = minkowski_sum(operand, second[0].separator)
        assert_matches(total, lambda p: meets(first, second, p), POINTS, precision=0.5)


@examples(12)
@given(solids, st.sampled_from([(0.75, 0.75), (0, 0.75), (-0.25, 0.5), (0.25, -0.25)]))
def test_brushes_are_fitted_to_a_shape_that_has_none(figure, tip):
    """The shape is a dart, convex or not, and the walls around it have no brushes either."""
    dart = as_polygon([(-0.75, -0.75), (0.75, -0.5), tip, (-0.5, 0.75)])
    disguised = dart[0].separator & Disk((0, 0), 9)
    frame = Rectangle((-9, -9), (9, 9))
    total = minkowski_sum(figure[0].separator | ~frame, disguised)
    paving = assert_matches(total, lambda p: meets(figure, dart, p), POINTS)
    assert paving.outer_volume - paving.inner_volume < 2


def test_the_sum_of_two_pavings():
    small, large = (pave(Disk((0, 0), r), DOMAIN, 0.05).as_set() for r in (1, 2))
    total = minkowski_sum(small, large)
    paving = assert_matches(total, lambda p: (p**2).sum(axis=1) <= 9, POINTS, precision=0.1)
    assert paving.inner_volume > 0.9 * paving.outer_volume


@examples(200)
@given(st.lists(vertices, min_size=3, max_size=7) | figures.map(lambda each: each[1][:, 0]))
def test_convex_parts_make_up_the_polygon(ring):
    parts, points = (
        convex_parts(np.array(ring, dtype=float)),
        lattice(2, 1 / 4) + 1 / 64 * np.eye(2)[0],
    )
    if parts is not None:
        held = np.any([polygon(part).holds(points) for part in parts], axis=0)
        assert (held == polygon(ring).holds(points)).all()
        for part in parts:
            steps = np.roll(part, -1, axis=0) - part
            assert (cross(steps, np.roll(steps, -1, axis=0)) >= 0).all()


def test_the_slit_to_a_hole_is_not_a_wall():
    outer, hole = corners((-4, -4), (4, 4)), corners((-1, -1), (1, 1))
    room = Polygon([*outer, outer[0], *hole, hole[0]])
    free = minkowski_difference(room, Disk((0, 0), 0.5))
    assert (-2.5, -2.5) in free
    assert (-1.2, -1.2) not in free


BELL = Disk((-2.5, 0), 1.5) | Disk((2.5, 0), 1.5) | Rectangle((-2, -0.25), (2, 0.25))
SQUARE = Polygon(corners((-3, -3), (3, 3)))


@pytest.mark.parametrize('staged', [True, False])
def test_an_opening_rounds_corners_and_cuts_necks(staged):
    def opened(shape):
        eroded = minkowski_difference(shape, UNIT)
        eroded = pave(eroded, DOMAIN, 0.1).as_set() if staged else eroded
        return pave(minkowski_sum(eroded, UNIT), DOMAIN, 0.1)

    square = opened(SQUARE)
    assert 34.8 < square.inner_volume < 32 + PI < square.outer_volume < 35.3
    assert len(opened(BELL).components()) == 2


def test_a_closing_fills_a_gap():
    pair = Rectangle((-2, -1), (-0.25, 1)) | Rectangle((0.25, -1), (2, 1))
    brush = Rectangle((-0.5, -0.5), (0.5, 0.5))
    grown = pave(minkowski_sum(pair, brush), DOMAIN, 0.1).as_set()
    closed = pave(minkowski_difference(grown, brush), DOMAIN, 0.1)
    assert 7.9 < closed.inner_volume <= 8 <= closed.outer_volume < 8.1


def test_what_lay_beyond_a_paved_domain_stays_undecided_in_a_sum():
    right = Constraint(lambda x, y: x, (3, math.inf))
    paved = pave(right, [[-2, 2], [-9, 9]], 0.1).as_set()
    grown = minkowski_sum(paved, Disk((0, 0), 2))
    assert (1.5, 0) in grown
    assert (0.5, 0) not in grown


def test_a_sum_with_a_thin_set_has_inner_boxes():
    paving = pave(minkowski_sum(Ring((0, 0), (2, 2.001)), Rectangle((0, 0), (1, 1))), DOMAIN, 0.1)
    assert paving.inner_volume > 0.8 * paving.outer_volume


def test_a_subclass_is_not_taken_for_its_parent():
    class Hollow(Disk):
        def separate(self, boxes):
            return Ring((0, 0), (2, 3)).separate(boxes)

    assert (0, 0) not in minkowski_sum(Hollow((0, 0), 3), Rectangle((0, 0), (1, 1)))


@pytest.mark.parametrize('offset', [1e6, 1e9])
def test_far_from_the_origin(offset):
    triangle = Polygon(np.array([(0, 0), (3, 0), (1, 2)]) + offset)
    total = minkowski_sum(triangle, Rectangle((-1, -1), (1, 1)))
    paving = pave(total, np.array([[-2, 5], [-2, 4]]) + offset, 0.05)
    assert 16.9 < paving.inner_volume < 17 < paving.outer_volume < 17.1
