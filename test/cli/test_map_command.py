"""`map`, and the whole way from a plan to a robot that is tracked."""

from pathlib import Path

import cv2
import drawn_plan
import numpy as np
import pytest
from command_line import command, refusal

from sonar_localizer.files import read_map, read_reference, write_map
from sonar_localizer.sonar import GridMap

FLAT = Path(__file__).parents[2] / 'examples' / 'flat'
SCALE = ('--pixel-size', drawn_plan.PIXEL)
ROOM = '{at: [0, 0], size: [3, 3]}'


def mapped(folder, plan, *options):
    result = command('map', plan, '--out', folder / 'map.yaml', *options)
    assert (result.status, result.err) == (0, '')
    return read_map(folder / 'map.yaml').grid()


def kind_at(grid, x, y):
    column, row = (grid.to_grid((x, y)) / grid.resolution).astype(int)
    return 'wall' if grid.occupied[row, column] else 'free' if grid.free[row, column] else 'unknown'


def in_cells(mask, grid):
    return cv2.resize(
        mask[::-1].astype(np.float32), grid.free.shape[::-1], None, 0, 0, cv2.INTER_AREA
    )


@pytest.mark.parametrize('style', ['black', 'grey', 'hatched', 'hollow'])
def test_walls_stay_text_goes_and_every_room_can_be_reached(tmp_path, style):
    cv2.imwrite(str(tmp_path / 'plan.png'), drawn_plan.draw(style))
    grid = mapped(tmp_path, tmp_path / 'plan.png', *SCALE)
    floor, walls = (in_cells(mask, grid) for mask in drawn_plan.true_masks())
    rooms = cv2.erode(floor, np.ones((3, 3))) == 1
    assert not grid.occupied[rooms].any()
    assert grid.free[rooms].mean() > 0.97
    assert grid.occupied[walls == 1].mean() > 0.8  # The windows are unknown.
    assert not grid.free[floor + walls == 0].any()
    assert cv2.connectedComponents((grid.free & rooms).view(np.uint8))[0] == 2


def test_each_way_to_give_the_scale_gives_the_same_map(tmp_path):
    ways = SCALE, ('--length', drawn_plan.LENGTH), ('--measure', 100, 50, 500, 350, 6.25)
    areas = [mapped(tmp_path, FLAT / 'plan.png', *way, '--overwrite').free.sum() for way in ways]
    assert areas == pytest.approx([areas[0]] * 3, rel=0.03)


def test_corrections_are_drawn_in_and_plotted(tmp_path):
    places = {'wall': [(1, 3), (2, 3)], 'free': [(5.1, 1), (5.5, 2)], 'unknown': [(7, 1), (8, 2)]}
    places['occupied'] = [(3, 1), (4, 2)]
    options = [
        word
        for kind, ends in places.items()
        for word in (f'--{kind}', *drawn_plan.pixel_of(*ends).flat)
    ]
    (tmp_path / 'zones.yaml').write_text('zones: [{name: stairs, at: [2, 2], size: [1, 1]}]')
    options += ['--plot', tmp_path / 'plot.png', '--zones', tmp_path / 'zones.yaml']
    grid = mapped(tmp_path, FLAT / 'plan.png', *SCALE, *options)
    for kind, ends in places.items():
        assert kind_at(grid, *(np.mean(ends, axis=0) + drawn_plan.CORNER)) == kind.replace(
            'occupied', 'wall'
        )
    assert cv2.imread(str(tmp_path / 'plot.png')).std() > 0


def test_tape_measurements_are_drawn(tmp_path):
    grid = mapped(tmp_path, FLAT / 'walls.yaml')
    wanted = {
        'free': [(0.03, 0.03), (5.17, 4.07), (4.3, 4.17), (8.7, 5.45)],
        'wall': [(-0.03, 2), (5.27, 2), (2.01, 0.5), (8.4, 1), (2.5, 4.17)],
        'unknown': [(6, 6.5)],
    }
    for kind, places in wanted.items():
        assert [kind_at(grid, *place) for place in places] == [kind] * len(places)


TAPES = {  # The text, and the square metres of each separate part of the floor.
    'an L of two rectangles': (
        'rooms: [{at: [0, 0], size: [5, 3]}, {at: [0, 0], size: [2, 6]}]',
        [21],
    ),
    'neighbours that overlap a little': (
        f'rooms: [{ROOM}, {{at: [2.9, 0], size: [3, 3]}}]',
        [8.55, 8.55],
    ),
    'a cupboard in a room': (f'rooms: [{ROOM}, {{at: [0, 0], size: [1, 1]}}]', [7.9, 1]),
    'a thin screen': (f'rooms: [{ROOM}]\nfurniture: [{{at: [1, 0], size: [0.02, 3]}}]', [5.7, 3]),
    'a wall beside a doorway': (
        f'rooms: [{ROOM}, {{at: [3.1, 0], size: [3, 1]}}]\n'
        'walls: [{from: [3.35, 0], to: [3.35, 1]}]\ndoorways: [{from: [3.05, 0], to: [3.05, 1]}]',
        [9.3, 2.7],
    ),
    'a doorway on the face of a thick wall': (
        f'rooms: [{ROOM}, {{at: [3.6, 0], size: [3, 3]}}]\n'
        'doorways: [{from: [3, 1], to: [3, 2]}]',
        [18.6],
    ),
}


