"""docs/node.md and config/ against the code. Run this file to rewrite the manual's tables."""

import re
from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml

from sonar_localizer.files import read_parameters
from sonar_localizer.simulation import Scenario, localizer_parameters
from sonar_localizer.stream import OUTPUT_TYPES, SONAR_PARAMETERS, Settings, parameters
from sonar_localizer.tracking import PROFILES

ROOT = Path(__file__).parents[2]
MANUAL, CONFIG = ROOT / 'docs' / 'node.md', ROOT / 'config'
TABLE = re.compile(r'\| Parameter \| Default \|.*?\n\n', re.DOTALL)


def shown(value):
    if value is None:
        return 'unset'
    if isinstance(value, tuple):
        return f'`[{", ".join(value)}]`'
    if isinstance(value, bool | str):
        return f'`{str(value).lower() or repr(value)}`'
    return f'{value:g}'


def table(variants, prefix=''):
    """Lay out parameters, given each one's row under each profile."""
    lines = ['| Parameter | Default | Allowed | Live | Meaning |', '|---|---|---|---|---|']
    for row, *others in variants:
        defaults = [shown(item.default) for item in (row, *others)]
        default = ' / '.join(defaults if len(set(defaults)) > 1 else defaults[:1])
        allowed = ' to '.join(map(shown, row.limits or ())) + ', '.join(
            map(shown, row.choices or ())
        )
        cells = [f'`{prefix}{row.name}`', default, allowed, 'yes' * row.live, row.description]
        lines.append(f'| {" | ".join(cells)} |')
    return '\n'.join(lines) + '\n\n'


def tables():
    general = zip(*(parameters(profile).values() for profile in PROFILES), strict=True)
    return [table(general), table(zip(SONAR_PARAMETERS.values()), 'sonars.<frame>.')]


def test_the_manual_lists_the_parameters_as_they_are():
    assert TABLE.findall(MANUAL.read_text()) == tables(), f'to update it: python {__file__}'


def test_the_manual_names_every_output():
    assert [name for name in OUTPUT_TYPES if f'`~/{name}`' not in MANUAL.read_text()] == []


@pytest.mark.parametrize('path', sorted(CONFIG.glob('*.yaml')), ids=lambda path: path.name)
def test_each_parameter_file_is_valid_in_any_namespace(path):
    values = read_parameters(path, namespace='/any/robot')
    assert Settings.from_parameters(values).profile == values['profile']


def test_rosdep_requires_only_what_the_node_needs():
    keys = [item.text for item in ElementTree.parse(ROOT / 'package.xml').iter('exec_depend')]
    assert 'rclpy' in keys
    assert not [key for key in keys if re.search('rviz|nav2|bag|matplotlib', key)]


def test_the_manual_names_every_parameter_file_and_launch_file():
    text = ''.join(path.read_text() for path in (ROOT / 'docs').glob('*.md'))
    paths = [*CONFIG.iterdir(), *(ROOT / 'launch').glob('*.launch.py')]
    assert [path.name for path in paths if path.name not in text] == []


def test_the_demos_bounds_are_those_of_its_robot():
    robot = Scenario(**read_parameters(CONFIG / 'demo.yaml', 'sonar_simulator'))
    given = Settings.from_parameters(read_parameters(CONFIG / 'demo.yaml'))
    assert given == Settings.from_parameters(localizer_parameters(robot) | {'trust_search': True})


def test_the_rviz_view_shows_topics_that_exist():
    view = yaml.safe_load((CONFIG / 'sonar_localizer.rviz').read_text())
    topics = {item['Topic']['Value'] for item in view['Visualization Manager']['Displays']}
    ours = {f'sonar_localizer/{name}' for name in OUTPUT_TYPES}
    assert topics - ours == {'map', 'sonar_simulator/truth'}


if __name__ == '__main__':
    fresh = iter(tables())
    MANUAL.write_text(TABLE.sub(lambda _: next(fresh), MANUAL.read_text()))
