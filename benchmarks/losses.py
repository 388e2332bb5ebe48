"""Both errors of the rule for giving a pose up: losing a right one, and keeping a wrong one.

    python -m benchmarks.losses [--seeds 3] [--metres 60] [--jobs 2]

A robot with no compass and 4, 8 or 16 sonars drives among boxes, shut doors and people. Exits 1 if
a healthy one loses its pose on a map that has the furniture, or that is said to be bare.
"""

from __future__ import annotations

import argparse
import statistics
import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import product, repeat

from .loss_drive import (
    FOLLOWED,
    MAPS,
    WALLS,
    Case,
    false_losses,
    way_after_carrying,
    way_after_wrong_start,
)
from .measuring import row

SONARS = (4, 8, 16)


def _summary(ways: list[float]) -> str:
    kept = sum(way > 0.9 * FOLLOWED for way in ways)
    return f'{statistics.median(ways):.1f}; {kept} of {len(ways)}'


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument('--seeds', type=int, default=3, help='of each case (3)')
    parser.add_argument('--metres', type=float, default=60.0, help='of a healthy drive (60)')
    parser.add_argument('--jobs', type=int, default=1, help='processes (1)')
    args = parser.parse_args()
    wrong = ('Carried: median m; never noticed', 'Wrong start: the same')
    row('Map', 'Walls', 'Healthy km', 'False losses per km', *wrong, heading=True)
    failed = False
    with ProcessPoolExecutor(args.jobs) as pool:
        for kind, walls in product(MAPS, WALLS):
            robots = enumerate(SONARS * args.seeds)
            cases = [Case(kind, walls, sonars, seed) for seed, sonars in robots]
            losses, metres = zip(*pool.map(false_losses, cases, repeat(args.metres)), strict=True)
            ways = (pool.map(run, cases) for run in (way_after_carrying, way_after_wrong_start))
            km = sum(metres) / 1000
            figures = (_summary(list(each)) for each in ways)
            row(kind, walls, f'{km:.2f}', f'{sum(losses) / km:.1f}', *figures)
            failed |= any(losses) and kind != 'bare plan'
    return int(failed)


if __name__ == '__main__':
    sys.exit(main())
