"""Programs and files that were made for release 0.1.0 keep working."""

import importlib
import inspect
import json
import re
from dataclasses import replace
from functools import reduce
from pathlib import Path

import pytest
from command_line import command, simulated_run

from sonar_localizer.cli import main
from sonar_localizer.stream import Intake, Settings
from sonar_localizer.tracking import Model, Ping

HERE = Path(__file__).parent
LINES = [line for line in (HERE / 'names.txt').read_text().splitlines() if line[0] != '#']
FLAGS = [line.split() for line in LINES if ' --' in line]
NAMES = [line for line in LINES if ' --' not in line]

MAP = (
    'image: map.pgm\nmode: trinary\nresolution: 0.1\norigin: [0.0, 0.0, 0.0]\nnegate: 0\n'
    'occupied_thresh: 0.65\nfree_thresh: 0.196\n'
)
SCAN = """\
heading: 0.0
heading_error: 0.01
unknown_space: occupied
outliers: 0
precision: 0.01
sonars:
  - {x: 0.1, y: 0.0, yaw: 0.0, field_of_view: 0.2, range: 0.9, range_error: 0.05}
  - {x: 0.0, y: 0.1, yaw: 1.5708, field_of_view: 0.2, range: 0.4, range_error: 0.05}
"""


def check_calls(item, released):
    """Raise TypeError unless the calls that the released arguments allowed still bind alike."""
    signature = inspect.signature(item)
    before, _, after = released.partition('*')
    positional, keywords = (re.findall(r'\w+=?', part) for part in (before, after))
    names = [name.rstrip('=') for name in positional]
    required = [name for name in positional + keywords if not name.endswith('=')]
    bound = signature.bind(*names, **{name.rstrip('='): name.rstrip('=') for name in keywords})
    if any(bound.arguments.get(name) != name for name in names):
        raise TypeError('the order or the names of the arguments have changed')
    signature.bind(
        *(name for name in positional if name in required),
        **{name: None for name in keywords if name in required},
    )


def test_every_name_is_there_and_takes_the_same_calls():
    broken = []
    for line in NAMES:
        path, bracket, arguments = line.partition('(')
        package, *names = path.split('.')
        try:
            item = reduce(getattr, names, importlib.import_module(f'sonar_localizer.{package}'))
            if bracket:
                check_calls(item, arguments)
        except (AttributeError, TypeError) as error:
            broken.append(f'{line}: {error}')
    assert len(NAMES) > 100 and not broken


@pytest.mark.parametrize(
    'changed',
    [lambda b, a=0, *, c=0: 0, lambda a, b, *, c=0: 0, lambda a, b=0: 0, lambda a, b=0, *, c, d: 0],
)
def test_a_changed_signature_is_noticed(changed):
    check_calls(lambda a, b=0, new=0, *, c=0: 0, 'a, b=, *, c=')
    with pytest.raises(TypeError):
        check_calls(changed, 'a, b=, *, c=')


def test_arguments_that_have_moved_are_still_taken():
    settings = Settings(odometry_drift=0.3, max_turn_rate=1.0, model=Model(range_error=0.2))
    changed = replace(settings, odometry_turn_drift=0.4)
    assert changed.model == Model(
        range_error=0.2, odometry_drift=0.3, odometry_turn_drift=0.4, max_turn_rate=1.0
    )
    assert (changed.odometry_drift, changed.odometry_turn_drift) == (0.3, 0.4)
    assert (intake := Intake(settings)).ledger is intake.stats
    ping = Ping('a', (0.0, 0.0, 0.0), 0.5, 1.0, 5.0, shift=0.1)._replace(swing=0.2)
    assert (ping.position_error, ping.yaw_error) == (ping.shift, ping.swing) == (0.1, 0.2)


@pytest.mark.parametrize('name', sorted({name for name, _ in FLAGS}))
def test_every_flag_is_there(name, capsys):
    with pytest.raises(SystemExit):
        main([name, '--help'])
    offered = re.findall(r'--[\w-]+', capsys.readouterr().out)
    assert {flag for owner, flag in FLAGS if owner == name} <= set(offered)


def test_a_map_and_a_scan_give_the_same_keys_and_place(tmp_path):
    wall, row = bytes(32), b'\0' + b'\xfe' * 30 + b'\0'
    (tmp_path / 'map.pgm').write_bytes(b'P5\n32 22\n255\n' + wall + row * 20 + wall)
    (tmp_path / 'map.yaml').write_text(MAP)
    (tmp_path / 'scan.yaml').write_text(SCAN)
    found = command('locate', tmp_path / 'map.yaml', tmp_path / 'scan.yaml', '--json').json
    assert found.keys() >= {'frame', 'inner', 'boundary', 'seconds', 'complete'}
    assert any(x0 <= 2.1 <= x1 and y0 <= 1.6 <= y1 for x0, x1, y0, y1 in found['inner'])
    assert sum((x1 - x0) * (y1 - y0) for x0, x1, y0, y1 in found['boundary']) < 0.05


def test_a_file_with_every_parameter_holds_the_robot_and_gives_the_same_keys(tmp_path):
    run, out = simulated_run(), tmp_path / 'out.jsonl'
    files = ('--params', HERE / 'parameters.yaml', '--reference', run / 'reference.csv')
    result = command('replay', run / 'bag', *files, '--out', out, '--json', '--min-held', 1)
    assert (result.status, result.err, result.json['state']) == (0, '', 'tracking')
    figures = {'held', 'miss', 'area', 'error', 'p95', 'settled', 'gap'}
    assert result.json.keys() >= {'sensors', 'states', 'state', 'pose', 'failed', *figures}
    last = json.loads(out.read_text().splitlines()[-1])
    assert last.keys() >= {'stamp', 'state', 'pose', 'frame', 'inner', 'boundary'}
