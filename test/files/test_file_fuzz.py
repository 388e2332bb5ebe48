"""Whatever is done to a file, a reader gives a result or one printable line that names it."""

import random

import cv2
import numpy as np
import pytest
from bag_samples import write_ros1, write_ros2

from sonar_localizer.errors import InputError
from sonar_localizer.files import read_map, read_parameters, read_reference, read_scan
from sonar_localizer.files.bags import Bag

ROUNDS = 200
MAP = (
    'image: image\nmode: scale\nresolution: 0.05\norigin: [0, -1.5, 0]\nnegate: 0\n'
    'occupied_thresh: 0.65\nfree_thresh: 0.196\n'
)
SCAN = 'heading: 1\noutliers: 0\nsonars:\n- &a {field_of_view: 1, range: 2, range_error: 0}\n- *a'
PARAMETERS = '/**:\n  ros__parameters:\n    topics: [a, b]\n    sonars: {a: {pose: [0, 0, 1]}}\n'
TRACK = 'stamp;x;y;yaw;tolerance\n1,5;2;"3";0;0,1\n2,5;2;3;0;0,1\n'
TOKENS = [
    *(bytes([byte]) for byte in b'[]{}:,;"\'#&*!?|%-.\n\t \0\x1b\xff'),
    *(b'<<: ', b'!!float ', b'.nan', b'1e999', b'null', b'"\\0"', b'"\\ud800"', b'9' * 400),
    *(bytes(8), b'\xff' * 8, b'\xff\xff\xff\x7f'),
]


def mutations(data):
    chance = random.Random(0)
    for _ in range(ROUNDS):
        changed = bytearray(data)
        for _ in range(chance.randint(1, 3)):
            at = chance.randrange(len(changed) + 1)
            token = chance.choice(TOKENS) if chance.random() < 0.6 else chance.randbytes(1)
            span = chance.choices([len(token), 0, 5, len(data)], [12, 3, 3, 1])[0]
            changed[at : at + span] = token
        yield bytes(changed)


def fuzz(file, read):
    read()
    refused = 0
    for data in mutations(file.read_bytes()):
        file.write_bytes(data)
        try:
            read()
        except InputError as error:
            refused += 1
            assert str(error).startswith(str(file.parent))
            assert str(error).isprintable()
            assert len(str(error)) < 1000
    assert refused


def write_image(folder, suffix='.pgm', channels=1, options=()):
    pixels = np.random.default_rng(0).choice(np.uint8([0, 205, 255, 255]), (6, 8, channels))
    (folder / 'image').write_bytes(cv2.imencode(suffix, pixels, options)[1].tobytes())


@pytest.mark.parametrize(
    ('text', 'read'),
    [
        (MAP, lambda path: read_map(path).grid()),
        (SCAN, read_scan),
        (PARAMETERS, read_parameters),
        (TRACK, read_reference),
    ],
    ids=['map', 'scan', 'parameters', 'reference'],
)
def test_text_files(tmp_path, text, read):
    write_image(tmp_path)
    (tmp_path / 'file').write_text(text)
    fuzz(tmp_path / 'file', lambda: read(tmp_path / 'file'))


@pytest.mark.parametrize(
    'kind',
    [
        ('.pgm', 1),
        ('.pgm', 1, (cv2.IMWRITE_PXM_BINARY, 0)),
        ('.pbm', 1),
        ('.png', 4),
        ('.bmp', 1),
        ('.bmp', 4),
        ('.jpg', 3),
    ],
    ids=str,
)
def test_images(tmp_path, kind):
    write_image(tmp_path, *kind)
    (tmp_path / 'map.yaml').write_text(MAP)
    fuzz(tmp_path / 'image', lambda: read_map(tmp_path / 'map.yaml'))


@pytest.mark.parametrize(
    ('write', 'options'),
    [
        (write_ros2, ['MCAP']),
        (write_ros2, ['MCAP', 'STORAGE']),
        (write_ros2, ['MCAP', 'FILE']),
        (write_ros2, ['SQLITE3', 'MESSAGE']),
        (write_ros1, []),
        (write_ros1, ['LZ4']),
        (write_ros1, ['BZ2']),
    ],
)
def test_bags(tmp_path, write, options):
    def read():
        with Bag(file) as bag:
            for topic, arrival, _ in bag.messages(bag.topics):
                assert topic in bag.topics
                assert np.isfinite(arrival)
        assert all(warning.isprintable() for warning in bag.warnings)

    file = write(tmp_path / 'run', range(60), *options)
    fuzz(file, read)
