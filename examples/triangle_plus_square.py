"""The paper's Minkowski sum of a triangle and a square. Writes triangle_plus_square.png."""

from matplotlib.figure import Figure

from sonar_localizer.plotting import plot_paving
from sonar_localizer.sets import Paving, Polygon, Rectangle, minkowski_sum, pave

TRIANGLE, SQUARE = Polygon([(0, 0), (3, 0), (1, 2)]), Rectangle((-1, -1), (1, 1))
DOMAIN = [[-2, 5], [-2, 4]]


def solve(precision: float = 0.05) -> Paving:
    """Pave the sums of a point of the triangle and a point of the square."""
    return pave(minkowski_sum(TRIANGLE, SQUARE), DOMAIN, precision)


def main() -> None:
    paving = solve()
    print(f'{paving.inner_volume:.3f} <= area <= {paving.outer_volume:.3f} (exactly: 17)')
    left, middle, right = Figure(figsize=(13, 4)).subplots(1, 3)
    plot_paving(pave(TRIANGLE, DOMAIN, 0.05), axes=left, title='A')
    plot_paving(pave(SQUARE, DOMAIN, 0.05), axes=middle, title='B')
    plot_paving(paving, 'triangle_plus_square.png', axes=right, title='A ⊕ B')


if __name__ == '__main__':
    main()
