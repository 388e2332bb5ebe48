"""Which of a bag's topics are the localizer's inputs."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import islice
from typing import Any

from ..errors import InputError
from ..files.bags import Bag, Undecodable
from ..files.parameters import NODE
from ..stream import HEADING_TYPES, Input, Settings
from ..stream.inputs.clouds import MAX_POINTS
from ..stream.inputs.mounts import MAX_TILT, Mounts, frame_name, is_level
from ..stream.inputs.scans import SLOW_BEAM, LaserSweep
from ..stream.inputs.stats import Discard
from ..stream.inputs.transforms import BaseChain
from ..stream.settings import CLOUD, RANGE, SCAN, TRANSFORMS

_PARAMETERS = {
    'sonar': 'sonar_topics',
    'heading': 'heading_topic',
    'odometry': 'odom_topic',
    'map': 'map_topic',
}
_FLOAT = HEADING_TYPES['yaw_radians']
_COMPASS_WORDS = ('compass', 'heading', 'hdg', 'yaw', 'bearing')
_LISTED = 6  # The most topics that an error names.
# Messages of a topic that tell what it is. An IMU's filter needs a while to start.
_LOOKED_AT = 1000
_LOOKED_AT_TF = 20_000  # The same for /tf, on which other joints may outnumber the odometry.
_LIDAR_BEAMS, _LIDAR_SPAN = 90, math.pi / 2  # A scan with more of both is taken for a lidar's.


def resolve(topic: str, namespace: str = '') -> str:
    """Return a topic's full name, as ROS gives it to our node in this namespace."""
    if topic.startswith('~'):
        topic = NODE + topic[1:]
    parts = topic if topic.startswith('/') else f'{namespace}/{topic}'
    return '/' + '/'.join(filter(None, parts.split('/')))


