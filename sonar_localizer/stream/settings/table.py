"""Every parameter, with its default, meaning and range. The node and `replay` share them."""

from __future__ import annotations

import difflib
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal, NamedTuple

from ...errors import InputError
from ...released import old_settings_names
from ...sonar.grid import MAX_COORDINATE
from ...sonar.scan import MAX_RANGE, MAX_SONARS
from ...tracking import PROFILES, Model
from .amcl import AMCL_ONLY
from .parameter import Parameter, setting

Role = Literal['sonar', 'heading', 'odometry', 'map', 'mounts', 'transforms', 'initial_pose']

HEADING_TYPES = {
    'imu': 'sensor_msgs/msg/Imu',
    'magnetic_field': 'sensor_msgs/msg/MagneticField',
    'compass_degrees': 'std_msgs/msg/Float64',
    'yaw_radians': 'std_msgs/msg/Float64',
}
RANGE, SCAN = 'sensor_msgs/msg/Range', 'sensor_msgs/msg/LaserScan'
CLOUD = 'sensor_msgs/msg/PointCloud2'
TRANSFORMS = 'tf2_msgs/msg/TFMessage'
TWIST = 'geometry_msgs/msg/Twist'
_ALSO_READ = {
    RANGE: (SCAN, CLOUD),
    'std_msgs/msg/Float64': ('std_msgs/msg/Float32',),
    TWIST: ('geometry_msgs/msg/TwistStamped',),
}
CONE_MARK = '#'
"""Where a scan or a cloud is cut into cones, they are named `<frame>#0`, `<frame>#1` and so on."""
FIELDS_OF_VIEW = (1e-3, math.pi)
MAX_HEADING_ERROR = 3.15
"""Half a turn, which says nothing of the heading, as a user would round it."""
MAX_ANGLE = 6.3
"""A whole turn, rounded likewise. A larger number is probably in degrees."""
_ANGLES = (-MAX_ANGLE, MAX_ANGLE)
_PLACES = (-MAX_COORDINATE, MAX_COORDINATE)
_LONGEST_NAME = 200  # Characters of an unknown name that are compared and quoted.
_ROS_OWN = ('use_sim_time', 'qos_overrides', 'start_type_description_service')


class Input(NamedTuple):
    """A topic to subscribe to, or to read from a bag."""

    role: Role
    topic: str
    type: str
    """The usual type of its messages."""

    @property
    def types(self) -> tuple[str, ...]:
        """Every type that is read, the usual one first."""
        return (self.type, *_ALSO_READ.get(self.type, ()))


def _bound(default: float | None, description: str, low: float, high: float, **row: Any) -> Any:
    """Declare a number that may be changed while running."""
    return setting(default, description, kind=float, limits=(low, high), live=True, **row)


@dataclass(frozen=True, kw_only=True)
class SonarSettings:
    """The parameters `sonars.<frame>.*`. None leaves it to the messages or to the model."""

    pose: tuple[float, float, float] | None = setting(
        None, '[x, y, yaw] on the robot; overrides /tf_static.', kind=tuple
    )
    enabled: bool = setting(True, 'Whether to use this sonar.', live=True)
    field_of_view: float | None = _bound(None, 'The whole cone, rad.', *FIELDS_OF_VIEW)
    cones: int | None = setting(
        None, 'Into how many cones a LaserScan is cut.', kind=int, limits=(1, MAX_SONARS - 1)
    )
    max_range: float | None = _bound(None, 'This or more means no echo, m.', 0.01, MAX_RANGE)
    range_error: float | None = _bound(None, 'Half-width of a range error, m.', 0.0, 10.0)
    range_scale: float = _bound(1.0, 'Multiplies each range; 0.01 for centimetres.', 1e-6, 1e3)
    range_offset: float = _bound(0.0, 'Added to each range after scaling, m.', -10.0, 10.0)
    trusted_range: float | None = _bound(None, 'Longer echoes may have glanced, m.', 0.0, MAX_RANGE)


