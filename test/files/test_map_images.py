"""Images are built byte by byte where that is short, so that OpenCV does not check itself."""

import struct
import zlib

import cv2
import numpy as np
import pytest

from sonar_localizer.errors import InputError
from sonar_localizer.files.images import read_image

GREY = np.array([[0, 205, 254], [255, 10, 13]], np.uint8)
DEEP = (GREY.astype(int) * 257).astype('>u2')
OPAQUE = np.full_like(GREY, 255)
RGB = np.dstack([GREY] * 3)
PALETTE = np.repeat(np.arange(256, dtype=np.uint8), 3).tobytes()


def png(pixels, colour, size=(3, 2), **extra):
    def chunk(name, body):
        tagged = name.encode() + body
        return struct.pack('>I', len(body)) + tagged + struct.pack('>I', zlib.crc32(tagged))

    header = struct.pack('>II5B', *size, 8 * pixels.itemsize, colour, 0, 0, 0)
    data = zlib.compress(b''.join(b'\0' + row.tobytes() for row in pixels))
    chunks = {'IHDR': header, **extra, 'IDAT': data, 'IEND': b''}
    return b'\x89PNG\r\n\x1a\n' + b''.join(chunk(*item) for item in chunks.items())


def bmp(body, bits, packing=0, size=(3, 2)):
    palette = np.repeat(np.arange(256, dtype=np.uint8), 4).tobytes() if bits == 8 else b''
    start = 54 + len(palette)
    header = struct.pack('<IiiHHII16x', 40, *size, 1, bits, packing, len(body))
    return b'BM' + struct.pack('<I4xI', start + len(body), start) + header + palette + body


def padded_runs(row):
    return b''.join(bytes([1, level]) for level in [*row, 0]) + b'\0\0'


IMAGES = {
    'P2': b'P2\n# made by hand\n3 2\n255\n0 205 254 # top\n255 10 13\n',
    'P2 with CRLF': b'P2\r\n3 2\r\n255\r\n0 205 254\r\n255 10 13',
    'P5': b'P5\n# CREATOR: map_saver 0.050 m/pix\n3 2\n255\n' + GREY.tobytes(),
    'P5 with CRLF': b'P5\r\n3 2\r\n255\r\n' + GREY.tobytes(),
    'P5 16-bit': b'P5 3 2 65535\n' + DEEP.tobytes(),
    'P5 with white 510': b'P5 3 2 510\n' + (DEEP // 257 * 2).astype('>u2').tobytes(),
    'P6': b'P6 3 2 255\n' + RGB.tobytes(),
    'PNG grey': png(GREY, 0),
    'PNG grey and alpha': png(np.dstack([GREY, OPAQUE]), 4),
    'PNG RGB': png(RGB, 2),
    'PNG RGBA': png(np.dstack([RGB, OPAQUE]), 6),
    'PNG palette': png(255 - GREY, 3, PLTE=PALETTE[::-1]),
    'PNG 16-bit': png(DEEP, 0),
    'PNG 16-bit RGB': png(np.dstack([DEEP] * 3).astype('>u2'), 2),
    'PNG with a bad colour profile': png(RGB, 2, iCCP=b'bad\0\0'),
    'BMP palette': bmp(b''.join(row.tobytes() + b'\0' for row in GREY[::-1]), 8),
    'BMP run-length': bmp(b''.join(map(padded_runs, GREY[::-1])) + b'\0\1', 8, packing=1),
    'BMP RGB': bmp(b''.join(row.tobytes() + bytes(3) for row in RGB[::-1]), 24),
    'BMP top-down, spare byte': bmp(np.dstack([RGB, 0 * GREY]).tobytes(), 32, size=(3, -2)),
}
FAINT = np.dstack([RGB, OPAQUE - (GREY == 205)])
TRANSPARENT_205 = {
    'RGBA': png(FAINT, 6),
    'palette': png(GREY, 3, PLTE=PALETTE, tRNS=b'\xff' * 205 + b'\x80'),
    'grey level': png(GREY, 0, tRNS=struct.pack('>H', 205)),
    '16-bit level': png(DEEP, 0, tRNS=struct.pack('>H', 205 * 257)),
    'BMP': bmp(FAINT[::-1].tobytes(), 32),
}
JPEG = cv2.imencode('.jpg', np.full((8, 8), 205, np.uint8))[1].tobytes()


@pytest.fixture
def read(tmp_path, capfd):
    def read(data):
        (tmp_path / 'image').write_bytes(data)
        return read_image(tmp_path / 'image')

    yield read
    assert capfd.readouterr().err == '', 'a codec wrote to the terminal'


@pytest.mark.parametrize('kind', IMAGES)
def test_every_kind_gives_the_same_greys(read, kind):
    image = read(IMAGES[kind])
    assert image.grey.tolist() == GREY.tolist()
    assert not np.any(image.transparent)


@pytest.mark.parametrize('kind', TRANSPARENT_205)
def test_any_transparency_is_seen(read, kind):
    image = read(TRANSPARENT_205[kind])
    assert image.grey.tolist() == GREY.tolist()
    assert image.transparent.tolist() == (GREY == 205).tolist()


def test_colours_are_weighed_by_luma_and_rounded_down(read):
    primaries = 255 * np.eye(3, dtype=np.uint8)[None]
    assert read(png(primaries, 2, size=(3, 1))).grey.tolist() == [[76, 149, 29]]
    assert read(b'P6 3 1 255\n' + primaries.tobytes()).grey.tolist() == [[76, 149, 29]]


def test_bitmaps_and_jpeg(read):
    assert read(b'P4 3 1\n\xa0').grey.tolist() == [[0, 255, 0]]
    assert (read(JPEG).grey == 205).all()


@pytest.mark.parametrize('kind', [*IMAGES, 'JPEG'])
def test_an_image_cut_short_is_refused(read, kind):
    with pytest.raises(InputError, match='cut short'):
        read(IMAGES.get(kind, JPEG)[:-4])


OVERSIZE = {
    'PGM': b'P5 60000 60000 255\n',
    'PNG': png(GREY, 0, size=(60000, 60000)),
    'BMP': bmp(b'\0\1', 8, packing=1, size=(60000, 60000)),
    'JPEG': JPEG.replace(b'\x08\0\x08\0\x08', struct.pack('>BHH', 8, 60000, 60000)),
}


@pytest.mark.parametrize('kind', OVERSIZE)
def test_an_oversize_image_is_refused_by_its_header(read, kind):
    with pytest.raises(InputError, match='60000 x 60000 pixels; the limit'):
        read(OVERSIZE[kind])


@pytest.mark.parametrize(
    ('data', 'cause'),
    [
        (b'GIF89a', 'not a PGM'),
        (b'version https://git-lfs.github.com/spec/v1\n', 'git lfs pull'),
        (b'P2 1 1 255\n256', 'damaged'),
        (b'P2 1 1 255\n4294967296', 'damaged'),
        (b'P2 2 1 255\n1 x', 'damaged'),
        (b'P5 0 0 255\n', 'damaged'),
    ],
)
def test_other_refusals(read, data, cause):
    with pytest.raises(InputError, match=cause):
        read(data)
