import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from set_oracles import DOMAIN, POINTS, assert_matches, examples, polygon, shapes, within

from sonar_localizer.sets import Disk, ImageSet, Pie, Polygon, Rectangle, Ring, Sector, pave

PI, NAN = math.pi, math.nan
L_SHAPE = [(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)]


@examples(100)
@given(shapes)
def test_every_shape_obeys_the_laws(shape):
    assert_matches(*shape)
    assert np.isfinite(shape.separator.bounds).all() or not shape.holds(POINTS).any()
    assert within(shape.separator.bounds[None], POINTS[shape.holds(POINTS)]).all()


@pytest.mark.parametrize(
    ('shape', 'area'),
    [
        (Disk((1, -1), 2), 4 * PI),
        (Ring((0, 0), (1, 2)), 3 * PI),
        (Rectangle((-1, -math.inf), (1, 0)), 8),
        (Sector((0, 0), 2, (0, PI / 2)), PI),
        (Sector((0, 0), 2, (0, PI)), 2 * PI),
        (Sector((0, 0), 2, (3, 4)), 2),
        (Sector((0, 0), 2, (-PI, PI)), 4 * PI),
        (Sector((0, 0), math.inf, (0, PI / 4)), 8),
        (Pie((1, 1), (1, 2), (-20, -15)), 7.5),
        (Polygon(L_SHAPE), 3),
        (Polygon([*L_SHAPE, L_SHAPE[0]][::-1]), 3),
        (Polygon([(0, 0), (2, 2), (2, 0), (0, 2)]), 2),
        (ImageSet([[255, 0, 7], [1, 1, 0]], 0.7, (-1, 0.1)), 4 * 0.49),
        (ImageSet(np.ones((127, 1), bool), 0.01), 0.0127),
        (ImageSet(np.zeros((3, 3))), 0),
    ],
)
def test_areas_are_enclosed_closely(shape, area):
    paving = pave(shape, DOMAIN, 0.02)
    assert area - 0.12 <= paving.inner_volume <= area + 1e-12
    assert area - 1e-12 <= paving.outer_volume <= area + 0.12


def test_a_ball_has_its_volume():
    paving = pave(Disk((0, 0, 0), 1), [[-2, 2]] * 3, 0.1)
    assert 3.4 < paving.inner_volume < 4 * PI / 3 < paving.outer_volume < 5


def test_a_box_across_the_edge_of_an_l_shape_is_not_inside():
    """Codac 2.1.2 calls this box inside."""
    inside, outside = Polygon(L_SHAPE)([[-0.2, 0.1], [1.4, 1.6]])
    assert inside == pytest.approx(np.array([[0, 0.1], [1.4, 1.6]]))
    assert outside == pytest.approx(np.array([[-0.2, 0], [1.4, 1.6]]))
    assert_matches(*polygon(L_SHAPE))


@pytest.mark.parametrize('offset', [0, 1e6])
def test_points_within_rounding_of_an_edge_keep_their_exact_side(offset):
    rng = np.random.default_rng(0)
    start, end = offset + rng.uniform([[0], [1]], [[1], [2]], (2, 2))
    triangle = Polygon([start, end, (start[0], end[1])])
    points = start + rng.uniform(0.1, 0.9, (500, 1)) * (end - start)
    points += rng.integers(-2, 3, points.shape) * np.spacing(points)
    inside, outside = triangle(np.stack([points, points], axis=-1))
    ax, ay, bx, by = map(Fraction, (*start, *end))
    for (x, y), may_be_in, may_be_out in zip(points, inside, outside, strict=True):
        is_in = (bx - ax) * (Fraction(y) - ay) >= (by - ay) * (Fraction(x) - ax)
        assert np.isfinite(may_be_in if is_in else may_be_out).all()


def test_a_polygon_can_have_many_vertices():
    angles = np.linspace(0, 2 * PI, 3000)
    paving = pave(Polygon(np.stack([np.cos(angles), np.sin(angles)], axis=1)), DOMAIN, 0.02)
    assert 3.05 < paving.inner_volume < PI < paving.outer_volume < 3.25


@pytest.mark.parametrize('quarter', range(-4, 5))
@pytest.mark.parametrize('sweep', [(0, 0), (0, 0.5), (-0.5, 0), (-0.5, 0.5)])
def test_a_sector_keeps_its_points_on_the_axes_and_the_branch_cut(quarter, sweep):
    """Older versions of IBEX lost these."""
    angle = quarter * PI / 2
    ray = np.outer([0, 0.5, 1, 2], np.round([math.cos(angle), math.sin(angle)]))
    outer = pave(Sector((0, 0), 2, (angle + sweep[0], angle + sweep[1])), DOMAIN, 0.5).outer
    assert within(outer, ray).all()
    assert not within(outer, -ray[1:]).any()


@pytest.mark.parametrize('shape', [Disk((0.1, 0.3), 0), Rectangle((0.1, 0.3), (0.1, 0.3))])
def test_a_single_point_is_found(shape):
    paving = pave(shape, DOMAIN, 0.1)
    assert within(paving.outer, np.array([[0.1, 0.3]])).all()
    assert paving.outer_volume < 1e-20


def test_an_image_contracts_onto_its_pixels():
    pixels = np.zeros((40, 50), bool)
    pixels[7, 30] = pixels[21, 11] = True
    assert ImageSet(pixels).bounds.tolist() == [[11, 31], [7, 22]]
    hole = ImageSet(~pixels)([[0.5, 49], [0.5, 20]]).maybe_outside
    assert hole.tolist() == [[30, 31], [7, 8]]


@pytest.mark.parametrize(
    ('attempt', 'cause'),
    [
        (lambda: Disk((0, 0), -1), 'radius'),
        (lambda: Disk((0, 0), NAN), 'radius'),
        (lambda: Disk((NAN, 0), 1), 'NaN'),
        (lambda: Ring((0, 0), (2, 1)), 'radii'),
        (lambda: Sector((0, 0, 0), 1, (0, 1)), 'dimensions'),
        (lambda: Sector((0, 0), 1, (1, 0)), 'angles'),
        (lambda: Rectangle((0, 0), (1, 1, 1)), 'dimension'),
        (lambda: Rectangle((0, 0), (1, NAN)), 'NaN'),
        (lambda: Rectangle((0, 0), (1, -1)), 'below'),
        (lambda: Polygon([(0, 0), (1, 1)]), '3 or more'),
        (lambda: Polygon([(0, 0), (1, 1), (NAN, 0)]), 'NaN'),
        (lambda: ImageSet(np.zeros((4, 4, 3))), 'shape'),
        (lambda: ImageSet([[NAN]]), 'NaN'),
        (lambda: ImageSet([[1]], 0), 'resolution'),
        (lambda: ImageSet([[1]], 1, (0, 0, 0)), 'origin'),
    ],
)
def test_bad_shapes_are_refused(attempt, cause):
    with pytest.raises(ValueError, match=cause):
        attempt()
