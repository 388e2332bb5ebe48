"""A map laid over the plan that it was made from."""

from __future__ import annotations

import cv2
import numpy as np
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from numpy.typing import NDArray

from ..sonar import GridMap
from .drawing import BAD, GOOD, literal

_COLOURS = {'unknown': ('#808080', 0.25), 'floor': (GOOD, 0.25), 'wall': (BAD, 0.7)}
_MOST_PIXELS = 2000  # Along either side of a picture as it is drawn.


def draw_plan(title: str, grid: GridMap, grey: NDArray[np.uint8] | None, pixel: float) -> Figure:
    """Draw the map on axes in metres, and any picture under it with axes in its pixels too."""
    figure = Figure(figsize=(10, 10), layout='constrained')
    axes = figure.add_subplot(xlabel='x (m)', ylabel='y (m)')
    if grey is not None:
        height, width = np.array(grey.shape) * pixel
        factor = min(1.0, _MOST_PIXELS / max(grey.shape))
        size = [max(1, round(side * factor)) for side in grey.shape[::-1]]
        small = cv2.resize(grey, size, interpolation=cv2.INTER_AREA)
        axes.imshow(small, cmap='gray', vmin=0, vmax=255, extent=(0, width, 0, height))
        across = (lambda x: x / pixel, lambda x: x * pixel)
        down = (lambda y: (height - y) / pixel, lambda y: height - y * pixel)
        top = axes.secondary_xaxis('top', functions=across, xlabel='X (pixels)')
        right = axes.secondary_yaxis('right', functions=down, ylabel='Y (pixels)')
        top.minorticks_on()
        right.minorticks_on()
    colours = [to_rgba(*colour) for colour in _COLOURS.values()]
    kinds = grid.free.astype(np.uint8) + 2 * grid.occupied.astype(np.uint8)
    (left, bottom, _), (rows, columns) = grid.origin, grid.free.shape
    extent = (left, left + columns * grid.resolution, bottom, bottom + rows * grid.resolution)
    axes.imshow((255 * np.array(colours)).astype(np.uint8)[kinds], origin='lower', extent=extent)
    axes.set_title(literal(title))
    legend = [
        Patch(color=colour, label=name) for name, colour in zip(_COLOURS, colours, strict=True)
    ]
    axes.legend(handles=legend, loc='upper center', bbox_to_anchor=(0.5, -0.06), ncol=3)
    return figure
