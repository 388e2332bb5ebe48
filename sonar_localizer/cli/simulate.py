"""`simulate`: record a simulated drive, with all that is needed to replay and judge it."""

from __future__ import annotations

from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from array import array
from collections.abc import Iterable
from dataclasses import fields
from pathlib import Path

import numpy as np

from ..evaluation.topics import resolve
from ..files import Reference, output_folder, read_map, write_map, write_parameters, write_reference
from ..files.bags import BagWriter, message_factory
from ..files.text import naming
from ..simulation import (
    LATCHED,
    Scenario,
    Shot,
    Tick,
    Topics,
    drive,
    generate_map,
    localizer_parameters,
)
from ..simulation.driver import TICK_RATE
from ..sonar import GridMap
from ..stream import Messages
from .arguments import number
from .console import progress, say, warn

# The first stamp. A stamp near 0 would look like a driver's that has no clock.
_EPOCH = 1_700_000_000.0
_TOLERANCE = 0.001  # Of the true path, m: it is exact but for the rounding of stamps and positions.
_LONGEST = 12 * 3600  # Of a drive, s.


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add('map', nargs='?', metavar='MAP.yaml', help='A map_server map; else see --world.')
    add('--out', metavar='FOLDER', required=True, help='Where to write the run.')
    add('--overwrite', action='store_true', help='Replace the run that is in FOLDER.')
    add('--duration', type=number(1, _LONGEST), default=60.0, help='In seconds. (60)')
    for item in fields(Scenario):
        flag = '--' + item.name.replace('_', '-')
        shared = {'default': item.default, 'help': item.metadata['description']}
        if isinstance(item.default, bool):
            add(flag, action=BooleanOptionalAction, **shared)
            continue
        shared['help'] += f' ({item.default})'
        if choices := item.metadata.get('choices'):
            add(flag, choices=choices, **shared)
        else:
            add(flag, type=type(item.default), metavar='N', **shared)


def run(args: Namespace) -> int:
    scenario = Scenario(**{item.name: getattr(args, item.name) for item in fields(Scenario)})
    map_file = None if args.map is None else read_map(args.map)
    grid = map_file.grid() if map_file else generate_map(scenario)
    with naming(args.map or f'the {scenario.world}'):
        events = drive(grid, scenario, args.duration)
    expected = round(args.duration * (TICK_RATE + scenario.rate * scenario.sonars))
    with output_folder(args.out, args.overwrite) as folder:
        truth = _record(folder / 'bag', grid, scenario, progress(events, expected, 'events'))
        write_reference(folder / 'reference.csv', truth)
        write_parameters(folder / 'params.yaml', localizer_parameters(scenario))
        if not map_file:
            write_map(folder / 'map.yaml', grid)
    warn(*map_file.warnings if map_file else ())
    x, y, yaw = truth.poses[0]
    say(
        f'Wrote {args.duration:g} s of driving to {args.out}. '
        f'The robot starts at {x:.3f} {y:.3f}, with yaw {yaw:.3f}.'
    )
    return 0


def _record(
    folder: Path, grid: GridMap, scenario: Scenario, events: Iterable[Tick | Shot]
) -> Reference:
    """Write the bag, and return the true path."""
    topics = Topics(scenario, Messages(message_factory))
    names = {topic: resolve(topic) for topic in topics.types}
    truth = array('d')
    with BagWriter(folder, [names[topic] for topic in LATCHED]) as bag:
        for topic, message in topics.latched(grid, _EPOCH):
            bag.write(names[topic], _EPOCH, message)
        for event in events:
            stamp = _EPOCH + event.time
            for topic, message in topics.messages(event, stamp):
                bag.write(names[topic], stamp, message)
            if isinstance(event, Tick):
                truth.extend((stamp, *event.pose))
    stamps, *poses = np.array(truth).reshape(-1, 4).T
    return Reference(stamps, np.column_stack(poses), np.full(len(stamps), _TOLERANCE))
