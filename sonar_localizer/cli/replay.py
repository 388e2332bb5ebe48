"""`replay`: run a bag through the node's own code, as a test bench."""

from __future__ import annotations

import math
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from ..errors import InputError
from ..evaluation.figures import FIGURES
from ..evaluation.history import History
from ..evaluation.snapshots import Snapshots
from ..evaluation.summary import Summary
from ..evaluation.warning_log import WarningLog
from ..files import output_file
from ..files.bags import Undecodable
from ..files.text import about
from ..files.zones import read_zones
from ..sonar.grid import GridMap
from ..stream import Localizer
from ..stream.inputs.start import Start
from ..tracking import Estimate
from .arguments import number, picture_or_animation
from .console import say
from .limits import add_limit_arguments, require_reference
from .recording import Recording, add_recording_arguments, open_recording
from .reference import add_reference_arguments, load_reference
from .results import holds_boxes, open_results
from .start import add_start_arguments, given_start

_MOST_FRAMES = 120  # Of an animation, beside those of a search.
_SETTLING = 5.0  # Seconds in which inputs may still be starting, before their health is read.
_HEALTH_PERIOD = 1.0  # Seconds of the bag between two readings of it, as in the node.


def add_arguments(parser: ArgumentParser) -> None:
    add_recording_arguments(parser)
    add = parser.add_argument
    add_start_arguments(parser)
    add('--out', metavar='FILE|FOLDER', help='Write the estimates: .jsonl, .tum, or a bag.')
    add('--overwrite', action='store_true', help='Replace the bag that is in FOLDER.')
    add(
        '--plot',
        metavar='FILE.png|FILE.gif',
        type=picture_or_animation,
        help='Draw the track, the set and the errors; or animate the set.',
    )
    add('--json', action='store_true', help='Print the summary as one JSON object.')
    add_reference_arguments(parser)
    add('--after', metavar='S', type=number(0, 1e9), default=0.0, help='Judge from this time on.')
    add_limit_arguments(parser)


def run(args: Namespace) -> int:
    start = given_start(args)
    _check_arguments(args)
    snapshots, warnings = Snapshots(_MOST_FRAMES) if _animates(args) else Snapshots(), WarningLog()
    with ExitStack() as stack:
        recording = stack.enter_context(open_recording(args))
        zones = read_zones(recording.settings.zones_file)
        if 'clearance' in args.limits and not len(zones.keep_out.edges):
            raise InputError('--min-clearance needs a zones_file with a keep-out zone, in --params')
        history = History(load_reference(args, recording))
        write = args.out is not None and stack.enter_context(
            open_results(args.out, args.bag, recording.settings, args.overwrite)
        )
        plot = args.plot and stack.enter_context(output_file(args.plot))
        localizer = _localizer(recording, start)
        localizer.finds_inner = bool(plot or (write and holds_boxes(args.out)))
        for bare in _estimates(recording, localizer, warnings):
            estimate = replace(bare, zones=zones)
            missed = history.add(estimate)
            if write:
                write(estimate, localizer.grid)
            if plot:
                snapshots.add(estimate, missed)
        summary = _summarize(args, recording, localizer, history, warnings)
        if plot and localizer.grid:
            _draw(plot, args, localizer.grid, history, snapshots)
    say(*[summary.as_json()] if args.json else summary.lines())
    return 1 if summary.failed else 0


def _check_arguments(args: Namespace) -> None:
    if args.reference is None and args.reference_topic is None:
        require_reference(args.limits)


def _animates(args: Namespace) -> bool:
    return bool(args.plot and args.plot.suffix.lower() == '.gif')


def _draw(
    stream: BinaryIO, args: Namespace, grid: GridMap, history: History, snapshots: Snapshots
) -> None:
    from ..plotting.animation import save_animation
    from ..plotting.drawing import save
    from ..plotting.track import draw_replay

    if _animates(args):
        save_animation(stream, grid, history, snapshots.frames())
    else:
        title, figures = Path(args.bag).as_posix(), history.figures(args.after)
        save(draw_replay(title, grid, history, snapshots, figures), stream, args.plot)


def _localizer(recording: Recording, start: Start | None) -> Localizer:
    localizer = Localizer(recording.settings, recording.resolve)
    recording.prepare(localizer.stats)
    if recording.grid:
        localizer.set_map(recording.grid)
    if start:
        localizer.restart(*start)
    return localizer


def _estimates(
    recording: Recording, localizer: Localizer, warnings: WarningLog
) -> Iterator[Estimate]:
    """Yield every estimate, and note the warnings and the health problems on the way."""

    def take_warnings(now: float) -> None:
        if notices := localizer.take_warnings():
            recording.note(notices)
            warnings.add(now, (notice.text for notice in notices))

    arrival, next_check = 0.0, math.inf
    for role, topic, message, arrival in recording.messages():
        if isinstance(message, Undecodable):
            localizer.refuse(topic, 'undecodable', message.reason)
            continue
        localizer.receive(role, topic, message, arrival)
        yield from localizer.solve()
        take_warnings(arrival)
        next_check = min(next_check, arrival + _SETTLING)
        if arrival >= next_check and localizer.estimate:
            next_check = arrival + _HEALTH_PERIOD
            warnings.add(arrival, localizer.health().problems)
    yield from localizer.finish()
    recording.notes += localizer.take_notes()
    take_warnings(arrival)
    warnings.add(arrival, localizer.health().problems)


def _summarize(
    args: Namespace,
    recording: Recording,
    localizer: Localizer,
    history: History,
    warnings: WarningLog,
) -> Summary:
    """Sum the replay up, or say why it gave nothing to judge."""
    health, last = localizer.health(), localizer.estimate
    if not history:
        cause = recording.explain(health.sensors, health.waiting_for)
        raise InputError(about(args.bag, f'no estimate could be made; {cause}'))
    figures = history.figures(args.after)
    if not figures:
        stamps = history.columns().stamp
        fault = f'the estimates run from {stamps.min():.3f} to {stamps.max():.3f} s'
        if history.reference and not history.figures():
            first, final = history.reference.stamps[[0, -1]]
            fault = f'its stamps run from {first:.3f} to {final:.3f} s, but {fault}'
            raise InputError(about(args.reference or args.reference_topic, fault))
        raise InputError(about(args.bag, f'nothing is left after --after {args.after:g}: {fault}'))
    if lacking := [name for name in args.limits if name not in figures]:
        raise InputError(f'{FIGURES[lacking[0]].flag} needs a reference that has a yaw')
    pose = last.pose if last else None
    return Summary(history.states, figures, args.limits, health, pose, [*warnings], history.began)
