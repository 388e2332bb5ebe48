"""How long a fix, a tracking update and a replay take, and how that grows. Linux only.

    python benchmarks/speed.py [--map MAP.yaml ...] [--run FOLDER ...]

A run is a folder like those of `sonar-localizer simulate`. Times are CPU time on one core.
"""

from __future__ import annotations

import os

os.environ['OPENBLAS_NUM_THREADS'] = os.environ['OPENCV_FOR_THREADS_NUM'] = '1'

import argparse
import math
import time
from collections.abc import Iterator
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from measuring import hardware, peak_megabytes, replay, row, simulate

from sonar_localizer.files import read_map, read_reference
from sonar_localizer.simulation import Scenario, Tick, drive, generate_cave
from sonar_localizer.sonar import GridMap, Reading, Scan, enclose_ranges, locate, prepare
from sonar_localizer.tracking import PROFILES, Moment, Ping, Tracker

COLUMNS = ('Fix, ms', 'First set, ms', 'Update, median ms', 'Update, 99% ms', 'Peak MB')


def fix_times(grid: GridMap, scenario: Scenario, sonars: int, precision: float) -> Iterator[float]:
    """Time `locate` on scans from random places, with the map's index built."""
    rng, cells = np.random.default_rng(0), np.argwhere(grid.free)[:, ::-1]
    yaws, cone = np.arange(sonars) * math.tau / sonars, scenario.field_of_view
    for _ in range(15):
        x, y = grid.to_map((rng.choice(cells) + 0.5) * grid.resolution)
        heading = rng.uniform(-math.pi, math.pi)
        poses = [(x, y, heading + yaw) for yaw in yaws]
        ranges = enclose_ranges(grid, poses, cone, scenario.max_range)[:, 0]
        readings = tuple(
            Reading(yaw=yaw, field_of_view=cone, range=distance, range_error=0.1)
            for yaw, distance in zip(yaws, ranges, strict=True)
            if math.isfinite(distance)
        )
        if 2 * len(readings) > sonars:
            scan = Scan(
                heading=heading, sonars=readings, precision=precision, unknown_space='occupied'
            )
            prepare(grid, scan)
            began = time.process_time()
            locate(grid, scan)
            yield time.process_time() - began


def update_times(tracker: Tracker, scenario: Scenario, events: list) -> Iterator[float]:
    """Time each update. Pings are heard at the tick before them, which does not affect the cost."""
    for event in events:
        if not isinstance(event, Tick):
            mount, cone = scenario.mounts[event.sonar], scenario.field_of_view
            tracker.hear(Ping(event.sonar, mount, cone, event.range, scenario.max_range))
            continue
        if tracker.due:
            began = time.process_time()
            tracker.update()
            yield time.process_time() - began
        tracker.advance(Moment(event.time, event.heading, 0.06, event.odometry))


def measure(source: Path | float, sonars: int, reach: float, precision: float) -> list[str]:
    """Measure on a map file, or on a cave of this many times the usual area."""
    if isinstance(source, Path):
        grid = read_map(source).grid()
    else:
        grid = generate_cave(size=(20 * math.sqrt(source), 14 * math.sqrt(source)))
    scenario = Scenario(sonars=sonars, max_range=reach)
    # The simulator works on a copy, so that its index goes with it.
    events = list(drive(replace(grid), scenario, 60.0))
    fixes = list(fix_times(replace(grid), scenario, sonars, precision)) or [math.nan]
    Path('/proc/self/clear_refs').write_text('5')  # The peak is the tracker's from here on.
    model = replace(PROFILES['diffuse'], precision=precision)
    next(update_times(Tracker(grid, model), scenario, events))  # This builds the index.
    first = next(update_times(Tracker(grid, model), scenario, events))
    tracker = Tracker(grid, model)
    tracker.restart((*events[0].pose[:2], 0.3))
    updates = list(update_times(tracker, scenario, events))
    seconds = np.median(fixes), first, np.median(updates), np.percentile(updates, 99)
    return [*(f'{1e3 * value:.1f}' for value in seconds), f'{peak_megabytes():.0f}']


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument('--map', type=Path, nargs='+', default=[])
    parser.add_argument('--run', type=Path, nargs='+', default=[])
    args = parser.parse_args()
    usual = {'source': 1.0, 'sonars': 16, 'reach': 5.0, 'precision': 0.025}
    cases = {
        'Cave of 20 x 14 m, 16 sonars, 5 m, 0.025 m': {},
        **{f'{times} times the area': {'source': float(times)} for times in (10, 100)},
        **{f'{count} sonars': {'sonars': count} for count in (6, 32)},
        **{f'Range {reach} m': {'reach': float(reach)} for reach in (2, 10)},
        **{f'Precision {side} m': {'precision': side} for side in (0.05, 0.0125)},
        **{path.parent.name or path.name: {'source': path} for path in args.map},
    }
    print(hardware(), end='\n\n')
    row('Case', *COLUMNS, heading=True)
    for name, changes in cases.items():
        with get_context('spawn').Pool(1) as pool:  # Each case has its own peak of memory.
            row(name, *pool.apply(measure, kwds=usual | changes))

    print()
    row('Replay', 'From a known start, times real time', 'From anywhere', heading=True)
    with TemporaryDirectory() as folder:
        for run in [simulate(Path(folder) / 'simulated'), *args.run]:
            duration = np.ptp(read_reference(run / 'reference.csv').stamps)
            speeds = [duration / replay(run, anywhere=flag)['seconds'] for flag in (False, True)]
            row(run.name, *(f'{speed:.0f}' for speed in speeds))


if __name__ == '__main__':
    main()
