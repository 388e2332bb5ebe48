"""What the pictures share: a map, a set, sonar cones."""

from __future__ import annotations

import math
import warnings
from pathlib import Path
from typing import Any, BinaryIO

import cv2
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch, PathPatch, Wedge
from matplotlib.path import Path as Outline
from matplotlib.transforms import Affine2D
from numpy.typing import ArrayLike, NDArray

from ..errors import printable
from ..evaluation.places import hull, map_hull
from ..geometry import Floats, Pose
from ..sets.boxes import Boxes, volumes
from ..sonar import GridMap
from ..zones import Zones
from .paving import BOUNDARY, INNER, draw_boxes

GOOD, BAD, INK, POSE = '#2e9e5b', '#d62728', '#222222', '#7b3fbf'
_UNPROVEN = '#59cce6', '#007399'
_ZONE = '#1a8080'
_LARGE = 10.0
"""A larger set would hide the map and the track, m2."""
_FREE, _UNKNOWN, _OCCUPIED = 255, 225, 110
"""Grey levels."""
_MOST_PIXELS = 1200
"""A map with more cells in view, along either side, is drawn coarser."""
_HEADINGS: dict[str, Any] = {'facecolor': (*to_rgb(POSE), 0.45), 'edgecolor': INK, 'lw': 0.6}


def save(figure: Figure, stream: BinaryIO, name: Path) -> None:
    """Write a figure in the format that the file's name asks for."""
    with warnings.catch_warnings():
        warnings.filterwarnings('ignore', 'Glyph .* missing')  # For a title in another script.
        figure.savefig(stream, format=name.suffix[1:].lower(), dpi=110, bbox_inches='tight')


def literal(text: str) -> str:
    """Keep matplotlib from reading a user's text as mathematics."""
    return printable(text).replace('$', r'\$')


def free_extent(grid: GridMap) -> Floats:
    """Return the box, in the map frame, around the free cells."""
    spans = [np.flatnonzero(grid.free.any(axis=axis))[[0, -1]] + (0, 1) for axis in (0, 1)]
    return map_hull(np.array([spans]) * grid.resolution, grid.origin)


def framed(box: Floats, aspect: float, margin: float) -> Floats:
    """Grow a box by a margin, and then to this ratio of width to height."""
    width, height = box[:, 1] - box[:, 0] + 2 * margin
    halves = np.array([max(width, height * aspect), max(height, width / aspect)]) / 2
    return np.asarray(box.mean(axis=1)[:, None] + halves[:, None] * (-1, 1))


def draw_map(axes: Axes, grid: GridMap, view: Floats, walls_on_top: bool = False) -> None:
    """Show this box of the map frame. Walls on top still show under a set that covers the map."""
    axes.set(xlim=view[0], ylim=view[1], aspect='equal', facecolor=str(_UNKNOWN / 255))
    axes.ticklabel_format(useOffset=False, style='plain')
    seen = hull(grid.to_grid([(x, y) for x in view[0] for y in view[1]])) / grid.resolution
    size = np.array(grid.free.shape[::-1])[:, None]
    (left, right), (bottom, top) = np.clip(np.floor(seen) + np.array([0, 1]), 0, size).astype(int)
    part = np.s_[bottom:top, left:right]
    shades: NDArray[Any] = np.full(grid.free[part].shape, _UNKNOWN, np.uint8)
    if not shades.size:
        return
    shades[grid.free[part]], shades[grid.occupied[part]] = _FREE, _OCCUPIED
    if (step := math.ceil(max(shades.shape) / _MOST_PIXELS)) > 1:
        # Taking the darkest cell of each block keeps thin walls.
        shades = cv2.erode(shades, np.ones((step, step), np.uint8), anchor=(0, 0))[::step, ::step]
    rows, columns = shades.shape
    placed = Affine2D().scale(grid.resolution).rotate(grid.origin[2]).translate(*grid.origin[:2])
    extent = (left, left + columns * step, bottom, bottom + rows * step)
    style: dict[str, Any] = {
        'cmap': 'gray',
        'vmin': 0,
        'vmax': 255,
        'origin': 'lower',
        'extent': extent,
    }
    axes.imshow(shades, transform=placed + axes.transData, **style)
    if walls_on_top:
        walls = np.ma.masked_array(shades, shades != _OCCUPIED)
        axes.imshow(walls, transform=placed + axes.transData, zorder=3.5, **style)