@pytest.mark.parametrize('case', TAPES)
def test_measurements_give_the_floor_that_was_meant(tmp_path, case):
    text, wanted = TAPES[case]
    (tmp_path / 'walls.yaml').write_text(text)
    grid = mapped(tmp_path, tmp_path / 'walls.yaml')
    cells = np.bincount(cv2.connectedComponents(grid.free.view(np.uint8))[1].ravel())[1:]
    assert sorted(cells * grid.resolution**2, reverse=True) == pytest.approx(wanted, abs=0.16)


@pytest.mark.parametrize(
    ('text', 'words'),
    [
        ('rooms: [{at: [0, 0], size: [520, 410]}]', 'metres'),
        ('rooms: [{at: [0, 0], size: [310, 240]}]', 'metres'),
        (f'rooms: [{ROOM}]\nfurniture: [{{at: [0, 0], size: [200, 60]}}]', 'metres'),
        ('rooms: [{corners: [[0, 0], [4, 0], [0, 3], [4, 3]]}]', 'order'),
        (f'rooms: [{ROOM}]\ndoorways: [{{from: [1, 1], to: [2, 1]}}]', 'no wall'),
        ('rooms: [{at: [0, 0], sice: [5, 4]}]', 'sice'),
        ('rooms: [{at: [0, 0], size: [5, -4]}]', 'size'),
        ('rooms: [{at: [0, 0], size: [5,2, 4,1]}]', 'size'),
    ],
)
def test_a_mistake_in_the_measurements_is_named(tmp_path, text, words):
    (tmp_path / 'walls.yaml').write_text(text)
    assert words in refusal('map', tmp_path / 'walls.yaml', '--out', tmp_path / 'map.yaml')


@pytest.mark.parametrize(
    ('page', 'scale', 'words'),
    [
        (np.full((400, 400), 255), SCALE, 'empty'),
        (np.random.default_rng(0).integers(0, 256, (400, 400)), SCALE, 'photograph'),
        (drawn_plan.draw(), (), 'needs its scale'),
        (drawn_plan.draw(), ('--length', 9050), 'metres'),
        (np.full((7100, 7100), 255, np.uint8), SCALE, 'limit'),
    ],
    ids=['empty', 'photograph', 'no scale', 'millimetres', 'oversized'],
)
def test_a_picture_that_is_no_plan_gets_one_line(tmp_path, page, scale, words):
    cv2.imwrite(str(tmp_path / 'plan.png'), page.astype(np.uint8))
    line = refusal('map', tmp_path / 'plan.png', '--out', tmp_path / 'map.yaml', *scale)
    assert words in line.replace(str(tmp_path), '')
    assert [path.name for path in tmp_path.iterdir()] == ['plan.png']


@pytest.mark.parametrize('more', ['wall_thickness: 0.3', 'furniture: [{at: [5, 5], size: [9, 2]}]'])
def test_a_warehouse_is_not_taken_for_a_room_in_centimetres(tmp_path, more):
    (tmp_path / 'walls.yaml').write_text(f'rooms: [{{at: [0, 0], size: [120, 110]}}]\n{more}')
    grid = mapped(tmp_path, tmp_path / 'walls.yaml', '--resolution', 0.2)
    assert grid.free.sum() * 0.2**2 == pytest.approx(120 * 110, rel=0.01)


def test_nothing_is_overwritten_unasked(tmp_path):
    (tmp_path / 'map.pgm').write_text('mine')
    assert '--overwrite' in refusal('map', FLAT / 'walls.yaml', '--out', tmp_path / 'map.yaml')
    assert (tmp_path / 'map.pgm').read_text() == 'mine'


def test_from_a_plan_at_the_wrong_scale_to_a_tracked_robot(tmp_path):
    flat, bag, file = tmp_path / 'flat.yaml', tmp_path / 'run' / 'bag', tmp_path / 'robot.yaml'
    furnished = mapped(tmp_path, FLAT / 'walls.yaml')
    origin = (*(furnished.origin[:2] + drawn_plan.CORNER), 0.0)
    write_map(flat, GridMap(furnished.free, furnished.occupied, furnished.resolution, origin))
    robot = ('--duration', 20, '--rate', 2, '--sonars', 8, '--compass', 'none', '--seed', 1)
    assert command('simulate', flat, '--out', bag.parent, *robot).status == 0
    plan = ('--map', tmp_path / 'map.yaml')

    mapped(tmp_path, FLAT / 'plan.png', '--pixel-size', 1.15 * drawn_plan.PIXEL, '--overwrite')
    result = command('calibrate', bag, *plan, '--json')
    assert result.json['map_resolution'] == pytest.approx(0.05 / 1.15, rel=0.03)
    assert 'set its resolution' in result.err

    mapped(tmp_path, FLAT / 'plan.png', *SCALE, '--overwrite')
    result = command('calibrate', bag, *plan, '--out', file, '--json')
    assert (result.json['map_resolution'], result.json['used']) == (None, 1)
    reference = bag.parent / 'reference.csv'
    x, y, yaw = read_reference(reference).poses[0]
    start = ('--start', x + 0.1, y - 0.1, 0.3, '--start-yaw', yaw + 0.1, 0.3)
    figures = command(
        'replay', bag, '--params', file, *start, '--reference', reference, '--json'
    ).json
    assert figures['held'] == 1
    assert figures['area'] < 1.5
    assert figures['error'] < 0.1
