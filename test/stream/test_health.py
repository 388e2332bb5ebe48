import copy
import math

import pytest
from stream_samples import START, imu, journey, localize, sonar, without

EVENTS = journey(12)
AT_START = {'set_initial_pose': True, 'initial_pose__x': 3, 'initial_pose__y': 1}


def sensors_of(localizer):
    return {sensor.name: sensor for sensor in localizer.health().sensors}


def test_rates_counts_and_agreement_of_a_sound_robot():
    localizer, estimates = localize(EVENTS, **AT_START)
    health, sensors = localizer.health(), sensors_of(localizer)
    assert (health.state, health.updates) == ('tracking', len(estimates))
    assert health.area == estimates[-1].area
    assert health.mean_solve_seconds > 0
    assert '/robot/sonar' not in sensors
    for name in ('s0', 's1', 's2', 's3', '/robot/imu', '/robot/odom'):
        assert sensors[name].rate == pytest.approx(10)
        assert sensors[name].used + sum(sensors[name].discards.values()) == 120
        assert sensors[name].received == 120
    assert sensors['s0'].agreement > 0.9
    assert abs(sensors['s0'].bias) < 0.05


def test_the_figures_point_at_a_sonar_that_reads_long():
    events = copy.deepcopy(EVENTS)
    for role, _, message, _ in events:
        if role == 'sonar' and message.header.frame_id == 's2':
            message.range += 0.5
    localizer, _ = localize(events, **AT_START, outlier_rate=0.3)
    assert sensors_of(localizer)['s2'].bias == pytest.approx(0.5, abs=0.1)
    (problem,) = localizer.health().problems
    assert problem.startswith('s2: only ')


def test_silent_and_absent_inputs_are_named():
    events = without(without(EVENTS, 'odometry'), 'heading', 8)
    localizer, _ = localize(events, sonar_topics=['sonar', 'rear'])
    problems = ' | '.join(localizer.health().problems)
    assert '/robot/odom: no message yet' in problems
    assert '/robot/rear: no message yet' in problems
    assert '/robot/imu: silent for 4 s' in problems


def test_a_sonar_that_never_echoes_is_named():
    events = [e for tick in range(200) for e in (imu(tick / 10, 0), sonar(tick / 10, math.nan))]
    assert 'no echo in 200 pings' in sensors_of(localize(events)[0])['s0'].problem


def test_warnings_are_throttled_but_every_discard_is_counted():
    localizer, _ = localize([sonar(tick / 10, 1.0, cone=0) for tick in range(250)])
    keys = [notice.key for notice in localizer.take_warnings()]
    assert keys.count('s0: bad field_of_view') == 3
    assert sensors_of(localizer)['s0'].discards == {'bad field_of_view': 250}
    assert not localizer.take_warnings()


def test_a_message_of_the_wrong_type_is_named():
    localizer, _ = localize([('sonar', '/robot/sonar', 1.5, START)])
    localizer.refuse('/robot/imu', 'wrong type', 'it carries std_msgs/msg/Float64')
    sensors = sensors_of(localizer)
    assert sensors['/robot/sonar'].discards == {'malformed': 1}
    assert sensors['/robot/imu'].problem == 'it carries std_msgs/msg/Float64'


def test_names_cannot_control_a_terminal():
    localizer, _ = localize([sonar(time, 1.0, 'a\x1b[2J\n') for time in (0, 3)])
    health = localizer.health()
    texts = [*health.problems, *health.waiting_for, *(sensor.name for sensor in health.sensors)]
    texts += [notice.text for notice in localizer.take_warnings()]
    assert 'a\\x1b[2J\\n' in texts
    assert all(text.isprintable() for text in texts)


def test_parameters_for_a_misspelt_frame_are_named():
    events = [sonar(tick / 10, 1.0, name) for tick in range(70) for name in ('s0', 'front')]
    localizer, _ = localize(events, sonars__frnot__pose=[0, 0, 0])
    (text,) = [notice.text for notice in localizer.take_warnings() if 'frnot' in notice.text]
    assert text.endswith('no message has that frame_id; those without parameters are front')