def draw_set(axes: Axes, inner: Boxes, boundary: Boxes, frame: Pose, proven: bool = True) -> None:
    """Draw the boxes, outlined so that the smallest still shows. A large set is a faint wash."""
    is_large = volumes(boundary).sum() > _LARGE
    colours = (BOUNDARY, INNER) if proven else _UNPROVEN
    for boxes, colour, width in zip((boundary, inner), colours, (0.6, 0.3), strict=True):
        style: dict[str, Any] = {'edgecolor': colour, 'linewidth': width, 'zorder': 3}
        if is_large:
            style = {'linewidth': 0, 'alpha': 0.3, 'antialiased': False, 'zorder': 1}
        draw_boxes(axes, boxes, colour, frame=frame, **style)


def set_legend(proven: bool = True) -> list[Artist]:
    """Return the legend's entries for `draw_set`, given whether every set is proven."""
    entries = [(INNER, 'inner boxes'), (BOUNDARY, 'boundary boxes')]
    entries += [] if proven else [(_UNPROVEN[0], 'set from a trusted search')]
    return [Patch(color=colour, label=label) for colour, label in entries]


def draw_zones(axes: Axes, zones: Zones) -> None:
    """Outline and name each zone, and fill those that are kept out of."""
    for zone in zones.named.values():
        ends = np.stack([zone.edges.real, zone.edges.imag], axis=-1)
        colour = BAD if zone.keep_out else _ZONE
        outline = LineCollection(
            list(ends), colors=colour, linewidths=1 + zone.keep_out, zorder=3.6
        )
        axes.add_collection(outline, autolim=False)
        if zone.keep_out:  # The strips between each edge and a common level add up to the zone.
            feet = np.stack(
                [ends[:, ::-1, 0], np.full(ends.shape[:2], ends[..., 1].min())], axis=-1
            )
            strips = Outline.make_compound_path_from_polys(np.hstack([ends, feet]))
            wash = PathPatch(strips, facecolor=colour, alpha=0.25, lw=0, zorder=2)
            axes.add_artist(wash).set_in_layout(False)
        style: dict[str, Any] = {'ha': 'center', 'va': 'center', 'size': 'small', 'clip_on': True}
        x, y = ends.mean(axis=(0, 1))
        axes.text(
            x, (y + ends[..., 1].max()) / 2, literal(zone.name), color=colour, zorder=3.6, **style
        )


def draw_cone(
    axes: Axes, apex: Pose, field_of_view: float, distance: float, error: float, colour: str
) -> None:
    """Draw a reading: its free sector faintly, and its impact pie."""
    if not math.isfinite(distance):
        return
    sides = [math.degrees(apex[2] + side * field_of_view / 2) for side in (-1, 1)]
    near, far = max(distance - error, 0.0), distance + error
    for radius, width, alpha in ((near, None, 0.07), (far, far - near, 0.45)):
        wedge = Wedge(apex[:2], radius, *sides, width=width, color=colour, alpha=alpha, lw=0)
        axes.add_artist(wedge).set_in_layout(False)


def draw_headings(
    axes: Axes, point: ArrayLike, yaw_range: tuple[float, float], share: float = 0.2
) -> None:
    """Draw the range of headings as a fan from a point, as long as a share of the view's width."""
    middle, half = np.degrees(yaw_range)
    radius, (x, y) = share * float(np.ptp(axes.get_xlim())), np.asarray(point)[:2]
    fan = Wedge((x, y), radius, middle - half, middle + half, zorder=4, **_HEADINGS)
    axes.add_artist(fan).set_in_layout(False)


def headings_legend() -> Artist:
    """Return the legend's entry for `draw_headings`."""
    return Patch(label='range of headings', **_HEADINGS)
