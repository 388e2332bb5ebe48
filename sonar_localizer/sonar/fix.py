"""A single fix: the set of positions that fit one scan, and the headings that go with them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..sets import Paving
from ..sets.boxes import Boxes, bisect, longest_sides, volumes
from .grid import GridMap
from .heading_slices import Bits
from .scan import Scan
from .scan_separator import ScanSeparator

MAX_BOXES = 400_000
"""Refining stops before the set has more boxes than this."""
MAX_LOOK_UPS = 6e9
"""It also stops before it has made more look-ups than this, which take several seconds."""

_HOPELESS_SHARE = 0.25
"""A scan of which half may be outliers rules little out, and gets only this share of the work."""
_PART_CELLS = 4_000_000
"""A larger floor is paved in parts of this many cells, to bound the memory in use."""
_FEW_BOXES = 100
"""So few are quartered twice over, which costs less than asking the map once more."""
_EXTRA_HALVINGS = 4
_SPARE_LOOK_UPS = 8e8
"""Slices of a heading interval blur the boundary boxes. To make up for that they are halved up to
so many times beyond the precision, while the whole fix takes under so many look-ups for each
radian of `heading_error`, up to one."""


@dataclass(frozen=True, eq=False)
class Fix(Paving):
    """The positions that fit a scan, in the grid's frame, whose pose is `grid.origin`."""

    yaw_range: tuple[float, float] | None = None
    """Middle and half-width, in the map, of an interval that holds every heading that fits."""


class _Part(NamedTuple):
    inner: Boxes
    boundary: Boxes
    outside: Boxes
    open_slices: Bits
    """One row, for all the inner and boundary boxes together."""
    complete: bool


def locate(grid: GridMap, scan: Scan) -> Fix:
    """Pave the positions that fit the scan. At a limit the boxes stay coarse, and lose nothing."""
    separator = ScanSeparator(grid, scan)
    tiles = separator.tiles()
    count = min(math.ceil(volumes(tiles).sum() / grid.resolution**2 / _PART_CELLS), len(tiles))
    # The limits grow with the floor, but more slowly: most parts of a large one hold nothing.
    share = 1 / math.sqrt(count)
    parts = [_pave(separator, some, scan, share) for some in np.array_split(tiles, count)]
    *arrays, complete = zip(*parts, strict=True)
    inner, boundary, outside, open_slices = map(np.concatenate, arrays)
    yaw_range = separator.slices.enclose(open_slices)
    return Fix(inner, boundary, outside, all(complete), yaw_range=yaw_range)


def prepare(grid: GridMap, scan: Scan) -> None:
    """Build the map's index ahead of `locate`. The map keeps it for later scans."""
    ScanSeparator(grid, scan).prepare()


def _pave(separator: ScanSeparator, boxes: Boxes, scan: Scan, share: float) -> _Part:
    """Quarter the undecided squares until they are small enough, within a share of the limits.

    Unlike `sets.pave`, this keeps the headings of inner boxes, and limits work rather than time,
    so that the result does not depend on the computer.
    """
    inner, outside, inner_slices = [], [], []
    bits = separator.slices.all_open(len(boxes))
    first_look_up, precision = separator.look_ups, scan.precision
    most = MAX_LOOK_UPS * (_HOPELESS_SHARE if 2 * scan.outliers >= len(scan.sonars) else 1)
    spare = _SPARE_LOOK_UPS * min(scan.heading_bounds[1], 1.0)
    while True:
        before, judged = separator.look_ups, len(boxes)
        is_inner, is_outside, bits = separator.classify(boxes, bits)
        inner.append(boxes[is_inner])
        outside.append(boxes[is_outside])
        inner_slices.append(np.bitwise_or.reduce(bits[is_inner], axis=0))
        undecided = ~(is_inner | is_outside)
        boxes, bits = boxes[undecided], bits[undecided]
        # Squares exactly as wide as the precision would be cut or not at the whim of rounding.
        side = float(longest_sides(boxes).max(initial=0)) * (1 + 1e-9)
        # Each quarter may have twice as many slices, or strips, as its square.
        next_look_ups = 2 * (separator.look_ups - before) * 4 * len(boxes) / judged
        allowed = most if side > precision else spare
        if (
            side <= precision / 2**_EXTRA_HALVINGS
            or sum(map(len, inner)) + 4 * len(boxes) > share * MAX_BOXES
            or separator.look_ups - first_look_up + next_look_ups > share * allowed
        ):
            break
        skips = len(boxes) <= _FEW_BOXES and side > 2 * precision and separator.slices.finest == 1
        for _ in range(1 + skips):
            boxes, bits = bisect(bisect(boxes)), np.tile(bits, (4, 1))
    open_slices = np.bitwise_or.reduce(np.vstack([*inner_slices, bits]), axis=0, keepdims=True)
    return _Part(
        np.concatenate(inner), boxes, np.concatenate(outside), open_slices, side <= precision
    )
