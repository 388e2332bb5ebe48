"""`map` on a plan as people save it: scanned, framed, in a screenshot, or in another format."""

import re
import sys

import cv2
import drawn_plan
import numpy as np
import pytest
from command_line import command, refusal
from PIL import Image

from sonar_localizer.files import read_map
from sonar_localizer.files.pictures import read_picture

PLAN = cv2.resize(drawn_plan.draw(), None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
FLOOR = drawn_plan.true_masks()[0].sum() * drawn_plan.PIXEL**2
LENGTH = ('--length', drawn_plan.LENGTH)


def padded(page, margin, grey=255):
    return np.pad(page, margin, constant_values=grey)


def turned(page, degrees, grey):
    size = page.shape[::-1]
    turn = cv2.getRotationMatrix2D((size[0] / 2, size[1] / 2), degrees, 1)
    return cv2.warpAffine(page, turn, size, borderValue=grey)


def with_lines(page, lines, grey=0, thickness=1):
    page = page.copy()
    cv2.polylines(page, np.reshape(lines, (-1, 2, 2)), False, grey, thickness)
    return page


def framed(page):
    page = cv2.rectangle(padded(page, 60), (10, 10), (570, 490), 0, 2)
    return with_lines(page, [(10, 450, 570, 450), (200, 450, 200, 490)], 0, 2)


def dimensioned(page):
    lines = [(42, 20, 404, 20), (42, 12, 42, 60), (404, 12, 404, 330), (15, 52, 15, 330)]
    return with_lines(page, lines)


def squared(page):
    lines = np.full_like(page, 255)
    lines[::14] = lines[:, ::14] = 195
    return np.minimum(page, lines)


def with_a_dark_floor(page):
    floor = drawn_plan.true_masks()[0][::2, ::2]
    return np.where(floor, np.minimum(page, 80), page)


def mapped(folder, page, *options):
    """Return the floor in square metres, the width and height of the walls, and the warnings."""
    cv2.imwrite(str(folder / 'plan.png'), page)
    out = folder / 'map.yaml'
    result = command('map', folder / 'plan.png', '--out', out, '--overwrite', *options)
    assert result.status == 0, result.err
    grid = read_map(out).grid()
    size = np.array(cv2.boundingRect(grid.occupied.astype(np.uint8))[2:]) * grid.resolution
    return grid.free.sum() * grid.resolution**2, size, result.err


FORMS = {
    'askew on a dark table': turned(padded(padded(PLAN, 20), 200, 40), 17, 40),
    'in a frame with a title block': framed(PLAN),
    "with a scanner's dark edges": padded(padded(PLAN, 30), ((8, 0), (8, 0)), 30),
    'with dimension lines': dimensioned(PLAN),
    'on squared paper': squared(PLAN),
    'white on black, on a large sheet': 255 - padded(PLAN, 900),
    'with a dark floor': with_a_dark_floor(PLAN),
}


@pytest.mark.parametrize('form', FORMS)
def test_a_plan_is_found_straightened_and_measured(tmp_path, form):
    floor, size, _ = mapped(tmp_path, FORMS[form], *LENGTH)
    assert floor == pytest.approx(FLOOR, rel=0.04)
    assert size == pytest.approx((9.05, 6.95), abs=0.11)


def test_corrections_of_a_straightened_plan_are_in_the_pixels_of_the_picture(tmp_path):
    page = turned(padded(PLAN, 100), 10, 255)
    turn = cv2.getRotationMatrix2D((330, 290), 10, 1)
    corners = np.insert(drawn_plan.pixel_of((3, 1), (4, 3)) / 2 + 100, 2, 1, axis=1) @ turn.T
    bare, furnished = (
        mapped(tmp_path, page, *LENGTH, *more)[0] for more in ((), ('--occupied', *corners.flat))
    )
    assert bare - furnished == pytest.approx(2, abs=0.2)


def test_two_storeys_are_warned_of_with_the_crop_that_chooses_one(tmp_path):
    page = np.hstack([PLAN, PLAN])
    crops = re.findall(r'--crop \d+ \d+ \d+ \d+', mapped(tmp_path, page, *LENGTH)[2])
    assert len(crops) == 2
    floor, _, warnings = mapped(tmp_path, page, *LENGTH, *crops[1].split())
    assert (floor, warnings) == (pytest.approx(FLOOR, rel=0.04), '')


def test_walls_of_one_thin_line_are_kept_with_a_warning(tmp_path):
    page = cv2.rectangle(np.full((400, 600), 255, np.uint8), (50, 50), (550, 350), 128)
    page = with_lines(page, [(200, 50, 200, 280)], 128)
    floor, size, warnings = mapped(tmp_path, page, '--pixel-size', 0.02)
    assert floor == pytest.approx(10 * 6, rel=0.08)  # Less the walls, and a rim along them.
    assert size == pytest.approx((10.1, 6.1), abs=0.11)
    assert 'single lines' in warnings


def test_a_room_that_is_open_to_the_outside_is_warned_of(tmp_path):
    page = PLAN.copy()
    cv2.rectangle(page, *(drawn_plan.pixel_of((0.3, -0.3), (5, 1)) // 2).tolist(), 255, -1)
    assert 'leaked' in mapped(tmp_path, page, *LENGTH)[2]


def test_long_walls_that_are_left_out_are_warned_of(tmp_path):
    page = with_lines(padded(PLAN, ((0, 0), (0, 200))), [(560, 60, 560, 320)], 0, 7)
    assert 'left out' in mapped(tmp_path, page, '--pixel-size', 0.025)[2]
    assert 'left out' not in mapped(tmp_path, PLAN, '--pixel-size', 0.025)[2]


def test_a_map_that_is_shorter_than_its_length_is_warned_of(tmp_path):
    with_a_fence = with_lines(padded(PLAN, ((0, 0), (0, 200))), [(400, 264, 640, 264)], 0, 5)
    assert 'shorter than --length' in mapped(tmp_path, with_a_fence, '--length', 15)[2]


@pytest.mark.parametrize('name', ['a.png', 'a.jpg', 'a.webp', 'a.tiff', 'a.gif', 'a.bmp', 'a.pgm'])
def test_each_format_is_read_the_way_up_that_a_viewer_shows_it(tmp_path, name):
    image, exif = Image.fromarray(PLAN), Image.Exif()
    if name in ('a.png', 'a.jpg', 'a.webp', 'a.tiff'):
        image, exif[0x112] = image.rotate(90, expand=True), 6
    image.save(tmp_path / name, exif=exif)
    assert np.abs(read_picture(tmp_path / name, None) - PLAN.astype(int)).mean() < 2


def test_transparency_is_white_and_sixteen_bits_are_scaled(tmp_path):
    for pixels in np.dstack([0 * PLAN] * 3 + [255 - PLAN]), PLAN.astype(np.uint16) * 257:
        cv2.imwrite(str(tmp_path / 'plan.png'), pixels)
        assert (read_picture(tmp_path / 'plan.png', None) == PLAN).all()


@pytest.fixture
def brochure(tmp_path):
    pages = [Image.fromarray(page) for page in (np.full_like(PLAN, 255), PLAN)]
    pages[0].save(tmp_path / 'plan.pdf', save_all=True, append_images=pages[1:])
    return 'map', tmp_path / 'plan.pdf', '--out', tmp_path / 'map.yaml', *LENGTH


def test_a_page_of_a_pdf_is_read(brochure, tmp_path):
    pytest.importorskip('pypdfium2')
    assert '--page, from 1 to 2' in refusal(*brochure)
    assert command(*brochure, '--page', 2).status == 0
    free = read_map(tmp_path / 'map.yaml').grid().free
    assert free.sum() * 0.05**2 == pytest.approx(FLOOR, rel=0.04)


def test_without_the_library_a_pdf_gets_advice(brochure, monkeypatch):
    monkeypatch.setitem(sys.modules, 'pypdfium2', None)
    assert 'pdftoppm' in refusal(*brochure)


@pytest.mark.parametrize(
    ('keep', 'options', 'words'),
    [
        (2000, (), 'cut short'),
        (3, (), 'export it as a PNG'),
        (None, ('--crop', 0, 0, 999, 9), 'outside the picture'),
        (None, ('--crop', 5, 0, 5, 9), 'opposite corners'),
        (None, ('--crop', 0, 0, 9, 9), 'empty'),
    ],
)
def test_a_damaged_file_or_a_wrong_crop_gets_one_line(tmp_path, keep, options, words):
    (tmp_path / 'plan.png').write_bytes(cv2.imencode('.png', PLAN)[1].tobytes()[:keep])
    assert words in refusal(
        'map', tmp_path / 'plan.png', '--out', tmp_path / 'a.yaml', *LENGTH, *options
    )
