"""Odometry from its topic and from /tf, and the transform that is then sent."""

import math

import pytest
from stream_samples import (
    MESSAGES,
    START,
    by_arrival,
    circling,
    holds,
    imu,
    journey,
    link,
    localize,
    odometry,
    take_all,
    warnings_of,
    without,
)

from sonar_localizer.files.bags import message_factory
from sonar_localizer.geometry import compose, distance, invert
from sonar_localizer.stream import Outputs

FILTER_ORIGIN = (4.0, -3.0, 1.0)  # Far from where the wheels' odometry began.


def on_tf(time, pose, parent='odom', child='base_link', delay=0.0):
    message = MESSAGES.tf([MESSAGES.transform(START + time, parent, child, pose)])
    return 'transforms', '/tf', message, START + time + delay


def filtered(duration, mount=(0.0, 0.0, 0.0), begin=0.0, **options):
    """Odom to base at 40 Hz, out of step with the odometry topic."""
    times = [begin + 0.003 + tick / 40 for tick in range(round((duration - begin) * 40))]
    poses = [compose(compose(FILTER_ORIGIN, circling(time)), invert(mount)) for time in times]
    return [on_tf(time, pose, **options) for time, pose in zip(times, poses, strict=True)]


def run(events, **values):
    """Return the warnings, and each correction with the estimate that it came from."""
    localizer, estimates = localize(by_arrival(events), **values)
    outputs = Outputs(message_factory, localizer.settings)
    sent = [(link, estimate) for estimate in estimates if (link := outputs.correction(estimate))]
    assert sent and all(holds(estimate) for _, estimate in sent)
    return ' | '.join(notice.text for notice in localizer.take_warnings()), sent, outputs


@pytest.mark.parametrize(
    ('has_topic', 'values', 'delay'),
    [
        (True, {}, 0.0),
        (True, {'odom_source': 'topic'}, 0.3),
        (True, {'odom_source': 'tf'}, 0.0),
        (False, {}, 0.0),
        (False, {'odom_source': 'tf', 'odom_topic': ''}, 0.0),
        (False, {'odom_topic': ''}, 0.0),
    ],
)
def test_map_to_odom_fits_the_odom_to_base_that_is_on_tf(has_topic, values, delay):
    events = journey(7)
    if not has_topic or values.get('odom_source') == 'tf':
        events = without(events, 'odometry')
    warnings, sent, _ = run(events + filtered(7.5, delay=delay), **values)
    assert not warnings
    for correction, estimate in [item for item in sent if 0.5 < item[1].stamp - START < 6.9]:
        assert correction[:2] == ('map', 'odom')
        chained = compose(correction.pose, compose(FILTER_ORIGIN, circling(estimate.stamp - START)))
        assert distance(chained, estimate.pose) < 0.02
    assert (sent[-8][1].moment.odometry is None) == (values == {'odom_topic': ''})


def test_odom_to_base_is_followed_through_other_frames_past_other_joints():
    mount = (0.2, 0.0, 0.0)
    events = [link('footprint', 'base_link', 0.2), *without(journey(3), 'odometry')]
    events += filtered(3.2, mount, child='footprint')
    events += filtered(3.2, parent='base_link', child='wheel') + filtered(
        3.2, parent='map', child='odom'
    )
    warnings, sent, _ = run(events)
    assert not warnings and sent[-1][0].pose == pytest.approx(invert(FILTER_ORIGIN), abs=0.4)
    assert sent[-1][1].odom_to_base == pytest.approx(
        compose(FILTER_ORIGIN, circling(sent[-1][1].stamp - START)), abs=1e-3
    )


@pytest.mark.parametrize('silence', [(0, 2), (2, 9), (2, 4)], ids=['late', 'dies', 'pauses'])
def test_one_source_takes_over_from_the_other_without_a_jump(silence):
    events = by_arrival(without(journey(6), 'odometry', *silence) + filtered(6))
    intake, steps = take_all(events)
    known = [step.moment for step in steps if step.moment.odometry]
    assert known[-1].stamp > START + 5.8 and 'jump' not in warnings_of(intake)
    for moment in known:
        step = compose(invert(known[0].odometry), moment.odometry)
        truth = compose(invert(circling(known[0].stamp - START)), circling(moment.stamp - START))
        assert step == pytest.approx(truth, abs=0.005)
    in_use = intake.stats.topics['/tf'].role == 'odometry'
    assert in_use == (silence[1] > 6)


