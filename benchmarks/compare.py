"""Compare the cost of two checkouts, on an idle machine. Linux only.

    python benchmarks/compare.py OLD_CHECKOUT [--known BAG_FOLDER/PARAMS.yaml ...]
        [--anywhere BAG_FOLDER/PARAMS.yaml ...] [--played BAG_FOLDER/PARAMS.yaml] [--map MAP.yaml]

The checkouts take turns, and the best of each counts. A parameter file lies in a folder like those
of `sonar-localizer simulate`. The simulated node has 16 sonars at 10 Hz and no compass. A bag that
is `--played` goes to the node in real time, from a pose as rough as RViz gives.
"""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import psutil
from measuring import COMMAND, hardware, peak_megabytes, replay, row, scans
from played import played

from sonar_localizer.files import read_map, write_map
from sonar_localizer.simulation import Scenario, drive, generate_cave, localizer_parameters

sys.path.insert(0, str(Path(__file__).parents[1] / 'test' / 'helpers'))
from node_process import NodeProcess, private_ros

HERE = Path(__file__).resolve().parent
WARM_UP = 8.0  # Seconds of the node.
SONARS, PRECISION = 6, 0.0125  # Of a fix.
FIXES = """
import json, statistics, sys
sys.path.append({folder!r})
from speed import Scenario, fix_times, read_map
grid = read_map({map!r}).grid()
print(json.dumps(statistics.median(fix_times(grid, Scenario(), {sonars}, {precision}))))
"""

Figures = dict[str, float]


def node(speed: float, seconds: float) -> Figures:
    robot = {'compass': 'none', 'speed': speed}
    scenario = Scenario(**robot)
    x, y, yaw = next(iter(drive(generate_cave(), scenario, 1.0))).pose
    start = {'initial_pose.x': x, 'initial_pose.y': y, 'initial_pose.yaw': yaw}
    parameters = localizer_parameters(scenario) | start | {'set_initial_pose': True}
    with NodeProcess('localizer', parameters) as localizer:
        time.sleep(2.0)
        with NodeProcess('simulator', robot):
            process = psutil.Process(localizer.process.pid)
            time.sleep(WARM_UP)
            before = sum(process.cpu_times()[:2])
            time.sleep(seconds)
            share = (sum(process.cpu_times()[:2]) - before) / seconds
            if 'tracking' not in localizer.output:
                sys.exit(f'the node did not track:\n{localizer.output}')
            return {'% of a core': 100 * share, 'peak MB': peak_megabytes(process.pid)}


def replayed(params: Path, start: int | None) -> Figures:
    began = time.perf_counter()
    summary = replay(params.parent, params, start, '--out', 'estimates.jsonl')
    return {'s': time.perf_counter() - began, 'm² of set': summary['area']}


def fixes(map_file: Path) -> Figures:
    """Time `locate` as the command reports it, a process for each scan, and within one program."""
    seconds = []
    for scan in scans(read_map(map_file).grid(), Scenario(), SONARS, PRECISION):
        Path('scan.json').write_text(json.dumps(asdict(scan)))
        call = [*COMMAND, 'locate', map_file, 'scan.json', '--json']
        printed = subprocess.check_output(call, stderr=subprocess.DEVNULL)
        seconds.append(json.loads(printed)['seconds'])
    code = FIXES.format(folder=str(HERE), map=str(map_file), sonars=SONARS, precision=PRECISION)
    repeated = json.loads(subprocess.check_output([sys.executable, '-c', code]))
    return {'ms by the command': 1e3 * median(seconds), 'ms in a program': 1e3 * repeated}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add, path = parser.add_argument, lambda name: Path(name).resolve()
    add('old', type=path, help='the checkout to compare this one with')
    add('--known', type=path, nargs='+', default=[], help='replay from a known start')
    add('--anywhere', type=path, nargs='+', default=[], help='replay with no start')
    add('--played', type=path, nargs='+', default=[], help='play to the node, with its map')
    add('--played-for', type=float, default=120.0, help='seconds of each such bag (120)')
    add('--map', type=path, default=None, help='for locate, in place of the cave')
    add('--rounds', type=int, default=2, help='(2)')
    add('--seconds', type=float, default=20.0, help='for which a node is measured (20)')
    add('--only', default='', help='just the rows that have this text')
    args = parser.parse_args()
    cases: dict[str, Callable[[], Figures]] = {
        'Node, driving': partial(node, 0.4, args.seconds),
        'Node, at rest': partial(node, 0.0, args.seconds),
        **{
            f'Node on {p.parent.name}, {share:g} of a core': partial(
                played, p, args.played_for, share
            )
            for p in args.played
            for share in (1.0, 0.25)
        },
        **{f'Replay of {p.parent.name}, {p.name}': partial(replayed, p, 0) for p in args.known},
        **{f'Search in {p.parent.name}': partial(replayed, p, None) for p in args.anywhere},
        'Locate, six sonars': partial(fixes, args.map or Path('cave.yaml')),
    }
    print(hardware(), end='\n\n')
    row('Work', 'Unit', 'Old', 'New', 'New / old', heading=True)
    with private_ros(), TemporaryDirectory() as folder:
        os.chdir(folder)  # Python would import the package from the current folder first.
        write_map('cave.yaml', generate_cave())
        for name, measure in cases.items():
            if args.only not in name:
                continue
            rounds = []
            for checkout in [args.old, HERE.parent] * args.rounds:
                os.environ['PYTHONPATH'] = str(checkout)
                rounds.append(measure())
            for unit in rounds[0]:
                old, new = (min(item[unit] for item in rounds[first::2]) for first in (0, 1))
                row(name, unit, f'{old:.3g}', f'{new:.3g}', f'{new / old:.2f}')


if __name__ == '__main__':
    main()
