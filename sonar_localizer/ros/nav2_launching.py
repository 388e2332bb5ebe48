"""Nav2's map server and lifecycle manager, with the localizer under AMCL's name."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from launch.actions import OpaqueFunction
from launch.frontend.parse_substitution import parse_substitution
from launch.utilities import perform_substitutions
from launch_ros.actions import LoadComposableNodes, Node
from launch_ros.descriptions import ComposableNode

from ..files.documents import MAX_BYTES, without_comments
from ..files.localizer_parameters import AMCL
from ..files.maps import is_learnt
from ..files.sections import NODE
from ..files.text import naming, read_text
from ..stream import OUTPUT_TYPES
from .launching import (
    OWN_TF,
    PACKAGE,
    Values,
    config_file,
    declare,
    fail_with_process,
    is_set,
    passable,
    path_argument,
    read_for,
    read_for_localizer,
    sim_time,
)

_MAP_SERVER, _MANAGER = 'map_server', 'lifecycle_manager_localization'
# The package, executable and component class of each.
_SERVERS = {
    _MAP_SERVER: ('nav2_map_server', 'map_server', 'MapServer'),
    _MANAGER: ('nav2_lifecycle_manager', 'lifecycle_manager', 'LifecycleManager'),
}
_RESPAWN_DELAY = 2.0  # Seconds, as in nav2_bringup.
# Seconds. The manager hangs if a node is not back this long after its bond broke; Nav2's is 4.
_RESPAWN_BOND_TIMEOUT = 10.0


def nav2_arguments() -> list[Any]:
    """Declare the arguments of localization_launch.py."""
    return declare(
        {
            'namespace': ('', 'Namespace of the nodes, their topics and their TF.'),
            'map': ('', 'A map_server YAML file. Empty: as in params_file.'),
            'use_sim_time': ('false', 'Follow /clock: true or false.'),
            'params_file': (config_file('localizer.yaml'), 'Your nav2_params.yaml.'),
            'autostart': ('true', 'Let the lifecycle manager activate the nodes.'),
            'use_composition': ('False', "Load Nav2's two nodes into container_name."),
            'use_intra_process_comms': ('False', 'For those two nodes, when they are composed.'),
            'container_name': ('nav2_container', 'The running container to load them into.'),
            'use_respawn': ('False', 'Restart a process that dies, and do not end the launch.'),
            'log_level': ('info', 'Of every process.'),
        }
    )


def nav2_localization() -> Any:
    """Start the three nodes."""
    return OpaqueFunction(function=_start)


def _start(context: Any) -> list[Any]:
    arguments = context.launch_configurations
    # Up to Kilted, nav2_bringup pushes the namespace before it includes this file; later, not.
    pushed = arguments.get('ros_namespace', '').strip('/')
    namespace = '/' + (pushed or arguments['namespace'].strip('/'))
    path = path_argument(context, 'params_file')
    with _substituted(context, path) as copy:
        own, notes = read_for_localizer(copy, namespace)
        values = {name: read_for(name, copy, namespace) for name in _SERVERS}
    if is_set(context, 'use_respawn'):
        values[_MANAGER].setdefault('bond_timeout', _RESPAWN_BOND_TIMEOUT)
    if map_file := path_argument(context, 'map'):
        values[_MAP_SERVER]['yaml_filename'] = map_file
    values[_MANAGER] |= {
        'autostart': is_set(context, 'autostart'),
        'node_names': [_MAP_SERVER, AMCL],
    }
    # On the map topic, learnt furniture looks like walls. So such a map is read from its file.
    served = str(values[_MAP_SERVER].get('yaml_filename', ''))
    values[AMCL] = own | {'autostart': False, 'map_file': served if is_learnt(served) else ''}
    values = {name: passable(given) | sim_time(context) for name, given in values.items()}
    localizer = _process(context, AMCL, namespace, values[AMCL])
    if is_set(context, 'use_composition'):
        return [*notes, localizer, _components(context, namespace, values)]
    servers = [_process(context, name, namespace, values[name]) for name in _SERVERS]
    return [*notes, localizer, *servers]


@contextmanager
def _substituted(context: Any, path: str) -> Iterator[str]:
    """Give a copy of a file with `$(...)` substituted. As in Nav2, comments are left out first."""
    with naming(path):
        text = without_comments(read_text(Path(path), MAX_BYTES))
    with TemporaryDirectory() as folder:
        copy = Path(folder) / Path(path).name
        copy.write_text(perform_substitutions(context, parse_substitution(text)), encoding='utf-8')
        yield str(copy)


def _process(context: Any, name: str, namespace: str, values: Values) -> Any:
    if name == AMCL:  # The outputs keep their usual names, which the RViz view shows.
        package, executable = PACKAGE, 'localizer_node'
        remappings = [(f'~/{topic}', f'{NODE}/{topic}') for topic in OUTPUT_TYPES]
    else:
        (package, executable, _), remappings = _SERVERS[name], []
    respawns = is_set(context, 'use_respawn')
    return Node(
        package=package,
        executable=executable,
        name=name,
        namespace=namespace,
        parameters=[values],
        remappings=[*OWN_TF, *remappings],
        arguments=['--ros-args', '--log-level', context.launch_configurations['log_level']],
        output='screen',
        respawn=respawns,
        respawn_delay=_RESPAWN_DELAY,
        on_exit=None if respawns else fail_with_process,
    )


def _components(context: Any, namespace: str, values: dict[str, Values]) -> Any:
    """Only C++ nodes can be composed, so the localizer is always a process of its own."""
    options = {'use_intra_process_comms': is_set(context, 'use_intra_process_comms')}
    container = context.launch_configurations['container_name']
    return LoadComposableNodes(
        target_container=f'{namespace.rstrip("/")}/{container}',
        composable_node_descriptions=[
            ComposableNode(
                package=package,
                plugin=f'{package}::{component}',
                name=name,
                namespace=namespace,
                parameters=[values[name]],
                remappings=OWN_TF,
                extra_arguments=[options],
            )
            for name, (package, _, component) in _SERVERS.items()
        ],
    )
