"""Tell a plan's floor from the page round the building, and from what the plan cannot settle."""

from __future__ import annotations

import numpy as np

from .sheet import Mask, Sheet, parts, touching
from .walls import Strokes

_OPENINGS = (1.2, 3.0)  # Metres: gaps in the outer wall that are closed, and if that fails.
_LEAK = 1.5  # The first has failed if the second encloses this many times more.
_SILL = 0.15  # Metres inside an opening to the outside, where its glass or its door may be.
_SMALL = 0.2  # Share of the largest part. A smaller one that is open to the outside is no room.


def find_floor(sheet: Sheet, strokes: Strokes) -> Mask:
    """Return the free floor."""
    tight, loose = (_inside(sheet, strokes.lines, gap) for gap in _OPENINGS)
    inside = loose if loose.sum() > _LEAK * tight.sum() else tight
    rim = sheet.grown(~inside, _SILL)
    floor = inside & ~rim & ~strokes.walls & ~strokes.doubtful
    count, labels = parts(floor)
    areas = np.bincount(labels[floor], minlength=count)
    small = (areas < _SMALL * areas.max())[labels]
    open_rim = sheet.grown(rim & ~strokes.walls, 2 * sheet.pixel)
    return np.asarray(floor & ~(small & touching(floor, open_rim)))


def _inside(sheet: Sheet, lines: Mask, gap: float) -> Mask:
    """Return what a disc of this diameter cannot reach from the edge of the page."""
    margin = sheet.pixels(gap)
    room = sheet.depth(np.pad(~lines, margin, constant_values=True)) > gap / 2
    labels = parts(room)[1]
    reached = sheet.grown(labels == labels[0, 0], gap / 2 + sheet.pixel)
    return ~reached[margin:-margin, margin:-margin]
