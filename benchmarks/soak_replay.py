"""Replay an hour of simulated driving; fail unless the truth is held and memory stays flat.

    python benchmarks/soak_replay.py [--minutes 60] [options of `sonar-localizer simulate`]

Linux only: memory is the resident size of the replay process, from /proc.
"""

from __future__ import annotations

import argparse
import json
import math
import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from measuring import COMMAND, simulate

MAX_GROWTH = 10.0
"""From the first quarter of the replay to any later one, MB."""
QUARTERS = 4


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0], allow_abbrev=False)
    parser.add_argument('--minutes', type=float, default=60.0)
    args, options = parser.parse_known_args()
    with TemporaryDirectory() as name:
        run = simulate(Path(name), '--duration', 60 * args.minutes, *options)
        before = os.times()
        summary, sizes = replay(run)
        after = os.times()
    seconds = sum(after[2:4]) - sum(before[2:4])  # The children's user and system time.
    count = len(sizes)
    peaks = [
        max(sizes[i * count // QUARTERS : (i + 1) * count // QUARTERS]) for i in range(QUARTERS)
    ]
    growth = max(peaks) - peaks[0]
    print(f'estimates  {summary["states"]}')
    print(f'held       {summary["held"]}')
    print(f'median     area {summary["area"]:.3f} m2, error {summary["error"] or math.inf:.3f} m')
    print(f'speed      {60 * args.minutes / seconds:.1f} times real time, in CPU time')
    print(f'memory     peak of each quarter: {", ".join(f"{peak:.1f}" for peak in peaks)} MB')
    passed = summary['held'] == 1 and growth <= MAX_GROWTH
    print('passed' if passed else 'FAILED')
    return int(not passed)


def replay(run: Path) -> tuple[dict[str, Any], list[float]]:
    """Replay from anywhere. Returns the summary, and the memory in MB at even intervals."""
    files = {'params': 'params.yaml', 'reference': 'reference.csv', 'out': 'estimates.jsonl'}
    options = [f'--{option}={run / name}' for option, name in files.items()]
    sizes = []
    with (run / 'summary.json').open('w+') as summary:
        call = [*COMMAND, 'replay', str(run / 'bag'), '--json', *options]
        with subprocess.Popen(call, stdout=summary) as process:
            while process.poll() is None:
                pages = int(Path(f'/proc/{process.pid}/statm').read_text().split()[1])
                sizes.append(pages * os.sysconf('SC_PAGE_SIZE') / 1e6)
                time.sleep(0.05)
        if process.returncode:
            sys.exit(process.returncode)
        summary.seek(0)
        return json.load(summary), sizes


if __name__ == '__main__':
    sys.exit(main())
