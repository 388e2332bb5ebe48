"""The guard, against a robot that does its worst within the bounds, and OpenCV's distances."""

import cmath
import dataclasses
import math
import runpy
from collections import deque
from pathlib import Path

import cv2
import numpy as np
import pytest
from stream_samples import MESSAGES

from sonar_localizer.geometry import to_frame
from sonar_localizer.guard import STOP, Guard
from sonar_localizer.stream import Intake, Settings
from sonar_localizer.tracking import Estimate, Moment
from sonar_localizer.zones import Zone, Zones

TICK, RADIUS = 0.1, 0.2
STAIRS = np.array([[2, -0.5], [4, -0.5], [4, 0.5], [2, 0.5]])
FRAME = (0.3, -0.2, 0.4)


class Robot:
    """It speeds up at once, obeys late and brakes weakly. Every error moves it towards the zone.

    Its set is a square with the robot in the corner that is nearest to the zone, and its yaw is at
    an end of the set's range.
    """

    def __init__(self, place=0j, yaw=0.0, corners=STAIRS, side=0.2, yaw_error=0.1, **parameters):
        bounds = {'heading_topic': '', 'odometry_jitter': 0.0, 'guard_radius': RADIUS}
        self.settings = Settings.from_parameters(bounds | parameters)
        self.intake, self.warnings = Intake(self.settings), []
        self.guard = Guard(Zones([Zone.polygon('pit', corners, True)]), self.warnings.append)
        self.outline, self.side, self.yaw_error = corners.astype(np.float32), side, yaw_error
        self.place, self.yaw, self.wheels, self.wheel_yaw = complex(place), yaw, 0j, 0.0
        self.velocity, self.ticks, self.starts = np.zeros(3), 0, 0
        self.on_the_way = deque([STOP] * (int(self.settings.command_delay / TICK + 1e-9) - 1))
        self.nearest = self.distance()
        self.report()

    @property
    def time(self):
        return 10 + self.ticks * TICK

    def distance(self, offset=0j):
        point = self.place + offset
        return -cv2.pointPolygonTest(self.outline, (point.real, point.imag), True)

    def towards(self):
        """Return the direction in which the zone is nearest."""
        return cmath.phase(complex(*(self.distance(-e) - self.distance(e) for e in (1e-3, 1e-3j))))

    def report(self, locates=True):
        pose = self.wheels.real, self.wheels.imag, self.wheel_yaw
        message = MESSAGES.odometry(self.time, 'odom', 'base_link', pose)
        self.intake.receive('odometry', 'odom', message, self.time)
        self.intake.take()
        if locates:
            away = -cmath.rect(1, self.towards() - FRAME[2])
            corner = to_frame(FRAME, (self.place.real, self.place.imag))
            box = np.sort(np.c_[corner, corner + self.side * np.sign([away.real, away.imag])])
            wrong = -math.copysign(self.yaw_error, math.sin(self.towards() - self.yaw))
            self.estimate = dataclasses.replace(
                Estimate.nothing(Moment(self.time, 0.0, math.pi, pose), 'tracking', FRAME),
                boundary=box[None],
                pose=(self.place.real, self.place.imag, self.yaw),
                yaw_range=(self.yaw + wrong, self.yaw_error),
                starts=self.starts,
            )

    def ask(self, *command, later=0.0):
        return self.guard.limit(command, self.estimate, self.intake.history, self.time + later)

    def step(self, *command, locates=True):
        passed = self.ask(*command)
        self.on_the_way.append(passed)
        wanted, model, dt = np.array(self.on_the_way.popleft()), self.settings.model, TICK / 4
        for _ in range(4):
            brake = self.settings.max_deceleration * dt * np.array([1, 1, 2])
            slower = np.sign(self.velocity) * np.maximum(abs(self.velocity) - brake, 0)
            before = np.where(self.velocity * (wanted - self.velocity) >= 0, wanted, self.velocity)
            is_braking = (before != wanted) & (slower * (wanted - slower) < 0)
            self.velocity = np.where(is_braking, slower, wanted * (before * wanted >= 0))
            x, y, turn = np.where(is_braking, (before + slower) / 2, self.velocity) * dt
            step, towards = complex(x, y), self.towards()
            self.wheels += step * cmath.rect(1, self.wheel_yaw + turn / 2)
            self.wheel_yaw += turn
            error = model.odometry_error * abs(step) + model.odometry_turn_error * abs(turn)
            self.place += step * cmath.rect(1, self.yaw + turn / 2) + cmath.rect(error, towards)
            drift = model.odometry_drift * abs(step) + model.odometry_turn_drift * abs(turn)
            self.yaw += turn + math.copysign(
                drift, math.sin(towards - self.yaw - cmath.phase(step))
            )
            self.nearest = min(self.nearest, self.distance())
        self.ticks += 1
        self.report(locates)
        return passed

    def drive(self, seconds, *command, locates=True):
        return [self.step(*command, locates=locates) for _ in range(round(seconds / TICK))]


