"""How well the set holds the truth on simulated robots, and on any run given.

    python benchmarks/accuracy.py [--seeds 3] [--map MAP.yaml ...] [--run FOLDER ...]

Each simulated row is the worst of its seeds, figure by figure. Exits 1 if one lost the robot.
"""

from __future__ import annotations

import argparse
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from measuring import replay, row, simulate

ROBOTS = {
    '16 sonars': (),
    '5% random echoes': ('--outliers', 0.05),
    'Mirror-like walls': ('--mirror', 0.9),
    'No odometry': ('--no-odometry',),
    '3 sonars, 15% odometry error': ('--sonars', 3, '--odometry-noise', 0.15),
}


def report(name: str, runs: list[Path]) -> bool:
    """Print a row, and tell whether the truth was always held."""
    known = [replay(run, anywhere=False) for run in runs]
    searched = [replay(run, anywhere=True) for run in runs]
    held = min(summary['held'] for summary in known + searched)
    worst = (f'{max(summary[key] for summary in known):.3f}' for key in ('area', 'error', 'p95'))
    row(name, f'{held:.2%}', *worst, f'{max(summary["settled"] for summary in searched):.1f}')
    return held == 1


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument('--seeds', type=int, default=3)
    parser.add_argument('--map', type=Path, nargs='+', default=[])
    parser.add_argument('--run', type=Path, nargs='+', default=[])
    args = parser.parse_args()
    robots = ROBOTS | {path.parent.name: (path, '--outliers', 0.03) for path in args.map}
    row('Run', 'Held', 'Area, m²', 'Error, m', '95%, m', 'Settled, m', heading=True)
    held = []
    for name, options in robots.items():
        with TemporaryDirectory() as folder:
            seeds = range(args.seeds)
            runs = [simulate(Path(folder) / str(seed), *options, '--seed', seed) for seed in seeds]
            held.append(report(name, runs))
    for run in args.run:
        report(run.name, [run])
    return int(not all(held))


if __name__ == '__main__':
    sys.exit(main())
