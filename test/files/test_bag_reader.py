import shutil
import sqlite3
import struct
import tempfile
import tracemalloc
from contextlib import closing

import pytest
import yaml
from bag_samples import RANGE, START, TOPICS, contents, expected, write_ros1, write_ros2
from rosbags import rosbag1

from sonar_localizer.errors import InputError
from sonar_localizer.files.bags import Bag, Undecodable, storage
from sonar_localizer.files.bags.messages import typestore
from sonar_localizer.stream import HEADING_TYPES, Settings

KINDS = {
    'mcap': lambda path, numbers: write_ros2(path, numbers),
    'mcap, zstd chunks': lambda path, numbers: write_ros2(path, numbers, 'MCAP', 'STORAGE'),
    'mcap, zstd file': lambda path, numbers: write_ros2(path, numbers, 'MCAP', 'FILE'),
    'mcap, zstd messages': lambda path, numbers: write_ros2(path, numbers, 'MCAP', 'MESSAGE'),
    'sqlite3': lambda path, numbers: write_ros2(path, numbers, 'SQLITE3'),
    'sqlite3, zstd file': lambda path, numbers: write_ros2(path, numbers, 'SQLITE3', 'FILE'),
    'sqlite3, humble': lambda path, numbers: write_ros2(path, numbers, 'SQLITE3', 'NONE', 'HUMBLE'),
    'ros1': lambda path, numbers: write_ros1(path, numbers),
    'ros1, bz2': lambda path, numbers: write_ros1(path, numbers, 'BZ2'),
    'ros1, lz4': lambda path, numbers: write_ros1(path, numbers, 'LZ4'),
}


def execute(file, statement):
    with closing(sqlite3.connect(file)) as database, database:
        database.execute(statement)


@pytest.mark.parametrize('kind', KINDS)
def test_every_kind_gives_its_messages_in_order_of_time(tmp_path, kind):
    file = KINDS[kind](tmp_path / 'run', [*range(0, 100, 2), *range(1, 100, 2)])
    bare = shutil.copy(file, tmp_path / 'é #1?%20')
    for path in (tmp_path / 'run', bare):
        with Bag(path) as bag:
            assert bag.topics == TOPICS
            assert contents(bag) == contents(bag) == expected(range(100))
            assert bag.count(['/sonar', '/absent']) == len(list(bag.messages(['/sonar']))) == 50
            assert list(bag.messages([])) == bag.warnings == []


@pytest.mark.parametrize('kind', KINDS)
def test_a_bag_cut_short_gives_what_it_holds(tmp_path, kind):
    total = 12_000 if kind.endswith(('chunks', 'file')) else 1500  # zstd works in large blocks.
    file = KINDS[kind](tmp_path / 'run', range(total))
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    with Bag(tmp_path / 'run') as bag:
        found = contents(bag)
        assert bag.count(TOPICS) == len(found) > total / 4
    assert found == expected(range(len(found)))
    assert len(bag.warnings) == 1
    assert 'cut short' in bag.warnings[0]