class TopicFinder:
    """Matches a bag's topics to parameters.

    `warnings` says what was guessed or is missing, and `notes` what is only good to know.
    """

    def __init__(self, bag: Bag, namespace: str, seeks_gyro: bool = False) -> None:
        """One that `seeks_gyro` takes an IMU that gives only rates, even if it is not asked to."""
        self._bag, self._namespace, self._seeks_gyro = bag, namespace, seeks_gyro
        self.warnings: list[str] = []
        self.notes: list[str] = []

    def complete(self, given: Mapping[str, object], settings: Settings) -> dict[str, object]:
        """Return the topic parameters that are not `given`, found by the types in the bag."""
        usual = {item.role: item for item in settings.inputs()}
        found: dict[str, object] = {}
        if 'sonar_topics' not in given:
            found['sonar_topics'] = self._sonars(usual['sonar'], settings)
        if 'odometry' in usual:
            found |= self._odometry(given, settings, usual['odometry'])
        if 'map_topic' not in given and not settings.map_file:
            found['map_topic'] = self._choose(usual['map']) or settings.map_topic
        found |= self._heading(given, settings)
        trust = given.get('heading_trust', 'relative' if self._seeks_gyro else None)
        imus = Input('heading', settings.heading_topic, HEADING_TYPES['imu'])
        takes_rates = trust == 'relative' and found.get('odom_topic') != ''
        if takes_rates and found.get('heading_topic') == '' and (topic := self._choose(imus)):
            found |= {'heading_topic': topic, 'heading_type': 'imu', 'heading_trust': trust}
        final = {**given, **found}
        if final.get('heading_topic') == '' == final.get('odom_topic'):
            if final.get('odom_source') != 'tf':
                raise InputError(
                    'there is neither a compass nor odometry to use, and one of them is needed; '
                    'record an IMU, a nav_msgs/Odometry topic, or /tf'
                )
        elif found.get('heading_topic') == '':
            self.notes.append('no topic looks like a compass, so none is used')
        return found

    def match(self, settings: Settings) -> dict[str, Input]:
        """Return the inputs that the bag has, by their full names. Refuse if it has too few."""
        present, faults = {}, []
        for item in settings.inputs():
            topic = self._full_name(item)
            if item.role == 'map' and settings.map_file:
                continue
            if self._bag.topics.get(topic) in item.types:
                present[topic] = item
            elif item.role in _PARAMETERS:
                faults.append((item.role, self._fault(item)))
        roles = {item.role for item in present.values()}
        on_tf = settings.odom_source == 'tf' and self._has_odometry_on_tf(settings)
        if settings.odom_source == 'tf' and not on_tf:
            link = f'{settings.odom_frame_id!r} to {settings.base_frame_id!r}'
            faults.append(('odometry', f'no transform from {link} on /tf (odom_source)'))
        # A bound compass can do without odometry, and odometry without any other heading.
        optional = 'odometry' if settings.heading_mode == 'bound' else 'heading'
        for role, fault in faults:
            if role not in roles and role != optional:
                needed = '; odometry is needed unless a compass is bound' * (role == 'odometry')
                raise InputError(fault + needed)
            self.warnings.append(fault)
        return present

    def rangers(self, settings: Settings) -> set[str]:
        """Name the sonars that send a Range from a level, fixed mount."""
        mounts = self._mounts(settings)
        frames = {
            frame_name(message.header.frame_id)
            for topic in settings.sonar_topics
            for message in self._first(Input('sonar', topic, RANGE), _LOOKED_AT)
        }
        return {
            frame
            for frame in frames
            if settings.sonar(frame).pose
            or ((mount := mounts.find(frame)) and mount.tilt <= MAX_TILT)
        }

    def sweeps(self, topic: str, count: int) -> Iterator[tuple[str, LaserSweep]]:
        """Yield the frame and the scan of a topic's first messages, if it carries scans."""
        for message in self._first(Input('sonar', topic, SCAN), count):
            with suppress(Discard):
                yield frame_name(message.header.frame_id), LaserSweep(message)

    def _odometry(
        self, given: Mapping[str, object], settings: Settings, usual: Input
    ) -> dict[str, object]:
        found: dict[str, object] = {}
        topic = self._full_name(usual)
        if 'odom_topic' not in given:
            found['odom_topic'] = topic = self._choose(usual)
        if topic in self._bag.topics:
            return found
        if settings.odom_source == 'auto' and self._has_odometry_on_tf(settings):
            found['odom_source'] = 'tf'
        elif topic and settings.heading_mode == 'hint':  # The compass has to stand in for it.
            self.warnings.append(self._fault(usual))
            found['odom_topic'] = ''
        return found

    def _mounts(self, settings: Settings) -> Mounts:
        mounts = Mounts(settings.base_frame_id)
        for message in self._first(Input('mounts', '/tf_static', TRANSFORMS), _LOOKED_AT):
            for link in message.transforms:
                with suppress(Discard):
                    mounts.add(link)
        return mounts

    def _has_odometry_on_tf(self, settings: Settings) -> bool:
        chain = BaseChain(settings, self._mounts(settings))
        for message in self._first(Input('transforms', '/tf', TRANSFORMS), _LOOKED_AT_TF):
            with suppress(Discard):
                if list(chain.read(message)) and chain.is_odometry:
                    return True
        return False

    def _first(self, item: Input, count: int) -> Iterator[Any]:
        """Yield the first messages of an input that can be decoded, if it has the right type."""
        topic = self._full_name(item)
        if self._bag.topics.get(topic) in item.types:
            for _, _, message in islice(self._bag.messages([topic], whole=False), count):
                if not isinstance(message, Undecodable):
                    yield message

    def _full_name(self, item: Input) -> str:
        # Robots that share a network often remap /tf and /tf_static into their namespaces.
        own = resolve(item.topic.lstrip('/'), self._namespace)
        remapped = item.type == TRANSFORMS and own in self._bag.topics
        return own if remapped else resolve(item.topic, self._namespace)

    def _fault(self, item: Input) -> str:
        topic, parameter = self._full_name(item), _PARAMETERS[item.role]
        if topic in self._bag.topics:
            hint = 'heading_type' if item.role == 'heading' else parameter
            return f'{topic} carries {self._bag.topics[topic]}, not {item.type}; check {hint}'
        others = self._of_type(*item.types)
        return (
            f'no message on {topic} ({parameter}); '
            + (
                f'{self._bag.topics[others[0]]} is on {_listed(others)}'
                if others
                else f'no topic has {item.type}'
            )
            + ('; give a map with --map' if item.role == 'map' and not others else '')
        )

    def _of_type(self, *types: str) -> list[str]:
        """List the topics of these types: those within the namespace, if it has any."""
        topics = [topic for topic, kind in self._bag.topics.items() if kind in types]
        prefix = resolve(self._namespace).rstrip('/') + '/'
        return [topic for topic in topics if topic.startswith(prefix)] or topics

    def _choose(self, usual: Input, topics: list[str] | None = None) -> str:
        """Return the only candidate, or the one with the usual name; '' if there is none."""
        topics = self._of_type(usual.type) if topics is None else topics
        if (name := resolve(usual.topic, self._namespace)) in topics:
            return name
        topics = [topic for topic in topics if topic.endswith(f'/{usual.topic}')] or topics
        if len(topics) > 1:
            raise InputError(
                f'{_listed(topics)} all carry {usual.type}; '
                f'choose with --namespace, or with {_PARAMETERS[usual.role]} in --params'
            )
        return topics[0] if topics else ''

    def _sonars(self, usual: Input, settings: Settings) -> list[str]:
        """Return every topic of ranges, but for other robots' namesakes of the usual one."""
        topics, mounts = self._of_type(RANGE), self._mounts(settings)
        if not any(self._is_level(topic, mounts, settings) for topic in topics):
            others = self._scans_and_clouds()
            if topics and others:
                self.notes.append(f'{_listed(topics)} left out as not level; see sonar_topics')
            topics = others or topics
        name = resolve(usual.topic, self._namespace)
        others = [topic for topic in topics if topic != name and topic.endswith(name)]
        if name in topics and others:
            self.warnings.append(f"{_listed(others)} left out as another robot's; see sonar_topics")
            topics = [topic for topic in topics if topic not in others]
        return topics or [usual.topic]

    def _is_level(self, topic: str, mounts: Mounts, settings: Settings) -> bool:
        """Whether some ranger on a topic may hear walls, unlike one that watches the floor."""
        for message in self._first(Input('sonar', topic, RANGE), _LOOKED_AT):
            frame = frame_name(message.header.frame_id)
            mount, own = mounts.find(frame), settings.sonar(frame)
            cone = own.field_of_view or message.field_of_view
            if own.pose or not mount or is_level(mount.tilt, cone):
                return True
        return False

    def _scans_and_clouds(self) -> list[str]:
        """List the topics of scans and small clouds; a lidar's only if there are no others."""
        topics = self._of_type(SCAN) + [
            topic
            for topic in self._of_type(CLOUD)
            for cloud in self._first(Input('sonar', topic, CLOUD), 1)
            if cloud.width * cloud.height <= MAX_POINTS
        ]
        lidars = [topic for topic in topics if self._is_lidar(topic)]
        if lidars and lidars != topics:
            self.notes.append(f'{_listed(lidars)} left out as a lidar; see sonar_topics')
            return [topic for topic in topics if topic not in lidars]
        return topics

    def _is_lidar(self, topic: str) -> bool:
        return any(
            len(scan.ranges) > _LIDAR_BEAMS
            and abs(scan.angle_max - scan.angle_min) > _LIDAR_SPAN
            and abs(scan.time_increment) < SLOW_BEAM
            for scan in self._first(Input('sonar', topic, SCAN), 1)
        )

    def _heading(self, given: Mapping[str, object], settings: Settings) -> dict[str, object]:
        if 'heading_topic' in given and ('heading_type' in given or not settings.heading_topic):
            return {}
        named = resolve(settings.heading_topic, self._namespace)
        for kind in [settings.heading_type] if 'heading_type' in given else HEADING_TYPES:
            usual = Input('heading', settings.heading_topic, HEADING_TYPES[kind])
            if 'heading_topic' in given:
                topics = [named] if self._bag.topics.get(named) in usual.types else []
            else:
                topics = self._compasses(usual, 'heading_type' in given)
            if topic := self._choose(usual, topics):
                if usual.type == _FLOAT and 'heading_type' not in given:
                    kind = self._unit(topic)
                return {'heading_topic': topic, 'heading_type': kind}
        asks_for_one = given.keys() & {'heading_topic', 'heading_type'}
        return {} if asks_for_one else {'heading_topic': ''}

    def _compasses(self, usual: Input, expected: bool) -> list[str]:
        """List the topics of a type that may be a compass."""
        topics = self._of_type(*usual.types)
        if usual.type == _FLOAT:  # It could be a battery's voltage.
            named = [t for t in topics if any(word in t.lower() for word in _COMPASS_WORDS)]
            return named or (topics if expected else [])
        if usual.type == HEADING_TYPES['imu']:
            return [topic for topic in topics if self._has_orientation(topic)]
        return topics

    def _has_orientation(self, topic: str) -> bool:
        """Whether an IMU gives more than rates."""
        return any(
            message.orientation_covariance[0] != -1
            and (message.orientation.z or message.orientation.w)
            for message in self._first(Input('heading', topic, HEADING_TYPES['imu']), _LOOKED_AT)
        )

    def _unit(self, topic: str) -> str:
        """Tell degrees from radians by the size of the values."""
        messages = (message for _, _, message in self._bag.messages([topic]))
        values = (abs(item.data) for item in messages if not isinstance(item, Undecodable))
        kind = 'compass_degrees' if any(2 * math.tau < v <= 360 for v in values) else 'yaw_radians'
        self.warnings.append(f'{topic} looks like {kind}; set heading_type in --params to be sure')
        return kind


def _listed(topics: list[str]) -> str:
    return ', '.join(topics[:_LISTED]) + (', ...' if len(topics) > _LISTED else '')
