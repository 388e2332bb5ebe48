"""`--start` and `--start-yaw`, for the commands that follow a robot through a bag."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from ..errors import InputError
from ..sonar.grid import MAX_COORDINATE
from ..stream.inputs.start import Start
from ..stream.settings.table import MAX_ANGLE
from .arguments import number


def add_start_arguments(parser: ArgumentParser) -> None:
    """Add the arguments that `given_start` reads."""
    parser.add_argument(
        '--start',
        nargs=3,
        type=number(-MAX_COORDINATE, MAX_COORDINATE),
        metavar=('X', 'Y', 'RADIUS'),
        help='The robot starts within this disk; otherwise anywhere.',
    )
    parser.add_argument(
        '--start-yaw',
        nargs=2,
        type=number(-MAX_ANGLE, MAX_ANGLE),
        metavar=('YAW', 'ERROR'),
        help='With --start: the first yaw is within ERROR of YAW, rad; otherwise any.',
    )


def given_start(args: Namespace) -> Start | None:
    """Return the start, if one is given."""
    disk, yaw = args.start, args.start_yaw
    if disk and disk[2] < 0:
        raise InputError('the RADIUS of --start cannot be negative')
    if yaw and not disk:
        raise InputError('--start-yaw needs --start')
    if yaw and yaw[1] < 0:
        raise InputError('the ERROR of --start-yaw cannot be negative')
    return Start(tuple(disk), yaw and tuple(yaw)) if disk else None