def attack(seed, **parameters):
    """Aim at a jagged zone, graze it, swerve and spin: forwards, backwards and sideways."""
    rng = np.random.default_rng(seed)
    angles = np.linspace(0, math.tau, rng.integers(3, 9), endpoint=False)
    corners = rng.uniform(0.4, 1.5, (len(angles), 1)) * np.c_[np.cos(angles), np.sin(angles)]
    robot = Robot(
        cmath.rect(1.8, rng.uniform(0, 7)),
        rng.uniform(-3, 3),
        corners,
        yaw_error=rng.choice([0.0, 0.0, 0.2, 0.8]),
        command_delay=rng.choice([0.1, 0.3, 0.6]),
        max_deceleration=rng.choice([0.4, 1.0, 3.0]),
        odometry_error=rng.choice([0.0, 0.06, 0.3]),
        odometry_drift=rng.choice([0.0, 0.15]),
        **parameters,
    )
    for _ in range(8):
        speed, lead = rng.choice([0.0, 0.5, 1.0, 3.0]), rng.integers(4) * math.pi / 2
        miss, gain = rng.choice([0.0, 0.0, 0.0, 1.2, -1.5]), rng.choice([0.0, 1.0, 4.0])
        slides, locates = rng.random(2) < (0.6, 0.7)
        if robot.distance() > 0.8:
            speed, miss, gain, slides = 3.0, 0.0, 0.0, True
        robot.report()
        for _ in range(rng.integers(5, 25)):
            bearing = robot.towards() + miss - robot.yaw
            velocity = cmath.rect(speed, bearing if slides else lead)
            turn = gain * math.remainder(bearing - lead, math.tau) if speed else 2.0
            robot.step(round(velocity.real, 9), round(velocity.imag, 9), turn, locates=locates)
    return robot.nearest


def test_a_hostile_controller_never_drives_within_the_radius(monkeypatch):
    monkeypatch.setattr('sonar_localizer.guard.guard._EASING', 0.0)  # It would hide small faults.
    nearest = [attack(seed, odometry_turn_error=0.0) for seed in range(16)]
    assert min(nearest) >= RADIUS - 1e-5
    assert np.median(nearest) < RADIUS + 0.02


def test_a_robot_that_creeps_as_it_turns_never_gets_in():
    assert min(attack(seed, odometry_turn_error=0.05) for seed in range(17, 21)) > 0
    robot = Robot()
    robot.drive(10, 0.4, 0, 0)
    turns = [turn for _, _, turn in robot.drive(15, 0, 0, 1.0)]
    assert turns[:40] == [1.0] * 40 and turns[-1] == 0
    assert 0 < robot.nearest < 0.02


def test_it_leaves_commands_alone_far_off_and_slows_before_it_stops():
    robot = Robot()
    assert robot.ask(0.3, -0.1, 0.7) == (0.3, -0.1, 0.7)
    speeds = np.array([speed for speed, _, _ in robot.drive(12, 0.4, 0, 0)])
    assert (speeds[:25] == 0.4).all() and speeds[-1] == 0
    assert np.count_nonzero((speeds > 0) & (speeds < 0.35)) > 10 and np.diff(speeds).min() > -0.1
    assert RADIUS <= robot.nearest < RADIUS + 0.03
    assert robot.warnings == ['the guard stops the robot: a keep-out zone may be too near']


def test_a_slowed_command_keeps_its_arc_and_a_barred_one_may_still_turn():
    speed, _, turn = Robot(1.3).ask(1.0, 0.0, 0.5)
    assert 0.1 < speed < 0.9 and turn == pytest.approx(speed / 2)
    assert Robot(1.8).ask(1.0, 0.0, 0.5) == (0, 0, 0.5)


