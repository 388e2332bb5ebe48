"""`calibrate`: a robot's whole parameter file, from a bag of one drive."""

from __future__ import annotations

import os
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path

from ..calibration.anchors import Anchors
from ..calibration.drive import MAX_SCANS, Drive, Recorder
from ..calibration.findings import Undecided
from ..calibration.report import Calibration, calibrate
from ..calibration.survey import Surveyor
from ..errors import InputError
from ..evaluation import calibration_text as text
from ..evaluation.validation import Message, Validation, as_reference, validate
from ..files import Reference, output_file
from ..files.bags import Undecodable
from ..files.maps import map_output
from ..files.sections import NODE, read_sections
from ..files.text import about, naming
from ..sonar import GridMap
from ..stream import Localizer, Settings, describe
from ..stream.inputs.start import Start, initial_pose_parameter
from ..stream.outputs.health import survey
from .arguments import picture
from .console import progress, say
from .recording import Recording, add_recording_arguments, open_recording
from .reference import add_reference_arguments, load_reference
from .start import add_start_arguments, given_start

_WELL_HELD = 0.995  # If a smaller share of the sets holds the track, wider bounds are tried.
_WIDER = 1.5  # The factor by which the bounds are then widened.
_LEAST_HELD = 0.9  # If the share is still below this, no file is written.
_ASTRAY = 0.5  # Metres. Nor is one if the replay's pose is mostly farther from the track.
_VAGUE = 10.0  # Square metres. A larger median set is worth a warning.
_TWO_TRACKS = (
    'in a replay the pose is {:.1f} m from the track, so that cannot be trusted; '
    'look for a faulty compass, wheel or sonar with --plot and without --out, '
    'or record a longer drive near walls'
)


def add_arguments(parser: ArgumentParser) -> None:
    add_recording_arguments(parser)
    add = parser.add_argument
    add('--out', metavar='FILE.yaml', help='Write the whole parameter file, and replay with it.')
    add('--map-out', metavar='MAP.yaml', help='Learn the furniture, and write the map with it.')
    add('--plot', metavar='FILE.png', type=picture, help='Draw the track, and errors and bounds.')
    add('--json', action='store_true', help='Print the result as one JSON object.')
    add_start_arguments(parser)
    parser.set_defaults(seeks_gyro=True)
    add_reference_arguments(parser)


def run(args: Namespace) -> int:
    start = given_start(args)
    with open_recording(args) as recording:
        _protect_inputs(args)
        try:
            result, validation = _write_outputs(args, recording, start)
        except Undecided as doubt:
            recording.warnings.append(about(args.bag, str(doubt)))
            lines, status = text.undecided(doubt, args.json), 1
        else:
            recording.warnings += result.warnings
            lines = text.report(result, validation, recording.section, args.json, args.out)
            status = 0
    say(*lines)
    return status


def _protect_inputs(args: Namespace) -> None:
    """Refuse an output that would replace what the new file does not hold."""
    if args.map_out is not None:
        if Path(args.map_out).suffix.lower() not in ('.yaml', '.yml'):
            raise InputError(about(args.map_out, "a map's name must end in .yaml"))
        image = Path(args.map_out).with_suffix('.pgm')
        others = args.out, args.params, args.reference
        if os.path.realpath(args.map_out) in [os.path.realpath(path) for path in others if path]:
            raise InputError(about(args.map_out, 'it is named twice; choose another --map-out'))
        if image.exists() and not os.path.exists(args.map_out):
            raise InputError(about(image, "the map's image would replace it; choose another name"))
    if args.out is None or not os.path.isfile(args.out):
        return

    def is_out(path: str | None) -> bool:
        return bool(path and os.path.exists(path) and os.path.samefile(path, args.out))

    if is_out(args.map) or is_out(args.reference):
        raise InputError(about(args.out, 'this is an input, and is not overwritten'))
    if is_out(args.params):
        patterns = {section.pattern for section in read_sections(args.params)}
        if len(patterns) > 1 or any(pattern[-1:] != (NODE,) for pattern in patterns):
            fault = 'it has sections that other nodes may read; choose another name for --out'
            raise InputError(about(args.out, fault))


