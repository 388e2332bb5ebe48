"""Which of a bag's topics are the localizer's inputs."""

from __future__ import annotations

import math
from collections.abc import Mapping
from itertools import islice

from ..errors import InputError
from ..files.bags import Bag, Undecodable
from ..files.parameters import NODE
from ..stream import HEADING_TYPES, Input, Settings

_PARAMETERS = {
    'sonar': 'sonar_topics',
    'heading': 'heading_topic',
    'odometry': 'odom_topic',
    'map': 'map_topic',
}
_FLOAT = HEADING_TYPES['yaw_radians']
_COMPASS_WORDS = ('compass', 'heading', 'hdg', 'yaw', 'bearing')
_LISTED = 6


def resolve(topic: str, namespace: str = '') -> str:
    """Return a topic's full name, as ROS gives it to our node in this namespace."""
    if topic.startswith('~'):
        topic = NODE + topic[1:]
    parts = topic if topic.startswith('/') else f'{namespace}/{topic}'
    return '/' + '/'.join(filter(None, parts.split('/')))


class TopicFinder:
    """Matches a bag's topics to parameters. `notes` says what was assumed or is missing."""

    def __init__(self, bag: Bag, namespace: str) -> None:
        self._bag, self._namespace = bag, namespace
        self.notes: list[str] = []

    def complete(self, given: Mapping[str, object], settings: Settings) -> dict[str, object]:
        """Return the topic parameters that are not `given`, found by the types in the bag."""
        usual = {item.role: item for item in settings.inputs()}
        found: dict[str, object] = {}
        if 'sonar_topics' not in given:
            found['sonar_topics'] = self._sonars(usual['sonar'])
        if 'odom_topic' not in given:
            found['odom_topic'] = self._choose(usual['odometry'])
        if 'map_topic' not in given and not settings.map_file:
            found['map_topic'] = self._choose(usual['map']) or settings.map_topic
        return found | self._heading(given, settings)

    def match(self, settings: Settings) -> dict[str, Input]:
        """Return the inputs that the bag has, by their full names. Refuse if it has too few."""
        present, faults = {}, []
        for item in settings.inputs():
            topic = self._full_name(item)
            if item.role == 'map' and settings.map_file:
                continue
            if self._bag.topics.get(topic) == item.type:
                present[topic] = item
            elif item.role in _PARAMETERS:
                faults.append((item.role, self._fault(item)))
        roles = {item.role for item in present.values()}
        for role, fault in faults:
            if role not in roles and role != 'odometry':
                raise InputError(fault)
            self.notes.append(fault)
        return present

    def _full_name(self, item: Input) -> str:
        # Robots that share a network often remap /tf_static into their namespaces.
        own = resolve(item.topic.lstrip('/'), self._namespace)
        remapped = item.role == 'mounts' and own in self._bag.topics
        return own if remapped else resolve(item.topic, self._namespace)

    def _fault(self, item: Input) -> str:
        topic, parameter = self._full_name(item), _PARAMETERS[item.role]
        if topic in self._bag.topics:
            hint = 'heading_type' if item.role == 'heading' else parameter
            return f'{topic} carries {self._bag.topics[topic]}, not {item.type}; check {hint}'
        others = self._of_type(item.type)
        return (
            f'no message on {topic} ({parameter}); '
            + (f'{item.type} is on {_listed(others)}' if others else f'no topic has {item.type}')
            + ('; give a map with --map' if item.role == 'map' and not others else '')
        )

    def _of_type(self, type_name: str) -> list[str]:
        """List the topics of a type: those within the namespace, if it has any."""
        topics = [topic for topic, kind in self._bag.topics.items() if kind == type_name]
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

    def _sonars(self, usual: Input) -> list[str]:
        """Return every topic of ranges, but for other robots' namesakes of the usual one."""
        topics, name = self._of_type(usual.type), resolve(usual.topic, self._namespace)
        others = [topic for topic in topics if topic != name and topic.endswith(name)]
        if name in topics and others:
            self.notes.append(f"{_listed(others)} left out as another robot's; see sonar_topics")
            topics = [topic for topic in topics if topic not in others]
        return topics or [usual.topic]

    def _heading(self, given: Mapping[str, object], settings: Settings) -> dict[str, object]:
        if 'heading_topic' in given and 'heading_type' in given:
            return {}
        named = resolve(settings.heading_topic, self._namespace)
        for kind in [settings.heading_type] if 'heading_type' in given else HEADING_TYPES:
            type_name = HEADING_TYPES[kind]
            if 'heading_topic' in given:
                topics = [named] if self._bag.topics.get(named) == type_name else []
            else:
                topics = self._compasses(type_name, 'heading_type' in given)
            if topic := self._choose(Input('heading', settings.heading_topic, type_name), topics):
                if type_name == _FLOAT and 'heading_type' not in given:
                    kind = self._unit(topic)
                return {'heading_topic': topic, 'heading_type': kind}
        return {}

    def _compasses(self, type_name: str, expected: bool) -> list[str]:
        """List the topics of a type that may be a compass."""
        topics = self._of_type(type_name)
        if type_name == _FLOAT:  # It could be a battery's voltage.
            named = [t for t in topics if any(word in t.lower() for word in _COMPASS_WORDS)]
            return named or (topics if expected else [])
        if type_name == HEADING_TYPES['imu']:
            return [topic for topic in topics if self._has_orientation(topic)]
        return topics

    def _has_orientation(self, topic: str) -> bool:
        """Whether an IMU gives more than rates. Its filter may need a while to start."""
        return any(
            message.orientation_covariance[0] != -1
            and (message.orientation.z or message.orientation.w)
            for _, _, message in islice(self._bag.messages([topic]), 1000)
            if not isinstance(message, Undecodable)
        )

    def _unit(self, topic: str) -> str:
        """Tell degrees from radians by the size of the values."""
        messages = (message for _, _, message in self._bag.messages([topic]))
        values = (abs(item.data) for item in messages if not isinstance(item, Undecodable))
        kind = 'compass_degrees' if any(2 * math.tau < v <= 360 for v in values) else 'yaw_radians'
        self.notes.append(f'{topic} looks like {kind}; set heading_type in --params to be sure')
        return kind


def _listed(topics: list[str]) -> str:
    return ', '.join(topics[:_LISTED]) + (', ...' if len(topics) > _LISTED else '')
