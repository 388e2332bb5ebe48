import cv2
import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from sonar_localizer.plotting import BOUNDARY, INNER, draw_boxes, plot_paving
from sonar_localizer.sets import Disk, pave


@pytest.mark.parametrize('dimensions', [1, 2, 3])
def test_a_saved_picture_shows_inner_and_boundary_boxes(dimensions, tmp_path):
    paving = pave(Disk([0] * dimensions, 1), [[-2, 2]] * dimensions, 0.3)
    axes = plot_paving(paving, tmp_path / 'disk.png', title=r'From $\oops to $5')
    pixels = cv2.imread(str(tmp_path / 'disk.png'))[..., ::-1] / 255
    for colour in (INNER, BOUNDARY):
        assert (np.abs(pixels - to_rgb(colour)).max(axis=2) < 0.2).sum() > 100
    assert axes.get_xlim() == (-2, 2)


def test_an_empty_set_draws_on_given_axes():
    axes, paving = Figure().add_subplot(), pave(Disk((9, 9), 1), [[0, 1], [0, 1]], 0.1)
    assert plot_paving(paving, axes=axes, outside=False) is axes
    assert not any(collection.get_paths() for collection in axes.collections)
    with pytest.raises(ValueError, match='coordinates'):
        plot_paving(paving, axes=axes, coordinates=(0, 2))


def test_boxes_are_placed_by_their_frame():
    boxes = np.array([[[0.0, 2.0], [0.0, 1.0]]])
    drawn = draw_boxes(Figure().add_subplot(), boxes, INNER, frame=(10, 0, np.pi / 2))
    corners = drawn.get_paths()[0].vertices[:4]
    assert corners == pytest.approx(np.array([[10, 0], [10, 2], [9, 2], [9, 0]]))
