"""Minkowski sums and differences of a pie and a box, as strips of grid cells.

The cells that a pie *may* meet while its apex roams a box make up pie + box. Those that it
*must* meet, wherever the apex is, make up pie - box. Both come from one formula. Along an axis,
a block of cells lies at offsets [low, high] from the apex: all the offsets that it takes for
"may", and only those that it keeps for "must". When a box is wider than a cell the second interval
is reversed, and the pie has to span it instead of meeting it.

Lengths here are in cells. Each pie is cut into pieces narrow enough to face one grid direction,
which is called u; v is across it, and signed so that the piece leans towards +v.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..geometry import Floats, Integers
from .runs import LONGEST_RUN, Runs

MARGIN = 2.0**-17
"""Cells added to each side of a box. Rounding errors are thousands of times smaller."""

_WIDEST_PIECE = 0.7  # Half-angle. With 45 degrees of lean it stays short of a right angle.
_QUARTER = math.pi / 2


class Pies(NamedTuple):
    """Ring sectors in the grid's frame, each with a question to ask of it. Arrays of (pies,)."""

    apex: Floats
    """Offset from the robot's position, shaped (pies, 2)."""
    slack: Floats
    """Half-widths of the box within which the apex is known, shaped (pies, 2)."""
    axis: Floats
    half: Floats
    """Half-angle. The pie is empty unless it is positive, and `far` is too."""
    near: Floats
    far: Floats
    layer: Integers
    must: NDArray[np.bool_]


class Strips(NamedTuple):
    """Strips of all the pies, end to end, for each kind of box: arrays of (kinds, strips)."""

    offset: Integers
    """Of a strip's first block in the flattened table, from the block that anchors the box."""
    length: NDArray[np.uint8]
    starts: Integers
    """Index of each pie's first strip, shaped (pies,)."""
    first: Floats
    """The u of the first block's near face."""
    entry: Floats
    """The u at which the strip enters the pie."""
    across: Floats
    """The strip's least |v|."""
    lean: Floats
    """No point of the piece has |v| below lean * u. Shaped (strips,)."""
    block: int


def cover(pies: Pies, kinds: Floats, runs: Runs) -> Strips:
    """Lay strips over the pies, for boxes shaped (kinds, 2, 2) given from their anchor block."""
    block = runs.block
    pie, direction, side, angles = _pieces(pies)
    along = direction % 2
    forward = np.where(direction < 2, 1, -1)
    # +v is a quarter turn from +u, one way or the other.
    sideways = side * forward * (1 - 2 * along)

    low, high = _block_offsets(pies, kinds, block)
    u_low, u_high = _facing(low[:, pie, along], high[:, pie, along], forward)
    v_low, v_high = _facing(low[:, pie, 1 - along], high[:, pie, 1 - along], sideways)

    near, far, sines = pies.near[pie], pies.far[pie], np.sin(angles)
    v_min, v_max = np.minimum(near * sines[0], far * sines[0]), far * sines[1]
    first_row = np.ceil((v_min - v_high.max(axis=0)) / block)
    rows = np.floor((v_max - v_low.min(axis=0)) / block) - first_row + 1
    exists = (pies.half[pie] > 0) & (far > 0)
    rows = np.maximum(rows * exists, 1).astype(np.intp)
    # A table entry sees only so far, so a long row is several strips.
    longest = (far + np.maximum(u_high - u_low, 0).max(axis=0)) / block + 2
    laps = np.ceil(np.maximum(longest, 1) / LONGEST_RUN).astype(np.intp)

    counts = rows * laps

    def each(values: NDArray[Any]) -> Floats:
        """Give every strip its piece's value. Indexing is slower, and transposes the result."""
        return values.repeat(counts, axis=-1)

    starts = counts.cumsum() - counts
    row, lap = np.arange(counts.sum()) - each(starts), np.zeros(1)
    if laps.max() > 1:
        lap, row = np.divmod(row, each(rows))
    row = row + each(first_row)
    v_low, v_high = each(v_low) + row * block, each(v_high) + row * block
    crossed = (v_high >= each(np.where(exists, v_min, np.inf))) & (v_low <= each(v_max))
    entry, leave = _extents(v_low, v_high, each(_outlines(near, far, angles)))

    u_low = each(u_low)
    column = np.ceil((entry - each(u_high)) / block) + lap * LONGEST_RUN
    length = np.floor((leave - u_low) / block) - column + 1
    length = np.minimum(np.maximum(length * crossed, 0), LONGEST_RUN)

    layers, _, height, width = runs.table.shape
    plane = (np.minimum(pies.layer[pie], layers - 1) * 4 + direction) * (height * width)
    u_stride, v_stride = forward * np.where(along, width, 1), sideways * np.where(along, 1, width)
    offset = column * each(1.0 * u_stride) + (each(plane) + row * each(v_stride))
    offset *= length > 0  # A strip of no length could lie off the table.
    return Strips(
        offset=offset.astype(np.intp),
        length=length.astype(np.uint8),
        starts=starts[np.searchsorted(pie, np.arange(len(pies.axis)))],
        first=column * block + u_low,
        entry=entry,
        across=np.maximum(np.maximum(v_low, -v_high), 0),
        lean=each(np.tan(np.maximum(angles[0], 0))),
        block=block,
    )


