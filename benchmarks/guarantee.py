"""Try the guarantee on many hostile robots, of which the tests drive the first few.

    PYTHONPATH=test/helpers python benchmarks/guarantee.py [--drives 150] [--seconds 30] [--jobs 2]

A drive is fooled once furniture that was taken for walls breaks an outlier budget. The default
`clutter` assumes that this does not happen. Exits 1 if a set misses the robot before that.
"""

from __future__ import annotations

import argparse
import math
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from hostile_robot import HostileRobot
from measuring import row


def try_one(clutter: str, seconds: float, seed: int) -> tuple[bool, bool, bool, bool, float]:
    """Return: the start was known; it was fooled; it missed; it missed unfooled; the area."""
    robot = HostileRobot(seed, clutter)
    estimates, misses, _, fooled_at = robot.drive(seconds)
    if is_hole := any(time < fooled_at for time in misses):
        print(f'clutter {clutter}, seed {seed}: misses from {misses[0]:.1f} s', file=sys.stderr)
    area = float(np.median([estimate.area for estimate in estimates]))
    return robot.knows_start, fooled_at < math.inf, bool(misses), is_hole, area


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument('--drives', type=int, default=150, help='for each setting (150)')
    parser.add_argument('--first', type=int, default=0, help='seed of the first (0)')
    parser.add_argument('--seconds', type=float, default=30.0, help='of each drive (30)')
    parser.add_argument('--jobs', type=int, default=1, help='processes (1)')
    args = parser.parse_args()
    counted = 'Drives', 'Fooled', 'With a miss', 'With a miss, not fooled'
    row('`clutter`', 'Start', *counted, 'Area, m²', heading=True)
    seeds, failed = range(args.first, args.first + args.drives), False
    with ProcessPoolExecutor(args.jobs) as pool:
        for clutter in ('any', 'recognised'):
            results = np.array([*pool.map(partial(try_one, clutter, args.seconds), seeds)])
            for known, start in ((1, 'known'), (0, 'anywhere')):
                _, *counts, area = results[results[:, 0] == known].T
                totals = [round(count.sum()) for count in counts]
                row(clutter, start, len(area), *totals, f'{np.median(area):.1f}')
                failed |= totals[-1] > 0
    return int(failed)


if __name__ == '__main__':
    sys.exit(main())
