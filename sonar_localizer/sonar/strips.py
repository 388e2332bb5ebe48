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
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..geometry import Floats, Integers
from .runs import LONGEST_RUN, Runs

MARGIN = 2.0**-17
"""Cells added to each side of a box. Rounding errors are thousands of times smaller."""

_WIDEST_PIECE = 0.7  # Half-angle. With 45 degrees of lean it stays short of a right angle.
_QUARTER = math.pi / 2
_BOTH_WAYS = np.array([[-1.0], [1.0]])
_NO_BAND = np.array([[1e9], [-1e9]])
# These have a row for each of u low, u high, v low and v high, and a column for each direction.
_IS_HIGH = np.array([[False], [True], [False], [True]])
_AXES = np.array([[0, 1, 0, 1], [1, 0, 1, 0]]).repeat(2, axis=0)
# Four more columns are for pieces that lean to the right.
_SIGNS = np.array([[1, 1, -1, -1, 1, 1, -1, -1], [1, -1, -1, 1, -1, 1, 1, -1]]).repeat(2, axis=0)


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

    def scaled(self, factor: float) -> Pies:
        """Return the pies in another unit of length."""
        lengths = 'apex', 'slack', 'near', 'far'
        return self._replace(**{name: getattr(self, name) * factor for name in lengths})


class Pieces(NamedTuple):
    """Pies cut into pieces: all of a `cover` that is the same for any box. Arrays of (..., pieces).

    The first four have a row for each of the offsets u low, u high, v low and v high.
    """

    side: Integers
    """The side of a box on which the offset depends: x low, x high, y low or y high."""
    sign: Integers
    is_low: NDArray[np.bool_]
    """Whether that side is a low one, from which the block's own width counts too."""
    shift: Floats
    axes: Integers
    """Of u and of v: 0 for x, and 1 for y."""
    direction: Integers
    layer: Integers
    far: Floats
    band: Floats
    """The least and the greatest v. They are reversed in an empty pie."""
    outlines: Floats
    lean: Floats
    firsts: Integers
    """Index of each pie's first piece, shaped (pies,)."""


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
    band: Floats
    """The strip's v low and v high."""
    lean: Floats
    """No point of the piece has |v| below lean * u. Shaped (strips,)."""
    block: int

    @property
    def across(self) -> Floats:
        """The strip's least |v|."""
        return np.asarray(np.maximum(np.maximum(self.band[0], -self.band[1]), 0))


def cut(pies: Pies) -> Pieces:
    """Cut each pie into pieces that face one grid direction."""
    half = np.minimum(np.maximum(pies.half, 1e-9), math.pi)
    counts = np.ceil(half / _WIDEST_PIECE).astype(np.intp)
    pie, firsts = np.arange(len(counts)).repeat(counts), counts.cumsum() - counts
    narrow = (half / counts)[pie]
    axis = (pies.axis - half)[pie] + (2 * (np.arange(len(pie)) - firsts[pie]) + 1) * narrow
    quarters = np.rint(axis / _QUARTER)
    lean = axis - quarters * _QUARTER
    angles = np.abs(lean) + _BOTH_WAYS * narrow
    direction = quarters.astype(np.intp) % 4
    axes, sign = _AXES.take(direction, axis=1), _SIGNS.take(direction + 4 * (lean < 0), axis=1)

    # The obstacle is one whole cell, anywhere in its block. It is farthest from a box's low side.
    must = pies.must[pie]
    is_low = _IS_HIGH ^ (sign < 0) ^ must
    outwards = np.where(is_low, -1.0, 1.0)
    shift = outwards * (must - (pies.slack[pie, axes] + MARGIN)) - pies.apex[pie, axes]

    near, far, sines = pies.near[pie], pies.far[pie], np.sin(angles)
    exists = (pies.half[pie] > 0) & (far > 0)
    band = np.where(exists, [np.minimum(near * sines[0], far * sines[0]), far * sines[1]], _NO_BAND)
    return Pieces(
        side=2 * axes + ~is_low,
        sign=sign,
        is_low=is_low,
        shift=shift,
        axes=axes[::2],
        direction=direction,
        layer=pies.layer[pie],
        far=far,
        band=band,
        outlines=_outlines(near, far, angles, sines),
        lean=np.tan(np.maximum(angles[0], 0)),
        firsts=firsts,
    )


def cover(pieces: Pieces, kinds: Floats, runs: Runs) -> Strips:
    """Lay strips over the pies, for boxes shaped (kinds, 2, 2) given from their anchor block."""
    block, sides = runs.block, kinds.reshape(-1, 4).take(pieces.side, axis=1)
    # Where the anchor block's obstacle lies from the apex.
    offsets = (pieces.sign * (pieces.shift + block * pieces.is_low - sides)).transpose(1, 0, 2)
    first_row = np.ceil((pieces.band[0] - offsets[3].max(axis=0)) / block)
    rows = np.floor((pieces.band[1] - offsets[2].min(axis=0)) / block) - first_row + 1
    rows = np.maximum(rows, 1).astype(np.intp)
    # A table entry sees only so far, so a long row is several strips.
    longest = (pieces.far + np.maximum(offsets[1] - offsets[0], 0).max(axis=0)) / block + 2
    counts = rows * np.ceil(np.maximum(longest, 1) / LONGEST_RUN).astype(np.intp)
    starts = counts.cumsum() - counts

    layers, _, height, width = runs.table.shape
    planes = (np.minimum(pieces.layer, layers - 1) * 4 + pieces.direction) * (height * width)
    strides = pieces.sign[::2] * np.where(pieces.axes, width, 1)
    # Give every strip its piece's values. Indexing is slower, and transposes the result.
    values = np.array([starts, first_row, planes, *strides, pieces.lean, *pieces.band])
    start, first_row, plane, u_stride, v_stride, lean, v_min, v_max = values.repeat(counts, axis=1)
    offsets = offsets.repeat(counts, axis=2)
    row, lap = np.arange(len(start)) - start, 0.0
    if longest.max() > LONGEST_RUN:
        lap, row = np.divmod(row, rows.repeat(counts))
    row += first_row
    offsets[2:] += row * block
    u_low, u_high, v_low, v_high = offsets
    entry, leave = _extents(v_low, v_high, pieces.outlines.repeat(counts, axis=1))

    column = np.ceil((entry - u_high) / block) + lap * LONGEST_RUN
    length = np.floor((leave - u_low) / block) - column + 1
    length = np.minimum(length, LONGEST_RUN)
    is_used = (length > 0) & (v_high >= v_min) & (v_low <= v_max)  # Others could lie off the table.
    return Strips(
        offset=((column * u_stride + (plane + row * v_stride)) * is_used).astype(np.intp),
        length=(length * is_used).astype(np.uint8),
        starts=starts[pieces.firsts],
        first=column * block + u_low,
        entry=entry,
        band=offsets[2:],
        lean=lean,
        block=block,
    )


def _outlines(near: Floats, far: Floats, angles: Floats, sines: Floats) -> Floats:
    """Return the nine numbers that `_extents` needs of each piece."""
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
