"""What the benchmarks share: the hardware's name, table rows, and running the commands."""

from __future__ import annotations

import json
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


def peak_megabytes() -> float:
    """Return this process's greatest resident size."""
    return int(re.findall(r'VmHWM:\s*(\d+)', Path('/proc/self/status').read_text())[0]) / 1024


def row(*cells: object, heading: bool = False) -> None:
    """Print a row of a Markdown table."""
    print('| ' + ' | '.join(map(str, cells)) + ' |', flush=True)
    if heading:
        print('|---' * len(cells) + '|')


def simulate(folder: Path, *options: object) -> Path:
    call = [*COMMAND, 'simulate', '--out', folder, *options]
    subprocess.run(list(map(str, call)), check=True, stdout=subprocess.DEVNULL)
    return folder


def replay(run: Path, *, anywhere: bool) -> dict[str, Any]:
    """Return `replay`'s summary of a run, with the CPU `seconds` of the whole command."""
    reference = run / 'reference.csv'
    x, y, _ = read_reference(reference).poses[0]
    call = [*COMMAND, 'replay', run / 'bag', '--params', run / 'params.yaml', '--json']
    call += ['--reference', reference, *([] if anywhere else ['--start', x + 0.1, y - 0.1, 0.3])]
    before = sum(os.times()[2:4])
    done = subprocess.run(list(map(str, call)), check=True, capture_output=True)
    return json.loads(done.stdout) | {'seconds': sum(os.times()[2:4]) - before}
