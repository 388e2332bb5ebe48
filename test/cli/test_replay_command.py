import json
import math
import shutil

import numpy as np
import pytest
from command_line import command, refusal, simulated_run
from PIL import Image

from sonar_localizer.files import Reference, read_reference, write_reference
from sonar_localizer.files.bags import Bag
from sonar_localizer.stream import OUTPUT_TYPES


@pytest.fixture
def run():
    return simulated_run()


def replay(run, *options, anywhere=False):
    """Return the arguments that replay a run with its parameters."""
    x, y, _ = read_reference(run / 'reference.csv').poses[0]
    start = () if anywhere else ('--start', x + 0.1, y - 0.1, 0.3)
    return ('replay', run / 'bag', '--params', run / 'params.yaml', *start, *options)


def shifted_reference(run, path, seconds=0.0, metres=0.0):
    truth = read_reference(run / 'reference.csv')
    poses = truth.poses + np.array([metres, 0, 0])
    write_reference(path, Reference(truth.stamps + seconds, poses, truth.tolerances))
    return path


@pytest.mark.parametrize(
    'options',
    [(), ('--no-odometry',), ('--mirror', 1), ('--outliers', 0.1), ('--heading-offset', -2)],
    ids=str,
)
def test_every_line_holds_the_truth(options, tmp_path):
    run = simulated_run(*options)
    assert command(*replay(run, '--out', tmp_path / 'out.jsonl')).status == 0
    truth = np.loadtxt(run / 'reference.csv', delimiter=',', skiprows=1)
    lines = [json.loads(line) for line in (tmp_path / 'out.jsonl').read_text().splitlines()]
    assert len(lines) > 5 and lines[-1]['state'] == 'tracking'
    for line in lines:
        place = [np.interp(line['stamp'], truth[:, 0], truth[:, axis]) for axis in (1, 2)]
        assert line['frame'][2] == 0
        local = np.subtract(place, line['frame'][:2])
        boxes = np.array(line['inner'] + line['boundary'])
        assert ((boxes[:, ::2] <= local + 1e-5) & (local - 1e-5 <= boxes[:, 1::2])).all(1).any()
    assert math.dist(lines[-1]['pose'][:2], place) < 0.2


def test_two_replays_are_identical(run, tmp_path):
    results = [command(*replay(run, '--out', tmp_path / name)) for name in ('a.jsonl', 'b.jsonl')]
    assert results[0] == results[1]
    assert results[0].err == ''
    assert (tmp_path / 'a.jsonl').read_bytes() == (tmp_path / 'b.jsonl').read_bytes()


def test_the_summary_covers_states_area_and_each_sonar(run):
    text, summary = command(*replay(run)).out, command(*replay(run, '--json')).json
    assert f'{summary["states"]["tracking"]} tracking' in text
    assert f'{summary["area"]:.4g} m2' in text
    sonars = [sensor for sensor in summary['sensors'] if sensor['role'] == 'sonar']
    assert [sensor['received'] for sensor in sonars] == [12] * 16
    for sonar in sonars:
        (row,) = (line for line in text.splitlines() if line.startswith(sonar['name'] + ' '))
        assert all(f'{count} {reason}' in row for reason, count in sonar['discards'].items())
        assert sonar['agreement'] is None or f'{sonar["agreement"]:.0%}' in row


def test_limits_set_the_exit_status(run, tmp_path):
    limits = ('--min-held', 1, '--max-area', 1, '--max-error', 0.2, '--max-gap', 0.5)
    passed = command(*replay(run, '--reference', run / 'reference.csv', *limits))
    assert passed.status == 0 and 'Every limit is met' in passed.out
    wrong = shifted_reference(run, tmp_path / 'wrong.csv', metres=2)
    out = tmp_path / 'out.jsonl'
    failed = command(*replay(run, '--reference', wrong, *limits, '--json', '--out', out))
    assert (failed.status, failed.json['failed']) == (1, ['held', 'error'])
    assert (failed.json['held'], failed.json['error']) == (0, pytest.approx(2, abs=0.2))
    assert out.exists()
    assert 'FAILED: area' in command(*replay(run, '--max-area', 1e-6)).out


def test_a_reference_on_another_clock_is_refused_and_the_old_output_kept(run, tmp_path):
    late = shifted_reference(run, tmp_path / 'late.csv', seconds=100)
    (out := tmp_path / 'out.jsonl').write_text('good')
    assert 'late.csv: its stamps' in refusal(*replay(run, '--reference', late, '--out', out))
    assert out.read_text() == 'good'
    assert sorted(path.name for path in tmp_path.iterdir()) == ['late.csv', 'out.jsonl']


def test_a_folder_gets_a_bag_to_look_at(run, tmp_path):
    arguments = replay(run, '--out', tmp_path / 'result', '--json')
    summary = command(*arguments).json
    with Bag(tmp_path / 'result') as bag:
        names = OUTPUT_TYPES
        assert set(bag.topics) == {'/map', '/tf', *(f'/sonar_localizer/{name}' for name in names)}
        assert bag.count(['/map']) == 1
        assert bag.count(['/sonar_localizer/boxes']) == sum(summary['states'].values())
        *_, (_, _, tf) = bag.messages(['/tf'])
    links = {link.child_frame_id: link.transform for link in tf.transforms}
    odom, base = (complex(links[f].translation.x, links[f].translation.y) for f in links)
    turn = complex(links['odom'].rotation.w, links['odom'].rotation.z) ** 2
    assert list(links) == ['odom', 'base_link']
    assert odom + turn * base == pytest.approx(complex(*summary['pose'][:2]))
    assert '--overwrite' in refusal(*arguments)
    assert command(*arguments, '--overwrite').status == 0


