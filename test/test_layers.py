"""Imports point down the table of docs/architecture.md only."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

SOURCE = Path(__file__).parents[1] / 'sonar_localizer'
LAYERS = [
    {'sets', 'errors', 'geometry', 'decoding', 'released'},
    {'sonar', 'zones'},
    {'tracking'},
    {'stream'},
    {'simulation', 'calibration', 'plans', 'guard'},
    {'files'},
    {'evaluation'},
    {'plotting'},
    {'api', 'cli', 'ros'},
    {'__main__', '__init__'},
]
PARTS_MEET = {'margins', '__init__', 'tracker', 'report'}
ROS = {'rclpy', 'launch', 'launch_ros', 'ament_index_python', 'std_srvs', 'rcl_interfaces'}
LIBRARIES = {
    'plotting': {'matplotlib', 'cv2', 'PIL'},
    'sonar': {'cv2'},
    'tracking': {'cv2'},
    'simulation': {'cv2'},
    'plans': {'cv2'},
    'calibration': {'cv2'},
    'files': {
        'cv2',
        'PIL',
        'pypdfium2',
        'yaml',
        'rosbags',
        'lz4',
        'zstandard',
        'backports',
        'compression',
    },
    'cli': {'tqdm'},
    'ros': {'cv2'} | ROS,
}


def imported(path):
    package = ['sonar_localizer', *path.relative_to(SOURCE).parent.parts]
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split('.') for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else []
            base += node.module.split('.') if node.module else []
            yield from ([*base, alias.name] for alias in node.names)


def height(part):
    return next(index for index, layer in enumerate(LAYERS) if part in layer)


@pytest.mark.parametrize('part', sorted(set().union(*LAYERS)))
def test_a_part_imports_only_what_is_below_it(part):
    paths = [*SOURCE.glob(f'{part}.py'), *SOURCE.glob(f'{part}/**/*.py')]
    assert paths
    allowed = {'numpy', *sys.stdlib_module_names, *LIBRARIES.get(part, ())}
    for path in paths:
        for top, *rest in imported(path):
            if top == 'sonar_localizer':
                assert rest[0] == part or height(rest[0]) < height(part), path
            else:
                assert top in allowed or (part == 'ros' and top.endswith('_msgs')), path


@pytest.mark.parametrize(
    ('part', 'closed'),
    [('set', {'pose', 'monitor', 'tracker', 'report'}), ('pose', {'set', 'monitor', 'tracker'})],
)
def test_the_set_and_the_pose_know_nothing_of_each_other(part, closed):
    shared = [path for path in SOURCE.glob('tracking/*.py') if path.stem not in PARTS_MEET]
    for path in [*SOURCE.glob(f'tracking/{part}/*.py'), *shared]:
        inside = {name[2] for name in imported(path) if name[:2] == ['sonar_localizer', 'tracking']}
        assert not inside & closed, path


def test_every_part_is_in_the_table():
    parts = {path.relative_to(SOURCE).parts[0].removesuffix('.py') for path in SOURCE.rglob('*.py')}
    assert parts == set().union(*LAYERS)


def test_plot_paving_needs_only_numpy_and_matplotlib():
    hidden = "sys.modules.update(dict.fromkeys(['cv2', 'yaml', 'rosbags', 'tqdm', 'rclpy']))"
    code = f'import sys; {hidden}; from sonar_localizer.plotting import plot_paving'
    assert subprocess.run([sys.executable, '-c', code], cwd=SOURCE.parent).returncode == 0


def test_no_module_imports_itself_by_way_of_others():
    def name(path):
        return '.'.join(path.relative_to(SOURCE.parent).with_suffix('').parts)

    paths = [path for path in SOURCE.rglob('*.py') if path.name != '__init__.py']
    graph = {name(path): {'.'.join(parts[:-1]) for parts in imported(path)} for path in paths}
    assert set(TopologicalSorter(graph).static_order()) >= graph.keys()
