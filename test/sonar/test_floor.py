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


def test_a_map_without_a_free_cell_is_refused():
    with pytest.raises(InputError, match='no free cell'):
        GridMap.from_occupancy(np.full((3, 3), 100), 0.1)
