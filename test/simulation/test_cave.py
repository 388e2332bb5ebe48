import cv2
import numpy as np
import pytest

from sonar_localizer.errors import InputError
from sonar_localizer.simulation import generate_cave


@pytest.mark.parametrize('size', [(20.0, 14.0), (4.0, 4.0), (5.0, 30.0)])
@pytest.mark.parametrize('seed', range(8))
def test_a_cave_is_closed_connected_and_roomy(seed, size):
    cave = generate_cave(seed, size)
    assert cave.free.shape == (round(size[1] / 0.05), round(size[0] / 0.05))
    assert cave.occupied[[0, -1]].all() and cave.occupied[:, [0, -1]].all()
    assert (cave.free != cave.occupied).all()
    free = cave.free.astype(np.uint8)
    assert cv2.connectedComponentsWithAlgorithm(free, 4, cv2.CV_32S, cv2.CCL_WU)[0] == 2
    assert 0.1 < cave.free.mean() < 0.7


def test_the_seed_decides_the_cave():
    assert np.array_equal(generate_cave(3).free, generate_cave(3).free)
    assert (generate_cave(3).free != generate_cave(4).free).mean() > 0.1


def test_the_resolution_does_not_change_the_shape():
    fine, coarse = generate_cave(1), generate_cave(1, resolution=0.1)
    assert (fine.free[::2, ::2] == coarse.free).mean() > 0.9


@pytest.mark.parametrize(
    'options', [{'size': (1, 9)}, {'size': (1e4, 1e4)}, {'resolution': 0}, {'resolution': 2}]
)
def test_an_impossible_cave_is_refused(options):
    with pytest.raises(InputError, match='cave'):
        generate_cave(**options)
