"""Decode a map's image to the grey levels and transparency that Nav2's map server sees.

Each header is read first, so that an image too large for a map is refused before it is decoded,
and a damaged one before OpenCV's codecs can complain of it on standard error.
"""

from __future__ import annotations

import re
import struct
import zlib
from pathlib import Path
from typing import Any, NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..sonar.grid import MAX_CELLS
from .text import MEBIBYTE, read_bytes

MAX_BYTES = 256 * MEBIBYTE
MAX_SIDE = 1_000_000

DAMAGED = 'the image is damaged or cut short'
_PNG = b'\x89PNG\r\n\x1a\n'
_NETPBM_NUMBER = re.compile(rb'(?:\s|#[^\r\n]*[\r\n])+(\d{1,12})')
_NETPBM_HEADER_BYTES = 65536
_BMP_RUN_LENGTH = (1, 2)
_LUMA = (0.114, 0.587, 0.299)  # Rec. 601, in OpenCV's order: blue, green, red.

Pixels = NDArray[Any]
"""Unsigned 8 or 16 bits, shaped (rows, columns), or with 3 or 4 channels as OpenCV orders them."""


class Image(NamedTuple):
    """Both are shaped (rows, columns), with row 0 at the top."""

    grey: NDArray[np.uint8]
    transparent: NDArray[np.bool_] | None


def read_image(path: Path) -> Image:
    """Read a Netpbm, PNG, BMP or JPEG image, told by its contents and not by its name."""
    try:
        pixels = _pixels(read_bytes(path, MAX_BYTES))
    except struct.error:
        raise InputError(DAMAGED) from None
    if pixels.ndim == 2:
        return Image(_eight_bits(pixels), None)
    transparent = _eight_bits(pixels[..., 3]) < 255 if pixels.shape[2] == 4 else None
    return Image(_grey(pixels), transparent)


def _pixels(data: bytes) -> Pixels:
    if re.match(rb'P[1-6]', data):
        return _netpbm(data)
    if data.startswith(_PNG):
        return _png(data)
    if data.startswith(b'BM'):
        return _bmp(data)
    if data.startswith(b'\xff\xd8'):
        return _jpeg(data)
    if data.startswith(b'version https://git-lfs'):
        raise InputError("this is a Git LFS pointer; run 'git lfs pull' to get the image")
    if data.startswith(b'%PDF'):
        raise InputError('this is a PDF; make a map of it with `sonar-localizer map`')
    raise InputError('this is not a PGM, PNG, BMP or JPEG image')


