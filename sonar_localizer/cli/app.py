"""Pick a subcommand, and turn however it ends into an exit status.

A subcommand is a module of this package with `add_arguments(parser)` and `run(args) -> status`.
Only the chosen one is imported, as imports take longer than a short job.
"""

from __future__ import annotations

import argparse
import gc
import importlib
import os
import re
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from ..errors import InputError
from .console import PROGRAM, complain, say
from .interrupts import Interrupts

COMMANDS = {
    'calibrate': 'Write the parameter file for a robot, from a bag of one drive.',
    'locate': 'Find every position in a map that fits one scan.',
    'map': 'Make a map from a picture of a floor plan, or from tape measurements.',
    'replay': 'Run the localizer on a bag, and judge the result.',
    'simulate': 'Drive a simulated robot, and record its bag, parameters and true path.',
}
_OBJECTS_PER_COLLECTION = 50_000  # Messages are many, short-lived and free of cycles.
_THREAD_POOLS = ('OMP_NUM_THREADS', 'OPENBLAS_NUM_THREADS', 'OPENCV_FOR_THREADS_NUM')
_PACKAGE = 'sonar_localizer'
_PIP_NAMES = {
    'PIL': 'pillow',
    'backports': 'backports.zstd',
    'cv2': 'opencv-python-headless',
    'lz4': 'lz4',
    'matplotlib': 'matplotlib',
    'numpy': 'numpy',
    'rosbags': "'rosbags>=0.11.9,<0.12'",
    'yaml': 'PyYAML',
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command. Returns 0; 1 if a limit is not met; 2 for bad input; or 128 + a signal."""
    for name in _THREAD_POOLS:  # Our arrays are too small to repay the waking of threads.
        os.environ.setdefault(name, '1')
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    with Interrupts() as interrupts:
        try:
            return _run(list(sys.argv[1:] if argv is None else argv), interrupts)
        except InputError as error:
            complain(f'error: {error}')
        except ImportError as error:
            if not (advice := _installation_advice(error)):
                raise
            complain(f'error: {advice}')
        except MemoryError:
            complain('error: there is not enough memory')
        except BrokenPipeError:  # The reader of an output has seen enough.
            return 0
        return 2


def _run(argv: list[str], interrupts: Interrupts) -> int:
    if argv[:1] == ['--version']:
        say(f'{PROGRAM} {_version()}')
        return 0
    args = _parser(argv[0] if argv else '').parse_args(argv)
    try:
        with interrupts.allowed():
            status: int = args.run(args)
    except KeyboardInterrupt:
        complain('interrupted; unfinished outputs were removed')
        return 128 + (interrupts.number or signal.SIGINT)  # As a shell reports it.
    return status


def _parser(chosen: str) -> argparse.ArgumentParser:
    parser = _Parser(prog=PROGRAM, description='Guaranteed localization from sonars and a map.')
    parser.add_argument('--version', action='store_true', help='Print the version, and exit.')
    subparsers = parser.add_subparsers(metavar='COMMAND', required=True)
    for name, summary in COMMANDS.items():
        subparser = subparsers.add_parser(name, help=summary, description=summary)
        if name == chosen:
            module = importlib.import_module(f'.{name}', __package__)
            module.add_arguments(subparser)
            subparser.set_defaults(run=module.run)
    return parser


class _Parser(argparse.ArgumentParser):
    """Reports a mistake in one line, like any other bad input."""

    def __init__(self, **options: Any) -> None:
        # An abbreviation in a user's script would break when an option is added.
        super().__init__(allow_abbrev=False, **options)
        # argparse's own pattern takes -1e-3 for an option.
        self._negative_number_matcher = re.compile(r'-\.?\d')

    def error(self, message: str) -> NoReturn:
        raise InputError(f'{message} (see {self.prog} --help)')


def _installation_advice(error: ImportError) -> str | None:
    """Say what to install, if the error is about one of the libraries that the commands use."""
    module = (error.name or '').partition('.')[0]
    if module not in _PIP_NAMES:
        return None
    return (
        f'this needs the Python library {module}, which is missing or of the wrong version; '
        f'install it with: python3 -m pip install {_PIP_NAMES[module]}'
    )


def _version() -> str:
    """Return the version of the checkout that is running, or else of the installed package."""
    from importlib import metadata
    from xml.etree import ElementTree

    manifest = Path(__file__).parents[2] / 'package.xml'
    if manifest.is_file() and (root := ElementTree.parse(manifest)).findtext('name') == _PACKAGE:
        return root.findtext('version', '')
    try:
        return metadata.version(_PACKAGE)
    except metadata.PackageNotFoundError:
        return 'unknown'