def test_without_odometry_the_transform_goes_to_the_top_of_the_tree_stamped_when_it_holds():
    events = [link('footprint', 'base_link', 0.2), *without(journey(3), 'odometry')]
    _, sent, outputs = run(events, odom_topic='')
    correction, estimate = sent[-1]
    assert correction[:2] == ('map', 'footprint')
    assert compose(correction.pose, (0.2, 0.0, 0.0)) == pytest.approx(estimate.pose)
    stamp = outputs.tf(correction, estimate.stamp + 0.3).transforms[0].header.stamp
    assert stamp.sec + stamp.nanosec * 1e-9 == pytest.approx(estimate.stamp, abs=1e-6)


def test_an_odometry_frame_of_another_name_is_named_and_the_base_keeps_one_parent():
    warnings, sent, _ = run(without(journey(5), 'odometry') + filtered(5.2, parent='odom_combined'))
    assert "'odom_combined'" in warnings and 'odom_frame_id' in warnings
    assert {correction.child for correction, _ in sent} == {'odom_combined'}


def test_our_own_map_to_base_is_not_taken_for_odometry():
    _, sent, _ = run(without(journey(3), 'odometry') + filtered(3, parent='map'), odom_topic='')
    assert {correction.child for correction, _ in sent} == {'base_link'}


def driven(pose_at, speed=0.0, turn_rate=0.0):
    events = []
    for time in [tick / 10 for tick in range(60)]:
        events.append(odometry(time, pose_at(time)))
        twist = events[-1][2].twist.twist
        twist.linear.x, twist.angular.z = speed * (time < 5), turn_rate * (time < 5)
    return take_all(events)[0]


@pytest.mark.parametrize('twist', [{'speed': 0.3}, {'turn_rate': -0.5}])
def test_a_pose_that_its_twist_contradicts_is_named_and_is_not_rest(twist):
    intake = driven(lambda time: (1 + 0.3 * min(time, 2), 0, 0.5 * min(time, 2)), **twist)
    assert 'only the twist' in warnings_of(intake)
    assert intake.history.odometer.latest == pytest.approx(START + 2)


def test_the_step_across_a_freeze_is_not_believed():
    intake = driven(lambda time: (1 + 0.3 * (min(time, 1) + max(time - 4, 0) * 3), 0, 0), speed=0.3)
    before, after = map(intake.history.odometer.at, (START + 1, START + 4.5))
    assert before.stretch != after.stretch and after.unseen_path is None


@pytest.mark.parametrize(
    ('pose_at', 'twist'),
    [
        (lambda time: (1 + 0.3 * time, 0, 0), {}),
        (lambda time: (1, 0, 0), {'speed': 0.005, 'turn_rate': 0.02}),
        (lambda time: (1 + 0.3 * math.floor(time * 4) / 4, 0, 0), {'speed': 0.3}),
    ],
    ids=['no twist', 'noise at rest', 'slow pose'],
)
def test_ordinary_twists_give_no_warning(pose_at, twist):
    intake = driven(pose_at, **twist)
    assert not warnings_of(intake) and intake.history.odometer.latest > START + 5.8


def test_a_hint_without_odometry_says_once_that_it_is_a_bound():
    intake, _ = take_all([imu(t, 0) for t in range(30)], heading_trust='hint', odom_topic='')
    assert warnings_of(intake).count('acts as bound') == 1


@pytest.mark.parametrize('values', [{'heading_topic': ''}, {'heading_trust': 'relative'}])
def test_without_a_bound_compass_it_is_odometry_that_is_awaited(values):
    intake, _ = take_all(without(without(journey(7), 'odometry'), 'heading'), **values)
    assert intake.missing() == ('a usable odometry on /robot/odom or /tf',)
    assert 'odometry is needed unless a compass is bound' in warnings_of(intake)
