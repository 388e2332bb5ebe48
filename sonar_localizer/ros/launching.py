"""What the launch files share: their arguments, the two nodes and RViz."""

from __future__ import annotations

import os
from typing import Any

from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.substitutions import FindPackageShare

from ..files.localizer_parameters import read_localizer_parameters, sections_for
from ..files.sections import NODE, read_sections, split_name, values_of
from ..files.text import naming

PACKAGE = 'sonar_localizer'
OWN_TF = [('/tf', 'tf'), ('/tf_static', 'tf_static')]
"""The remappings that put TF in a node's namespace."""
Values = dict[str, object]


def common_arguments(params_file: str, use_sim_time: str = '') -> list[Any]:
    """Declare the arguments of every launch file. `params_file` is the default, in config/."""
    arguments = {
        'namespace': ('', 'Namespace of the nodes and of their relative topics.'),
        'params_file': (config_file(params_file), 'Parameter file.'),
        'use_sim_time': (use_sim_time, 'Follow /clock: true or false. Empty: as in params_file.'),
        'rviz': ('false', 'Start RViz with the supplied view.'),
        'map': ('', 'A map_server YAML file, to load and publish. Empty: as in params_file.'),
        'namespace_tf': ('false', 'Put /tf and /tf_static in the namespace, as Nav2 does.'),
    }
    return declare(arguments)


def declare(arguments: dict[str, tuple[Any, str]]) -> list[Any]:
    """Declare launch arguments, given each one's default and description."""
    return [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in arguments.items()
    ]


def localizer(*, loads_map: bool = True) -> Any:
    """Start the localizer."""
    return OpaqueFunction(function=_node, args=['localizer_node', NODE, loads_map])


def simulator() -> Any:
    """Start the simulator."""
    return OpaqueFunction(function=_node, args=['simulator_node', 'sonar_simulator', True])


def rviz() -> Any:
    """Start RViz if the argument `rviz` says so."""
    return OpaqueFunction(function=_rviz, condition=IfCondition(LaunchConfiguration('rviz')))


def read_for_localizer(path: str, namespace: str, **options: bool) -> tuple[Values, list[Any]]:
    """Return the localizer's parameters, and the actions that log what was passed over."""
    found = read_localizer_parameters(path, namespace, **options)
    return found.values, [LogInfo(msg=f'{path}: {note}') for note in found.notes]


def read_for(node: str, path: str, namespace: str) -> Values:
    """Return another node's parameters, of which the file need have none."""
    with naming(path):
        sections = sections_for(read_sections(path), node, split_name(namespace))
        return values_of(sections, strict=False)


def passable(values: Values) -> Values:
    """launch_ros cannot pass an empty list on; the node names a list of '' as a bad value."""
    return {key: [''] if value == [] else value for key, value in values.items()}


def fail_with_process(event: Any, context: Any) -> None:
    """As `on_exit`, end the launch with a status other than 0 if the process has failed."""
    if event.returncode and not context.is_shutdown:  # `Shutdown` would give the status 0.
        raise ChildProcessError(f'{event.process_name} failed with status {event.returncode}')


def path_argument(context: Any, argument: str) -> str:
    """Return an argument that names a file, as an absolute path; empty if it is."""
    given = context.launch_configurations[argument]
    return os.path.abspath(os.path.expanduser(given)) if given else ''


def _node(context: Any, executable: str, name: str, loads_map: bool) -> list[Any]:
    path = path_argument(context, 'params_file')
    namespace = context.launch_configurations['namespace']
    if name == NODE:
        values, notes = read_for_localizer(path, namespace, beside_amcl=True)
    else:
        values, notes = read_for(name, path, namespace), []
    if loads_map and (map_file := path_argument(context, 'map')):
        values['map_file'] = map_file
    node = Node(
        package=PACKAGE,
        executable=executable,
        name=name,
        parameters=[passable(values) | sim_time(context)],
        output='screen',
        on_exit=fail_with_process,
        **_placement(context),
    )
    return [*notes, node]


def _rviz(context: Any) -> list[Any]:
    return [
        Node(
            package='rviz2',
            executable='rviz2',
            arguments=['-d', config_file('sonar_localizer.rviz')],
            parameters=[sim_time(context)],
            **_placement(context),
        )
    ]


def _placement(context: Any) -> dict[str, Any]:
    own_tf = is_set(context, 'namespace_tf')
    return {
        'namespace': context.launch_configurations['namespace'] or None,
        'remappings': OWN_TF if own_tf else [],
    }


def sim_time(context: Any) -> Values:
    """Return `use_sim_time` as a parameter, unless the argument leaves it to the file."""
    given = context.launch_configurations['use_sim_time']
    return {'use_sim_time': is_set(context, 'use_sim_time')} if given else {}


def is_set(context: Any, argument: str) -> bool:
    """Read an argument that is true or false."""
    return bool(IfCondition(LaunchConfiguration(argument)).evaluate(context))


def config_file(name: str) -> Any:
    """Return the path of one of the files in config/."""
    return PathJoinSubstitution([FindPackageShare(PACKAGE), 'config', name])