@old_settings_names
@dataclass(frozen=True, kw_only=True)
class Settings:
    """All parameters. Build it with `from_parameters`, which checks them."""

    sonar_topics: tuple[str, ...] = setting(
        ('sonar',), 'Topics of sensor_msgs/Range, LaserScan or PointCloud2.', kind=list
    )
    heading_topic: str = setting('imu', "Topic of the compass or IMU; '' for none.")
    heading_trust: str = setting(
        'bound',
        'A compass within heading_error, one that only steers the search, or a gyro.',
        choices=('bound', 'hint', 'relative'),
    )
    heading_type: str = setting('imu', 'What heading_topic carries.', choices=tuple(HEADING_TYPES))
    heading_frame: str = setting(
        'enu', 'World frame of an imu or yaw_radians heading.', choices=('enu', 'ned')
    )
    odom_topic: str = setting('odom', "Topic of nav_msgs/Odometry; '' for none.")
    odom_source: str = setting(
        'auto',
        'Where the motion is read; auto takes /tf while odom_topic is silent.',
        choices=('auto', 'topic', 'tf'),
    )
    map_topic: str = setting('map', 'Topic of nav_msgs/OccupancyGrid.')
    map_file: str = setting('', 'A map_server YAML file to use in place of map_topic.')
    first_map_only: bool = setting(False, 'Ignore every map after the first.', live=True)
    free_threshold: int = setting(25, 'Cells up to this value are free.', limits=(0, 99))
    occupied_threshold: int = setting(65, 'Cells from this value are occupied.', limits=(1, 100))

    profile: str = setting('ultrasonic', 'Defaults of the error model.', choices=tuple(PROFILES))
    heading_offset: float = _bound(
        0.0, "Map yaw minus the sensor's east-north-up yaw, rad.", *_ANGLES
    )
    heading_error: float = _bound(
        0.1, 'Half-width of a heading error, rad.', 0.0, MAX_HEADING_ERROR
    )

    global_frame_id: str = setting('map', 'Frame of the map and of every output.')
    odom_frame_id: str = setting('odom', 'Frame of the odometry.')
    base_frame_id: str = setting('base_link', 'Frame of the robot.')
    tf_broadcast: bool = setting(True, 'Whether to publish the correction on /tf.', live=True)
    transform_tolerance: float = _bound(1.0, 'How far the transform is post-dated, s.', 0.0, 60.0)

    set_initial_pose: bool = setting(False, 'Start at initial_pose rather than anywhere.')
    initial_pose_x: float = _bound(0.0, 'Start in the map, m.', *_PLACES, name='initial_pose.x')
    initial_pose_y: float = _bound(0.0, 'Start in the map, m.', *_PLACES, name='initial_pose.y')
    initial_pose_z: float = _bound(
        0.0, 'Accepted as in AMCL; unused.', *_PLACES, name='initial_pose.z'
    )
    initial_pose_yaw: float = _bound(
        0.0, 'Yaw at the start, unless a compass is bound.', *_ANGLES, name='initial_pose.yaw'
    )
    initial_pose_yaw_error: float = _bound(
        0.5,
        'Half-width of the error of that yaw, rad.',
        0,
        MAX_HEADING_ERROR,
        name='initial_pose.yaw_error',
    )
    initial_pose_radius: float = _bound(
        0.5, 'The robot starts within this of initial_pose, m.', 0, 1e4, name='initial_pose.radius'
    )

    zones_file: str = setting('', 'A YAML file of zones, or of a Nav2 keep-out mask.')
    guard_radius: float = _bound(
        0.25, "The guard keeps the robot's centre this far from keep-out zones, m.", 0.0, 5.0
    )
    max_deceleration: float = _bound(0.5, 'The robot can brake this hard, m/s^2.', 0.01, 100.0)
    command_delay: float = _bound(
        0.25, 'Longest time from one guarded command until the robot obeys the next, s.', 0.0, 5.0
    )
    cmd_vel_in_topic: str = setting('', "Twist or TwistStamped for the guard; '' for no guard.")
    cmd_vel_out_topic: str = setting('', 'Where the guard sends them on, to the base.')
    initialize_at_saved_pose: bool = setting(
        False, 'Save the pose, and start at the saved one unless set_initial_pose is true.'
    )
    saved_pose_filepath: str = setting('', "Where the pose is saved; '' for a file in ~/.ros.")
    save_pose_rate: float = _bound(0.5, 'How often it is saved, Hz; 0 or less for never.', -1, 100)

    max_marker_boxes: int = setting(
        1000, 'Markers of more boxes are coarsened outwards.', limits=(16, 100_000), live=True
    )
    autostart: bool = setting(True, 'Whether the node configures and activates itself.')

    model: Model = PROFILES['ultrasonic']
    sonars: Mapping[str, SonarSettings] = field(default_factory=dict)

    @classmethod
    def from_parameters(cls, values: Mapping[str, object]) -> Settings:
        """Read parameters by their dotted names. The profile presets those of the model."""
        checked = _checked(values)
        model = PROFILES[checked.get('profile', cls.profile)]
        return cls(model=model)._with(checked)

    def changed(self, values: Mapping[str, object]) -> Settings:
        """Return these settings with new values, all of which must be changeable while running."""
        checked = _checked(values)
        for name, value in checked.items():
            row = describe(name)
            if row and not row.live and self._with({name: value}) != self:
                raise InputError(f'{name} cannot be changed while running; clean up the node first')
        return self._with(checked)

    @property
    def expects_odometry(self) -> bool:
        """Whether the robot is said to have odometry."""
        return bool(self.odom_topic) or self.odom_source == 'tf'

    @property
    def heading_mode(self) -> str:
        """`heading_trust` as it takes effect, or 'none'. A hint is of no use without odometry."""
        if not self.heading_topic:
            return 'none'
        if self.heading_trust == 'hint' and not self.expects_odometry:
            return 'bound'
        return self.heading_trust

    def sonar(self, name: str) -> SonarSettings:
        """Return a sonar's own parameters. A cone of a scan inherits those of the scan's frame."""
        own, unset = self.sonars.get(name), SonarSettings()
        inherited = self.sonars.get(name.rpartition(CONE_MARK)[0], unset)
        if own is None:
            return inherited
        given = {key: value for key, value in vars(own).items() if value != getattr(unset, key)}
        return replace(inherited, **given)

    def inputs(self) -> tuple[Input, ...]:
        """List the topics to read, named as they were written."""
        odom_topic = '' if self.odom_source == 'tf' else self.odom_topic
        inputs = (
            Input('map', self.map_topic, 'nav_msgs/msg/OccupancyGrid'),
            Input('mounts', '/tf_static', TRANSFORMS),
            Input('transforms', '/tf', TRANSFORMS),
            Input('initial_pose', 'initialpose', 'geometry_msgs/msg/PoseWithCovarianceStamped'),
            Input('odometry', odom_topic, 'nav_msgs/msg/Odometry'),
            Input('heading', self.heading_topic, HEADING_TYPES[self.heading_type]),
            *(Input('sonar', topic, RANGE) for topic in self.sonar_topics),
        )
        return tuple(item for item in inputs if item.topic)

    def __post_init__(self) -> None:
        for name in ('global_frame_id', 'odom_frame_id', 'base_frame_id'):
            object.__setattr__(self, name, getattr(self, name).lstrip('/'))  # tf2 has no slash.
        for name in (
            'map_topic',
            'global_frame_id',
            'odom_frame_id',
            'base_frame_id',
        ):
            if not getattr(self, name):
                raise InputError(f'{name} is empty')
        if self.global_frame_id == self.base_frame_id:
            raise InputError('global_frame_id and base_frame_id must differ')
        if not self.heading_topic and not self.expects_odometry:
            raise InputError(
                'heading_topic and odom_topic are both empty; a compass or odometry is needed '
                '(for odometry on /tf, set odom_source to tf)'
            )
        roles: dict[str, str] = {}
        commands = [(key, getattr(self, key)) for key in ('cmd_vel_in_topic', 'cmd_vel_out_topic')]
        for role, topic, *_ in (*self.inputs(), *commands):
            if topic and roles.setdefault(topic, role) != role:
                raise InputError(f'the topic {topic!r} is given for both {roles[topic]} and {role}')
        if bool(self.cmd_vel_in_topic) != bool(self.cmd_vel_out_topic):
            raise InputError('the guard needs both cmd_vel_in_topic and cmd_vel_out_topic')
        if self.free_threshold >= self.occupied_threshold:
            raise InputError('free_threshold must be below occupied_threshold')
        if len(self.sonars) > MAX_SONARS:
            raise InputError(
                f'{len(self.sonars)} sonars have parameters; the limit is {MAX_SONARS}'
            )

    def _with(self, checked: Mapping[str, Any]) -> Settings:
        own, model, sonars = {}, {}, dict(self.sonars)
        for name, value in checked.items():
            frame, leaf = _split(name)
            if frame:
                sonars[frame] = replace(sonars.get(frame, SonarSettings()), **{leaf: value})
            elif name in _MODEL_NAMES:
                model[name] = value
            else:
                own[name.replace('.', '_')] = value
        return replace(self, **own, model=replace(self.model, **model), sonars=sonars)


