"""Switch a robot on anywhere, with no compass, among clutter, in buildings with like rooms.

    python -m benchmarks.searches [--seeds 9] [--metres 15] [--jobs 2]

Each seed is 24 searches: three kinds of building, two of wall and four of sonar layout. Exits 1 if
any is ever `tracking` in a wrong place.
"""

from __future__ import annotations

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np

from .measuring import row
from .search_drive import BUILDINGS, SONARS, WALLS, run_search


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument('--seeds', type=int, default=9, help='of each case (9)')
    parser.add_argument('--metres', type=float, default=15.0, help='the longest search (15)')
    parser.add_argument('--jobs', type=int, default=1, help='processes (1)')
    args = parser.parse_args()
    kinds = [kind for _ in range(args.seeds) for kind in product(BUILDINGS, WALLS, SONARS)]
    cases = [(*kind, seed, args.metres) for seed, kind in enumerate(kinds)]
    with ProcessPoolExecutor(args.jobs) as pool:
        outcomes = list(pool.map(run_search, *zip(*cases, strict=True)))
    row('', 'Searches', 'Wrong', 'Always held', 'Found', 'Median way, m', 'Closed', heading=True)
    for name in (*BUILDINGS, *WALLS, *SONARS, 'All'):
        chosen = [name in (*case, 'All') for case in cases]
        held, wrong, way, closed = np.array(outcomes, float)[chosen].T
        shares = (f'{share.mean():.1%}' for share in (wrong, held, np.isfinite(way)))
        row(name, len(way), *shares, f'{np.median(way):.1f}', f'{closed.mean():.1%}')
    for case, outcome in zip(cases, outcomes, strict=True):
        if outcome.wrong or not outcome.held:
            print(case, outcome, file=sys.stderr)
    return int(any(outcome.wrong for outcome in outcomes))


if __name__ == '__main__':
    sys.exit(main())
