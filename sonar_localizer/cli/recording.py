"""A bag together with its settings and map, for the commands that read one."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from ..evaluation.topics import TopicFinder, resolve
from ..files import read_map
from ..files.bags import Bag
from ..files.localizer_parameters import read_localizer_parameters
from ..files.parameters import NODE
from ..files.text import about, naming
from ..sonar import GridMap
from ..stream import Notice, Role, SensorHealth, Settings, unknown_parameters
from ..stream.inputs.stats import SensorStats
from ..stream.settings import amcl_note
from .console import complain, progress, warn

_FIRST_SCANS = 200  # Of a topic, which tell what its sensors are.
_MAX_NOTICES = 200  # Kinds of warning that are kept; a damaged bag could make any number.


def add_recording_arguments(parser: ArgumentParser) -> None:
    """Add the arguments that `open_recording` reads."""
    add = parser.add_argument
    add('bag', metavar='BAG', help='A rosbag2 folder, or an MCAP, sqlite3 or ROS 1 file.')
    add('--params', metavar='FILE', help="The node's parameters. Other topics are found by type.")
    add('--map', metavar='MAP.yaml', help="A map_server map to use in place of the bag's.")
    add('--namespace', metavar='NAME', help="The robot's, for relative topic names.")


@contextmanager
def open_recording(args: Namespace) -> Iterator[Recording]:
    """Give the recording, and print its warnings if the block ends well."""
    given: dict[str, object] = {}
    section = resolve(NODE, args.namespace) if args.namespace else NODE
    notes, strays = [], {}
    if args.params is not None:
        found = read_localizer_parameters(args.params, args.namespace)
        section, strays = found.section, unknown_parameters(found.strays)
        given = {name: value for name, value in found.values.items() if name not in strays}
        notes = [about(args.params, note) for note in (*found.notes, amcl_note(given)) if note]
    with naming(args.params):
        settings = Settings.from_parameters(given)
    with Bag(args.bag) as bag:
        recording = Recording(bag, args, given, settings)
        recording.section = section
        recording.warnings += [about(args.params, text) for text in strays.values()]
        yield recording
        for note in (*notes, *recording.notes):
            complain(f'note: {note}')
        warn(*bag.warnings, *recording.warnings, *recording.notices.values())


class Recording:
    """`grid` is the map from a file, or None if the bag brings it. Add to `warnings` freely."""

    section = NODE
    """The heading under which parameters take effect, if appended to the file that was given."""

    def __init__(
        self, bag: Bag, args: Namespace, given: dict[str, object], settings: Settings
    ) -> None:
        self._bag, self._namespace = bag, args.namespace or ''
        self.finder = finder = TopicFinder(bag, self._namespace, getattr(args, 'seeks_gyro', False))
        if args.map is not None:
            given, settings = given | {'map_file': args.map}, replace(settings, map_file=args.map)
        with naming(args.bag):
            self.parameters = given | finder.complete(given, settings)
            """Those that were given, and the topics that were found."""
            self.settings = Settings.from_parameters(self.parameters)
            self._inputs = finder.match(self.settings)
        self.warnings = [about(args.bag, text) for text in finder.warnings]
        self.notes = [about(args.bag, text) for text in finder.notes]
        self.notices: dict[str, str] = {}
        """The first warning of each kind that the messages gave rise to."""
        self.grid: GridMap | None = None
        if settings.map_file or args.map is not None:
            map_file = read_map(settings.map_file)
            map_file.protect(getattr(args, 'plot', None))
            if map_out := getattr(args, 'map_out', None):
                map_file.protect_plan(map_out)
            self.grid = map_file.grid(settings.free_threshold, settings.occupied_threshold)
            self.warnings += map_file.warnings

    def prepare(self, stats: SensorStats) -> None:
        """Say how long the first sweep of a scanning sonar takes, which is no silence."""
        for topic in self._inputs:
            for _, scan in self.finder.sweeps(topic, 1):
                stats.topic(topic, 'sonar').sweep = scan.duration

    def cut_into_zones(self) -> dict[str, int]:
        """Set `cones` of each narrow scan whose beams are rangers of their own, and return that."""
        cones = {
            f'sonars.{frame}.cones': scan.zones
            for topic in self._inputs
            for frame, scan in self.finder.sweeps(topic, _FIRST_SCANS)
            if frame and scan.zones
            if not (self.settings.sonar(frame).cones or self.settings.sonar(frame).field_of_view)
        }
        self.settings = Settings.from_parameters(self.parameters | cones)
        return cones

    def resolve(self, topic: str) -> str:
        """Return the full name of a topic of the settings."""
        return resolve(topic, self._namespace)

    def note(self, notices: Iterable[Notice]) -> None:
        """Keep those of a new kind."""
        for key, text in notices:
            if len(self.notices) < _MAX_NOTICES:
                self.notices.setdefault(key, text)

    def explain(self, sensors: Iterable[SensorHealth], missing: Sequence[str]) -> str:
        """Say why the messages led nowhere: the first fault, then the inputs that are lacking."""
        useless = [item for item in sensors if item.problem and item.discards and not item.used]
        faults = [f'{item.name}: {item.problem}' for item in useless] or [*self.notices.values()]
        return '; '.join([*faults[:1], *(f'waiting for {item}' for item in missing[:3])])

    def messages(self) -> Iterator[tuple[Role, str, Any, float]]:
        """Yield role, topic, message (perhaps `Undecodable`) and arrival time, in order."""
        roles = {topic: item.role for topic, item in self._inputs.items()}
        items = progress(self._bag.messages(roles, whole=False), self._bag.count(roles), 'messages')
        for topic, arrival, message in items:
            yield roles[topic], topic, message, arrival
