"""The flat of examples/flat, drawn as an estate agent would. Run this to draw its plan.png."""

import sys

import cv2
import numpy as np

PIXEL = 0.0125
SIZE = (11.5, 9.5)
CORNER = np.array([1.2, 1.4])  # Where the measurements' origin is on the page.
LENGTH = 9.05
ROOMS = {
    'LIVING ROOM': [(0, 0), (5.2, 0), (5.2, 4.1), (0, 4.1)],
    'BEDROOM': [(5.35, 0), (8.75, 0), (8.75, 2.8), (5.35, 2.8)],
    'KITCHEN': [(0, 4.25), (3.1, 4.25), (3.1, 6.65), (0, 6.65)],
    'HALL': [(3.25, 4.25), (5.35, 4.25), (5.35, 2.95), (8.75, 2.95), (8.75, 5.5), (3.25, 5.5)],
}
DOORS = [  # The hinge, and the angles of the leaf when shut and when open.
    ((4.8, 4.175), 180, 270),
    ((0.9, 4.175), 0, -90),
    ((3.175, 4.45), 90, 180),
    ((6.0, 2.875), 0, -90),
    ((8.825, 4.0), 90, 180),
]
WINDOWS = [((2.6, -0.15), (4.6, 0)), ((6.2, -0.15), (7.6, 0)), ((-0.15, 1.2), (0, 3.0))]
DOOR = 0.9


def pixel_of(*points):
    x, y = (np.array(points, float) + CORNER).T
    return np.rint(np.column_stack([x, SIZE[1] - y]) / PIXEL).astype(np.int32)


def _way(degrees):
    return np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])


def true_masks():
    """Return the floor and the walls, with row 0 at the top. The windows count as walls."""
    floor = np.zeros([round(side / PIXEL) for side in SIZE[::-1]], np.uint8)
    for corners in ROOMS.values():
        cv2.fillPoly(floor, [pixel_of(*corners)], 1)
    building = cv2.dilate(floor, np.ones((23, 23), np.uint8))
    cv2.rectangle(floor, *pixel_of((1.95, 0), (2.05, 0.9)).tolist(), 0, -1)
    for hinge, shut, opened in DOORS:
        ends = hinge + 0.1 * _way(opened), hinge + DOOR * _way(shut) - 0.1 * _way(opened)
        cv2.rectangle(floor, *pixel_of(*ends).tolist(), 1, -1)
    return (floor & building) > 0, (building & ~floor) > 0


def draw(style='black'):
    """Return a grey picture, whose walls are 'black', 'grey', 'hatched' or 'hollow'."""
    walls = true_masks()[1]
    page = np.full(walls.shape, 255, np.uint8)
    cv2.putText(page, 'SAMPLE', pixel_of((0.5, 2.4))[0], 0, 5.5, 238, 22)
    hatching = np.where(np.indices(page.shape).sum(axis=0) % 6, 255, 0)[walls]
    page[walls] = 0
    fills = {'black': 0, 'grey': 170, 'hollow': 255, 'hatched': hatching}
    page[walls] = fills[style]
    page[walls & (cv2.erode(walls.view(np.uint8), np.ones((3, 3), np.uint8)) == 0)] = 0
    for corners in WINDOWS:
        cv2.rectangle(page, *pixel_of(*corners).tolist(), 255, -1)
        cv2.rectangle(page, *pixel_of(*corners).tolist(), 0, 1)
    for hinge, shut, opened in DOORS:
        arc = [hinge + DOOR * _way(angle) for angle in np.linspace(shut, opened, 20)]
        cv2.polylines(page, [pixel_of(*arc, hinge)], False, 0, 1, cv2.LINE_AA)
    labels = zip(ROOMS, [(1.5, 2.1), (6.3, 1.2), (0.5, 5.5), (5.9, 4.4)], strict=True)
    for text, place in [*labels, ('5.20 m x 4.10 m', (1.3, 1.6)), ('GROUND FLOOR', (3, -0.9))]:
        cv2.putText(page, text, pixel_of(place)[0], 0, 0.8, 0, 2, cv2.LINE_AA)
    cv2.arrowedLine(page, *pixel_of((9.8, 4.45), (9.2, 4.45)).tolist(), 0, 2, tipLength=0.3)
    return page


if __name__ == '__main__':
    cv2.imwrite(sys.argv[1], draw())
