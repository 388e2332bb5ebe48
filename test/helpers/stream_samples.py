"""Real message classes, and a small robot that sends them, for the tests of `stream`."""

import math

import numpy as np
from rosbags.typesys import Stores, get_typestore

from sonar_localizer.files.bags import message_factory
from sonar_localizer.geometry import to_frame
from sonar_localizer.sonar import GridMap, enclose_ranges
from sonar_localizer.stream import Intake, Localizer, Messages, Settings

MESSAGES = Messages(message_factory)
TYPES = get_typestore(Stores.ROS2_JAZZY)
START = 1000.0
CONE = 0.5
MOUNTS = {f's{i}': (0.0, 0.0, i * math.pi / 2) for i in range(4)}


def resolve(topic):
    return topic if topic.startswith('/') else f'/robot/{topic}'


def settings(**values):
    """Four sonars with mounts. Write `__` for a dot; None leaves a parameter out."""
    values = {
        'heading_error': 0.05,
        'profile': 'diffuse',
        **{f'sonars.{name}.pose': pose for name, pose in MOUNTS.items()},
        **{name.replace('__', '.'): value for name, value in values.items()},
    }
    return Settings.from_parameters({k: v for k, v in values.items() if v is not None})


def room(origin=(0.0, 0.0, 0.0)):
    """6 x 4 m with a block in one corner."""
    occupied = np.ones((80, 120), bool)
    occupied[1:-1, 1:-1] = False
    occupied[60:, :25] = True
    return GridMap(~occupied, occupied, 0.05, origin)


def quaternion(roll=0.0, pitch=0.0, yaw=0.0):
    (cr, sr), (cp, sp), (cy, sy) = ((math.cos(a / 2), math.sin(a / 2)) for a in (roll, pitch, yaw))
    return MESSAGES.make(
        'geometry_msgs/msg/Quaternion',
        x=sr * cp * cy - cr * sp * sy,
        y=cr * sp * cy + sr * cp * sy,
        z=cr * cp * sy - sr * sp * cy,
        w=cr * cp * cy + sr * sp * sy,
    )


# An event is the arguments of `receive`. Times count from START; `stamp` replaces the header's.


def _stamp(time, stamp):
    return START + time if stamp is None else stamp


def sonar(time, value, frame='s0', *, stamp=None, topic='/robot/sonar', cone=CONE, low=0.1, high=5):
    message = MESSAGES.range(_stamp(time, stamp), frame, value, cone, low, high)
    return 'sonar', topic, message, START + time


def imu(time, yaw, frame='base_link', *, stamp=None):
    return 'heading', '/robot/imu', MESSAGES.imu(_stamp(time, stamp), frame, yaw), START + time


def angle(time, value):
    return 'heading', '/robot/imu', MESSAGES.make('std_msgs/msg/Float64', data=value), START + time


def odometry(time, pose, *, stamp=None, child='base_link'):
    message = MESSAGES.odometry(_stamp(time, stamp), 'odom', child, pose)
    return 'odometry', '/robot/odom', message, START + time


def grid_message(time=0.0, grid=None):
    message = MESSAGES.occupancy_grid(grid or room(), START + time, 'map')
    return 'map', '/robot/map', message, START + time


def link(parent, child, x=0.0, y=0.0, *, time=0.0, **angles):
    transform = MESSAGES.transform(0.0, parent, child, (x, y, 0.0))
    transform.transform.rotation = quaternion(**angles)
    return 'mounts', '/tf_static', MESSAGES.tf([transform]), START + time


def initial_pose(time, x, y, variance, frame='map'):
    pose = MESSAGES.make(
        'geometry_msgs/msg/PoseWithCovariance',
        pose=MESSAGES.pose((x, y, 0.0)),
        covariance=np.diag([variance, variance, 0, 0, 0, 0.0]).ravel(),
    )
    header = MESSAGES.header(START + time, frame)
    message = MESSAGES.make('geometry_msgs/msg/PoseWithCovarianceStamped', header=header, pose=pose)
    return 'initial_pose', '/robot/initialpose', message, START + time


def circling(time):
    """The true pose of a robot that drives round the room at 0.4 m/s."""
    turn = 0.4 * time
    return 3.0 + math.sin(turn), 2.0 - math.cos(turn), turn


def journey(duration, path=circling, period=0.1):
    """The map, then odometry, a heading and four exact ranges every period."""
    grid, events = room(), [grid_message()]
    for time in np.arange(0, duration, period).tolist():
        x, y, yaw = path(time)
        events += [odometry(time, (y - 7, 5 - x, yaw - math.pi / 2)), imu(time, yaw)]
        poses = np.array([(x, y, yaw + mount[2]) for mount in MOUNTS.values()])
        ranges = enclose_ranges(grid, poses, CONE, 5.0)[:, 0]
        events += [sonar(time, value, name) for name, value in zip(MOUNTS, ranges, strict=True)]
    return events


def without(events, role, start=-math.inf, end=math.inf):
    return [e for e in events if not (e[0] == role and start <= e[3] - START < end)]


def by_arrival(events):
    return sorted(events, key=lambda event: event[3])


def take_all(events, **values):
    """Return an Intake and all the steps that it made of the events."""
    intake, steps = Intake(settings(**values), resolve), []
    for event in events:
        intake.receive(*event)
        steps += intake.take()
    return intake, steps + intake.finish()


def pings_of(steps):
    return [ping for step in steps for ping in step.pings]


def warnings_of(intake):
    return ' | '.join(notice.text for notice in intake.stats.take_notices())


def feed(localizer, events):
    estimates = []
    for event in events:
        localizer.receive(*event)
        estimates += localizer.solve()
    return estimates


def localize(events, **values):
    """Return a Localizer and all the estimates that it made of the events."""
    localizer = Localizer(settings(**values), resolve)
    return localizer, feed(localizer, events) + localizer.finish()


def holds(estimate, path=circling):
    point, boxes = to_frame(estimate.frame, path(estimate.stamp - START)[:2]), estimate.boxes
    return bool(((boxes[..., 0] - 1e-6 <= point) & (point <= boxes[..., 1] + 1e-6)).all(1).any())
