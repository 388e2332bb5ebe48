"""The paver: sift, bisect what is undecided, and repeat, a whole generation at a time."""

from __future__ import annotations

import math
import time

import numpy as np
from numpy.typing import ArrayLike

from .boxes import Boxes, Mask, as_boxes, bisect, longest_sides
from .checks import common_dimensions
from .contractor import Contractor, OuterOnly
from .paving import Paving
from .separator import Notes, Separator

MAX_BOXES = 2_000_000
_CUTS = 2  # Bisections between two siftings: a square becomes four squares.


def pave(
    separator: Separator | Contractor,
    domain: ArrayLike,
    precision: float,
    *,
    max_boxes: int = MAX_BOXES,
    max_seconds: float = math.inf,
) -> Paving:
    """Cut `domain` into boxes proven inside the set, proven outside it, and boundary boxes.

    `domain` is a bounded box, or a batch of boxes that do not overlap. No side of a boundary box
    is longer than `precision`, unless another generation would pass `max_boxes` or `max_seconds`
    have gone by. Then the undecided boxes become boundary as they are: coarser, and still sound.
    A contractor alone gives no inner boxes.
    """
    if isinstance(separator, Contractor):
        separator = OuterOnly(separator)
    boxes = _checked_domain(domain, common_dimensions([separator], Separator))
    if not precision > 0:
        raise ValueError(f'precision must be positive, not {precision}')
    deadline = time.monotonic() + max_seconds
    inner, boundary, outside = [boxes[:0]], [boxes[:0]], [boxes[:0]]
    kept_notes: list[Notes] = []
    notes, settled, complete = None, 0, True
    while len(boxes):
        sifting = separator.sift(boxes, notes)
        # Contraction, too, multiplies boxes.
        if sum(map(len, sifting[:3])) > max(len(boxes), max_boxes - settled):
            boundary.append(boxes)
            complete = False
            break
        proven_inner, proven_outside, boxes, notes = sifting
        inner.append(proven_inner)
        outside.append(proven_outside)
        split = _divisible(boxes, precision)
        settled += len(proven_inner) + len(proven_outside) + int((~split).sum())
        crowded = settled + 2**_CUTS * int(split.sum()) > max_boxes
        if split.any() and (crowded or time.monotonic() > deadline):
            split[:], complete = False, False
        boundary.append(boxes.compress(~split, axis=0))
        boxes, parents = _subdivide(boxes.compress(split, axis=0), precision)
        if notes is not None:
            kept_notes.append(notes.compress(~split, axis=0))
            notes = notes.compress(split, axis=0).take(parents, axis=0)
    return Paving(
        np.concatenate(inner),
        np.concatenate(boundary),
        np.concatenate(outside),
        complete,
        np.concatenate(kept_notes) if kept_notes else None,
    )


def _checked_domain(domain: ArrayLike, dimensions: int) -> Boxes:
    boxes = as_boxes(domain, dimensions)
    if not np.isfinite(boxes).all():
        raise ValueError('the domain is unbounded: give a finite box to pave')
    if (boxes[..., 0] > boxes[..., 1]).any():
        raise ValueError('a low bound of the domain is above its high bound')
    return boxes


def _divisible(boxes: Boxes, precision: float) -> Mask:
    """Tell which boxes are wider than the precision, and than a few steps between floats."""
    sides = longest_sides(boxes)
    wide = np.asarray(sides > precision)
    if wide.any():
        wide &= sides > 4 * np.spacing(np.abs(boxes).max(axis=(1, 2)))
    return wide


def _subdivide(boxes: Boxes, precision: float) -> tuple[Boxes, Notes]:
    """Return the boxes' parts, and for each part the index of the box that it came from."""
    parents = np.arange(len(boxes))
    for _ in range(_CUTS if len(boxes) else 0):
        wide = _divisible(boxes, precision)
        boxes = np.concatenate([boxes[~wide], bisect(boxes[wide])])
        parents = np.concatenate([parents[~wide], parents[wide], parents[wide]])
    return boxes, parents
