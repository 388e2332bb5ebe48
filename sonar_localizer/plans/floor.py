"""Tell a plan's floor from the page round the building, and from what the plan cannot settle."""

from __future__ import annotations

import numpy as np

from .sheet import Mask, Sheet, parts, touching
from .walls import Strokes

_OPENINGS = (1.2, 3.0)  # Metres: gaps in the outer wall that are closed, and if that fails.
_THICKEST = 0.6  # Metres, of an outer wall.
_SILL = 0.15  # Metres inside an opening to the outside, where its glass or its door may be.
_WIDEST = 6.0  # Metres. Behind a gap up to this wide, there may be a room or a yard.
_LOST = 0.1  # Share of the floor from which such an area is warned of.
_SMALL = 0.2  # Share of the largest part. A smaller one that is open to the outside is no room.


def find_floor(sheet: Sheet, strokes: Strokes) -> Mask:
    """Return the free floor."""
    tight, loose = (_inside(sheet, strokes.lines, gap) for gap in _OPENINGS)
    # Outer walls with no room behind them show where the tight search has leaked in.
    rooms = sheet.grown(tight & ~sheet.grown(strokes.lines, _SILL), _THICKEST + _SILL)
    stranded = sheet.spanning(strokes.walls & strokes.lines & ~rooms, _OPENINGS[0])
    inside = tight | touching(loose & ~tight, sheet.grown(stranded, _SILL))
    rim = sheet.grown(~inside, _SILL)
    floor = inside & ~rim & ~strokes.walls & ~strokes.doubtful
    count, labels = parts(floor)
    areas = np.bincount(labels[floor], minlength=count)
    small = (areas < _SMALL * areas.max())[labels]
    open_rim = sheet.grown(rim & ~strokes.walls, 2 * sheet.pixel)
    return np.asarray(floor & ~(small & touching(floor, open_rim)))


def may_have_leaked(sheet: Sheet, strokes: Strokes, floor: Mask) -> bool:
    """Tell whether walls all but enclose a large area that was not taken for floor."""
    lost = _inside(sheet, strokes.lines, _WIDEST) & ~floor & ~strokes.lines
    cores = sheet.depth(lost) > _OPENINGS[0]  # Slivers along the walls have none.
    return bool((lost & sheet.grown(cores, _OPENINGS[0])).sum() > _LOST * floor.sum())


def _inside(sheet: Sheet, lines: Mask, gap: float) -> Mask:
    """Return what a disc of this diameter cannot reach from the edge of the page."""
    margin = sheet.pixels(gap)
    room = sheet.depth(np.pad(~lines, margin, constant_values=True)) > gap / 2
    labels = parts(room)[1]
    reached = sheet.grown(labels == labels[0, 0], gap / 2 + sheet.pixel)
    return ~reached[margin:-margin, margin:-margin]
