"""`map`: a map_server map, from a picture of a floor plan or from tape measurements."""

from __future__ import annotations

import math
import os
from argparse import Action, ArgumentParser, Namespace
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..files import output_file, write_map
from ..files.images import read_picture
from ..files.measurements import read_measurements
from ..files.text import about, as_path, naming
from ..plans.picture import Correction, Plan
from ..plans.tape import draw_measurements
from ..sonar import GridMap
from .arguments import number, picture
from .console import say

_YAML = ('.yaml', '.yml')
_CORNERS = ('X1', 'Y1', 'X2', 'Y2')
_CORRECTIONS = {
    'wall': 'Add a wall between two pixels.',
    'free': 'Make this rectangle floor.',
    'unknown': 'Make this rectangle unknown.',
}


def add_arguments(parser: ArgumentParser) -> None:
    add, amount = parser.add_argument, number(0, 1e9)
    add('plan', metavar='PLAN', help='A PNG, JPEG, BMP or PGM picture, or a YAML file of measures.')
    add('--out', metavar='MAP.yaml', required=True, help='The map; its image goes beside it.')
    add('--plot', metavar='FILE.png', type=picture, help='Draw the map over the plan.')
    add(
        '--resolution', metavar='M', type=number(0.01, 0.5), default=0.05, help='Of the map (0.05).'
    )
    add('--overwrite', action='store_true', help='Replace the map and the plot if they exist.')
    scale = parser.add_argument_group("a picture's scale").add_mutually_exclusive_group()
    add = scale.add_argument
    add('--pixel-size', metavar='M', type=amount, help='The side of one pixel.')
    add('--length', metavar='M', type=amount, help="The building's longer side, outside.")
    add('--measure', metavar=(*_CORNERS, 'M'), nargs=5, type=amount, help='Between two pixels.')
    group = parser.add_argument_group('corrections', 'In pixels, as --plot shows them. Any number.')
    for kind, meaning in _CORRECTIONS.items():
        options: dict[str, Any] = {'dest': 'corrections', 'default': (), 'const': kind, 'nargs': 4}
        group.add_argument(
            f'--{kind}', action=_Correct, type=amount, metavar=_CORNERS, help=meaning, **options
        )


def run(args: Namespace) -> int:
    _check_outputs(args)
    grey, pixel = None, args.resolution
    if as_path(args.plan).suffix.lower() in (*_YAML, '.json'):
        grid = _from_measurements(args)
    else:
        with naming(args.plan):
            grey = read_picture(as_path(args.plan))
            grid, pixel = _from_picture(args, grey)
    with output_file(args.plot) if args.plot else nullcontext() as plot:
        if plot:
            from ..plotting.drawing import save
            from ..plotting.plan import draw_plan

            save(draw_plan(Path(args.plan).name, grid, grey, pixel), plot, args.plot)
        write_map(args.out, grid)
    known = grid.free | grid.occupied
    width, height = (
        (np.ptp(np.flatnonzero(known.any(axis))) + 1) * grid.resolution for axis in (0, 1)
    )
    say(
        f'Wrote {args.out} and its image: {grid.free.sum() * grid.resolution**2:.1f} m2 of floor '
        f'in a building of {width:.1f} x {height:.1f} m.',
        *([] if grey is None else [f'A pixel of the plan is {pixel:.5g} m.']),
        *([] if args.plot else ['Check the result with --plot FILE.png.']),
    )
    return 0


def _check_outputs(args: Namespace) -> None:
    out = as_path(args.out)
    if out.suffix.lower() not in _YAML:
        raise InputError(about(args.out, '--out must end in .yaml'))
    for path in filter(None, (out, out.with_suffix('.pgm'), args.plot)):
        if not os.path.exists(path):
            continue
        if os.path.exists(args.plan) and os.path.samefile(path, args.plan):
            raise InputError(about(path, 'this is the plan, and is not overwritten'))
        if not args.overwrite:
            raise InputError(about(path, 'exists already; choose another name or use --overwrite'))


def _from_measurements(args: Namespace) -> GridMap:
    if args.corrections or (args.pixel_size, args.length, args.measure) != (None, None, None):
        raise InputError(about(args.plan, 'a scale and corrections are for pictures alone'))
    measurements = read_measurements(args.plan)
    with naming(args.plan):
        return draw_measurements(measurements, args.resolution)


def _from_picture(args: Namespace, grey: NDArray[np.uint8]) -> tuple[GridMap, float]:
    plan = Plan(grey)
    if args.measure:
        x1, y1, x2, y2, metres = args.measure
        if (x1, y1) == (x2, y2) or max(x1, x2) > grey.shape[1] or max(y1, y2) > len(grey):
            size = f'{grey.shape[1]} x {len(grey)}'
            raise InputError(f'--measure needs two different pixels of this picture of {size}')
        pixel = metres / math.hypot(x2 - x1, y2 - y1)
    elif args.length is not None:
        pixel = plan.pixel_for_length(args.length)
    elif (pixel := args.pixel_size) is None:
        raise InputError('a picture needs its scale: give --length, --measure or --pixel-size')
    return plan.grid(pixel, args.resolution, args.corrections), pixel


class _Correct(Action):
    def __call__(
        self, parser: ArgumentParser, args: Namespace, value: Any, flag: str | None = None
    ) -> None:
        args.corrections = (*args.corrections, Correction(self.const, *value))
