"""What the launch files share: their arguments, the two nodes and RViz."""

from __future__ import annotations

import os
from typing import Any

from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.substitutions import FindPackageShare

from ..errors import InputError
from ..files import read_parameters

_PACKAGE = 'sonar_localizer'


def common_arguments(params_file: str, use_sim_time: str = '') -> list[Any]:
    """Declare the arguments of every launch file. `params_file` is the default, in config/."""
    arguments = {
        'namespace': ('', 'Namespace of the nodes and of their relative topics.'),
        'params_file': (_config(params_file), 'Parameter file.'),
        'use_sim_time': (use_sim_time, 'Follow /clock: true or false. Empty: as in params_file.'),
        'rviz': ('false', 'Start RViz with the supplied view.'),
        'map': ('', 'A map_server YAML file, to load and publish. Empty: as in params_file.'),
        'namespace_tf': ('false', 'Put /tf and /tf_static in the namespace, as Nav2 does.'),
    }
    return [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in arguments.items()
    ]


def localizer(*, loads_map: bool = True) -> Any:
    """Start the localizer."""
    return OpaqueFunction(function=_node, args=['localizer_node', 'sonar_localizer', loads_map])


def simulator() -> Any:
    """Start the simulator."""
    return OpaqueFunction(function=_node, args=['simulator_node', 'sonar_simulator', True])


def rviz() -> Any:
    """Start RViz if the argument `rviz` says so."""
    return OpaqueFunction(function=_rviz, condition=IfCondition(LaunchConfiguration('rviz')))


def _node(context: Any, executable: str, name: str, loads_map: bool) -> list[Any]:
    arguments = context.launch_configurations
    try:
        path = os.path.expanduser(arguments['params_file'])
        parameters = _read(path, name, arguments['namespace'])
    except InputError:
        if name == 'sonar_localizer':
            raise
        parameters = {}  # A file need not mention the simulator.
    if loads_map and arguments['map']:
        parameters['map_file'] = os.path.abspath(os.path.expanduser(arguments['map']))
    # launch_ros cannot pass an empty list on; the node names either of these as a bad value.
    parameters = {key: [''] if value in ([], None) else value for key, value in parameters.items()}
    return [
        Node(
            package=_PACKAGE,
            executable=executable,
            name=name,
            parameters=[parameters | _sim_time(context)],
            output='screen',
            on_exit=_end_on_failure,
            **_placement(context),
        )
    ]


def _rviz(context: Any) -> list[Any]:
    return [
        Node(
            package='rviz2',
            executable='rviz2',
            arguments=['-d', _config('sonar_localizer.rviz')],
            parameters=[_sim_time(context)],
            **_placement(context),
        )
    ]


def _read(path: str, node: str, namespace: str) -> dict[str, object]:
    """Read a node's parameters. A file that names no namespace serves in any, as in Nav2."""

    def section(place: str) -> dict[str, object] | None:
        try:
            return read_parameters(path, node, place)
        except InputError:
            return None

    own = section(namespace)
    is_named = own is not None and own != section('/some_other_namespace')
    found = own if is_named else section('/') or own
    return read_parameters(path, node, namespace) if found is None else found


def _end_on_failure(event: Any, context: Any) -> Any:
    if event.returncode and not context.is_shutdown:
        return Shutdown(reason=f'{event.process_name} failed')
    return None


def _placement(context: Any) -> dict[str, Any]:
    own_tf = _is_set(context, 'namespace_tf')
    return {
        'namespace': context.launch_configurations['namespace'] or None,
        'remappings': [('/tf', 'tf'), ('/tf_static', 'tf_static')] if own_tf else [],
    }


def _sim_time(context: Any) -> dict[str, object]:
    given = context.launch_configurations['use_sim_time']
    return {'use_sim_time': _is_set(context, 'use_sim_time')} if given else {}


def _is_set(context: Any, argument: str) -> bool:
    return bool(IfCondition(LaunchConfiguration(argument)).evaluate(context))


def _config(name: str) -> Any:
    return PathJoinSubstitution([FindPackageShare(_PACKAGE), 'config', name])
