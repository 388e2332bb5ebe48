"""How a search fares among things that the map lacks, beside a start from a known pose.

python benchmarks/clutter.py [--seeds 5]
"""

from __future__ import annotations

import argparse
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

from measuring import replay, row, simulate

ROBOT = ('--world', 'building', '--sonars', 8, '--speed', 0.5)
CLUTTER = ('--boxes', 4, '--shut-doors', 0.4, '--people', 2)
WALLS = {'diffuse': 0.0, 'mirrors': 0.9}
COMPASSES = ('good', 'none')
RIGHT_PLACE = 0.5  # Metres of median error.


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument('--seeds', type=int, default=5)
    seeds = range(parser.parse_args().seeds)
    row('Walls', 'Start', 'Drives', 'Always held', 'Mostly right', 'Longest miss, s', heading=True)
    for walls, mirror in WALLS.items():
        results: dict[str, list[dict]] = {'known': [], 'anywhere': []}
        for compass, seed in product(COMPASSES, seeds):
            with TemporaryDirectory() as folder:
                options = ('--mirror', mirror, '--compass', compass, '--seed', seed)
                run = simulate(Path(folder), *ROBOT, *CLUTTER, *options)
                results['known'].append(replay(run, run / 'params.yaml', start=0))
                results['anywhere'].append(replay(run, run / 'params.yaml', start=None))
        for start, summaries in results.items():
            held = sum(summary['held'] == 1 for summary in summaries)
            errors = [summary['error'] for summary in summaries if summary['error'] is not None]
            right = sum(error < RIGHT_PLACE for error in errors)
            miss = max(summary['miss'] for summary in summaries)
            row(walls, start, len(summaries), held, right, f'{miss:.1f}')


if __name__ == '__main__':
    main()
