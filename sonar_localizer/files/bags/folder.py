"""Find the files that make up a bag, in the order of recording."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path, PureWindowsPath

from ...errors import InputError
from ..documents import read_document
from ..outputs import BAG_METADATA, BAG_SUFFIXES

# From Lyrical on, a part's number comes first and the time of day last. Before, it came last.
_PART = re.compile(r'(?:(\d{1,9})_.*\d{4}_\d\d_\d\d-\d\d_\d\d_\d\d|.*_(\d{1,9}))\.[a-z3.]+')


def find_files(path: Path, warn: Callable[[str], None]) -> list[Path]:
    """Take a folder, its `metadata.yaml`, or one file."""
    if path.name == BAG_METADATA and path.is_file():
        path = path.parent
    if not path.is_dir():
        if path.exists() and not path.is_file():
            raise InputError('a bag must be a file or a folder, not a pipe or a device')
        return [path]
    try:
        return _listed(path, warn)
    except (InputError, OSError) as error:
        files = _found(path)
        fault = 'is missing' if isinstance(error, FileNotFoundError) else f'is unusable ({error})'
        warn(f'{BAG_METADATA} {fault}; the bag files in the folder are read instead')
        return files


def _listed(folder: Path, warn: Callable[[str], None]) -> list[Path]:
    """All else in the metadata is also in the files themselves."""
    information = read_document(folder / BAG_METADATA).get('rosbag2_bagfile_information')
    listed = information.get('relative_file_paths') if isinstance(information, dict) else None
    # Early versions put the folder's name in front, with either kind of slash.
    names = [PureWindowsPath(str(name)).name for name in listed] if isinstance(listed, list) else []
    present = {file.name for file in folder.iterdir() if file.is_file()}
    if present.isdisjoint(names):
        raise InputError('it names no file that is there')
    if missing := [name for name in names if name not in present]:
        warn(f'the messages of {", ".join(missing[:8])} are missing: there is no such file')
    known = {name.removesuffix('.zstd') for name in names}
    files = _bag_files(folder)
    if strays := [file.name for file in files if known.isdisjoint((file.name, file.stem))]:
        warn(f'left out, since {BAG_METADATA} does not list it: {", ".join(strays[:8])}')
    return [folder / name for name in dict.fromkeys(names) if name in present]


def _bag_files(folder: Path) -> list[Path]:
    """Pass over hidden files, and the compressed copy of a file that is also there plain."""
    visible = [entry for entry in folder.iterdir() if not entry.name.startswith('.')]
    files = {file for file in visible if file.suffix in BAG_SUFFIXES and file.is_file()}
    return sorted(files - {file.with_name(f'{file.name}.zstd') for file in files})


def _found(folder: Path) -> list[Path]:
    files = _bag_files(folder)
    if not files:
        below = next(folder.glob(f'*/{BAG_METADATA}'), None)
        hint = f'; did you mean {below.parent}?' if below else ''
        raise InputError(f'the folder holds no .mcap, .db3 or .bag file{hint}')
    matches = {file: _PART.fullmatch(file.name) for file in files}
    numbered = {int(match[1] or match[2]): file for file, match in matches.items() if match}
    if len(files) > max(1, len(numbered)):
        names = ', '.join(file.name for file in files[:8])
        raise InputError(f'the folder holds several bags ({names}); name one')
    return [numbered[number] for number in sorted(numbered)] or files
