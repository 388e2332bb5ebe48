import json

import numpy as np
import pytest

from sonar_localizer import InputError
from sonar_localizer.files import write_map
from sonar_localizer.files.zones import read_zones
from sonar_localizer.sonar import GridMap

BOX = 'at: [1, 2], size: [3, 1]'


def read(tmp_path, text):
    (path := tmp_path / 'zones.yaml').write_text(text)
    return read_zones(path)


def test_shapes_names_and_kinds(tmp_path):
    zones = read(
        tmp_path,
        f'zones:\n- {{name: "stairs, $up", keep_out: "True", {BOX}}}\n'
        '- {name: 101, corners: [[0, 0], [0, 1], [1, 0], [0, 0]]}\n',
    )
    assert {name: zone.keep_out for name, zone in zones.named.items()} == {
        'stairs, $up': True,
        '101': False,
    }
    assert zones.keep_out.edges[:, 0].tolist() == [1 + 2j, 4 + 2j, 4 + 3j, 1 + 3j]
    assert zones.named['101'].edges.tolist() == [[0, 1], [1, 1j], [1j, 0]]


def test_a_mask_is_one_keep_out_zone(tmp_path):
    occupied = np.zeros((10, 20), bool)
    occupied[2:4, 5:20] = True
    write_map(tmp_path / 'mask.yaml', GridMap(~occupied, occupied, 0.5, (1.0, -1.0, 0.0)))
    zones = read_zones(tmp_path / 'mask.yaml')
    assert list(zones.named) == ['keep_out']
    assert set(zones.keep_out.edges.flat) == {3.5, 11, 11 + 1j, 3.5 + 1j}


@pytest.mark.parametrize(
    ('marked', 'fault'), [(0.0, '0 corners of occupied cells'), (0.5, 'from 1 to 5000')]
)
def test_a_blank_or_speckled_mask_is_refused(tmp_path, marked, fault):
    occupied = np.random.default_rng(0).random((200, 200)) < marked
    write_map(tmp_path / 'mask.yaml', GridMap(~occupied, occupied, 0.05))
    with pytest.raises(InputError, match=fault):
        read_zones(tmp_path / 'mask.yaml')


@pytest.mark.parametrize(
    ('text', 'fault'),
    [
        (f'zones: [{{name: pit, keepout: true, {BOX}}}]', "'pit'.*did you mean 'keep_out'"),
        (f'zones: [{{name: pit, keep_out: , {BOX}}}]', "'pit'.*keep_out is"),
        ('zones: [{name: pit, at: [1, 2], size: [0, 1]}]', "'pit'.*above 0"),
        ('zones: [{name: pit, corners: [[0, 0], [2, 1], [2, 0], [0, 1]]}]', "'pit'.*cross"),
        (f'zones: [{{{BOX}}}]', r"zones\[0\]: 'name' is missing"),
        (f'zones: [{{name: no, {BOX}}}]', 'in quotes'),
        (f'zones: [{{name: pit, {BOX}}}, {{name: pit, {BOX}}}]', "two zones are named 'pit'"),
        ('zones:', 'there are 0 zones'),
        ('zone: []', "did you mean 'zones'"),
        (
            json.dumps({'zones': [{'name': n, 'at': [n, 0], 'size': [1, 1]} for n in range(201)]}),
            '201 zones; there must be from 1 to 200',
        ),
    ],
    ids=lambda text: text[:30],
)
def test_a_bad_file_gets_one_line_with_the_zone_and_the_cause(tmp_path, text, fault):
    with pytest.raises(InputError, match=rf'^\S*zones.yaml: .*{fault}.*$'):
        read(tmp_path, text)