@pytest.mark.parametrize('lost', [1, 9, 20, 40, 2000])
def test_a_database_cut_within_a_page_gives_no_message_of_zeros(tmp_path, lost):
    file = write_ros2(tmp_path / 'run', range(1500), 'SQLITE3')
    data = file.read_bytes()
    end_of_page = (data.rindex(b'\x00\x01\x00\x00', 0, len(data) // 2) // 4096 + 1) * 4096
    file.write_bytes(data[: end_of_page - lost])
    with Bag(file) as bag:
        found = contents(bag)
    assert len(found) > 100 and found == expected(range(len(found)))
    assert file.read_bytes() == data[: end_of_page - lost]


def test_zeros_after_a_power_cut_end_the_bag(tmp_path):
    file = write_ros2(tmp_path / 'run', range(10))
    data = file.read_bytes()
    end_of_chunk = data.index(b'\x07' + (6 + 5 * 16).to_bytes(8, 'little'))
    file.write_bytes(data[:end_of_chunk] + bytes(100_000))
    assert contents(Bag(file)) == expected(range(10))


def test_a_message_that_the_index_promises_is_missed(tmp_path):
    file = write_ros2(tmp_path / 'run', range(4))
    length = (22 + 12).to_bytes(8, 'little')
    file.write_bytes(file.read_bytes().replace(b'\x05' + length, b'\x85' + length, 1))
    bag = Bag(file)
    assert contents(bag) == expected([0, 2, 3])
    assert 'damaged' in bag.warnings[0]


def test_a_finished_mcap_needs_no_index(tmp_path):
    file = write_ros2(tmp_path / 'run', range(10))
    data = file.read_bytes()
    end_of_chunk = data.index(b'\x07' + (6 + 5 * 16).to_bytes(8, 'little'))
    file.write_bytes(data[:end_of_chunk] + data[-37:-28] + bytes(20) + data[-8:])
    bag = Bag(file)
    assert (contents(bag), bag.warnings) == (expected(range(10)), [])


def test_messages_left_in_a_write_ahead_log_are_read(tmp_path):
    file = write_ros2(tmp_path / 'run', range(2), 'SQLITE3')
    with closing(sqlite3.connect(file, isolation_level=None)) as database:
        database.execute('PRAGMA journal_mode = WAL')
        database.execute(
            'INSERT INTO messages SELECT id + 2, topic_id, timestamp, data FROM messages'
        )
        shutil.copytree(tmp_path / 'run', tmp_path / 'crashed')
    assert contents(Bag(tmp_path / 'crashed')) == expected([0, 0, 1, 1])


def test_type_definitions_are_not_needed(tmp_path):
    file = write_ros2(tmp_path / 'run', range(4), 'SQLITE3', distro='HUMBLE')
    execute(file, 'DROP TABLE message_definitions')
    assert contents(Bag(file)) == expected(range(4))


@pytest.mark.parametrize('type_name', ['tf2_msgs/msg/TFMessage', 'tf/msg/tfMessage'])
def test_ros1_transforms(tmp_path, type_name):
    pose = struct.pack('<7d', 0.25, 0, 0, 0, 0, 0, 1)
    data = struct.pack('<5I4sI5s', 1, 0, START, 0, 4, b'base', 5, b'front') + pose
    with rosbag1.Writer(tmp_path / 'run.bag') as writer:
        connection = writer.add_connection('/tf_static', type_name, msgdef='-', md5sum='-')
        writer.write(connection, 0, data)
    bag = Bag(tmp_path / 'run.bag')
    assert bag.topics == {'/tf_static': 'tf2_msgs/msg/TFMessage'}
    (mount,) = next(bag.messages(bag.topics))[2].transforms
    assert (mount.header.stamp.sec, mount.child_frame_id) == (START, 'front')
    assert mount.transform.translation.x == 0.25


def test_a_ros1_range_that_kept_the_variance_of_ros2(tmp_path):
    data = struct.pack('<4I5sB5f', 0, START, 0, 5, b'front', 0, 0.5, 0.1, 4.0, 1.25, 0.01)
    with rosbag1.Writer(tmp_path / 'run.bag') as writer:
        writer.write(writer.add_connection('/sonar', RANGE, msgdef='-', md5sum='-'), 0, data)
    assert contents(Bag(tmp_path / 'run.bag')) == [('/sonar', 0, 1.25)]


@pytest.mark.parametrize('encoding', ['cdr', 'ros1'])
def test_every_type_that_the_localizer_takes_is_known(encoding):
    types = {*HEADING_TYPES.values(), *(each.type for each in Settings().inputs())}
    assert types <= typestore(encoding).types.keys()


def test_an_undecodable_message_is_handed_on_and_the_rest_follow(tmp_path):
    file = write_ros2(tmp_path / 'run', range(6), 'SQLITE3')
    execute(file, "UPDATE messages SET data = x'00010000ff' WHERE id = 3")
    first, bad, last = (message for _, _, message in Bag(file).messages(['/sonar']))
    assert (first.range, last.range) == (0, 0.5)
    assert bad == Undecodable(f'the bytes are not a valid {RANGE}')


@pytest.mark.parametrize(
    ('change', 'reason'),
    [
        ("type = 'acme/msg/Ping'", 'not a standard'),
        ("serialization_format = 'json'", 'not a standard'),
        ("name = '/sonar'", 'among messages of type'),
    ],
)
def test_a_message_of_another_type_is_undecodable(tmp_path, change, reason):
    file = write_ros2(tmp_path / 'run', range(3), 'SQLITE3')
    execute(file, f"UPDATE topics SET {change} WHERE name = '/compass'")
    _, (_, arrival, message), _ = Bag(file).messages(TOPICS)
    assert arrival == START + 0.25
    assert reason in message.reason


@pytest.fixture
def split(tmp_path):
    """Twelve files of two messages, so that run_10 must come after run_9."""
    folder, names = tmp_path / 'run', [f'run_{n}.mcap' for n in range(12)]
    folder.mkdir()
    for n, name in enumerate(names):
        write_ros2(tmp_path / str(n), [2 * n, 2 * n + 1]).rename(folder / name)
    metadata = {'rosbag2_bagfile_information': {'relative_file_paths': names}}
    (folder / 'metadata.yaml').write_text(yaml.safe_dump(metadata))
    return folder


def test_parts_that_lyrical_named_are_read_in_order_without_metadata(split):
    (split / 'metadata.yaml').unlink()
    for n in range(12):
        (split / f'run_{n}.mcap').rename(split / f'{n}_run_2026_03_09-10_{n:02}_{50 - n // 2}.mcap')
    assert contents(Bag(split)) == expected(range(24))


def test_a_split_bag(split):
    bag = Bag(split / 'metadata.yaml')
    assert (contents(bag), bag.warnings) == (expected(range(24)), [])


@pytest.mark.parametrize(
    ('name', 'text', 'total', 'warning'),
    [
        ('metadata.yaml', None, 24, 'metadata.yaml is missing'),
        ('metadata.yaml', 'rosbag2_bagfile_information: [', 24, 'metadata.yaml is unusable'),
        ('run_12.mcap', '', 24, 'does not list it: run_12.mcap'),
        ('run_11.mcap', None, 22, 'run_11.mcap are missing'),
        ('run_11.mcap', '', 22, 'run_11.mcap: holds no message'),
    ],
)
def test_a_split_bag_with_a_file_lost(split, name, text, total, warning):
    (split / name).unlink(missing_ok=True)
    if text is not None:
        (split / name).write_text(text)
    bag = Bag(split)
    assert contents(bag) == expected(range(total))
    assert [warning in line for line in bag.warnings] == [True]


@pytest.mark.parametrize(
    ('name', 'cause'),
    [
        ('absent', 'No such file'),
        ('notes', 'not an MCAP'),
        ('empty', 'holds no message'),
        ('two', r'several bags \(a\.bag, b\.bag\)'),
        ('.', 'did you mean .*empty'),
    ],
)
def test_refusals_name_the_cause(tmp_path, name, cause):
    (tmp_path / 'notes').write_text('notes')
    write_ros2(tmp_path / 'empty', [])
    (tmp_path / 'two').mkdir()
    write_ros1(tmp_path / 'two/a.bag', [0])
    write_ros1(tmp_path / 'two/b.bag', [0])
    with pytest.raises(InputError, match=cause):
        Bag(tmp_path / name)


@pytest.mark.parametrize(
    ('kind', 'cut'), [('mcap, zstd chunks', 0), ('mcap, zstd chunks', 9), ('sqlite3', 0)]
)
def test_an_oversize_record_is_refused(tmp_path, monkeypatch, kind, cut):
    file = KINDS[kind](tmp_path / 'run', range(100))
    file.write_bytes(file.read_bytes()[: -cut or None])
    monkeypatch.setattr(storage, 'MAX_RECORD', 20 if kind == 'sqlite3' else 5000)
    with pytest.raises(InputError, match='larger than the limit'):
        Bag(file)


def test_a_decompressed_copy_is_removed(tmp_path, monkeypatch):
    write_ros2(tmp_path / 'run', range(2), compression='FILE')
    (scratch := tmp_path / 'scratch').mkdir()
    monkeypatch.setattr(tempfile, 'tempdir', str(scratch))
    with Bag(tmp_path / 'run'):
        assert any(scratch.iterdir())
    assert not any(scratch.iterdir())


def test_a_bag_is_streamed(tmp_path):
    file = write_ros2(tmp_path / 'run', range(20), 'SQLITE3')
    execute(file, 'UPDATE messages SET data = zeroblob(1000000)')
    bag = Bag(file)
    next(bag.messages(TOPICS))  # Loads the message types.
    tracemalloc.start()
    try:
        assert sum(1 for _ in bag.messages(TOPICS)) == 20
        assert tracemalloc.get_traced_memory()[1] < 8_000_000
    finally:
        tracemalloc.stop()