def _netpbm(data: bytes) -> Pixels:
    """OpenCV ignores the header's white level in binary files, so all but bitmaps are read here."""
    kind = int(data[1:2])
    numbers, position = [], 2
    for _ in range(2 if kind in (1, 4) else 3):
        if not (match := _NETPBM_NUMBER.match(data, position, _NETPBM_HEADER_BYTES)):
            raise InputError(DAMAGED)
        numbers.append(int(match[1]))
        position = match.end()
    width, height = numbers[:2]
    check_size(width, height)
    if kind in (1, 4):
        _check(len(data) - position > height * (width if kind == 1 else (width + 7) // 8))
        return _decode(data)
    white = numbers[2]
    _check(0 < white < 65536)
    shape = (height, width, 3) if kind in (3, 6) else (height, width)
    samples = _samples(data, position + 1, kind < 4, white, int(np.prod(shape))).reshape(shape)
    _check(samples.max() <= white)
    levels = np.rint(np.arange(white + 1) * (65535 / white)).astype(np.uint16)
    pixels = samples.astype(np.uint8) if white == 255 else levels[samples]
    return pixels[..., ::-1] if pixels.ndim == 3 else pixels


def _samples(data: bytes, start: int, as_text: bool, white: int, count: int) -> Pixels:
    if as_text:
        text = re.sub(rb'#[^\r\n]*', b'', data[start:])
        _check(bool(text.strip()) and not text.translate(None, b'0123456789 \t\r\n'))
        _check(not re.search(rb'[1-9][0-9]{9}', text))  # It would wrap round.
        samples = np.fromstring(text, dtype=np.uint32, sep=' ')
        _check(len(samples) == count)
        return samples
    dtype = np.dtype('u1' if white < 256 else '>u2')
    spare = len(data) - start - count * dtype.itemsize
    _check(spare >= 0)
    if spare and data[start - 1 : start + 1] == b'\r\n':
        start += 1  # A header written with Windows line ends would shift every pixel.
    return np.frombuffer(data, dtype, count, start)


def _png(data: bytes) -> Pixels:
    width, height, depth, colour = struct.unpack_from('>IIBB', data, 16)
    check_size(width, height)
    kept, position, name, clear = [memoryview(_PNG)], len(_PNG), b'', None
    while name != b'IEND':
        length, name = struct.unpack_from('>I4s', data, position)
        (checksum,) = struct.unpack_from('>I', data, position + 8 + length)
        chunk = memoryview(data)[position : position + 12 + length]
        if name in (b'IHDR', b'PLTE', b'tRNS', b'IDAT', b'IEND'):
            _check(zlib.crc32(chunk[4:-4]) == checksum)
            kept.append(chunk)
        if name == b'tRNS' and colour == 0:
            (clear,) = struct.unpack_from('>H', chunk, 8)
        position += len(chunk)
    pixels = _decode(b''.join(kept))
    if clear is None or pixels.ndim == 3:
        return pixels
    # OpenCV overlooks the one transparent level that a grey image may name.
    white = np.iinfo(pixels.dtype).max
    alpha = (pixels != clear * white // (2**depth - 1)) * pixels.dtype.type(white)
    return np.dstack([pixels, pixels, pixels, alpha])


def _bmp(data: bytes) -> Pixels:
    start, header = struct.unpack_from('<II', data, 10)
    if header == 12:  # OS/2's short header.
        width, height, _, bits, packing, size = (*struct.unpack_from('<4H', data, 18), 0, 0)
    else:
        width, height, _, bits, packing, size = struct.unpack_from('<iiHHII', data, 18)
    rows = abs(height)
    check_size(width, rows)
    if packing in _BMP_RUN_LENGTH:
        _check(len(data) - start >= size)
        # ImageMagick's runs go on into each row's padding, which OpenCV takes for a new row.
        wider = data[:18] + struct.pack('<i', width + 8) + data[22:]
        return _decode(wider, cv2.IMREAD_COLOR)[:, :width]
    _check(len(data) - start >= (width * bits + 31) // 32 * 4 * rows)
    if bits != 32:
        return _decode(data, cv2.IMREAD_COLOR)
    if packing:
        pixels = _decode(data)
    else:  # OpenCV would drop the fourth byte, which Nav2 takes for alpha.
        pixels = np.frombuffer(data, np.uint8, rows * width * 4, start).reshape(rows, width, 4)
        pixels = pixels[::-1] if height > 0 else pixels
    # Many programs fill that byte with zeros, and mean no transparency by it.
    return pixels[..., :3] if pixels.ndim == 3 and not pixels[..., 3:].any() else pixels


def _jpeg(data: bytes) -> Pixels:
    position = 2
    while True:
        lead, marker, length = struct.unpack_from('>BBH', data, position)
        _check(lead == 0xFF)
        if marker in (0xC0, 0xC1, 0xC2):
            break
        position += 2 + length
    height, width = struct.unpack_from('>HH', data, position + 5)
    check_size(width, height)
    _check(data.find(b'\xff\xd9', position) > 0)
    return _decode(data)


def _check(intact: object) -> None:
    if not intact:
        raise InputError(DAMAGED)


def check_size(width: int, height: int) -> None:
    _check(width > 0 and height > 0)
    if width * height > MAX_CELLS or max(width, height) > MAX_SIDE:
        raise InputError(
            f'the image is {width} x {height} pixels; '
            f'the limit is {MAX_CELLS} cells, and {MAX_SIDE} a side'
        )


def _decode(data: bytes, flags: int = cv2.IMREAD_UNCHANGED) -> Pixels:
    try:
        pixels = cv2.imdecode(np.frombuffer(data, np.uint8), flags)
    except cv2.error as error:
        if 'memory' in str(error):
            raise MemoryError from None
        pixels = None
    if pixels is None:
        raise InputError(DAMAGED)
    return pixels


def _grey(pixels: Pixels) -> NDArray[np.uint8]:
    """Weigh the colours at 16 bits, as GraphicsMagick does for Nav2, a band of rows at a time."""
    blue, green, red = (pixels[..., channel] for channel in range(3))
    if np.array_equal(blue, green) and np.array_equal(green, red):
        return _eight_bits(green.copy())
    weights = np.array(_LUMA) * (65535 // np.iinfo(pixels.dtype).max)
    grey = np.empty(pixels.shape[:2], np.uint8)
    band = max(1, 2**16 // pixels.shape[1])
    for row in range(0, len(pixels), band):
        luma = pixels[row : row + band, :, :3] @ weights + 0.5
        grey[row : row + band] = _eight_bits(luma.astype(np.uint16))
    return grey


def _eight_bits(levels: Pixels) -> NDArray[np.uint8]:
    return levels if levels.dtype == np.uint8 else (levels // 257).astype(np.uint8)
