"""Whether a set holds a pose, by looking at every cell."""

import math

import numpy as np


def holds(poses, point, offset=0.0):
    lattice, *places = poses.spans.cells
    slack = poses.slack[lattice]
    low = np.array(places).T * poses.side + poses.origins[lattice] - slack
    inside = ((low <= point) & (point <= low + poses.side + 2 * slack)).all(axis=1)
    slices = poses.slices
    width = math.tau / slices.per_turn
    apart = (slices.zero + slices.numbers * width - offset + math.pi) % math.tau - math.pi
    return bool((inside & (np.abs(apart) <= width / 2 + slices.slack + 1e-12)[lattice]).any())