def _write_outputs(
    args: Namespace, recording: Recording, start: Start | None
) -> tuple[Calibration, Validation | None]:
    """Calibrate. If that raises, no file is written or replaced."""
    reference, validation = load_reference(args, recording), None
    learns = args.map_out is not None
    with ExitStack() as stack:
        save_map = learns and stack.enter_context(map_output(args.map_out))
        out = args.out is not None and stack.enter_context(output_file(args.out))
        plot = args.plot and stack.enter_context(output_file(args.plot))
        with naming(args.bag):
            cones = recording.cut_into_zones()
            result = _calibrate(recording, start, reference, learns).with_cones(cones)
        grid = result.survey.grid
        inputs = {name: value for name, value in recording.parameters.items() if describe(name)}
        if map_file := args.map_out or args.map:  # The node will not run in this folder.
            inputs['map_file'] = os.path.abspath(map_file)
        if save_map:
            save_map(grid)
        if out:
            result, validation = _proven(recording, inputs, result)
            content = text.whole_file(result, validation, inputs, recording.section, args.bag)
            out.write(content.encode())
        if plot:
            from ..plotting.calibration import draw_calibration
            from ..plotting.drawing import save

            model = Settings.from_parameters(inputs | result.values).model
            track, title = as_reference(result.survey), Path(args.bag).as_posix()
            save(draw_calibration(title, grid, track, result, model), plot, args.plot)
    return result, validation


def _messages(recording: Recording) -> Iterator[Message]:
    return (item for item in recording.messages() if not isinstance(item[2], Undecodable))


def _read(recording: Recording) -> tuple[Drive, GridMap, Start | None]:
    recorder = Recorder(recording.settings, recording.resolve)
    intake = recorder.intake
    recording.prepare(intake.stats)
    if recording.grid:
        intake.set_map(recording.grid)
    for message in _messages(recording):
        if recorder.full and intake.grid:
            break
        if message[0] == 'map' or not recorder.full:
            recorder.receive(*message)
    drive = recorder.finish(recording.finder.rangers(recording.settings))
    recording.note(intake.stats.take_notices())
    if intake.grid is None or drive is None:
        cause = recording.explain(survey(intake.stats, {}), intake.missing())
        raise InputError(f'cannot calibrate; {cause}')
    if len(drive) >= MAX_SCANS:
        recording.notes.append(f'only the first {MAX_SCANS} scans are used')
    return drive, intake.grid, recorder.start


def _calibrate(
    recording: Recording, start: Start | None, reference: Reference | None, learns: bool
) -> Calibration:
    drive, grid, recorded_start = _read(recording)
    settings, start = recording.settings, start or recorded_start
    if settings.set_initial_pose:
        start = start or initial_pose_parameter(settings)
    surveyor = Surveyor(grid, settings.model.unknown_space, _progress, learns=learns)
    if reference:
        columns = reference.stamps, reference.poses, reference.tolerances
        surveyor.reference = Anchors.of_reference(drive, grid, *columns)
    elif start:
        surveyor.start = Anchors.of_start(drive, grid, start)
    return calibrate(surveyor.survey(drive), settings, recording.parameters)


def _progress(scans: range, work: str) -> Iterable[int]:
    return progress(scans, len(scans), work)


def _proven(
    recording: Recording, inputs: dict[str, object], result: Calibration
) -> tuple[Calibration, Validation]:
    """Replay with the parameters, and with wider bounds if the set does not hold the track."""

    def tried(values: dict[str, object]) -> Validation:
        localizer = Localizer(Settings.from_parameters(inputs | values), recording.resolve)
        return validate(localizer, _messages(recording), result.survey)

    validation = tried(result.values)
    if validation.held < _WELL_HELD:
        wider = result.widened(_WIDER)
        if (again := tried(wider.values)).held > validation.held:
            result, validation = wider, again
    if validation.error > _ASTRAY:
        raise Undecided(_TWO_TRACKS.format(validation.error))
    fault = f'in a replay the set holds the track only {validation.held:.1%} of the time'
    advice = 'see --plot for slipping wheels or a faulty sonar, or record another drive'
    if validation.held < _LEAST_HELD:
        raise Undecided(f'{fault}, even with wider bounds; without --out, {advice}')
    if validation.held < _WELL_HELD:
        result.warnings.append(f'{fault}; {advice}')
    elif validation.area > _VAGUE:
        result.warnings.append(f'in a replay the set is {validation.area:.0f} m2 large; {advice}')
    return result, validation
