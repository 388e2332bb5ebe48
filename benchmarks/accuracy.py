"""How well the set holds the truth on simulated robots, and on any run given. Linux only.

    python benchmarks/accuracy.py [--seeds 3] [--map MAP.yaml ...] [--run FOLDER ...]
                                  [--drives FOLDER FOLDER] ...

Each case has two rows: from a known start, and from anywhere. A simulated row spans its seeds, and
a given run's spans four starts. `--seeds 0` leaves the simulated robots out.
Two `--drives` of one robot are each replayed once with no compass: at the defaults, and with the
file that `calibrate` makes from the other. Exits 1 if a simulated robot was lost.
"""

from __future__ import annotations

import argparse
import json
import subprocess
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from measuring import COMMAND, parameter_files, replay, row, simulate, start_options

from sonar_localizer.files import read_parameters, write_parameters

STARTS = 4
ROBOTS = {
    '16 sonars': (),
    '5% random echoes': ('--outliers', 0.05),
    'Mirror-like walls': ('--mirror', 0.9),
    'No compass': ('--compass', 'none'),
    'No odometry': ('--no-odometry',),
    '3 sonars, 15% odometry error': ('--sonars', 3, '--odometry-noise', 0.15),
}
COLUMNS = {
    'held': 'Held',
    'area': 'Area, m²',
    'reach': 'Reach, m',
    'error': 'Error, m',
    'p95': '95%, m',
    'yaw': 'Yaw error, rad',
    'found': 'Found, m',
    'astray': 'Astray, m',
    'megabytes': 'Memory, MB',
}


def scored(run: Path, params: Path, start: int | None) -> dict:
    """Return a replay's summary, and its `reach`: the median of the estimates' `error_radius`."""
    with TemporaryDirectory() as folder:
        summary = replay(run, params, start, '--out', out := Path(folder) / 'estimates.jsonl')
        with out.open() as lines:
            radii = [json.loads(line)['error_radius'] for line in lines]
    return summary | {'reach': median(filter(None, radii))}


def report(name: str, start: str, summaries: list[dict]) -> bool:
    """Print a row from the replays' summaries, and tell whether the truth was always held."""
    row(name, start, *(span([summary[key] for summary in summaries]) for key in COLUMNS))
    return all(summary['held'] == 1 for summary in summaries)


def span(values: list[float | None]) -> str:
    """Give the least and the greatest. A summary has None for an infinite figure."""
    numbers = [float('inf') if value is None else value for value in values]
    return ' to '.join(dict.fromkeys(f'{value:.4g}' for value in (min(numbers), max(numbers))))


def report_calibrated(run: Path, other: Path, folder: Path) -> None:
    """Print a run's rows at the defaults, and with the file that is made from the other drive."""
    defaults, calibrated = folder / 'defaults.yaml', folder / 'calibrated.yaml'
    values = {'heading_topic': '', 'profile': read_parameters(run / 'params.yaml')['profile']}
    write_parameters(defaults, values)
    call = [*COMMAND, 'calibrate', other / 'bag', '--params', defaults, '--out', calibrated]
    subprocess.run(list(map(str, call + start_options(other, 0))), stdout=subprocess.DEVNULL)
    for label, params in (('defaults', defaults), (f'calibrated on {other.name}', calibrated)):
        if params.exists():  # Otherwise calibrate has said why it refuses that drive.
            report(f'{run.name}, {label}', 'known', [scored(run, params, 0)])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument('--seeds', type=int, default=3)
    parser.add_argument('--map', type=Path, nargs='+', default=[])
    parser.add_argument('--run', type=Path, nargs='+', default=[])
    parser.add_argument('--drives', type=Path, nargs=2, action='append', default=[])
    args = parser.parse_args()
    robots = ROBOTS | {path.parent.name: (path, '--outliers', 0.03) for path in args.map}
    row('Run', 'Start', *COLUMNS.values(), heading=True)
    held = []
    for name, options in robots.items() if args.seeds else ():
        with TemporaryDirectory() as folder:
            seeds = range(args.seeds)
            runs = [simulate(Path(folder) / str(seed), *options, '--seed', seed) for seed in seeds]
            for label, start in (('known', 0), ('anywhere', None)):
                summaries = [scored(run, run / 'params.yaml', start) for run in runs]
                held.append(report(name, label, summaries))
    for run in args.run:
        for params in parameter_files(run):
            name = f'{run.name}, {params.name}'
            report(name, 'known', [scored(run, params, start) for start in range(STARTS)])
            report(name, 'anywhere', [scored(run, params, None)])
    for first, second in args.drives:
        for run, other in ((first, second), (second, first)):
            with TemporaryDirectory() as folder:
                report_calibrated(run, other, Path(folder))
    return int(not all(held))


if __name__ == '__main__':
    sys.exit(main())