def test_a_robot_that_is_already_fast_is_stopped_sooner():
    robot = Robot(0.5)
    assert robot.ask(0.1, 0.0, 0.0) == (0.1, 0, 0)
    robot.velocity, robot.on_the_way = np.array([1.0, 0, 0]), deque([(1.0, 0, 0)] * 2)
    robot.drive(0.2, *STOP)
    assert robot.ask(0.1, 0.0, 0.0) == STOP


@pytest.mark.parametrize('place', [1.9, 1.9 + 0.45j, 2.1])
def test_there_is_a_way_out_from_within_the_radius_and_from_within_the_zone(place):
    robot = Robot(place, side=0.05)
    assert robot.ask(0.2, 0.0, 0.0) == STOP
    assert robot.ask(0.0, 0.0, 0.5) == (0, 0, 0.5)
    assert robot.ask(-0.2, 0.0, 0.0)[0] < -0.1
    robot.drive(4, -0.2, 0, 0)
    assert robot.distance() > 0.5


def held_with_no_yaw(**parameters):
    robot = Robot(yaw_error=math.pi, **parameters)
    robot.drive(14, 0.3, 0, 0)
    assert robot.distance() < RADIUS + 0.05
    return robot


def test_with_no_yaw_the_way_that_it_came_leads_out():
    robot = held_with_no_yaw()
    assert robot.ask(0.0, 0.2, 0.0) == STOP
    robot.drive(2.9, -0.3, 0, 0, locates=False)
    assert robot.distance() > RADIUS + 0.4 and robot.nearest >= RADIUS


def test_it_may_also_turn_round_and_drive_back():
    robot = held_with_no_yaw(odometry_turn_drift=0.02, odometry_turn_error=0.03)
    robot.drive(3.0, 0, 0, 1.0)
    robot.drive(3.0, 0.3, 0, 0)
    assert robot.distance() > RADIUS + 0.3 and robot.nearest > RADIUS - 0.03 * 3.3


def test_a_new_initial_pose_ends_the_way_that_it_came():
    robot = held_with_no_yaw()
    robot.yaw, robot.starts = math.pi, 1
    robot.report()
    robot.drive(2, -0.3, 0, 0)
    assert robot.nearest >= RADIUS


def test_it_fails_safe_and_says_why_once():
    robot = Robot()
    good, forwards = robot.estimate, (0.2, 0.0, 0.1)
    for _ in range(2):
        assert robot.ask(math.nan, 0.0, 0.0) == STOP
        assert robot.ask(*forwards, later=0.6) == STOP
        for robot.estimate in (None, Estimate.nothing(good.moment, 'lost')):
            assert robot.ask(*forwards) == STOP
        robot.estimate = good
    robot.drive(3.1, *STOP, locates=False)
    assert robot.ask(*forwards) == STOP
    causes = 'not a velocity', 'odometry is stale', 'no set', 'fallen behind'
    assert all(cause in text for cause, text in zip(causes, robot.warnings, strict=True))
    robot.report()
    assert robot.ask(*forwards) == forwards


def test_a_loop_that_is_slower_than_command_delay_is_told_once():
    robot = Robot(-5, command_delay=0.1)
    robot.drive(1, 0.1, 0, 0)
    assert not robot.warnings
    for _ in range(3):
        robot.ticks += 2
        robot.report()
        robot.step(0.1, 0, 0)
    assert len(robot.warnings) == 1 and 'command_delay' in robot.warnings[0]


def test_the_class_guards_the_examples_robot(capsys, monkeypatch):
    monkeypatch.setattr('sys.argv', ['stairs.py'])
    example = runpy.run_path(str(Path(__file__).parents[1] / 'examples' / 'robot' / 'stairs.py'))
    assert 'speed 0.00 m/s, inside the corridor, outside the stairs' in capsys.readouterr().out
    assert 1.8 <= min(x for x, _ in example['path']) < 2.3
    localizer = example['localizer']
    assert localizer.guard((-0.1, 0.0), 0.2) == ((-0.1, 0.0), 0.2)
    assert localizer.guard(-0.1, 0.2, stamp=11.0) == (0, 0)
    localizer.add_range(11.0, 'sonar_0', 1.0)
    assert localizer.guard(-0.1, 0.2) == (0, 0)
