"""How the field benchmark counts, and a short slice of it."""

import pytest

from benchmarks.field_drive import Log, incidents, run_drive
from sonar_localizer.simulation import Scenario, generate_building

BUILDING = generate_building(3, (14, 10))
ROBOT = {'seed': 3, 'sonars': 8, 'rate': 4.0, 'speed': 0.5}


def kinds(**log):
    return [(item.kind, item.start, item.end) for item in incidents(Log(**log))]


def test_a_miss_is_silent_unless_a_warning_or_the_state_casts_doubt_on_all_of_it():
    misses = [(float(when), 'tracking', 0.5) for when in (10, 11, *range(30, 45), 60)]
    misses.append((80.0, 'searching', 3.0))
    log = {'misses': misses, 'warnings': [(44.0, 'a'), (62.0, 'b')]}
    assert kinds(**log, faults=[(40.0, 'slip'), (59.0, 'door')]) == [
        ('silent miss', 10, 11),
        ('silent miss', 30, 44),
        ('warned miss', 60, 60),
        ('warned miss', 80, 80),
    ]


def test_a_lasting_warning_counts_once_and_is_false_without_a_fault_before_it():
    warnings = [(5.0, 'off by 1 m'), (15.0, 'off by 2 m'), (50.0, 'off by 1 m'), (90.0, 'other')]
    found = kinds(warnings=warnings, faults=[(45.0, 'slip'), (91.0, 'box')])
    assert found == [('false warning', 5, 5), ('false warning', 90, 90)]


def test_the_first_search_is_no_loss():
    names = ['searching', 'tracking', 'lost', 'searching', 'tracking', 'searching']
    assert kinds(states=list(enumerate(names))) == [('loss', 2, 4), ('loss', 5, 5)]


@pytest.mark.parametrize('compass', ['good', 'none'])
def test_a_healthy_robot_has_no_incident(compass):
    log = run_drive(BUILDING, Scenario(**ROBOT, compass=compass), 8)
    assert incidents(log) == [] and log.states[-1][1] == 'tracking'


@pytest.mark.parametrize('compass', ['good', 'none'])
def test_the_robot_is_held_past_boxes_doors_people_and_dropouts(compass):
    faults = {'boxes': 4.0, 'shut_doors': 0.5, 'people': 4.0, 'dropouts': 2.0}
    log = run_drive(BUILDING, Scenario(**ROBOT, **faults, compass=compass), 20)
    assert {'box', 'door'} < {name for _, name in log.faults}
    assert incidents(log) == [] and log.states[-1][1] == 'tracking'
