import json
import math
from pathlib import Path

import pytest
import yaml

from sonar_localizer.errors import InputError
from sonar_localizer.files import documents, read_scan
from sonar_localizer.files.documents import read_document, without_comments

TEXT = '# 30° à gauche\nname: front\npose: [1, -0.5, 1e-2]\nnested:\n  on: true\n'
VALUES = {'name': 'front', 'pose': [1, -0.5, 0.01], 'nested': {'on': True}}


@pytest.fixture(params=['fastest', 'python'])
def load(request, tmp_path, monkeypatch):
    if request.param == 'python':
        monkeypatch.setattr(documents, '_PARSER', yaml.SafeLoader)

    def load(data):
        path = tmp_path / 'file.yaml'
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return read_document(path)

    return load


@pytest.mark.parametrize(
    'encoding', ['utf-8', 'utf-8-sig', 'utf-16', 'utf-16-le', 'utf-16-be', 'utf-32', 'cp1252']
)
@pytest.mark.parametrize('line_end', ['\n', '\r\n', '\r'])
def test_every_way_of_saving_gives_the_same_values(load, encoding, line_end):
    assert load(TEXT.replace('\n', line_end).encode(encoding)) == VALUES


@pytest.mark.parametrize(
    'text',
    [
        json.dumps(VALUES, indent='\t'),
        json.dumps(VALUES, separators=(',', ':')),
        f'---\n{TEXT}---\n',
        TEXT.replace(' ', '\N{NO-BREAK SPACE}').replace('-0', '\N{MINUS SIGN}0'),
    ],
)
def test_json_markers_and_pasted_characters(load, text):
    assert load(text) == VALUES


@pytest.mark.parametrize(
    ('text', 'value'),
    [
        ('1E3', 1000.0),
        ('-.5', -0.5),
        ('+2', 2),
        ('.inf', math.inf),
        ('Off', False),
        ('~', None),
        ("'1'", '1'),
        ('!!str 1', '1'),
        ("!!float '1.5'", 1.5),
        ('010', '010'),
        ('1:30', '1:30'),
        ('2024-13-45', '2024-13-45'),
    ],
)
def test_scalars(load, text, value):
    loaded = load(f'key: {text}')['key']
    assert (loaded, type(loaded)) == (value, type(value))


def test_aliases_and_merges(load):
    assert load('a: &a {x: 1, y: 2}\nb: {y: 3, <<: *a}\nc: *a') == {
        'a': {'x': 1, 'y': 2},
        'b': {'x': 1, 'y': 3},
        'c': {'x': 1, 'y': 2},
    }


ALIAS_BOMB = 'a0: &a0 [x]\n' + ''.join(
    f'a{n + 1}: &a{n + 1} [{", ".join([f"*a{n}"] * 9)}]\n' for n in range(20)
)
ALIAS_CHAIN = 'a0: &a0 [x]\n' + ''.join(f'a{n + 1}: &a{n + 1} [*a{n}]\n' for n in range(99))
REFUSALS = {
    "line 3: 'a' is given twice": 'a: 1\nb: 2\na: 3',
    'limit of 100000 values': ALIAS_BOMB,
    'nested deeper': ALIAS_CHAIN,
    'limit of 32 levels': 'a: ' + '[' * 33 + ']' * 33,
    'line 1: .*nest': 'a: ' + '[' * 100_000,
    'limit of 4 MiB': '#' * 5_000_000,
    'at most 256 characters': 'k' * 300 + ': 1',
    'no earlier value': 'a: &a [*a]',
    'not plain data': 'a: !!python/object/apply:os.getcwd []',
    'line 2: .* not tabs': 'a:\n\tb: 1',
    'line 2: .* save the file as UTF-8': 'a: 1\nb: é'.encode('cp1252'),
    'several documents': 'a: 1\n---\na: 2',
    'key: value': '[1, 2]',
    'empty': '# nothing\n',
    'not a text file': b'\x89PNG\0\0\1',
}


@pytest.mark.parametrize('cause', REFUSALS)
def test_refusals_name_the_cause(load, cause):
    with pytest.raises(InputError, match=cause):
        load(REFUSALS[cause])


def test_an_endless_file_is_refused():
    with pytest.raises(InputError, match='limit'):
        read_document(Path('/dev/zero'))


def test_a_file_name_stays_text_on_one_line(tmp_path):
    with pytest.raises(InputError) as refusal:
        read_scan(tmp_path / 'é\x1b[2J\n.yaml')
    assert str(refusal.value) == f'{tmp_path}/é\\x1b[2J\\n.yaml: No such file or directory'


def test_comments_are_left_out_but_not_text_that_looks_like_one():
    text = "# $(gone)\na: 'x # y'  # $(gone)\nb: c#d\né: [1, # $(gone)\n  2]\n"
    assert without_comments(text) == "\na: 'x # y'  \nb: c#d\né: [1, \n  2]\n"
