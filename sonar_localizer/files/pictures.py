"""Read a picture of a floor plan as a viewer shows it: upright, on a white page, and in grey."""

from __future__ import annotations

import io
import re
import warnings
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps, UnidentifiedImageError

from ..errors import InputError
from ..plans.sheet import Tones
from .images import DAMAGED, MAX_BYTES, check_size, read_image
from .text import read_bytes

_FORMATS = ('PNG', 'JPEG', 'WEBP', 'TIFF', 'GIF')
_PDF_SIDE = 3000  # Pixels along the longer side of a page.


def read_picture(path: Path, page: int | None) -> Tones:
    """Return the grey levels, with row 0 at the top. Pages count from 1."""
    data = read_bytes(path, MAX_BYTES)
    if re.match(rb'P[1-6]|BM|version https://git-lfs', data):  # The maps' reader knows these best.
        _page_index(page, 1)
        grey, transparent = read_image(path)
        return grey if transparent is None else np.where(transparent, np.uint8(255), grey)
    if b'%PDF-' in data[:1024]:
        return _rendered(data, page)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter('ignore')  # Of odd metadata, and of sizes that are checked here.
            return _decoded(data, page)
    except UnidentifiedImageError:
        raise InputError(
            'this is not a PNG, JPEG, WebP, TIFF, GIF, BMP, PGM or PDF file; export it as a PNG'
        ) from None
    except Image.DecompressionBombError:
        raise InputError('the image has more pixels than the limit; save it smaller') from None
    except (InputError, MemoryError):
        raise
    except Exception:  # Pillow's decoders raise errors of many types.
        raise InputError(DAMAGED) from None


def _decoded(data: bytes, page: int | None) -> Tones:
    with Image.open(io.BytesIO(data), formats=_FORMATS) as file:
        file.seek(_page_index(page, getattr(file, 'n_frames', 1) if file.format == 'TIFF' else 1))
        check_size(*file.size)
        file.load()  # This turns a TIFF upright, and older Pillows would then turn it again.
        image = file if file.format == 'TIFF' else ImageOps.exif_transpose(file)
        if image.mode.startswith('I'):  # Pillow would clip 16 bits to 8, and not scale them.
            return np.asarray(np.asarray(image) // 257, np.uint8)
        paper, ink = Image.new('L', image.size, 255), image.convert('RGBA')
        paper.paste(ink.convert('L'), mask=ink)
        return np.array(paper)


def _rendered(data: bytes, page: int | None) -> Tones:
    try:
        import pypdfium2
    except ImportError:
        raise InputError(
            'to read a PDF, run: python3 -m pip install pypdfium2; '
            'or convert it with: pdftoppm -png -r 200 plan.pdf plan'
        ) from None
    try:
        document = pypdfium2.PdfDocument(data)
        sheet = document[_page_index(page, len(document))]
        return np.array(sheet.render(_PDF_SIDE / max(sheet.get_size())).to_pil().convert('L'))
    except pypdfium2.PdfiumError as error:
        raise InputError(f'the PDF cannot be read: {error}') from None


def _page_index(page: int | None, count: int) -> int:
    if page is None and count == 1:
        return 0
    if page is None or not 1 <= page <= count:
        raise InputError(f'give --page, from 1 to {count}, for the page that shows the plan')
    return page - 1
