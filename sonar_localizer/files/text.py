"""Read bytes and text within a limit, and report faults in one line that names the file."""

from __future__ import annotations

import codecs
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import InputError, printable

MEBIBYTE = 2**20
UNDECODED = '\N{REPLACEMENT CHARACTER}'

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, 'utf-32'),
    (codecs.BOM_UTF32_BE, 'utf-32'),
    (codecs.BOM_UTF16_LE, 'utf-16'),
    (codecs.BOM_UTF16_BE, 'utf-16'),
)
_LOOKALIKES = {
    '\r\n': '\n',
    '\r': '\n',
    '\N{NO-BREAK SPACE}': ' ',
    '\N{NARROW NO-BREAK SPACE}': ' ',
    '\N{MINUS SIGN}': '-',
    '\N{ZERO WIDTH SPACE}': '',
    '\N{BYTE ORDER MARK}': '',
}


def about(subject: object, text: object) -> str:
    """Say something of a file in one line, with nothing in it that a terminal would obey."""
    return printable(f'{subject}: {text}')


@contextmanager
def naming(subject: object) -> Iterator[None]:
    """Turn what goes wrong inside into an InputError that begins with the file or key at fault."""
    try:
        yield
    except InputError as error:
        raise InputError(about(subject, error)) from None
    except OSError as error:
        raise InputError(about(subject, error.strerror or error)) from None
    except MemoryError:
        raise InputError(about(subject, 'there is not enough memory to read it')) from None


def as_path(path: str | Path) -> Path:
    """Expand `~`, which no shell has done for a name from a parameter or a launch argument."""
    if not str(path) or '\0' in str(path):
        raise InputError(f'{str(path)!r} is not a file name')
    return Path(os.path.expanduser(path))


def read_bytes(path: Path, limit: int) -> bytes:
    """Read a file or a pipe of at most `limit` bytes."""
    with path.open('rb') as stream:
        size = os.fstat(stream.fileno()).st_size
        # A pipe or a device reports a size of 0.
        data = stream.read(size or limit + 1) if size <= limit else b''
    if max(size, len(data)) > limit:
        raise InputError(f'the file is larger than the limit of {limit // MEBIBYTE} MiB')
    if not data:
        raise InputError('the file is empty')
    return data


def read_text(path: Path, limit: int) -> str:
    """Read text however it was saved, with plain line ends, spaces and minus signs.

    A legacy code page cannot be told from another, so its letters become `UNDECODED`: harmless
    in a comment or a title, and for the caller to refuse in a value.
    """
    data = read_bytes(path, limit)
    text = data.decode(_encoding(data), errors='replace').rstrip('\0\x1a')
    if '\0' in text:
        raise InputError('this is not a text file')
    for lookalike, plain in _LOOKALIKES.items():
        text = text.replace(lookalike, plain)
    return text


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside a first character that is ASCII.
    if data[:1] == b'\0':
        return 'utf-16-be'
    return 'utf-16-le' if data[1:2] == b'\0' else 'utf-8'
