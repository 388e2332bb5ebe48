"""The paver: cut what can be proven off each box, bisect the rest, and repeat.

All the boxes of one round, a generation, are handled in one batch.
"""

from __future__ import annotations

import math
import time

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .boxes import Boxes, Mask, as_boxes, bisect, longest_sides, widths
from .checks import common_dimensions
from .contractor import Contractor
from .interval import Pairs
from .paving import Paving
from .separator import Classifier, Notes, OuterOnly, Separator

MAX_BOXES = 2_000_000  # 64 MB of boxes in the plane.
_CUTS = 2  # Bisections between two siftings: a square becomes four squares.
_GROWTH = 2  # A generation with so many times more boxes than the last is not the final one.
_LEAST_STEPS = 4  # A side no longer than so many steps between floats is not cut.

_Precision = float | NDArray[np.float64]


def pave(
    separator: Separator | Contractor,
    domain: Pairs,
    precision: ArrayLike,
    *,
    max_boxes: int = MAX_BOXES,
    max_seconds: float = math.inf,
) -> Paving:
    """Cut `domain` into boxes proven inside the set, proven outside it, and boundary boxes.

    `domain` is a bounded box, or a batch of boxes that do not overlap. No side of a boundary box
    is longer than `precision`, which is one length or one per axis. A contractor alone gives no
    inner boxes.

    The paver stops early if another generation would pass `max_boxes`, or `max_seconds` have gone
    by. Then the undecided boxes become boundary as they are: coarser, and still sound.
    """
    if isinstance(separator, Contractor):
        separator = OuterOnly(separator)
    boxes = _checked_domain(domain, common_dimensions([separator], Separator))
    source, finest = (separator, boxes.copy()), _checked_precision(precision, separator.dimensions)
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
        split = _divisible(boxes, finest)
        # While generations grow, boxes that are already small are sifted again with the rest. That
        # clears most of the specks which a contraction of a large box leaves near the border.
        if not isinstance(separator, Classifier) and 2**_CUTS * split.sum() > len(split) * _GROWTH:
            split[:] = True
        settled += len(proven_inner) + len(proven_outside) + int((~split).sum())
        crowded = settled + 2**_CUTS * int(split.sum()) > max_boxes
        if split.any() and (crowded or time.monotonic() > deadline):
            split[:], complete = False, False
        boundary.append(boxes.compress(~split, axis=0))
        boxes, parents = _subdivide(boxes.compress(split, axis=0), finest)
        if notes is not None:
            kept_notes.append(notes.compress(~split, axis=0))
            notes = notes.compress(split, axis=0).take(parents, axis=0)
    return Paving(
        np.concatenate(inner),
        np.concatenate(boundary),
        np.concatenate(outside),
        complete,
        np.concatenate(kept_notes) if kept_notes else None,
        source,
    )


def _checked_domain(domain: Pairs, dimensions: int) -> Boxes:
    boxes = as_boxes(domain, dimensions)
    if not np.isfinite(boxes).all():
        raise ValueError('the domain is unbounded: give a finite box to pave')
    if (boxes[..., 0] > boxes[..., 1]).any():
        raise ValueError('a low bound of the domain is above its high bound')
    return boxes


def _checked_precision(precision: ArrayLike, dimensions: int) -> _Precision:
    lengths = np.asarray(precision, dtype=float)
    if lengths.shape not in ((), (dimensions,)):
        raise ValueError(
            f'precision is one length, or one for each of the {dimensions} axes, not {precision!r}'
        )
    if not (lengths > 0).all():
        raise ValueError(f'precision must be positive, not {precision!r}')
    return lengths if lengths.ndim else float(lengths)


def _divisible(boxes: Boxes, precision: _Precision) -> Mask:
    """Tell which boxes have a side longer than the precision, and long enough to cut."""
    if not isinstance(precision, float):
        return np.asarray(_excess(boxes, precision).any(axis=1))
    sides = longest_sides(boxes)
    wide = np.asarray(sides > precision)
    if wide.any():
        wide &= sides > _LEAST_STEPS * np.spacing(np.abs(boxes).max(axis=(1, 2)))
    return wide


def _excess(boxes: Boxes, precision: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return each side in units of its axis's precision, or 0 if it is not to be cut."""
    sides = widths(boxes)
    least = _LEAST_STEPS * np.spacing(np.maximum(-boxes[..., 0], boxes[..., 1]))
    finest = np.maximum(precision, least)
    return np.where(sides > finest, sides / finest, 0.0)


def _subdivide(boxes: Boxes, precision: _Precision) -> tuple[Boxes, Notes]:
    """Return the boxes' parts, and for each part the index of the box that it came from."""
    parents = np.arange(len(boxes))
    for _ in range(_CUTS if len(boxes) else 0):
        wide = _divisible(boxes, precision)
        axes = None if isinstance(precision, float) else _excess(boxes[wide], precision).argmax(1)
        boxes = np.concatenate([boxes[~wide], bisect(boxes[wide], axes)])
        parents = np.concatenate([parents[~wide], parents[wide], parents[wide]])
    return boxes, parents
