"""Tell a plan's walls from its text, door arcs, arrows and watermarks: they are thick and long."""

from __future__ import annotations

from typing import NamedTuple

import cv2
import numpy as np

from .sheet import Mask, Sheet, parts, touching

_BLACK, _GREY, _FAINT = 150, 50, 25  # Darkness out of 255; the last two are above the floor's own.
_ROOM = 0.8  # Metres. An area of one tone that is this wide is a coloured floor.
_THINNEST, _THICKEST = 0.06, 0.45  # Metres, of a wall for most of its length.
_SHORTEST = 0.6  # Metres that a wall runs straight, and no letter does.
_STUB = 0.2  # Metres that a piece runs straight which is joined to a wall, such as a door jamb.
_PIER = 0.15  # Metres. What is this thick and black is masonry, however short.
_DOORWAY = 1.2  # Metres. A grey or hollow strip that is no longer may be a door.
_BUILDING = 3.0  # Metres. Ink that spans less, and is not joined to more, is a word or a symbol.
_IN_USE = 0.6  # Grey and hollow strips are walls if they are this share of the black ones' length.


class Strokes(NamedTuple):
    """What is drawn on a sheet."""

    walls: Mask
    doubtful: Mask
    """What may stand in the way but is not drawn as the walls are: windows, baths, units."""
    lines: Mask
    """The walls of the building, and all ink that is joined to them."""


def find_strokes(sheet: Sheet) -> Strokes:
    """Find the walls, whether they are black, grey, hatched or hollow."""
    side = sheet.pixels(_ROOM)
    contrast = cv2.morphologyEx(sheet.darkness, cv2.MORPH_TOPHAT, np.ones((side, side), np.uint8))
    black = sheet.darkness > _BLACK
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
    lines = sheet.spanning(touching(faint | walls, walls), _BUILDING)
    return Strokes(walls, strips & ~walls, lines)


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
    narrow = np.bincount(labels[~wide], minlength=count) > np.bincount(
        labels[wide], minlength=count
    )
    return np.asarray(ink | narrow[labels])


def _outline(mask: Mask) -> int:
    return int((mask[1:] != mask[:-1]).sum() + (mask[:, 1:] != mask[:, :-1]).sum())
