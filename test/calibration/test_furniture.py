"""What is learnt along a known track, and the map file that holds it."""

from dataclasses import replace

import numpy as np
import pytest
from point_oracle import Oracle

from sonar_localizer import InputError
from sonar_localizer.calibration.corrections import Corrections, Scans
from sonar_localizer.calibration.drive import Drive, Path
from sonar_localizer.calibration.echoes import Echoes
from sonar_localizer.calibration.furniture import learn_furniture
from sonar_localizer.calibration.track import Track
from sonar_localizer.files import read_map, write_map
from sonar_localizer.files.maps import is_learnt
from sonar_localizer.sonar import GridMap
from sonar_localizer.sonar.runs import RunIndex
from sonar_localizer.tracking import Ping

CELL = 0.05
MOUNTS = {'left': (0.0, 0.1, np.pi / 2), 'right': (0.0, -0.1, -np.pi / 2)}
# Boxes of x0, y0, x1 and y1. The robot drives along y = 1.2, to and fro.
CHEST, SHELF, DOOR = (1.0, 0.1, 2.0, 0.6), (4.0, 1.8, 5.0, 2.2), (2.5, 2.25, 3.4, 2.3)


def cells(*boxes):
    mask = np.zeros((80, 120), bool)
    for x0, y0, x1, y1 in np.rint(np.divide(boxes, CELL)).astype(int).reshape(-1, 4):
        mask[y0:y1, x0:x1] = True
    return mask


WALLS = ~cells((0.1, 0.1, 5.9, 2.2), (0.1, 2.3, 5.9, 3.9), (2.5, 2.2, 3.4, 2.3))
PLAN = GridMap(~WALLS, WALLS, CELL)


def learnt(grid, *things, until=5.5, passer=None):
    """Drive past some things. A `passer` is there for the first of the two ways only."""
    x = np.r_[np.arange(0.5, until, 0.1), np.arange(until, 0.5, -0.1)]
    count, pings = len(x), []
    solids = WALLS | cells(*things, *filter(None, [passer])), WALLS | cells(*things)
    worlds = [Oracle(GridMap(~solid, solid, CELL)) for solid in solids]
    for scan in range(count):
        for name, mount in MOUNTS.items():
            metres = worlds[2 * scan >= count].range(np.array([x[scan], 1.2]), 0.0, mount, 0.5)
            pings.append(Ping(name, mount, 0.5, metres, 5.0))
    numbers, zeros = np.arange(count), np.zeros(count)
    path = Path(numbers / 4, x + 1.2j, zeros, zeros, zeros, zeros)
    scans = Scans(Drive(path, numbers, pings, numbers.repeat(2), numbers.repeat(2)), Corrections())
    track = Track(path.position, zeros, np.zeros((count, 2, 2)), zeros, 0 * numbers)
    return learn_furniture(grid, scans, track, Echoes.of(scans, track, RunIndex(PLAN, 'either')))


def grown(box, metres=0.15):
    return cells(np.maximum(np.add(box, [-metres, -metres, metres, metres]), 0))


@pytest.fixture(scope='module')
def home():
    return learnt(PLAN, CHEST, SHELF, DOOR, passer=(3.0, 0.6, 3.15, 0.75))


def test_faces_are_learnt_where_they_are_and_a_passer_by_is_not(home):
    heard, solid = home.furniture
    assert (solid & cells((1.1, 0.5, 1.9, 0.65))).any(axis=0).sum() == 16
    assert (solid & cells((4.1, 1.75, 4.9, 1.9))).any(axis=0).sum() == 16
    assert not (heard & ~(grown(CHEST) | grown(SHELF) | grown(DOOR))).any()
    assert np.array_equal(home.occupied, WALLS)


def test_a_shut_door_is_expected_to_echo_but_blocks_no_doorway(home):
    assert (home.furniture.cells & grown(DOOR)).any()
    assert not (home.furniture.solid & grown(DOOR)).any()


def test_a_later_drive_drops_what_has_gone_and_keeps_what_it_heard_or_did_not_pass(home):
    later = learnt(home, DOOR, until=3.6).furniture.cells
    assert not (later & grown(CHEST)).any()
    assert (later & grown(DOOR)).any()
    assert np.array_equal(later & cells(SHELF), home.furniture.cells & cells(SHELF))


def test_nothing_stays_on_the_way_that_was_driven(home):
    in_the_way = home.furniture._replace(cells=cells((3.0, 1.15, 3.2, 1.25)))
    assert learnt(replace(PLAN, furniture=in_the_way)).furniture is None


def test_a_map_server_takes_furniture_for_obstacles_and_the_localizer_does_not(home, tmp_path):
    write_map(file := tmp_path / 'home.yaml', home)
    served = read_map(file)
    assert not served.warnings and is_learnt(file) and not is_learnt(tmp_path / 'none.yaml')
    assert np.array_equal(served.occupancy, 100 * (WALLS | home.furniture.solid))
    assert np.array_equal(served.grid().occupied, WALLS)
    assert np.array_equal(served.grid().furniture, home.furniture)
    file.write_text(file.read_text().replace('furniture_grey: 80', 'furniture_grey: 0.3'))
    with pytest.raises(InputError, match='it must be a whole number from 0 to 255'):
        read_map(file)
