"""The parts that choose the pose, and the joints between them and the set."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from point_oracle import Oracle, covers, to_grid, turn
from pose_oracle import holds
from room_robot import DIFFUSE, Robot, rooms
from sonar_localizer.tracking.estimator import CompassOffsets, Estimator
from sonar_localizer.tracking.likelihood import DiffuseModel, SpecularModel
from sonar_localizer.tracking.outline import Outline
from sonar_localizer.tracking.particles import OFFSET, VEER, Particles, X
from sonar_localizer.tracking.pose_filter import PoseFilter, YawPrior
from sonar_localizer.tracking.pose_set import PoseSet, Slices
from sonar_localizer.tracking.prediction import Prediction, predict

from sonar_localizer.sonar import GridMap
from sonar_localizer.tracking import Moment
from sonar_localizer.tracking.motion import Travel
from sonar_localizer.tracking.scene import Scene

ONE_CELL = PoseSet.of_positions(np.ones(2), 0.05, np.zeros(1, int), np.zeros(1, int))


def likelihood(model, first, second, measured):
    values = np.array([first, second, measured, 0.02], 'f').reshape(4, 1, 1)
    return float(model.likelihood(*values)[0, 0])


@pytest.mark.parametrize('model', [DiffuseModel(), SpecularModel()])
def test_an_exact_echo_speaks_for_a_pose_and_a_short_one_against_it_most(model):
    short, exact, long = (likelihood(model, 2.0, 2.0, measured) for measured in (1.5, 2.0, 2.5))
    assert 0 < 1.2 * short < long < 1 < exact


def test_a_slanted_wall_echoes_late_more_often_than_a_square_one():
    square, slanted = (
        [likelihood(SpecularModel(), 1.0, far, z) for z in (1.0, 1.3)] for far in (1, 1.6)
    )
    assert square[0] > 2 * slanted[0]
    assert slanted[1] > 1.5 * square[1]


def two_places(faint):
    poses = np.zeros((3, 2000))
    poses[:2] = 1.02
    poses[X, 1000:] = 2.5
    weight = np.repeat([1 - faint, faint], 1000) / 1000
    particle_filter = PoseFilter()
    particles = Particles.at(poses, DIFFUSE, np.random.default_rng(0))
    particle_filter.particles = particles._replace(weight=weight)
    return particle_filter


@pytest.mark.parametrize('keep_faint', [True, False])
def test_a_search_keeps_a_faint_rival_at_its_faint_weight(keep_faint):
    particle_filter = two_places(1e-5)
    particle_filter.particles, _ = particle_filter.current.weighed(np.arange(2000) % 2 * 9.0)
    particle_filter.resample(1000, keep_faint, compact=False)
    state, weight = particle_filter.current
    assert weight[state[X] > 2].sum() == pytest.approx(1e-5 * keep_faint, rel=0.5)


def test_particles_outside_the_set_lose_weight():
    particle_filter = two_places(0.5)
    outline = Outline(ONE_CELL, Scene(rooms(), DIFFUSE).floor)
    assert particle_filter.confine(outline) == pytest.approx(0.5)
    assert particle_filter.current.weight[1000:].sum() < 0.1


def test_a_particle_turns_by_its_own_steady_veer():
    rng = np.random.default_rng(0)
    particles = Particles.at(np.zeros((3, 500)), DIFFUSE, rng)
    particles.state[VEER] = 0.1
    moved = particles.moved(Travel(path=2 + 0j, driven=2.0), DIFFUSE, rng)
    assert moved.state[: OFFSET + 1].mean(axis=1) == pytest.approx([2, 0.2, 0.2], abs=0.03)


def test_in_a_dispute_the_set_holds_the_compass_turn_and_the_wheels():
    before = Moment(0.0, 0.0, 0.05, (0.0, 0.0, 0.0), 0.0, 0.05)
    after = Moment(1.0, 0.35, 0.3, (0.0, 0.0, 0.1), 0.6, 0.05, disputed=True)
    motion = Travel().extended(before, after, DIFFUSE, 0.0)
    poses = predict(ONE_CELL.with_yaws(Slices.covering(0.0, 0.05, 120)), motion)
    assert all(holds(poses, (1.02, 1.02), yaw - motion.yaw) for yaw in (0.1, 0.65))


def test_a_compass_removes_only_the_slices_that_are_wholly_beyond_its_bound():
    poses = ONE_CELL.with_yaws(Slices.covering(0.0, math.pi, 15))
    for middle in np.linspace(2.5, 4, 20):
        left = Prediction(Travel(), True, middle, 0.3).bounded(poses)
        assert all(holds(left, (1.02, 1.02), middle + side) for side in (-0.3, 0.3))
        assert len(left) <= 3


def test_the_yaw_survives_a_map_that_is_turned():
    robot = Robot(rooms(), start=(1.0, 1.0, 0.1), start_yaw=(2.0, 0.1))
    robot.yaw, robot.compass = 2.0, None
    robot.visit(1.0, 1.0)
    other = GridMap.from_occupancy(np.zeros((200, 200)), 0.07, (-3.0, -6.0, 0.4))
    robot.tracker.replace_map(other)
    after = robot.tracker.update()
    assert after.yaw_range == pytest.approx((2.0, 0.1), abs=0.03)
    assert after.pose == pytest.approx((1.0, 1.0, 2.0), abs=0.05)
    assert covers(after.boxes, to_grid(other, (1.0, 1.0)))


def test_a_panel_before_a_wall_does_not_draw_the_pose_towards_that_wall():
    model = replace(DIFFUSE, odometry_error=0.3, precision=0.1)
    robot = Robot(rooms(), model, start=(0.8, 1.0, 0.05), reach=1.6)
    robot.drive(*[(0.8, 1.0), (1.0, 0.8)] * 4)
    robot.oracle = Oracle(rooms(box=(0.1, 0.1, 3.0, 0.35)), 'free')
    last = robot.drive((1.0, 0.8), (1.9, 0.8))[-1]
    assert abs(last.pose[1] - 0.8) < 0.05


def test_the_covariance_is_given_in_the_map_frame():
    corridor = np.pad(np.zeros((20, 400)), 2, constant_values=100)
    robot = Robot(GridMap.from_occupancy(corridor, 0.05, (0.0, 0.0, 1.0)), reach=1.0)
    place = turn((10.0, 0.6), 1.0)
    robot.tracker.restart((*place, 0.5))
    variances, axes = np.linalg.eigh(robot.visit(*place).covariance)
    assert variances[1] > 4 * variances[0]
    assert abs(axes[:, 1] @ turn((1, 0), 1.0)) > 0.99  # The doubt runs along the corridor.


def test_a_hint_is_followed_while_the_robot_drives_and_searches():
    estimator, room = Estimator(), Scene(rooms(), DIFFUSE)
    both_ways = np.array([[1.0, 1.0], [1.0, 1.0], [0.0, math.pi]])
    estimator.filter.particles = Particles.at(both_ways, DIFFUSE, np.random.default_rng(0))
    compass = CompassOffsets(YawPrior(hint=0.2), None, binding=False)
    estimator.move(Travel(driven=1.0), compass, ONE_CELL, room, DIFFUSE, anew=False)
    assert 0.7 < estimator.filter.current.weight[0] < 0.9


@pytest.mark.parametrize('seed', range(10))
def test_the_outline_covers_every_slice_of_the_set(seed):
    rng = np.random.default_rng(seed)
    poses = ONE_CELL.with_yaws(Slices.covering(0.0, 0.3, 120))
    origins = poses.origins + rng.uniform(0, 0.4, poses.origins.shape)
    poses = replace(poses, origins=origins, slack=rng.uniform(0, 0.024, 2))
    _, boxes = Outline(poses, Scene(rooms(), DIFFUSE).floor).boxes()
    for x, y in poses.squares(poses.slack):
        assert all(covers(boxes, corner) for corner in product(x, y))
