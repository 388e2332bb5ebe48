"""What the benchmarks share: the hardware's name, table rows, and running the commands."""

from __future__ import annotations

import json
import math
import os
import platform
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np

from sonar_localizer.files import read_reference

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


def parameter_files(run: Path) -> list[Path]:
    """List a run's parameter files: the usual one, and one without a compass if it has that."""
    return [path for path in (run / 'params.yaml', run / 'no_compass.yaml') if path.exists()]


def start_options(run: Path, start: int) -> list[object]:
    """Return the options for one of a run's starts: 0.14 m and 0.1 rad off, within 0.3 of each."""
    x, y, yaw = read_reference(run / 'reference.csv').poses[0]
    side = 2.4 * start - math.pi / 4
    x, y, yaw = x + 0.1414 * math.cos(side), y + 0.1414 * math.sin(side), yaw + 0.1 * (-1) ** start
    return ['--start', f'{x:.3f}', f'{y:.3f}', 0.3, '--start-yaw', f'{yaw:.3f}', 0.3]


def replay(run: Path, params: Path, start: int | None) -> dict[str, Any]:
    """Return `replay`'s summary of a run, with the command's CPU `seconds` and peak `megabytes`.

    `start` numbers a start, and None is anywhere.
    """
    reference = run / 'reference.csv'
    call = [*COMMAND, 'replay', run / 'bag', '--params', params, '--json', '--reference', reference]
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
