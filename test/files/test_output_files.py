import os
import stat
from pathlib import Path

import pytest

from sonar_localizer.errors import InputError
from sonar_localizer.files import output_file, output_folder


def tree(folder):
    """Give every file's text, and None for every folder."""
    return {
        str(path.relative_to(folder)): path.read_text() if path.is_file() else None
        for path in folder.rglob('*')
    }


def test_a_file_is_replaced_only_at_the_end_and_keeps_its_link_and_mode(tmp_path):
    (tmp_path / 'real').write_text('old')
    (tmp_path / 'real').chmod(0o640)
    (tmp_path / 'link').symlink_to('real')
    with output_file(tmp_path / 'link') as stream:
        stream.write(b'new')
        stream.flush()
        assert (tmp_path / 'real').read_text() == 'old'
    assert tree(tmp_path) == {'real': 'new', 'link': 'new'}
    assert stat.S_IMODE((tmp_path / 'real').stat().st_mode) == 0o640


def test_an_interruption_leaves_the_old_file_and_nothing_else(tmp_path):
    (tmp_path / 'out').write_text('old')
    with pytest.raises(KeyboardInterrupt), output_file(tmp_path / 'out') as stream:
        stream.write(b'half')
        raise KeyboardInterrupt
    assert tree(tmp_path) == {'out': 'old'}


@pytest.mark.parametrize(
    ('name', 'cause'), [('no/file', 'No such'), ('.', 'Is a directory'), ('a.mcap', 'a bag')]
)
def test_a_bad_place_is_refused_before_the_work(tmp_path, name, cause):
    (tmp_path / 'a.mcap').write_text('precious')
    with pytest.raises(InputError, match=cause), output_file(tmp_path / name):
        pytest.fail('the work began')


def test_a_full_disk_is_named():
    with pytest.raises(InputError, match='No space'), output_file('/dev/full') as stream:
        stream.write(b'data')


def test_a_pipe_is_written_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / 'pipe')
    with open(os.open(tmp_path / 'pipe', os.O_RDONLY | os.O_NONBLOCK), 'rb') as far_end:
        with output_file(tmp_path / 'pipe') as stream:
            stream.write(b'data')
        assert far_end.read() == b'data'


@pytest.mark.parametrize('exists', [False, True])
def test_a_folder_appears_whole_or_not_at_all(tmp_path, exists):
    if exists:
        (tmp_path / 'out').mkdir()
    before = tree(tmp_path)
    with pytest.raises(KeyboardInterrupt), output_folder(tmp_path / 'out') as folder:
        (folder / 'a').write_text('half')
        raise KeyboardInterrupt
    assert tree(tmp_path) == before
    with output_folder(tmp_path / 'out') as folder:
        (folder / 'a').write_text('new')
        assert not (tmp_path / 'out/a').exists()
    assert tree(tmp_path) == {'out': None, 'out/a': 'new'}


def test_a_folder_is_overwritten_only_when_asked_and_only_by_name(tmp_path):
    (tmp_path / 'bag').mkdir()
    (tmp_path / 'bag/old').write_text('old')
    (tmp_path / 'notes').write_text('mine')
    with pytest.raises(InputError, match='--overwrite'), output_folder(tmp_path):
        pytest.fail('the work began')
    with output_folder(tmp_path, overwrite=True) as folder:
        (folder / 'bag').mkdir()
        (folder / 'bag/new').write_text('new')
    assert tree(tmp_path) == {'bag': None, 'bag/new': 'new', 'notes': 'mine'}


@pytest.mark.parametrize('step', range(4))
def test_an_interrupted_overwrite_is_undone(tmp_path, monkeypatch, step):
    rename, calls = Path.rename, iter(range(100))

    def interrupted(source, destination):
        rename(source, destination)
        if next(calls) == step:
            raise KeyboardInterrupt

    monkeypatch.setattr(Path, 'rename', interrupted)
    for name in 'ab':
        (tmp_path / name).write_text('old')
    with pytest.raises(KeyboardInterrupt), output_folder(tmp_path, overwrite=True) as folder:
        for name in 'ab':
            (folder / name).write_text('new')
    assert tree(tmp_path) == {'a': 'old', 'b': 'old'}
