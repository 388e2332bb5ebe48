"""The parts that choose the pose, and the joints between them and the set."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from point_oracle import Oracle, covers, to_grid, turn
from pose_oracle import holds
from room_robot import DIFFUSE, Robot, finished, rooms

from sonar_localizer.sonar import GridMap
from sonar_localizer.tracking import Moment
from sonar_localizer.tracking.motion import Travel
from sonar_localizer.tracking.pose.filter import Bearing, Filter, Observation
from sonar_localizer.tracking.pose.likelihood import DiffuseModel, SpecularModel
from sonar_localizer.tracking.pose.motion_model import MotionModel, Stride
from sonar_localizer.tracking.pose.particles import SCALE, VEER, X
from sonar_localizer.tracking.pose.places import regrouped
from sonar_localizer.tracking.scene import Scene
from sonar_localizer.tracking.set.outline import Outline
from sonar_localizer.tracking.set.pose_set import PoseSet, Slices
from sonar_localizer.tracking.set.prediction import Prediction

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


def two_places(lead):
    poses = np.zeros((3, 2000))
    poses[X, 1000:] = 2.5
    particles = MotionModel.of(DIFFUSE).at(poses, np.random.default_rng(0))
    return particles.weighed(np.repeat([0.0, -lead], 1000))[0]


@pytest.mark.parametrize(('lead', 'fitting', 'kept'), [(8, 2, True), (15, 1, True), (30, 1, False)])
def test_a_faint_place_keeps_as_many_particles_as_the_best_until_it_is_dropped(lead, fitting, kept):
    (state, weight), places, *_ = finished(
        regrouped(two_places(lead), None, 2000, np.random.default_rng(0))
    )
    faint = state[X] > 2
    assert places.shape[1] == fitting
    assert faint.mean() == pytest.approx(0.5 * kept, abs=0.01)
    assert weight[faint].sum() == pytest.approx(kept * math.exp(-lead), rel=0.2)


def test_a_beaten_place_comes_back_if_nothing_more_tells_against_it():
    particles, member, counts = two_places(15), None, []
    for _ in range(60):
        particles, places, member, _ = finished(
            regrouped(particles, member, 2000, np.random.default_rng(0))
        )
        counts.append(places.shape[1])
    assert set(counts[:30]) == {1} and counts[-1] == 2


def test_a_particle_turns_by_its_own_steady_veer():
    rng, motion = np.random.default_rng(0), MotionModel.of(DIFFUSE)
    particles = motion.at(np.zeros((3, 500)), rng)
    particles.state[VEER] = 0.1
    moved = motion.moved(particles, Stride(2 + 0j, driven=2.0), rng)
    assert moved.state[:SCALE].mean(axis=1) == pytest.approx([2, 0.2, 0.2], abs=0.03)


def test_in_a_dispute_the_set_holds_the_compass_turn_and_the_wheels():
    before = Moment(0.0, 0.0, 0.05, (0.0, 0.0, 0.0), 0.0, 0.05)
    after = Moment(1.0, 0.35, 0.3, (0.0, 0.0, 0.1), 0.6, 0.05, disputed=True)
    motion = Travel().extended(before, after, DIFFUSE, 0.0)
    poses = ONE_CELL.with_yaws(Slices.covering(0.0, 0.05, 120))
    poses = Prediction.of(after, motion, motion, poses, 0.0).moved(poses)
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
    both_ways = np.array([[1.0, 1.0], [1.0, 1.0], [0.0, math.pi]])
    particles = MotionModel.of(DIFFUSE).at(both_ways, np.random.default_rng(0))
    scan = Observation(Stride(driven=1.0), None, np.zeros(0, bool), Bearing(0.2, math.pi))
    assert 0.7 < particles.weighed(Filter.compass_scores(particles, scan))[0].weight[0] < 0.9


@pytest.mark.parametrize('seed', range(10))
def test_the_outline_covers_every_slice_of_the_set(seed):
    rng = np.random.default_rng(seed)
    poses = ONE_CELL.with_yaws(Slices.covering(0.0, 0.3, 120))
    origins = poses.origins + rng.uniform(0, 0.4, poses.origins.shape)
    poses = replace(poses, origins=origins, slack=rng.uniform(0, 0.024, origins.shape))
    _, boxes = Outline(poses, Scene(rooms(), DIFFUSE).floor).boxes()
    for x, y in poses.lattices.squares() + poses.slack[..., None] * [-1, 1]:
        assert all(covers(boxes, corner) for corner in product(x, y))
