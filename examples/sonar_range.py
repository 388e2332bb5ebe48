"""The paper's simulated sonar range, as a set-to-set transform. Writes sonar_range.png."""

import math

from matplotlib.figure import Figure
from matplotlib.patches import Wedge

from sonar_localizer.plotting import plot_paving
from sonar_localizer.sets import Paving, Rectangle, Sector, pave, set_to_set

ANGLES = (5 * math.pi / 24, 7 * math.pi / 24)
ROOM = ~Rectangle((5, 3), (math.inf, math.inf))  # x < 5 or y < 3


def solve(precision: float = 1e-4) -> Paving:
    """Pave the distances d at which the unit cone, scaled by d, is still within the room."""
    unit_cone = Sector((0, 0), 1, ANGLES)
    clear = set_to_set(lambda a, d: d * a, unit_cone, ROOM, parameters=1)
    return pave(clear, [[0, 10]], precision)


def main() -> None:
    paving = solve()
    low, high = paving.inner.max(), paving.outer.max()
    print(f'{low:.6f} <= range <= {high:.6f} (5 / cos(5 pi / 24) = 6.302362)')
    top, bottom = Figure(figsize=(6, 7)).subplots(2, gridspec_kw={'height_ratios': [10, 1]})
    plot_paving(pave(ROOM, [[-1, 8], [-1, 7]], 0.1), axes=top, title='The room and the cone')
    for radius, colour in ((low, 'tomato'), (1, 'white')):
        top.add_patch(Wedge((0, 0), radius, *map(math.degrees, ANGLES), color=colour, zorder=2))
    title = f'Clear distances end within [{low:.5f}, {high:.5f}]'
    plot_paving(paving, 'sonar_range.png', axes=bottom, title=title)


if __name__ == '__main__':
    main()
