"""A node's life as a process: signals, spinning and the exit status.

Heavy imports wait until the signal handlers are in place, so that Ctrl-C is clean from the start.
"""

from __future__ import annotations

import contextlib
import importlib
import os
import re
import signal
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

from ..errors import InputError

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_PATIENCE = 0.5  # Seconds for which a signal may go unnoticed.
# Seconds between two callbacks of the localizer's executor. None is urgent, and each costs a
# millisecond, so a simulator's /clock would otherwise take up to a whole core.
_REST = 0.02
_LAST_CALL = 4.0  # `ros2 launch` waits 5 s after its SIGINT.


def localizer_main() -> int:
    """Run `localizer_node`."""
    return _run('localizer_node', 'LocalizerNode', _REST)


def simulator_main() -> int:
    """Run `simulator_node`."""
    return _run('simulator_node', 'SimulatorNode', 0.0)


def _run(module: str, node_class: str, rest: float) -> int:
    caught: list[int] = []
    for number in _SIGNALS:
        signal.signal(number, lambda number, _: caught.append(number))
    # The arrays are small: thread pools would only spin, on cores that the robot needs.
    for name in ('OMP_NUM_THREADS', 'OPENBLAS_NUM_THREADS', 'OPENCV_FOR_THREADS_NUM'):
        os.environ.setdefault(name, '1')
    try:
        _start_ros()
        make_node = getattr(importlib.import_module(f'.{module}', __package__), node_class)
        _spin(make_node, rest, caught)
    except InputError as error:
        print(f'{module}: {error}', file=sys.stderr)
        return 2
    finally:
        for number in _SIGNALS:  # Python would restore the fatal defaults as it exits.
            signal.signal(number, signal.SIG_IGN)
    return 0


def _start_ros() -> None:
    try:
        import rclpy
        from rclpy.signals import SignalHandlerOptions
    except ModuleNotFoundError as error:
        advice = 'source a ROS 2 install, or install this package with its jazzy or kilted extra'
        raise InputError(f'{error}; {advice}') from error
    if os.path.isdir(os.path.join(sys.prefix, 'share', 'ament_index')):  # ROS came from PyPI.
        os.environ.setdefault('AMENT_PREFIX_PATH', sys.prefix)
    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        cause = ' '.join(re.sub(r', at \S+:\d+', '', str(error)).split())
        if 'same type' in cause:
            cause += '; ROS wants a decimal point in every number of a list, or in none'
        raise InputError(cause) from error


def _spin(make_node: Callable[[], Any], rest: float, caught: list[int]) -> None:
    import rclpy
    from rclpy.executors import SingleThreadedExecutor

    with contextlib.ExitStack() as stack:
        stack.callback(rclpy.try_shutdown)
        node = make_node()
        stack.callback(node.destroy_node)
        executor = SingleThreadedExecutor()
        executor.add_node(node)
        while not caught:
            executor.spin_once(timeout_sec=_PATIENCE)
            time.sleep(rest)
        # A step of work cannot be interrupted, and nothing to be saved is worth a long wait.
        deadline = threading.Timer(_LAST_CALL, os._exit, [0])
        deadline.daemon = True
        deadline.start()