def test_the_bag_that_is_read_is_never_overwritten(run, tmp_path):
    bag = shutil.copytree(run / 'bag', tmp_path / 'bag')
    assert 'being read' in refusal('replay', bag, '--out', bag, '--overwrite')
    assert 'being read' in refusal('replay', next(bag.glob('*.mcap')), '--out', bag, '--overwrite')


def test_the_picture_shows_a_kidnapping_under_a_literal_title(tmp_path):
    run = shutil.copytree(simulated_run('--kidnap-at', 2), tmp_path / r'$\frac$ 洞')
    plot = tmp_path / 'run.svg'
    arguments = replay(run, '--reference', run / 'reference.csv', '--plot', plot, anywhere=True)
    assert command(*arguments).status == 0
    for text in (
        'range of headings',
        'not held',
        'area of the set',
        'error of the pose',
        r'\frac',
        '5: 3.0 s',
    ):
        assert text in plot.read_text(encoding='utf-8')


def test_a_gif_is_an_animation(run, tmp_path):
    summary = command(*replay(run, '--plot', tmp_path / 'run.gif', '--json')).json
    with Image.open(tmp_path / 'run.gif') as gif:
        assert gif.n_frames == sum(summary['states'].values()) > 5


def test_the_summary_lists_what_was_warned_of_and_when(run):
    assert command(*replay(run, '--json')).json['warnings'] == []
    arguments = replay(simulated_run('--kidnap-at', 2, '--duration', 5))
    first = command(*arguments, '--json').json['warnings'][0]
    assert 2 <= first['first'] - 1_700_000_000 <= 5
    assert f' s: {first["text"]}' in command(*arguments).out


def test_yaw_is_scored_if_the_reference_has_it(run, tmp_path):
    limits = ('--max-yaw', 0.05, '--min-yaw-held', 1)
    assert command(*replay(run, '--reference', run / 'reference.csv', *limits)).status == 0
    rows = [line.split(',')[:3] for line in (run / 'reference.csv').read_text().splitlines()]
    (flat := tmp_path / 'flat.csv').write_text('\n'.join(map(','.join, rows)))
    assert 'has a yaw' in refusal(*replay(run, '--reference', flat, *limits))


def test_a_reference_topic_in_another_frame_is_used_with_a_warning(run):
    result = command(*replay(run, '--reference-topic', 'odom', '--json'))
    assert "frame 'odom'" in result.err and result.json['held'] == 0


def test_a_picture_needs_no_reference(run, tmp_path):
    assert command(*replay(run, '--plot', tmp_path / 'run.png')).status == 0
    assert (tmp_path / 'run.png').read_bytes().startswith(b'\x89PNG')


@pytest.mark.parametrize(
    ('options', 'cause'),
    [
        (('--min-held', 1), '--min-held needs --reference'),
        (('--min-held', 99), 'from 0 to 1'),
        (('--start', 0, '-1e-3', -1), 'RADIUS'),
        (('--start', 'nan', 0, 1), "'nan' is not a number"),
        (('--out', 'estimates.json'), '.jsonl'),
        (('--out', 'absent/estimates.jsonl'), 'cannot be written'),
        (('--plot', 'absent/run.png'), 'cannot be written'),
        (('--reference', 'absent.csv'), 'absent.csv'),
        (('--reference-topic', 'amcl_pose'), 'there is no /amcl_pose'),
        (('--reference-topic', 'imu'), 'the bag has /odom'),
        (('--map', ''), 'not a file name'),
        (('--after', 100), '--after'),
    ],
)
def test_bad_input_is_named(run, options, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cause in refusal(*replay(run, *options))
    assert not list(tmp_path.iterdir())


def test_zones_make_a_bag_a_test_of_clearance(run, tmp_path):
    truth = read_reference(run / 'reference.csv').poses[:, :2]
    (left, low), (right, _) = truth.min(axis=0).tolist(), truth.max(axis=0).tolist()
    pit = {'name': '$pit$', 'keep_out': True, 'at': [right + 1, low - 2], 'size': [1, 6]}
    hall = {'name': 'hall', 'at': [left - 1, low - 2], 'size': [right - left + 2, 6]}
    (zones := tmp_path / 'zones.json').write_text(json.dumps({'zones': [pit, hall]}))
    assert 'needs a zones_file' in refusal(*replay(run, '--min-clearance', 0.5))
    params = tmp_path / 'params.yaml'
    params.write_text((run / 'params.yaml').read_text() + f'    zones_file: {zones}\n')
    arguments = replay(run, '--params', params, '--json', '--min-clearance')
    passed = command(*arguments, 0.5, '--out', tmp_path / 'out.jsonl')
    lines = [json.loads(line) for line in (tmp_path / 'out.jsonl').read_text().splitlines()]
    assert passed.status == 0 and all(line['zones'] == ['hall'] for line in lines)
    assert 0.5 < passed.json['clearance'] == min(line['clearance'] for line in lines) < 1
    failed = command(*arguments, 1, '--plot', tmp_path / 'out.png')
    assert (failed.status, failed.json['failed']) == (1, ['clearance'])
