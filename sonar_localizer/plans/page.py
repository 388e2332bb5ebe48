"""Find the drawing in a picture, before its scale is known. Lengths here are in pixels.

A scan or a screenshot holds more than the building: a dark surround, a frame, the paper's own
squares. All are taken away here, since they would be read as walls, or measured as the building.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import cv2
import numpy as np

from ..errors import InputError
from .sheet import Mask, Tones, opened, touching, widened

Box = tuple[int, int, int, int]
"""Left, top, right and bottom."""

_TONES = 32  # Bins of grey. A drawing is mostly a few flat tones, and a photograph is not.
_MAIN_TONES, _MAIN_SHARE = 5, 0.6
_CONTRAST = 40  # Grey levels by which ink stands out from the paper, at the least.
_INK, _DARK = 64, 128  # Darkness out of 255.
_WIDE = 20  # The picture's side over this is wider than a wall, and than most of a ruled square.
_SPECK = 0.1  # Share of the longest figure's length. What is shorter is a letter or a symbol.
_SMALL = 0.01  # Share of a frame's area. What is smaller is not the drawing that it frames.
_ANGLES = np.radians(np.arange(-45, 45, 0.25))
# A building with walls in several directions is not turned if some of them are straight already:
# if it lines up this well compared with its best, and better than after a nudge either way.
_STRAIGHT, _NUDGE = 0.7, math.radians(1)


class Figure(NamedTuple):
    """A connected piece of ink."""

    number: int
    box: Box
    span: float
    area: float
    """Of its convex hull."""
    detail: float
    """The ink of its inner walls, doors and windows for each pixel of its span: 0 of a frame."""
    thickness: float
    edges: Any


class Page:
    """A picture with nothing but the drawing left on it. Outside `crop` it is blank."""

    def __init__(self, grey: Tones, crop: Box | None) -> None:
        left, top, right, bottom = crop or (0, 0, *grey.shape[::-1])
        self.darkness = np.zeros_like(grey)
        self.warnings: list[str] = []
        darkness = self.darkness[top:bottom, left:right]
        darkness[:] = _darkness_of(grey[top:bottom, left:right])
        _clear_paper(darkness)
        labels, figures = _figures(self.darkness > _INK)
        frames = [a for a in figures if not crop and any(_frames(a, b, grey) for b in figures)]
        for frame in frames:
            darkness[widened(labels == frame.number, 2)] = 0
        figures = [each for each in figures if all(each is not frame for frame in frames)]
        outer = max(figures, key=lambda figure: figure.area)
        self.span = outer.span
        self._edges = np.concatenate([figure.edges for figure in figures])
        self.corners = np.reshape([figure.box for figure in figures], (-1, 2))
        if any(frame.area > outer.area for frame in frames):
            self.warnings.append(
                'a border round the drawing was left out; if it is the outer wall, '
                f'give --crop {left} {top} {right} {bottom}'
            )
        if any(_surrounds(outer, each) and each.thickness > outer.thickness for each in figures):
            self.warnings.append(
                'the outermost line was taken for a wall; if it is a frame, --crop to the building'
            )

    def skew(self) -> float:
        """Return the angle at which the building's edges fall into the fewest rows and columns."""
        random = np.random.default_rng(0)
        points = random.permutation(self._edges)[:10_000]
        # Without the jitter, the rows of the pixels themselves would line up at 0 and 45 degrees.
        x, y = (points + random.random(points.shape)).T * min(1, 400 / self.span)

        def alignment(angle: float) -> float:
            turned = (x + 1j * y) * np.exp(-1j * angle)
            counts = (np.bincount((v - v.min()).astype(int)) for v in (turned.real, turned.imag))
            return sum(float(count @ count) for count in counts)

        best = float(max(_ANGLES, key=alignment))
        rivals = _STRAIGHT * alignment(best), alignment(-_NUDGE), alignment(_NUDGE)
        return 0.0 if alignment(0) > max(rivals) else best


