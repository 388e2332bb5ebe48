"""What `calibrate` prints, and the parameter file that it writes."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from pathlib import Path

from ..calibration.findings import ADVISED_LENGTH, Finding, Undecided
from ..calibration.report import Calibration, Reversed
from ..calibration.survey import Ambiguous
from ..errors import printable
from ..files import format_parameters
from .tables import table
from .validation import Validation

_NOTHING: dict[str, object] = {
    'heading_offset': None,
    'ambiguous': False,
    'rivals': [],
    'reversed': False,
    'sonars': {},
    'parameters': {},
    'calibrated': {},
    'used': None,
    'map_resolution': None,
    'replay': None,
    'problem': None,
}
"""Every key of the JSON object."""
_WHOLE_FILE = '--out writes all of these to a file.'


def undecided(doubt: Undecided, as_json: bool) -> list[str]:
    """Return the output of a calibration that failed. It sets no parameter."""
    if not as_json:
        return [f'# No parameters: {doubt}.']
    answer = _NOTHING | {'reversed': isinstance(doubt, Reversed), 'problem': str(doubt)}
    if isinstance(doubt, Ambiguous):
        best = next(iter(doubt.offsets), None)
        answer |= {'heading_offset': best, 'ambiguous': True, 'rivals': doubt.offsets[1:]}
    return [json.dumps(answer)]


def report(
    result: Calibration,
    validation: Validation | None,
    section: str,
    as_json: bool,
    out: str | None = None,
) -> list[str]:
    """Return the essential parameters, with the report as comments, so that all can be pasted."""
    if as_json:
        return [json.dumps(_NOTHING | _answer(result, validation))]
    rows: list[tuple[object, ...]] = [('sonar', 'echoes', 'agreement', 'bias')]
    for name, sonar in result.sonars.items():
        share = '' if sonar.share is None else f'{sonar.share:.0%}'
        bias = '' if sonar.bias is None else f'{sonar.bias:+.3f} m'
        rows.append((name, sonar.compared, share, bias))
    found = {name: v for name, v in result.values.items() if not name.startswith('sonars.')}
    comments = [
        *table(rows),
        '',
        f'From {result.length:.1f} m of driving, which is {result.used:.0%} of the drive:',
        *table((f'  {name}', "''" if value == '' else value) for name, value in found.items()),
        '',
        *map(printable, result.warnings),
        *([str(validation)] if validation else []),
        f'All of these are written to {printable(out)}.' if out else _WHOLE_FILE,
        'Below are only the essential ones.',
    ]
    parameters = format_parameters(result.essentials, section).rstrip('\n').split('\n')
    return [f'# {line}'.rstrip() for line in comments] + parameters


def whole_file(
    result: Calibration,
    validation: Validation,
    inputs: Mapping[str, object],
    section: str,
    bag: str,
) -> str:
    """Return the file: the inputs as they were given or found, then each finding's evidence."""
    found = result.values
    kept = {name: Finding(value) for name, value in inputs.items() if name not in found}
    values, comments = {}, {}
    for heading, group in {'Topics, and what was given': kept, **result.groups}.items():
        for number, (name, (value, evidence)) in enumerate(group.items()):
            values[name] = value
            comments[name] = evidence if number else f'\n--- {heading} ---\n{evidence}'
    stamps = result.survey.scans.drive.stamps
    header = (
        f'Written by `sonar-localizer calibrate` from {Path(bag).as_posix()}: '
        f'{result.length:.1f} m in {stamps[-1] - stamps[0]:.0f} s, '
        f'{result.used:.0%} of it localized.\n'
        f'Each bound is {result.margin:g} times the error that was seen, or a safe minimum. '
        + f'A drive of {ADVISED_LENGTH:g} m or more tells more. ' * (result.length < ADVISED_LENGTH)
        + '\n'.join(['', str(validation), *(f'Warning: {text}.' for text in result.warnings)])
    )
    return format_parameters(values, section, comments=comments, header=header)


def _answer(result: Calibration, validation: Validation | None) -> dict[str, object]:
    sonars = {
        name: {'compared': sonar.compared, 'agreement': sonar.share, 'bias': sonar.bias}
        for name, sonar in result.sonars.items()
    }
    figures = validation and {
        k: v if math.isfinite(v) else None for k, v in validation._asdict().items()
    }
    return {
        'heading_offset': result.compass and result.compass.offset,
        'reversed': result.is_reversed,
        'sonars': sonars,
        'parameters': result.essentials,
        'calibrated': result.values,
        'used': result.used,
        'map_resolution': result.map_resolution,
        'replay': figures,
    }
