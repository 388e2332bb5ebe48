import numpy as np
import pytest

from sonar_localizer.errors import InputError
from sonar_localizer.sonar import GridMap
from sonar_localizer.sonar.floor import Floor


def spots(*places):
    return np.array([[[x - 0.01, x + 0.01], [y - 0.01, y + 0.01]] for x, y in places])


@pytest.mark.parametrize(
    ('unknown_space', 'allowed'),
    [('occupied', [1, 0, 0, 0, 0]), ('either', [1, 1, 0, 0, 0]), ('free', [1, 1, 1, 0, 1])],
)
def test_how_far_into_the_unknown_the_robot_may_be(unknown_space, allowed):
    values = np.full((30, 30), -1)
    values[10:20, 10:20], values[:, 20] = 0, 100
    floor = Floor(GridMap.from_occupancy(values, 0.1), unknown_space)
    free, fringe, deep, wall, behind_wall = (
        (1.5, 1.5),
        (0.85, 1.5),
        (0.5, 1.5),
        (2.05, 1.5),
        (2.15, 1.5),
    )
    boxes = spots(free, fringe, deep, wall, behind_wall)
    assert floor.touches(boxes).tolist() == floor.holds(boxes).tolist() == allowed


@pytest.mark.parametrize(
    ('free', 'occupied', 'cause'),
    [(False, True, 'no free cell'), (True, True, 'both'), (np.uint8(1), np.uint8(0), 'booleans')],
)
def test_a_senseless_map_is_refused(free, occupied, cause):
    with pytest.raises(InputError, match=cause):
        GridMap(np.full((3, 3), free), np.full((3, 3), occupied), 0.1)


@pytest.mark.parametrize('resolution', [0.013, 0.05, 0.07, 0.3])
def test_the_fringe_is_as_wide_in_every_direction(resolution):
    floor = Floor(GridMap.from_occupancy([[0]], resolution), 'either')
    angles = np.linspace(0, 2 * np.pi, 181)
    directions = np.stack([np.cos(angles), np.sin(angles)], axis=1)
    corners = resolution * (directions > 0)
    assert floor.touches((corners + 0.1999 * directions)[:, :, None].repeat(2, axis=2)).all()
    assert not floor.touches(spots(*(corners + (0.25 + 2 * resolution) * directions))).any()
