"""Tell a plan's walls from its text, door arcs, arrows and watermarks: they are thick and long."""

from __future__ import annotations

from typing import NamedTuple

import cv2
import numpy as np

from .sheet import Mask, Sheet, opened, parts, touching

_BLACK, _GREY, _FAINT = 150, 50, 25  # Darkness out of 255; the last two are above the floor's own.
_ROOM = 0.8  # Metres. An area of one tone that is this wide is a coloured floor.
_THINNEST, _THICKEST = 0.06, 0.45  # Metres, of a wall for most of its length.
_SHORTEST = 0.6  # Metres that a wall runs straight, and no letter does.
_STUB = 0.2  # Metres that a piece runs straight which is joined to a wall, such as a door jamb.
_PIER = 0.15  # Metres. What is this thick and black is masonry, however short.
_DOORWAY = 1.2  # Metres. A grey or hollow strip that is no longer may be a door.
_BUILDING = 3.0  # Metres. Ink that spans less, and is not joined to more, is a word or a symbol.
_IN_USE = 0.6  # Grey and hollow strips are walls if they are this share of the black ones' length.
_PITCH_BLACK = 225  # Darkness of an area as wide as a room that is masonry, and no dark floor.
_OVERSHOOT = 0.15  # Metres by which a dimension line lies or reaches beyond the walls, at least.
_DIMENSION = 0.6  # Share of the building's side that such a line runs along; a balcony's does not.
_SKETCHED = 0.25  # If less of the long lines is walls, then the walls are drawn as single lines.
_UNREAD = 0.5  # If less than this is, the user is warned.


class Strokes(NamedTuple):
    """What is drawn on a sheet."""

    walls: Mask
    doubtful: Mask
    """What may stand in the way but is not drawn as the walls are: windows, baths, units."""
    lines: Mask
    """The walls of the building, and all ink that is joined to them."""
    warnings: list[str]


def find_strokes(sheet: Sheet) -> Strokes:
    """Find the walls, whether they are black, grey, hatched, hollow or single lines."""
    side = sheet.pixels(_ROOM)
    ground = cv2.morphologyEx(sheet.darkness, cv2.MORPH_OPEN, np.ones((side, side), np.uint8))
    contrast = sheet.darkness - ground
    black = sheet.darkness > np.clip(ground // 2 + 128, _BLACK, _PITCH_BLACK)
    ink, faint = black | (contrast > _GREY), black | (contrast > _FAINT)
    walls = _solid(sheet, black)
    ink, unsettled = sheet.spanning(ink, _BUILDING), ~sheet.grown(walls, _THINNEST / 2)
    strips = _strips(sheet, sheet.thick(_filled(sheet, ink) & unsettled, _THINNEST), _DOORWAY)
    if _outline(strips) >= _IN_USE * _outline(walls):
        pale = _strips(sheet, sheet.thick(ink & unsettled, _THINNEST), _SHORTEST) & strips
        if _outline(pale) < _IN_USE * _outline(strips):  # They are not grey, but outlined.
            # So are baths and basins, but those are round or wide.
            pale |= sheet.long(strips & ~sheet.thick(strips, _THICKEST), _SHORTEST)
        walls = ~sheet.thick(~walls & ~pale, 2 * _THINNEST)  # Join the two where they meet.
    bold = sheet.thick(walls, max(_THINNEST, 2 * sheet.grain))
    main = sheet.long(bold, _DOORWAY)
    kept_ink = ~_dimension_lines(sheet, faint, main) | bold
    walls, strips, faint = walls & kept_ink, strips & kept_ink, faint & kept_ink
    warnings = []
    drawn = sheet.long(ink, _DOORWAY)
    dropped = drawn & ~sheet.grown(walls | strips, _STUB)
    kept = _outline(walls) / max(1, _outline(walls) + _outline(dropped))
    if kept < _SKETCHED:
        walls |= sheet.grown(drawn & kept_ink, _THINNEST / 2)
        warnings.append(
            'the walls seem to be single lines, so every long line became a wall; '
            'look at --plot, and clear any that is none with --free'
        )
    elif kept < _UNREAD:
        warnings.append(
            f'{1 - kept:.0%} of the long lines were too thin for walls, and were left out; '
            'look at --plot, check the scale, and add what is missing with --wall'
        )
    if (ground > _PITCH_BLACK).sum() > walls.sum() / 2:
        warnings.append('wide black areas became solid; if they are floor, clear them with --free')
    lines = sheet.spanning(touching(faint | walls, walls), _BUILDING) | touching(walls, main)
    return Strokes(walls, strips & ~walls, lines, warnings)


def _dimension_lines(sheet: Sheet, ink: Mask, bold: Mask) -> Mask:
    """Return the long thin lines that lie or reach beyond the box round the bold strokes."""
    found, beyond = np.zeros_like(ink), np.ones_like(ink)
    x, y, width, height = cv2.boundingRect(sheet.grown(bold, _OVERSHOOT).view(np.uint8))
    if max(width, height) * sheet.pixel < _BUILDING:
        return found
    beyond[y : y + height, x : x + width] = False
    across, down = (round(_DIMENSION * side) | 1 for side in (width, height))
    for axis, runs in enumerate((opened(ink, 1, down), opened(ink, across, 1))):
        found |= runs & (runs & beyond).any(axis, keepdims=True)
    return found


def _solid(sheet: Sheet, black: Mask) -> Mask:
    thick = sheet.thick(black, _THINNEST)
    walls = _strips(sheet, thick, _SHORTEST) | sheet.thick(thick, _PIER)
    partitions = sheet.long(sheet.thick(black, _THINNEST / 2), _DOORWAY)
    return walls | touching(partitions, walls)


def _strips(sheet: Sheet, thick: Mask, length: float) -> Mask:
    """Return what runs straight for this length, and the stubs that are joined to it."""
    return touching(sheet.long(thick, _STUB), sheet.long(thick, length))


def _filled(sheet: Sheet, ink: Mask) -> Mask:
    """Add the pieces of paper that are enclosed by ink, and for the most part narrow."""
    count, labels = parts(~ink)
    wide = sheet.grown(sheet.depth(~ink) > _THICKEST / 2, _THICKEST / 2)
    narrow_area, wide_area = (np.bincount(labels[part], minlength=count) for part in (~wide, wide))
    return np.asarray(ink | (narrow_area > wide_area)[labels])


def _outline(mask: Mask) -> int:
    return int((mask[1:] != mask[:-1]).sum() + (mask[:, 1:] != mask[:, :-1]).sum())