def _pieces(pies: Pies) -> tuple[Integers, Integers, Integers, Floats]:
    """Return each piece's pie, direction, side of lean, and two edge angles from +u."""
    half = np.minimum(np.maximum(pies.half, 1e-9), math.pi)
    counts = np.ceil(half / _WIDEST_PIECE).astype(np.intp)
    pie = np.arange(len(counts)).repeat(counts)
    serial = np.arange(len(pie)) - (counts.cumsum() - counts)[pie]
    narrow = (half / counts)[pie]
    axis = (pies.axis - half)[pie] + (2 * serial + 1) * narrow
    quarters = np.rint(axis / _QUARTER)
    lean = axis - quarters * _QUARTER
    angles = np.abs(lean) + np.array([[-1.0], [1.0]]) * narrow
    return pie, quarters.astype(np.intp) % 4, np.where(lean < 0, -1, 1), angles


def _block_offsets(pies: Pies, kinds: Floats, block: int) -> tuple[Floats, Floats]:
    """Return where the anchor block's obstacle lies from the apex, shaped (kinds, pies, 2)."""
    least = kinds[:, None, :, 0] + (pies.apex - pies.slack - MARGIN)
    most = kinds[:, None, :, 1] + (pies.apex + pies.slack + MARGIN)
    must = pies.must[:, None]
    # The obstacle is one whole cell, anywhere in its block.
    return np.where(must, block - 1 - least, -most), np.where(must, 1 - most, block - least)


def _facing(low: Floats, high: Floats, sign: Integers) -> tuple[Floats, Floats]:
    return np.where(sign > 0, low, -high), np.where(sign > 0, high, -low)


def _outlines(near: Floats, far: Floats, angles: Floats) -> Floats:
    """Return the nine numbers that `_extents` needs of each piece."""
    sines = np.sin(angles)
    slopes = 1 / np.tan(np.where(np.abs(angles) < 1e-100, -1e-100, angles))
    aside = slopes[0] > 0  # The piece lies wholly on the +v side.
    edges = slopes[1], slopes[0] * ~aside, slopes[0] * aside, np.where(aside, 0, np.inf)
    return np.array([*edges, near * near, far * far, *(near * sines), far * sines[0] * aside])


def _extents(v_low: Floats, v_high: Floats, outlines: Floats) -> tuple[Floats, Floats]:
    """Return the u where a band enters and leaves its piece.

    That is over the union of the band's lines, or over their intersection if it is reversed.
    """
    upper, lower_in, lower_out, unbounded, near2, far2, corner0, corner1, tip = outlines

    def arc(radius2: Floats, v: Floats) -> Floats:
        return np.sqrt(np.maximum(radius2 - v * v, 0))

    def edges(v: Floats) -> Floats:
        return np.asarray(np.maximum(v * upper, v * lower_in))

    def leave(v: Floats) -> Floats:
        return np.asarray(np.minimum(arc(far2, v), v * lower_out + unbounded))

    def within(v: Floats) -> Floats:
        return np.minimum(np.maximum(v, v_low), v_high)

    def entry(v: Floats) -> Floats:
        return np.maximum(edges(v), arc(near2, v)) if hollow else edges(v)

    # The entry is least at the inner corners, and the exit greatest at the tip.
    hollow, reverse = near2.any(), v_low > v_high
    enters, leaves = entry(within(corner0)), leave(within(tip))
    if hollow:
        enters = np.minimum(enters, entry(within(corner1)))
    if reverse.any():
        # There `within` gave v_high, which leaves v_low and the inner arc's bulge to look at.
        latest = np.maximum(enters, edges(v_low))
        if hollow:
            latest = np.maximum(latest, arc(near2, np.minimum(np.maximum(v_high, 0), v_low)))
        enters = np.where(reverse, latest, enters)
        leaves = np.where(reverse, np.minimum(leaves, leave(v_low)), leaves)
    # Bands that miss the piece have wild values, which must stay harmless.
    return np.minimum(enters, 1e9), np.maximum(leaves, -1e9)
