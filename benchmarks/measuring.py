"""What the benchmarks share: the hardware's name, table rows, inputs, and running the commands."""

from __future__ import annotations

import json
import math
import os
import platform
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from sonar_localizer.files import read_reference
from sonar_localizer.simulation import Scenario
from sonar_localizer.sonar import GridMap, Reading, Scan, enclose_ranges

COMMAND = (sys.executable, '-m', 'sonar_localizer')


def hardware() -> str:
    model = re.search(r'model name\s*: (.*)', Path('/proc/cpuinfo').read_text())
    processor = model[1] if model else platform.machine()
    return f'{processor}, Python {platform.python_version()}, numpy {np.__version__}'


def peak_megabytes(process: int | str = 'self') -> float:
    """Return a process's greatest resident size."""
    status = Path(f'/proc/{process}/status').read_text()
    return int(re.findall(r'VmHWM:\s*(\d+)', status)[0]) / 1024


def row(*cells: object, heading: bool = False) -> None:
    """Print a row of a Markdown table."""
    print('| ' + ' | '.join(map(str, cells)) + ' |', flush=True)
    if heading:
        print('|---' * len(cells) + '|')


def simulate(folder: Path, *options: object) -> Path:
    call = [*COMMAND, 'simulate', '--out', folder, *options]
    subprocess.run(list(map(str, call)), check=True, stdout=subprocess.DEVNULL)
    return folder


def scans(grid: GridMap, scenario: Scenario, sonars: int, precision: float) -> Iterator[Scan]:
    """Make the same scans each time, from random places."""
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
            yield Scan(
                heading=heading, sonars=readings, precision=precision, unknown_space='occupied'
            )


def parameter_files(run: Path) -> list[Path]:
    """List a run's parameter files: the usual one, and one without a compass if it has that."""
    return [path for path in (run / 'params.yaml', run / 'no_compass.yaml') if path.exists()]


def start_options(run: Path, start: int) -> list[object]:
    """Return the options for one of a run's starts: 0.14 m and 0.1 rad off, within 0.3 of each."""
    x, y, yaw = read_reference(run / 'reference.csv').poses[0]
    side = 2.4 * start - math.pi / 4
    x, y, yaw = x + 0.1414 * math.cos(side), y + 0.1414 * math.sin(side), yaw + 0.1 * (-1) ** start
    return ['--start', f'{x:.3f}', f'{y:.3f}', 0.3, '--start-yaw', f'{yaw:.3f}', 0.3]


def replay(run: Path, params: Path, start: int | None, *options: object) -> dict[str, Any]:
    """Return `replay`'s summary of a run, with the command's CPU `seconds` and peak `megabytes`.

    `start` numbers a start, and None is anywhere.
    """
    reference = run / 'reference.csv'
    call = [*COMMAND, 'replay', run / 'bag', '--params', params, '--json', '--reference', reference]
    call += options
    if start is not None:
        call += start_options(run, start)
    streams = {'stdout': subprocess.PIPE, 'stderr': subprocess.DEVNULL}
    with subprocess.Popen(list(map(str, call)), **streams) as process:
        printed = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise subprocess.CalledProcessError(os.waitstatus_to_exitcode(status), process.args)
    cost = {'seconds': usage.ru_utime + usage.ru_stime, 'megabytes': round(usage.ru_maxrss / 1024)}
    return json.loads(printed) | cost