def parameters(profile: str = Settings.profile) -> dict[str, Parameter]:
    """Return the table of parameters, with this profile's defaults; `sonars.*` stand apart."""
    rows = [Parameter.of(item) for item in fields(Settings) if item.metadata]
    for item in fields(Model):
        rows.append(Parameter.of(item, default=getattr(PROFILES[profile], item.name), live=True))
    return {row.name: row for row in rows}


SONAR_PARAMETERS = {item.name: Parameter.of(item) for item in fields(SonarSettings)}
_PARAMETERS = parameters()
_MODEL_NAMES = frozenset(item.name for item in fields(Model))


def describe(name: str) -> Parameter | None:
    """Look up any dotted name, `sonars.<frame>.*` included."""
    frame, leaf = _split(name)
    if frame and leaf in SONAR_PARAMETERS:
        return replace(SONAR_PARAMETERS[leaf], name=name)
    return _PARAMETERS.get(name)


def unknown_parameters(names: Iterable[str]) -> dict[str, str]:
    """Return a sentence, with the nearest known name, for each name that is not a parameter."""
    return {name: _unknown(name) for name in names if not _is_foreign(name) and not describe(name)}


def _unknown(name: str) -> str:
    name = name[:_LONGEST_NAME]
    frame = name.partition('.')[2].rpartition('.')[0] or '<frame>'
    known = [*_PARAMETERS, *(f'sonars.{frame}.{leaf}' for leaf in SONAR_PARAMETERS)]
    nearest = difflib.get_close_matches(name.lower(), known, n=1, cutoff=0.0)[0]
    return f'unknown parameter {name!r:.{_LONGEST_NAME}}; the nearest known name is {nearest!r}'


def _checked(values: Mapping[str, object]) -> dict[str, Any]:
    checked = {}
    for name, value in values.items():
        if row := describe(name):
            checked[name] = row.checked(value)
        elif not _is_foreign(name):
            raise InputError(_unknown(name))
    return checked


def _is_foreign(name: str) -> bool:
    """Tell whether a name belongs to ROS itself or to AMCL, and is no mistake."""
    return name.partition('.')[0] in _ROS_OWN or name in AMCL_ONLY


def _split(name: str) -> tuple[str, str]:
    """Return the frame and leaf of `sonars.<frame>.<leaf>`; the frame is empty for other names."""
    group, _, rest = name.partition('.')
    frame, _, leaf = rest.rpartition('.')
    return (frame.lstrip('/') if group == 'sonars' else ''), leaf
