"""Sets with an independent test of membership, and the laws that every separator must obey.

Coordinates are multiples of 1/8, on which float arithmetic is exact: points on a face or a corner
are judged as strictly as any other.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st

from sonar_localizer.sets import Disk, ImageSet, Pie, Polygon, Rectangle, Ring, Separator, pave


def examples(count):
    return settings(max_examples=count, derandomize=True, deadline=None, database=None)


def lattice(reach, step, dimensions=2):
    values = np.arange(-reach, reach + step, step)
    return np.array(list(itertools.product(values, repeat=dimensions)))


POINTS = lattice(4, 1 / 8)
DOMAIN = [[-4, 4], [-4, 4]]


class Known(NamedTuple):
    separator: Separator
    holds: Callable  # Points, shaped (points, dimensions), to a mask.


def rectangle(low, high):
    return Known(Rectangle(low, high), lambda p: ((low <= p) & (p <= high)).all(axis=1))


def disk(centre, radius):
    return Known(Disk(centre, radius), lambda p: ((p - centre) ** 2).sum(axis=1) <= radius**2)


def ring(centre, radii):
    def holds(points):
        squared = ((points - centre) ** 2).sum(axis=1)
        return (radii[0] ** 2 <= squared) & (squared <= radii[1] ** 2)

    return Known(Ring(centre, radii), holds)


def pie(centre, radii, start, sweep):
    def holds(points):
        x, y = (points - centre).T
        towards = (np.arctan2(y, x) - start) % (2 * np.pi) <= sweep
        return ring(centre, radii).holds(points) & (towards | ((x == 0) & (y == 0)))

    return Known(Pie(centre, radii, (start, start + sweep)), holds)


def polygon(vertices):
    def holds(points):
        odd, on_edge = np.zeros((2, len(points)), bool)
        for start, end in zip(vertices, np.roll(vertices, -1, axis=0), strict=True):
            (ax, ay), (bx, by) = (start - points).T, (end - points).T
            cross = ax * by - ay * bx
            on_edge |= (cross == 0) & (ax * bx + ay * by <= 0)
            odd ^= ((ax > 0) != (bx > 0)) & ((cross > 0) == (ax > 0))  # A ray towards +y.
        return odd | on_edge

    return Known(Polygon(vertices), holds)


def image(pixels, origin):
    def holds(points):
        corners = np.argwhere(pixels)[:, ::-1] / 2 + origin
        return within(np.stack([corners, corners + 0.5], axis=-1), points)

    return Known(ImageSet(pixels, 0.5, origin), holds)


_numbers = st.integers(-8, 8).map(lambda n: n / 4)
_points = st.tuples(_numbers, _numbers)
_radii = st.tuples(_numbers.map(abs), _numbers.map(abs)).map(sorted)
_pixels = st.integers(0, 999).map(
    lambda seed: np.random.default_rng(seed).random((1 + seed % 5, 1 + seed % 7)) < 0.6
)
shapes = st.one_of(
    st.builds(lambda a, b: rectangle(np.minimum(a, b), np.maximum(a, b)), _points, _points),
    st.builds(disk, _points, _numbers.map(abs)),
    st.builds(ring, _points, _radii),
    st.builds(pie, _points, _radii, _numbers.map(lambda a: 4 * a + 0.1), st.integers(0, 7)),
    st.builds(polygon, st.lists(_points, min_size=3, max_size=7)),
    st.builds(image, _pixels, _points),
)


def random_boxes(dimensions=2, count=60, seed=0):
    """Return boxes on the lattice: large, small, flat, and a few unbounded."""
    rng = np.random.default_rng(seed)
    low = rng.integers(-24, 20, (count, dimensions))
    high = low + rng.choice([0, 1, 2, 5, 12, 40], low.shape)
    boxes = np.stack([low, high], axis=-1) / 8
    return np.where(rng.random(boxes.shape) < 0.04, [-np.inf, np.inf], boxes)


def membership(boxes, points):
    """Return which box holds which point, shaped (boxes, points)."""
    held = np.ones((len(boxes), len(points)), bool)
    for axis in range(points.shape[1]):
        held &= (boxes[:, axis, :1] <= points[:, axis]) & (points[:, axis] <= boxes[:, axis, 1:])
    return held


def within(boxes, points):
    return membership(boxes, points).any(axis=0)


def assert_contracts(boxes, contracted, members):
    """Check contractance, and that no member is lost."""
    empty = (contracted[..., 0] > contracted[..., 1]).any(axis=1)
    assert (contracted[~empty, :, 0] >= boxes[~empty, :, 0]).all()
    assert (contracted[~empty, :, 1] <= boxes[~empty, :, 1]).all()
    assert (membership(contracted, members) == membership(boxes, members)).all()


def assert_separates(separator, members, strangers, boxes=None):
    """Check contractance, complementarity and consistency."""
    boxes = random_boxes(separator.dimensions) if boxes is None else boxes
    boxes.flags.writeable = False
    inside, outside = separator(boxes)
    assert_contracts(boxes, inside, members)
    assert_contracts(boxes, outside, strangers)
    points = np.concatenate([members, strangers])
    covered = membership(inside, points) | membership(outside, points)
    assert (covered == membership(boxes, points)).all()


def assert_paves(paving, members, strangers):
    assert within(paving.outer, members).all()
    assert not within(paving.outside, members).any()
    assert not within(paving.inner, strangers).any()


def assert_matches(separator, holds, points=POINTS, precision=0.3):
    """Check a separator, and its paving of the points' box, against a test of membership."""
    members, strangers = points[holds(points)], points[~holds(points)]
    assert_separates(separator, members, strangers)
    domain = np.stack([points.min(axis=0), points.max(axis=0)], axis=-1)
    paving = pave(separator, domain, precision)
    assert_paves(paving, members, strangers)
    return paving
