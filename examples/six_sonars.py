"""The paper's localization from six sonars, with the generic operators. Writes six_sonars.png.

The paper's own map is not public, so this uses the project's generated cave.
"""

import math

import cv2
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Wedge

from sonar_localizer.plotting import plot_paving
from sonar_localizer.sets import (
    ImageSet,
    Pie,
    Sector,
    Separator,
    minkowski_difference,
    minkowski_sum,
    pave,
    reflect,
    relaxed_intersection,
)
from sonar_localizer.simulation import generate_cave
from sonar_localizer.sonar import enclose_ranges

WIDTH, HEIGHT = 20.0, 14.0
DOMAIN = [[0, WIDTH], [0, HEIGHT]]
CAVE = generate_cave(seed=0, size=(WIDTH, HEIGHT))
FREE = ImageSet(CAVE.free, CAVE.resolution)

# The robot stands as far from any wall as it can.
CLEARANCE = cv2.distanceTransform(CAVE.free.astype(np.uint8), cv2.DIST_L2, 5)
ROBOT = (np.argwhere(CLEARANCE.max() == CLEARANCE)[0, ::-1] + 0.5) * CAVE.resolution
YAWS = 0.15 + np.arange(6) * math.pi / 3
HALF_ANGLE, ERROR = math.pi / 12, 1.0
RANGES = enclose_ranges(CAVE, np.array([[*ROBOT, yaw] for yaw in YAWS]), 2 * HALF_ANGLE, 25.0)[:, 0]


def constraints(yaw: float, distance: float) -> tuple[Separator, Separator]:
    """Return where the free sector is clear, and where the impact pie meets an obstacle."""
    angles = (yaw - HALF_ANGLE, yaw + HALF_ANGLE)
    sector = Sector((0, 0), distance - ERROR, angles)
    pie = Pie((0, 0), (distance - ERROR, distance + ERROR), angles)
    return minkowski_difference(FREE, sector), minkowski_sum(~FREE, reflect(pie))


def positions() -> Separator:
    """Return the positions that fit all six readings."""
    pairs = map(constraints, YAWS, RANGES)
    return relaxed_intersection([clear & hit for clear, hit in pairs], outliers=0)


def draw_cave(axes: Axes) -> None:
    centres = [(np.arange(cells) + 0.5) * CAVE.resolution for cells in CAVE.free.T.shape]
    axes.contour(*centres, CAVE.free, [0.5], colors='black', linewidths=0.8)
    axes.plot(*ROBOT, 'r+')
    axes.set(xlim=DOMAIN[0], ylim=DOMAIN[1], aspect='equal')


def draw_readings(axes: Axes) -> None:
    axes.set_title('Six readings: free sectors and impact pies')
    for number, (yaw, distance) in enumerate(zip(YAWS, RANGES, strict=True)):
        angles = np.degrees([yaw - HALF_ANGLE, yaw + HALF_ANGLE])
        axes.add_patch(Wedge(ROBOT, distance + ERROR, *angles, color='gold'))
        axes.add_patch(Wedge(ROBOT, distance - ERROR, *angles, color='gray' if number else 'green'))


def main() -> None:
    clear, hit = constraints(YAWS[0], RANGES[0])
    everywhere = pave(positions(), DOMAIN, 0.1)
    around_robot = np.add.outer(ROBOT, [-1.5, 1.5])
    stages = {
        'The green free sector is clear': pave(clear, DOMAIN, 0.1),
        'Its impact pie meets an obstacle': pave(hit, DOMAIN, 0.1),
        'Both': pave(clear & hit, DOMAIN, 0.1),
        'All six readings': everywhere,
        'Zoom': pave(positions(), around_robot, 0.03),
    }
    print(f'{everywhere.inner_volume:.2f} <= area <= {everywhere.outer_volume:.2f} square metres')
    figure = Figure(figsize=(16, 8), layout='tight')
    first, *others = figure.subplots(2, 3).flat
    draw_readings(first)
    draw_cave(first)
    for axes, (title, paving) in zip(others, stages.items(), strict=True):
        plot_paving(paving, axes=axes, title=title)
        draw_cave(axes)
    others[-1].set(xlim=around_robot[0], ylim=around_robot[1])
    figure.savefig('six_sonars.png', dpi=110)


if __name__ == '__main__':
    main()
