"""A map laid over the plan that it was made from."""

from __future__ import annotations

import cv2
import numpy as np
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.transforms import Affine2D

from ..geometry import Floats
from ..plans.sheet import Tones
from ..sonar import GridMap
from ..zones import Zones
from .drawing import BAD, GOOD, draw_zones, literal

_COLOURS = {'unknown': ('#808080', 0.25), 'floor': (GOOD, 0.25), 'wall': (BAD, 0.7)}
_MOST_PIXELS = 2000  # Along either side of a picture as it is drawn.


def draw_plan(
    title: str, grid: GridMap, zones: Zones, underlay: tuple[Tones, Floats] | None
) -> Figure:
    """Draw the map on axes in metres, and beside that over any picture, on axes in its pixels.

    The underlay is the picture, and the 3 x 3 transform from its pixels to the map's metres.
    """
    figure = Figure(figsize=(18 if underlay else 10, 10), layout='constrained')
    *others, axes = figure.subplots(1, 2 if underlay else 1, squeeze=False)[0]
    axes.set(xlabel='x (m)', ylabel='y (m)')
    colours = [to_rgba(*colour) for colour in _COLOURS.values()]
    kinds = grid.free.astype(np.uint8) + 2 * grid.occupied.astype(np.uint8)
    (left, bottom, _), (rows, columns) = grid.origin, grid.free.shape
    extent = (left, left + columns * grid.resolution, bottom, bottom + rows * grid.resolution)
    cells = (255 * np.array(colours)).astype(np.uint8)[kinds]
    axes.imshow(cells, origin='lower', extent=extent)
    draw_zones(axes, zones)
    if underlay:
        (grey, to_map), page = underlay, others[0]
        height, width = grey.shape
        factor = min(1.0, _MOST_PIXELS / max(grey.shape))
        size = [max(1, round(side * factor)) for side in (width, height)]
        small = cv2.resize(grey, size, interpolation=cv2.INTER_AREA)
        page.imshow(small, cmap='gray', vmin=0, vmax=255, extent=(0, width, height, 0))
        to_page = Affine2D(to_map).inverted() + page.transData
        page.imshow(cells, origin='lower', extent=extent, transform=to_page)
        page.set(xlabel='X (pixels)', ylabel='Y (pixels)', xlim=(0, width), ylim=(height, 0))
        page.minorticks_on()
    figure.suptitle(literal(title))
    legend = [
        Patch(color=colour, label=name) for name, colour in zip(_COLOURS, colours, strict=True)
    ]
    axes.legend(handles=legend, loc='upper center', bbox_to_anchor=(0.5, -0.06), ncol=3)
    return figure
