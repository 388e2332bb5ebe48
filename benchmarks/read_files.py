"""Time and peak memory of reading a map and a bag of the usual size, and of ten times that.

Each file is read by a fresh process, so that the peak is its own. Linux only.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from measuring import peak_megabytes, row

from sonar_localizer.files import read_map, write_map
from sonar_localizer.files.bags import Bag, BagWriter, message_factory
from sonar_localizer.sonar import GridMap

CELLS = 4_000_000
SECONDS = 90
SONARS = 16


def make_map(folder: Path, cells: int) -> Path:
    walls = np.zeros((2000, cells // 2000), bool)
    walls[::50] = True
    write_map(folder / 'map.yaml', GridMap(~walls, walls, 0.05))
    return folder / 'map.yaml'


def make_bag(folder: Path, seconds: int) -> Path:
    """Sonars at 10 Hz; odometry and an IMU at 20 Hz."""
    ping = message_factory('sensor_msgs/msg/Range')()
    motion = [
        ('/odom', message_factory('nav_msgs/msg/Odometry')()),
        ('/imu', message_factory('sensor_msgs/msg/Imu')()),
    ]
    cycle = [(f'/sonar_{index}', ping) for index in range(SONARS)] + 2 * motion
    with BagWriter(folder / 'bag') as writer:
        for step in range(10 * seconds):
            for topic, message in cycle:
                writer.write(topic, step / 10, message)
    return folder / 'bag'


def load_map(path: Path) -> str:
    return f'Map of {read_map(path).grid().free.size:,} cells'


def load_bag(path: Path) -> str:
    with Bag(path) as bag:
        return f'Bag of {sum(1 for _ in bag.messages(bag.topics)):,} messages'


def measure(load: Callable[[Path], str], path: Path) -> tuple[str, str, str]:
    start = time.process_time()
    name = load(path)
    seconds = time.process_time() - start
    return name, f'{seconds:.2f} s', f'{peak_megabytes():.0f} MiB'


def main() -> None:
    row('Input', 'CPU time', 'Peak memory', heading=True)
    for make, load, size in ((make_map, load_map, CELLS), (make_bag, load_bag, SECONDS)):
        for factor in (1, 10):
            with TemporaryDirectory() as folder, get_context('spawn').Pool(1) as pool:
                row(*pool.apply(measure, (load, make(Path(folder), factor * size))))


if __name__ == '__main__':
    main()
