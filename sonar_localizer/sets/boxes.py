"""Batches of closed boxes: float arrays of shape (boxes, dimensions, 2), low bound first.

A box is empty when low > high on any side. Functions here write it as (+inf, -inf) on every
side, which makes it the neutral element of `hull`.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from . import arithmetic as ia
from .arithmetic import Span
from .interval import Pairs, as_pairs

Boxes = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]

EMPTY = np.array([np.inf, -np.inf])
_LEAST_GROWTH = 1.2  # Of the squares that merge boxes, at each try, so that few tries are needed.


def as_boxes(value: Pairs, dimensions: int | None = None) -> Boxes:
    """Return one box, or a batch of them, as a checked batch."""
    try:
        boxes = given = as_pairs(value)
    except (TypeError, ValueError) as error:
        raise ValueError('a box is one [low, high] pair, or one Interval, per dimension') from error
    if boxes.ndim == 1 and dimensions == 1:
        boxes = boxes[None]
    if boxes.ndim == 2:
        boxes = boxes[None]
    if boxes.ndim != 3 or boxes.shape[2] != 2 or not boxes.shape[1]:
        raise ValueError(
            f'a box is one [low, high] pair per dimension, not an array of shape {given.shape}'
        )
    if dimensions is not None and boxes.shape[1] != dimensions:
        raise ValueError(f'the set has {dimensions} dimensions but the box has {boxes.shape[1]}')
    if np.isnan(boxes).any():
        raise ValueError('a bound of the box is NaN')
    return boxes


def whole_space(dimensions: int) -> Boxes:
    """Return a batch of the one box that holds every point."""
    return np.full((1, dimensions, 2), -EMPTY)


def to_spans(boxes: Boxes) -> list[Span]:
    """Return each coordinate of non-empty boxes as a span, for interval arithmetic."""
    return [(low, high) for low, high in np.ascontiguousarray(boxes.transpose(1, 2, 0))]


def from_spans(spans: Sequence[Span], count: int) -> Boxes:
    """Return `count` boxes from one span per coordinate."""
    boxes, empty = np.empty((count, len(spans), 2)), np.zeros(count, dtype=bool)
    for axis, (low, high) in enumerate(spans):
        boxes[:, axis, 0], boxes[:, axis, 1] = low, high
        empty |= np.isnan(low)
    boxes[empty] = EMPTY
    return boxes


def is_empty(boxes: Boxes) -> Mask:
    """Tell which boxes hold no point."""
    return _on_any_side(boxes[..., 0] > boxes[..., 1])


def differ(first: Boxes, second: Boxes) -> Mask:
    """Tell which boxes of two batches are not the same."""
    unequal = first != second
    return _on_any_side(unequal[..., 0] | unequal[..., 1])


def _on_any_side(flags: Mask) -> Mask:
    # Several times faster than `any`, which is slow along a short axis.
    result = flags[..., 0]
    for axis in range(1, flags.shape[-1]):
        result = result | flags[..., axis]
    return result


def is_bounded(box: Boxes) -> bool:
    """Tell whether one box, shaped (dimensions, 2), is empty or has finite sides."""
    return bool(is_empty(box) or np.isfinite(box).all())


def emptied(boxes: Boxes, where: Mask) -> Boxes:
    """Return the boxes with those marked replaced by the empty box."""
    return np.where(where[:, None, None], EMPTY, boxes)


def widths(boxes: Boxes) -> NDArray[np.float64]:
    """Return the length of every side, shaped (boxes, dimensions)."""
    return boxes[..., 1] - boxes[..., 0]


def middles(boxes: Boxes) -> NDArray[np.float64]:
    """Return a point of each bounded box, at its centre but for rounding."""
    low, high = boxes[..., 0], boxes[..., 1]
    return np.asarray(np.minimum(np.maximum(low / 2 + high / 2, low), high))


def longest_sides(boxes: Boxes) -> NDArray[np.float64]:
    """Return each box's longest side. numpy's own reduction is slow along so short an axis."""
    return np.asarray(reduce(np.maximum, (side[1] - side[0] for side in boxes.transpose(1, 2, 0))))


def volumes(boxes: Boxes) -> NDArray[np.float64]:
    """Return each box's volume; an empty box has none."""
    return np.asarray(np.maximum(widths(boxes), 0).prod(axis=-1))


def intersect(first: Boxes, second: Boxes) -> Boxes:
    """Intersect two batches, box by box."""
    both = np.minimum(first, second)
    both[..., 0] = np.maximum(first[..., 0], second[..., 0])
    both[is_empty(both)] = EMPTY
    return both


def hull(first: Boxes, second: Boxes) -> Boxes:
    """Return the union hull of two batches, box by box."""
    both = np.maximum(first, second)
    both[..., 0] = np.minimum(first[..., 0], second[..., 0])
    return both


def mirror(boxes: Boxes) -> Boxes:
    """Reflect boxes through the origin."""
    return -boxes[..., ::-1]


def translate(boxes: Boxes, step: Boxes) -> Boxes:
    """Add one bounded box, shaped (dimensions, 2), to each box, rounding outwards."""
    with np.errstate(all='ignore'):
        return np.stack(ia.add((boxes[..., 0], boxes[..., 1]), (step[:, 0], step[:, 1])), axis=-1)


