"""Decompress within a limit, keeping what comes before a cut."""

from __future__ import annotations

import bz2
import shutil
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import lz4.frame  # type: ignore[import-untyped]

from ...errors import InputError
from ..text import MEBIBYTE
from .storage import Damage, check_size

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

ZSTD_MAGIC = b'\x28\xb5\x2f\xfd'

_DECOMPRESSORS: dict[str, Any] = {
    'zstd': zstd.ZstdDecompressor,
    'lz4': lz4.frame.LZ4FrameDecompressor,
    'bz2': bz2.BZ2Decompressor,
}


def decompress(data: bytes, method: str) -> bytes:
    """Decompress one chunk or message."""
    if method not in _DECOMPRESSORS:
        raise Damage
    decompressor, pieces, size = _DECOMPRESSORS[method](), [], 0
    try:
        while not decompressor.eof and (piece := decompressor.decompress(data, MEBIBYTE)):
            data, size = b'', size + len(piece)
            check_size(size)
            pieces.append(piece)
    except (zstd.ZstdError, RuntimeError, OSError):
        raise Damage from None
    return b''.join(pieces)


def unpack(source: Path, target: Path, magics: tuple[bytes, ...]) -> None:
    """Decompress a zstd file, up to any cut or damage, which reading the result then reports.

    Contents that begin with none of the `magics` are not worth the time and space.
    """
    room = shutil.disk_usage(target.parent).free * 9 // 10
    with (
        zstd.open(source) as packed,
        target.open('wb') as plain,
        suppress(EOFError, zstd.ZstdError),
    ):
        if not packed.peek().startswith(magics):
            return
        while piece := packed.read1(MEBIBYTE):
            plain.write(piece)
            if plain.tell() > room:
                raise InputError(f'no room to decompress it in {target.parent.parent}; set TMPDIR')
