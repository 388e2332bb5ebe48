"""The paper's Minkowski difference: where a rectangle fits in a disk.

Writes disk_minus_rectangle.png.
"""

from matplotlib.figure import Figure

from sonar_localizer.plotting import plot_paving
from sonar_localizer.sets import Disk, Paving, Rectangle, minkowski_difference, pave

DISK, RECTANGLE = Disk((0, 0), 5), Rectangle((-2, -1), (2, 1))
DOMAIN = [[-6, 6], [-6, 6]]


def solve(precision: float = 0.05) -> Paving:
    """Pave the translations that keep the rectangle within the disk."""
    return pave(minkowski_difference(DISK, RECTANGLE), DOMAIN, precision)


def main() -> None:
    paving = solve()
    print(f'{paving.inner_volume:.3f} <= area <= {paving.outer_volume:.3f} (exactly: 27.768)')
    left, middle, right = Figure(figsize=(13, 4)).subplots(1, 3)
    plot_paving(pave(RECTANGLE, DOMAIN, 0.05), axes=left, title='A')
    plot_paving(pave(DISK, DOMAIN, 0.05), axes=middle, title='B')
    plot_paving(paving, 'disk_minus_rectangle.png', axes=right, title='B ⊖ A')


if __name__ == '__main__':
    main()
