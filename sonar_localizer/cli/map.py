"""`map`: a map_server map, from a picture of a floor plan or from tape measurements."""

from __future__ import annotations

import math
import os
from argparse import Action, ArgumentParser, Namespace
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..files import output_file, write_map
from ..files.measurements import read_measurements
from ..files.pictures import read_picture
from ..files.text import about, as_path, naming
from ..files.zones import read_zones
from ..plans.picture import Plan, Retouch
from ..plans.sheet import Tones
from ..plans.tape import draw_measurements
from ..sonar import GridMap
from .arguments import number, picture
from .console import say, warn

_YAML = ('.yaml', '.yml')
_WHOLE = 0.95  # Share of --length that the map's building must have, or the user is warned.
_CORNERS = ('X1', 'Y1', 'X2', 'Y2')
_CORRECTIONS = {
    'wall': 'Add a wall between two pixels.',
    'occupied': 'Fill this rectangle with furniture or wall.',
    'free': 'Make this rectangle floor.',
    'unknown': 'Make this rectangle unknown.',
}


def add_arguments(parser: ArgumentParser) -> None:
    add, amount = parser.add_argument, number(0, 1e9)
    add('plan', metavar='PLAN', help='A picture, a PDF, or a YAML file of tape measurements.')
    add('--out', metavar='MAP.yaml', required=True, help='The map; its image goes beside it.')
    add('--plot', metavar='FILE.png', type=picture, help='Draw the map over the plan.')
    add(
        '--resolution', metavar='M', type=number(0.01, 0.5), default=0.05, help='Of the map (0.05).'
    )
    add('--page', metavar='N', type=int, help='Of a PDF or TIFF that has several, from 1.')
    add('--zones', metavar='FILE', default='', help='Draw these zones in the plot.')
    add('--overwrite', action='store_true', help='Replace the map and the plot if they exist.')
    scale = parser.add_argument_group("a picture's scale").add_mutually_exclusive_group()
    add = scale.add_argument
    add('--pixel-size', metavar='M', type=amount, help='The side of one pixel.')
    add('--length', metavar='M', type=amount, help="The building's longer side, outside.")
    add('--measure', metavar=(*_CORNERS, 'M'), nargs=5, type=amount, help='Between two pixels.')
    group = parser.add_argument_group('corrections', 'In pixels, as --plot shows them.')
    group.add_argument('--crop', metavar=_CORNERS, nargs=4, type=amount, help='Read only this.')
    for kind, meaning in _CORRECTIONS.items():
        options: dict[str, Any] = {'dest': 'corrections', 'default': (), 'const': kind, 'nargs': 4}
        group.add_argument(
            f'--{kind}', action=_Correct, type=amount, metavar=_CORNERS, help=meaning, **options
        )


def run(args: Namespace) -> int:
    _check_outputs(args)
    zones = read_zones(args.zones)
    underlay, notes, warnings = None, [], []
    if as_path(args.plan).suffix.lower() in (*_YAML, '.json'):
        grid = _from_measurements(args)
    else:
        with naming(args.plan):
            grey = read_picture(as_path(args.plan), args.page)
            plan, pixel = _from_picture(args, grey)
            grid = plan.grid(pixel, args.resolution)
        underlay, warnings = (grey, plan.to_map(pixel)), plan.warnings
        notes.append(f'A pixel of the plan is {pixel:.5g} m.')
        if plan.skew:
            notes.append(f'It was turned straight by {abs(math.degrees(plan.skew)):g} degrees.')
    with output_file(args.plot) if args.plot else nullcontext() as plot:
        if plot:
            from ..plotting.drawing import save
            from ..plotting.plan import draw_plan

            save(draw_plan(Path(args.plan).name, grid, zones, underlay), plot, args.plot)
        write_map(args.out, grid)
    known = grid.free | grid.occupied
    width, height = (
        (np.ptp(np.flatnonzero(known.any(axis))) + 1) * grid.resolution for axis in (0, 1)
    )
    if args.length and max(width, height) < _WHOLE * args.length:
        warnings.append(
            'the map is shorter than --length, as some of the walls that were measured enclose '
            'no floor; look at --plot, and --crop to the building or close its gaps with --wall'
        )
    say(
        f'Wrote {args.out} and its image: {grid.free.sum() * grid.resolution**2:.1f} m2 of floor '
        f'in a building of {width:.1f} x {height:.1f} m.',
        *notes,
        'If the rooms hold furniture that this map lacks, set the parameter bare_map: true.',
        *([] if args.plot else ['Check the result with --plot FILE.png.']),
    )
    warn(*(about(args.plan, text) for text in warnings))
    return 0


def _check_outputs(args: Namespace) -> None:
    out = as_path(args.out)
    if out.suffix.lower() not in _YAML:
        raise InputError(about(args.out, '--out must end in .yaml'))
    for path in filter(None, (out, out.with_suffix('.pgm'), args.plot)):
        if not os.path.exists(path):
            continue
        for name, given in ('plan', args.plan), ('file of zones', args.zones):
            if os.path.exists(given) and os.path.samefile(path, given):
                raise InputError(about(path, f'this is the {name}, and is not overwritten'))
        if not args.overwrite:
            raise InputError(about(path, 'exists already; choose another name or use --overwrite'))


def _from_measurements(args: Namespace) -> GridMap:
    options = args.pixel_size, args.length, args.measure, args.crop, args.page
    if args.corrections or any(option is not None for option in options):
        raise InputError(about(args.plan, 'a scale, a page and corrections are for pictures alone'))
    measurements = read_measurements(args.plan)
    with naming(args.plan):
        return draw_measurements(measurements, args.resolution)


def _from_picture(args: Namespace, grey: Tones) -> tuple[Plan, float]:
    """Return the plan, and the side of its pixels."""
    rows, columns = grey.shape
    named = [('crop', args.crop), ('measure', args.measure)]
    for option, values in named + [(item.kind, item[1:]) for item in args.corrections]:
        if values and (max(values[0:4:2]) > columns or max(values[1:4:2]) > rows):
            raise InputError(f'--{option} names a pixel outside the picture of {columns} x {rows}')
    crop = None
    if args.crop:
        (left, right), (top, bottom) = (sorted(map(round, args.crop[i::2])) for i in (0, 1))
        if left == right or top == bottom:
            raise InputError('--crop needs two opposite corners of a rectangle')
        crop = left, top, right, bottom
    plan = Plan(grey, crop, args.corrections)
    if args.measure:
        x1, y1, x2, y2, metres = args.measure
        if (x1, y1) == (x2, y2):
            raise InputError('--measure needs two different pixels')
        pixel = metres / math.hypot(x2 - x1, y2 - y1)
    elif args.length is not None:
        pixel = plan.pixel_for_length(args.length)
    elif (pixel := args.pixel_size) is None:
        raise InputError('a picture needs its scale: give --length, --measure or --pixel-size')
    return plan, pixel


class _Correct(Action):
    def __call__(
        self, parser: ArgumentParser, args: Namespace, value: Any, flag: str | None = None
    ) -> None:
        args.corrections = (*args.corrections, Retouch(self.const, *value))
