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
from measuring import hardware, parameter_files, peak_megabytes, replay, row, scans, simulate

from sonar_localizer.cli.recording import open_recording
from sonar_localizer.files import read_map, read_reference
from sonar_localizer.simulation import Scenario, Tick, drive, generate_cave
from sonar_localizer.sonar import GridMap, locate, prepare
from sonar_localizer.stream import Localizer
from sonar_localizer.tracking import PROFILES, Moment, Ping, Tracker

COLUMNS = ('Fix, ms', 'First set, ms', 'Update, median ms', 'Update, 99% ms', 'Peak MB')


def fix_times(grid: GridMap, scenario: Scenario, sonars: int, precision: float) -> Iterator[float]:
    """Time `locate`, with the map's index built."""
    for scan in scans(grid, scenario, sonars, precision):
        prepare(grid, scan)
        began = time.process_time()
        locate(grid, scan)
        yield time.process_time() - began


def update_times(
    tracker: Tracker, scenario: Scenario, events: list, compass: bool = True
) -> Iterator[float]:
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
        heading = (event.heading, 0.06) if compass else (0.0, math.pi)
        tracker.advance(Moment(event.time, *heading, event.odometry))


def recorded_update_times(run: Path, params: Path) -> Iterator[float]:
    """Time each update of a bag, from a known start, with the handling of its last message."""
    x, y, yaw = read_reference(run / 'reference.csv').poses[0]
    options = argparse.Namespace(bag=run / 'bag', params=params, map=None, namespace=None)
    with open_recording(options) as recording:
        localizer = Localizer(recording.settings, recording.resolve)
        localizer.restart((x, y, 0.3), (yaw, 0.3))
        for message in recording.messages():
            localizer.receive(*message)
            began = time.process_time()
            if count := len(localizer.solve()):
                yield from [(time.process_time() - began) / count] * count


def measure(
    source: Path | float, sonars: int, reach: float, precision: float, compass: bool
) -> list[str]:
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
    if not compass:
        model = replace(model, odometry_drift=0.03, odometry_turn_drift=0.05)
    first = next(update_times(Tracker(grid, model), scenario, events, compass))
    tracker = Tracker(grid, model)
    tracker.restart((*events[0].pose[:2], 0.3), (events[0].pose[2], 0.3))
    updates = list(update_times(tracker, scenario, events, compass))
    seconds = np.median(fixes), first, np.median(updates), np.percentile(updates, 99)
    return [*(f'{1e3 * value:.1f}' for value in seconds), f'{peak_megabytes():.0f}']


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument('--map', type=Path, nargs='+', default=[])
    parser.add_argument('--run', type=Path, nargs='+', default=[])
    args = parser.parse_args()
    usual = {'source': 1.0, 'sonars': 16, 'reach': 5.0, 'precision': 0.025, 'compass': True}
    cases = {
        'Cave of 20 x 14 m, 16 sonars, 5 m, 0.025 m': {},
        'No compass': {'compass': False},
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
    row('Replay', 'Parameters', 'Update, median ms', 'Times real time', heading=True)
    with TemporaryDirectory() as folder:
        for run in [simulate(Path(folder) / 'simulated'), *args.run]:
            duration = np.ptp(read_reference(run / 'reference.csv').stamps)
            for params in parameter_files(run):
                median = 1e3 * np.median(list(recorded_update_times(run, params)))
                speed = duration / replay(run, params, start=0)['seconds']
                row(run.name, params.name, f'{median:.1f}', f'{speed:.0f}')


if __name__ == '__main__':
    main()
