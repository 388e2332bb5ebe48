"""Write files and folders whole or not at all: build them aside, then rename them into place."""

from __future__ import annotations

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from ..errors import InputError
from .text import about, as_path

BAG_SUFFIXES = ('.mcap', '.db3', '.bag', '.active', '.zstd')
BAG_METADATA = 'metadata.yaml'
_STAGING = '.unfinished-'


@contextmanager
def output_file(path: str | Path) -> Iterator[BinaryIO]:
    """Give a binary stream whose contents replace the file if the block ends without an error.

    A place that cannot be written is refused on entry, and so is a file of an existing bag.
    """
    target = as_path(path)
    with _writing(path):
        if target.exists() and (not target.is_file() or target == Path('/dev/stdout')):
            with target.open('wb') as stream:  # A pipe or a device must not be replaced.
                yield stream
            return
        target = Path(os.path.realpath(target))
        if target.exists() and (target.suffix in BAG_SUFFIXES or target.name == BAG_METADATA):
            raise InputError(about(path, 'this belongs to a bag, and is not overwritten'))
        with _staging(target.parent) as staging:
            draft = Path(staging, target.name)
            with draft.open('wb') as stream:
                yield stream
            if target.exists():
                shutil.copymode(target, draft)
            _flush(draft)
            draft.replace(target)


@contextmanager
def output_folder(path: str | Path, overwrite: bool = False) -> Iterator[Path]:
    """Give an empty folder whose contents appear at `path` if the block ends without an error.

    A folder that holds anything is refused on entry unless `overwrite`. Even then only entries
    with the names of new ones are replaced, so a wrong path cannot wipe out a home directory.
    """
    target = Path(os.path.realpath(as_path(path)))
    with _writing(path):
        existed = target.exists()
        if existed and not _is_empty(target) and not overwrite:
            raise InputError(about(path, 'exists already; choose another name or use --overwrite'))
        target.parent.mkdir(parents=True, exist_ok=True)
        # An existing folder may be a mount point, which nothing can be renamed onto or into.
        with _staging(target if existed else target.parent) as aside:
            draft = Path(aside, 'new', target.name)
            draft.mkdir(parents=True)
            yield draft
            for file in filter(Path.is_file, draft.rglob('*')):
                _flush(file)
            if existed:
                _exchange(draft, target, Path(aside, 'old'))
            else:
                draft.rename(target)


@contextmanager
def _staging(parent: Path) -> Iterator[Path]:
    """Give a scratch folder. Unlike tempfile's, it is removed even if a signal comes at once."""
    folder = parent / f'{_STAGING}{secrets.token_hex(8)}'
    try:
        folder.mkdir()
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def _writing(path: str | Path) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(about(path, f'cannot be written: {error.strerror or error}')) from None


def _is_empty(folder: Path) -> bool:
    return all(entry.name.startswith(_STAGING) for entry in folder.iterdir())


def _flush(file: Path) -> None:
    """Get the contents to the disk before the name, as a robot may lose power at any time."""
    with file.open('rb') as stream:
        os.fsync(stream.fileno())


def _exchange(draft: Path, target: Path, attic: Path) -> None:
    """Move the draft's entries into the target, and put the old ones back if that is cut short."""
    attic.mkdir()
    names = sorted(os.listdir(draft))
    moves = [(target / name, attic / name) for name in names if os.path.lexists(target / name)]
    moves += [(draft / name, target / name) for name in names]
    try:
        for source, destination in moves:
            source.rename(destination)
    except BaseException:
        for source, destination in reversed(moves):
            if not os.path.lexists(source):
                destination.rename(source)
        raise
