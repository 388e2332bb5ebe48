"""The paper's ring, paved with a contractor and with a separator. Writes ring.png."""

from matplotlib.figure import Figure

from sonar_localizer.plotting import plot_paving
from sonar_localizer.sets import Constraint, ForwardBackward, Paving, pave

DOMAIN = [[-1, 5], [-0.5, 5.5]]


def solve(precision: float = 0.1) -> tuple[Paving, Paving]:
    """Return the contractor's paving and the separator's."""
    contractor = ForwardBackward(lambda x, y: (x - 2) ** 2 + (y - 2.5) ** 2, (1, 4))
    separator = Constraint(lambda x, y: (x - 2) ** 2 + (y - 2.5) ** 2, (1, 4))
    return pave(contractor, DOMAIN, precision), pave(separator, DOMAIN, precision)


def main() -> None:
    outer, both = solve()
    print(f'contractor: area <= {outer.outer_volume:.3f}')
    print(f'separator: {both.inner_volume:.3f} <= area <= {both.outer_volume:.3f} (3 pi = 9.425)')
    left, right = Figure(figsize=(10, 5)).subplots(1, 2)
    plot_paving(outer, axes=left, title='A contractor: outside, or undecided')
    plot_paving(both, 'ring.png', axes=right, title='A separator also proves the inside')


if __name__ == '__main__':
    main()
