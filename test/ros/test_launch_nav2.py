"""What nav2_localization.launch.py would start, and how a launch ends when a process fails."""

import sys

import pytest

pytest.importorskip('launch_testing', reason='launch_testing is not installed (it is not on PyPI)')

import yaml
from launch.actions import ExecuteProcess
from launch_ros.utilities import evaluate_parameters, normalize_parameters

from launch import LaunchContext, LaunchDescription, LaunchService
from sonar_localizer.ros import nav2_launching
from sonar_localizer.ros.launching import fail_with_process

PARAMETERS = {
    'amcl': {'alpha1': 0.2, 'base_frame_id': '$(var base)', 'transform_tolerance': 0.5},
    'map_server': {'yaml_filename': 'old.yaml', 'frame_id': 'map'},
    'sonar_localizer': {'sonar_topics': ['front'], 'heading_topic': '', 'autostart': True},
}


@pytest.mark.parametrize('place', [{'namespace': 'a'}, {'namespace': 'a', 'ros_namespace': '/a'}])
def test_the_three_nodes_get_their_names_and_parameters(place, tmp_path, monkeypatch):
    path, context, nodes = tmp_path / 'nav2.yaml', LaunchContext(), {}
    path.write_text(yaml.dump({name: {'ros__parameters': own} for name, own in PARAMETERS.items()}))
    path.write_text(path.read_text() + '# yaml_filename: $(find-pkg-share old_robot)/map.yaml\n')
    given = {'params_file': str(path), 'map': '/new.yaml', 'base': 'foot', **place}
    given['use_respawn'] = 'true'
    context.launch_configurations.update(given)
    monkeypatch.setattr(nav2_launching, 'Node', lambda name, **node: nodes.setdefault(name, node))
    for action in [*nav2_launching.nav2_arguments(), nav2_launching.nav2_localization()]:
        action.execute(context)
    assert {node['namespace'] for node in nodes.values()} == {'/a'}
    values = {
        name: evaluate_parameters(context, normalize_parameters(node['parameters']))[0]
        for name, node in nodes.items()
    }
    wanted = {'base_frame_id': 'foot', 'heading_topic': '', 'autostart': False}
    assert wanted.items() <= values['amcl'].items()
    assert values['map_server']['yaml_filename'] == '/new.yaml'
    assert list(values['lifecycle_manager_localization']['node_names']) == ['map_server', 'amcl']
    assert values['lifecycle_manager_localization']['bond_timeout'] == 10


@pytest.mark.parametrize('status', [0, 3])
def test_a_launch_fails_with_its_process(status):
    command, service = [sys.executable, '-c', f'raise SystemExit({status})'], LaunchService()
    process = ExecuteProcess(cmd=command, on_exit=fail_with_process)
    service.include_launch_description(LaunchDescription([process]))
    assert bool(service.run()) == bool(status)
