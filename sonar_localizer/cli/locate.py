"""`locate`: the paper's single fix, from a map file and a scan file."""

from __future__ import annotations

import json
import time
from argparse import ArgumentParser, Namespace
from contextlib import nullcontext

from ..evaluation.places import map_hull
from ..evaluation.tables import table
from ..files import output_file, read_map, read_scan
from ..sonar import Fix, GridMap, locate, prepare
from .arguments import picture
from .console import say, warn

_LISTED = 10  # Regions that get a row of their own.


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument('map', metavar='MAP.yaml', help='A map_server map.')
    parser.add_argument(
        'scan', metavar='SCAN.yaml', help='The ranges and any heading, YAML or JSON.'
    )
    parser.add_argument('--json', action='store_true', help='Print the boxes as one JSON object.')
    parser.add_argument('--plot', metavar='FILE.png', type=picture, help='Draw the set on the map.')


def run(args: Namespace) -> int:
    scan, map_file = read_scan(args.scan), read_map(args.map)
    map_file.protect(args.plot)
    grid = map_file.grid()
    with output_file(args.plot) if args.plot else nullcontext() as plot:
        prepare(grid, scan)
        began = time.perf_counter()
        fix = locate(grid, scan)
        seconds = time.perf_counter() - began
        if plot:
            from ..plotting.drawing import save
            from ..plotting.fix import draw_fix

            save(draw_fix(grid, scan, fix), plot, args.plot)
    warn(*map_file.warnings)
    if not fix.complete:
        warn(f'{args.scan}: stopped at a limit; the set is whole, but coarser than precision')
    if args.json:
        say(_as_json(grid, fix, seconds))
    else:
        say(*_describe(grid, fix, seconds))
    return 0


def _as_json(grid: GridMap, fix: Fix, seconds: float) -> str:
    return json.dumps(
        {
            'frame': [float(value) for value in grid.origin],
            'inner': fix.inner.reshape(-1, 4).tolist(),
            'boundary': fix.boundary.reshape(-1, 4).tolist(),
            'yaw_range': fix.yaw_range,
            'seconds': seconds,
            'complete': fix.complete,
        }
    )


def _describe(grid: GridMap, fix: Fix, seconds: float) -> list[str]:
    regions = fix.components()
    if not (regions and fix.yaw_range):
        return [
            'No position fits this scan: the set is empty.',
            'Check the heading and the error bounds, or allow outliers.',
        ]
    rows: list[tuple[str, ...]] = [('region', 'x (m)', 'y (m)', 'area (m2)')]
    for index, region in enumerate(regions[:_LISTED], start=1):
        spans = (f'{low:.3f} to {high:.3f}' for low, high in map_hull(region.outer, grid.origin))
        rows.append((str(index), *spans, f'{region.outer_volume:.3g}'))
    return [
        f'The robot is within {fix.outer_volume:.3g} m2, of which {fix.inner_volume:.3g} m2 '
        f'are proven to fit ({seconds * 1e3:.0f} ms).',
        'Its yaw is within {1:.3f} rad of {0:.3f}.'.format(*fix.yaw_range),
        *table(rows),
        *([f'and {len(regions) - _LISTED} smaller'] if len(regions) > _LISTED else []),
    ]