def _darkness_of(grey: Tones) -> Tones:
    """Return 0 for the paper and 255 for the darkest ink, also of a plan in white on black."""
    tones = np.sort(np.bincount(grey.ravel(), minlength=256).reshape(_TONES, -1).sum(axis=1))
    if tones[-_MAIN_TONES:].sum() < _MAIN_SHARE * grey.size:
        raise InputError(
            'this looks like a photograph; give a drawing or a flat scan, or --crop to the plan'
        )
    # Tones are judged beside the strokes alone, since a surround may be most of the picture.
    step = math.ceil(max(grey.shape) / 1500)
    sample = grey[::step, ::step].copy()
    side = max(sample.shape) // (2 * _WIDE) * 2 + 3
    relief = sample.astype(np.int16) - cv2.medianBlur(sample, side)
    strokes = np.abs(relief) >= _CONTRAST
    if not strokes.any():
        raise InputError('the page is empty')
    shares = (0.9, 0.005) if relief[strokes].sum() < 0 else (0.1, 0.995)
    paper, ink = np.quantile(sample[widened(strokes, 4)], shares)
    levels = (np.arange(256) - paper) / ((ink - paper) or math.inf)
    table: Tones = (255 * levels.clip(0, 1)).astype(np.uint8)
    return table[grey]


def _clear_paper(darkness: Tones) -> None:
    """Erase wide dark areas at the picture's edge, and any pale pattern that covers the paper."""
    side = max(darkness.shape) // _WIDE | 1
    ink = darkness > _INK
    edge, middle = np.ones_like(ink), np.zeros_like(ink)
    edge[1:-1, 1:-1], middle[side:-side, side:-side] = False, True
    surround = widened(touching(opened(ink, side, side), edge), 2)
    # A page that lies askew leaves thin wedges of the surround along the edge.
    wedges = touching(ink, surround) & ~touching(ink & ~surround, middle)
    darkness[surround | widened(wedges, 2)] = 0
    left, top, width, height = cv2.boundingRect((darkness > _CONTRAST // 2).view(np.uint8))
    drawn = darkness[top : top + height, left : left + width]
    brush = np.ones((max(width, height) // _WIDE | 1,) * 2, np.uint8)
    # Lines that are ruled along the rows and columns go first, as that spares pale windows.
    for only_ruled in (True, False) if width else ():
        if (pattern := np.quantile(cv2.dilate(drawn, brush), 0.1)) < _DARK:
            pale, seen = drawn <= 1.2 * pattern, drawn > pattern / 3
            if only_ruled:
                pale &= (seen.mean(axis=0) > 0.9) | (seen.mean(axis=1, keepdims=True) > 0.9)
            drawn[pale] = 0


def _figures(ink: Mask) -> tuple[Any, list[Figure]]:
    """Return each pixel's number, and the longest figures."""
    _, labels, statistics, _ = cv2.connectedComponentsWithStats(ink.view(np.uint8))
    spans = statistics[1:, [cv2.CC_STAT_WIDTH, cv2.CC_STAT_HEIGHT]].max(axis=1)
    if not len(spans):
        raise InputError('the page is empty')
    figures = []
    for number in 1 + np.argsort(-spans)[: min(100, (spans >= _SPECK * spans.max()).sum())]:
        x, y, width, height = statistics[number, :4].tolist()
        mask = np.pad(labels[y : y + height, x : x + width] == number, 1).view(np.uint8)
        edges = np.concatenate(cv2.findContours(mask, cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)[0])
        hull = cv2.convexHull(edges)
        span, area = max(cv2.minAreaRect(hull)[1]) + 1, cv2.contourArea(hull)
        thickness = 2 * float(cv2.distanceTransform(mask, cv2.DIST_L2, 3).max())
        detail = max(0, len(edges) - 2 * cv2.arcLength(hull, True)) * thickness / span
        box = x, y, x + width, y + height
        figures.append(Figure(number, box, span, area, detail, thickness, edges[:, 0] + (x, y)))
    return labels, figures


def _frames(figure: Figure, building: Figure, picture: Tones) -> bool:
    """A frame is far plainer than the building, and runs from one edge of the picture to the other.
    Or it goes round the building, and is far plainer or far thinner."""
    if building.area < _SMALL * figure.area or not building.detail:
        return False
    plainer = figure.detail < building.detail / 2
    thinner = figure.thickness <= building.thickness * (1 if plainer else 0.5)
    extent = np.ptp(np.reshape(figure.box, (2, 2)), axis=0)
    edge_to_edge = bool((extent == picture.shape[::-1]).any())
    return (plainer and edge_to_edge) or (thinner and _surrounds(figure, building))


def _surrounds(outer: Figure, inner: Figure) -> bool:
    margins = np.subtract(inner.box, outer.box) * (1, 1, -1, -1)
    return bool(margins.min() > 0) and inner.area >= _SMALL * outer.area