def hull_without(boxes: Boxes, holes: Boxes) -> Boxes:
    """Return the hull of what is left of each box without its hole, which lies inside it."""
    cut = (boxes != holes).reshape(len(boxes), 2 * boxes.shape[1])
    rest, cuts = boxes.copy(), sum(cut.T)
    # Only what lies beyond a single face of the hole has a hull smaller than the box.
    rows = np.flatnonzero(cuts == 1)
    axis, end = np.divmod(cut[rows].argmax(axis=1), 2)
    rest[rows, axis, 1 - end] = holes[rows, axis, end]
    rest[cuts == 0] = EMPTY
    return rest


def hull_by_owner(boxes: Boxes, owners: Indices, count: int) -> Boxes:
    """Return, for each of `count` owners, the hull of its boxes. `owners` is in rising order."""
    hulls = np.full((count, *boxes.shape[1:]), EMPTY)
    hull_into(hulls, owners, boxes)
    return hulls


def hull_into(targets: Boxes, owners: Indices, boxes: Boxes) -> None:
    """Grow each target, in place, around the boxes that it owns. `owners` is in rising order."""
    if len(owners):
        firsts = np.flatnonzero(np.diff(owners, prepend=-1))
        low = np.minimum.reduceat(boxes[..., 0], firsts)
        high = np.maximum.reduceat(boxes[..., 1], firsts)
        targets[owners[firsts]] = hull(targets[owners[firsts]], np.stack([low, high], axis=-1))


def intersect_into(targets: Boxes, owners: Indices, boxes: Boxes) -> None:
    """Shrink each target, in place, to the boxes that it owns. `owners` is in rising order."""
    if len(owners):
        firsts = np.flatnonzero(np.diff(owners, prepend=-1))
        low = np.maximum.reduceat(boxes[..., 0], firsts)
        high = np.minimum.reduceat(boxes[..., 1], firsts)
        targets[owners[firsts]] = intersect(targets[owners[firsts]], np.stack([low, high], axis=-1))


def bounding_box(boxes: Boxes) -> NDArray[np.float64]:
    """Return the smallest box around a whole batch, shaped (dimensions, 2)."""
    low = boxes[..., 0].min(axis=0, initial=np.inf)
    high = boxes[..., 1].max(axis=0, initial=-np.inf)
    return np.stack([low, high], axis=-1)


def subtract(boxes: Boxes, holes: Boxes) -> Boxes:
    """Return boxes that tile what is left of each box without its hole, which lies inside it."""
    whole = is_empty(holes)
    pieces = [boxes[whole & ~is_empty(boxes)]]
    rest, holes = boxes[~whole], holes[~whole]
    for axis in range(boxes.shape[1]):
        for end in (0, 1):
            cut = rest[:, axis, end] != holes[:, axis, end]
            piece = rest[cut]
            piece[:, axis, 1 - end] = holes[cut, axis, end]
            pieces.append(piece)
            rest[:, axis, end] = holes[:, axis, end]
    return np.concatenate(pieces)


def bisect(boxes: Boxes, axes: Indices | None = None) -> Boxes:
    """Cut each box across its axis or its longest side: the lower halves, then the upper ones."""
    index, axis = np.arange(len(boxes)), widths(boxes).argmax(axis=1) if axes is None else axes
    middle = boxes[index, axis, 0] / 2 + boxes[index, axis, 1] / 2
    halves = np.concatenate([boxes, boxes])
    halves[index, axis, 1] = middle
    halves[index + len(boxes), axis, 0] = middle
    return halves


def with_sides(boxes: Boxes, axes: list[int], sides: Boxes) -> Boxes:
    """Return the boxes with their sides along `axes` replaced; empty where those are."""
    result = boxes.copy()
    result[:, axes] = sides
    result[is_empty(sides)] = EMPTY
    return result


def corners(boxes: Boxes) -> NDArray[np.float64]:
    """Return the corners of planar boxes, counter-clockwise and shaped (..., 4, 2)."""
    return np.stack([boxes[..., 0, [0, 1, 1, 0]], boxes[..., 1, [0, 0, 1, 1]]], axis=-1)


def merged(boxes: Boxes, limit: int) -> Boxes:
    """Return at most `limit` planar boxes that cover these, and may overlap.

    Boxes whose centres share a square become their hull. The squares grow until few enough remain.
    """
    if len(boxes) <= limit:
        return boxes
    centres = boxes.mean(axis=2) - bounding_box(boxes)[:, 0]
    side = max(math.sqrt(volumes(boxes).sum() / limit), centres.max() / 2**16, 1e-9)
    while True:
        squares = (centres // side).astype(np.int64) @ np.array([2**17, 1])
        order = np.argsort(squares, kind='stable')
        starts = np.flatnonzero(np.diff(squares[order], prepend=-1))
        if len(starts) <= limit:
            low = np.minimum.reduceat(boxes[order, :, 0], starts)
            high = np.maximum.reduceat(boxes[order, :, 1], starts)
            return np.stack([low, high], axis=-1)
        side *= max(_LEAST_GROWTH, math.sqrt(len(starts) / limit))
