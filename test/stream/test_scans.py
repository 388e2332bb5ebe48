"""LaserScan input: how a scan is cut, and that the set holds a robot which has only scans."""

import math

import numpy as np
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
    pings_of,
    room,
    take_all,
    warnings_of,
    without,
)

from sonar_localizer.sonar import enclose_ranges

NAN, INF = math.nan, math.inf


def scan(time, first, step, ranges, frame='s0', *, beam_time=0.0, **fields):
    """A scan whose first beam is at `time`, and which arrives with its last."""
    fields = {'angle_max': first + step * (len(ranges) - 1), 'angle_increment': step, **fields}
    message = MESSAGES.make(
        'sensor_msgs/msg/LaserScan',
        header=MESSAGES.header(START + time, frame),
        angle_min=first,
        time_increment=beam_time,
        range_min=0.1,
        range_max=8.0,
        ranges=np.array(ranges, np.float32),
        **fields,
    )
    end = time + beam_time * (len(ranges) - 1) if math.isfinite(beam_time) else time
    return 'sonar', '/robot/sonar', message, START + end


def cones(*events, **values):
    """Return the intake, and the axis, width and range of each ping that it makes at rest."""
    intake, steps = take_all([odometry(0, (1, 1, 0)), imu(0, 0), *events], **values)
    return intake, np.array([(p.mount[2], p.field_of_view, p.range) for p in pings_of(steps)])


def test_a_narrow_scan_is_one_cone_at_its_least_range():
    _, found = cones(scan(0, -0.1, 0.125, [2, 1.5, INF, 3, 9]))
    assert found == pytest.approx(np.array([(0.15, 0.5, 1.5)]))


def test_a_scan_of_one_beam_has_the_cone_of_its_angles():
    _, found = cones(scan(0, -0.2, 0.0, [2], angle_max=0.2))
    assert found == pytest.approx(np.array([(0, 0.4, 2)]))


def test_a_failed_beam_is_left_out_of_the_cone_as_it_may_hide_something_nearer():
    _, found = cones(scan(0, -0.25, 0.125, [2, NAN, 3, 1.5, 3]))
    assert found == pytest.approx(np.array([(0.125, 0.25, 1.5)]))


def test_beams_far_apart_are_a_cone_each_and_need_its_width():
    four = scan(0, -math.pi / 2, math.pi / 2, [1, 2, INF, 3])
    intake, found = cones(four, sonars__s0__field_of_view=0.47)
    assert found == pytest.approx(
        np.array([(-1, 0.47, 1), (0, 0.47, 2), (2, 0.47, 3)]) * [math.pi / 2, 1, 1]
    )
    assert intake.stats.sonars['s0#2'].discards == {'no echo': 1}
    intake, found = cones(four)
    assert not len(found) and 'sonars.s0.field_of_view' in warnings_of(intake)


def test_a_cone_inherits_the_parameters_of_its_frame():
    own = {
        'sonars.s0.range_offset': 0.5,
        'sonars.s0#1.range_scale': 2,
        'sonars.s0#2.enabled': False,
    }
    _, found = cones(scan(0, 0, 1, [1, 1, 1]), sonars__s0__field_of_view=0.4, **own)
    assert found[:, 2].tolist() == [1.5, 2.5]


def test_an_upside_down_scanner_turns_the_other_way():
    events = link('base_link', 'top', roll=math.pi), scan(0, 0.5, 1.0, [1, 2], 'top')
    _, found = cones(*events, sonars__top__field_of_view=0.4)
    assert found[:, 0] == pytest.approx([-0.5, -1.5])


@pytest.mark.parametrize('values', [{}, {'sonars.s0.cones': 7}, {'sonars.s0.field_of_view': 0.6}])
@pytest.mark.parametrize('sense', [1, -1])
def test_each_cone_of_a_lidar_has_the_least_range_of_the_beams_in_it(values, sense):
    rng, step = np.random.default_rng(0), sense * math.tau / 360
    ranges, angles = rng.uniform(1, 7, 360), 0.3 + step * np.arange(360)
    _, found = cones(scan(0, 0.3, step, ranges), **values)
    assert len(found) == values.get('sonars.s0.cones', 16)
    for axis, width, distance in found:
        apart = np.abs(np.angle(np.exp(1j * (angles - axis))))
        assert ranges[apart < width / 2 + abs(step) / 2].min() <= distance + 1e-6
        assert ranges[apart < width / 2].min() >= distance - 1e-6


@pytest.mark.parametrize(
    ('event', 'reason'),
    [
        (scan(0, 0, 0.1, []), 'empty scan'),
        (scan(0, 0, 0.1, [INF] * 5), 'no echo'),
        (scan(0, 0, 0.1, [1] * 4, angle_max=0.4), 'miscounted scan'),
        (scan(0, 0, 0.01, [1] * 300, angle_max=6.0), 'miscounted scan'),
        (scan(0, NAN, 0.1, [1] * 5), 'bad angles'),
        (scan(0, 0, 0.1, [1] * 5, angle_increment=INF), 'bad angles'),
        (scan(0, -90, 45, [1] * 5), 'bad angles'),
        (scan(0, 0, 0.1, [1] * 5, beam_time=NAN), 'bad time_increment'),
    ],
)
def test_a_scan_that_makes_no_sense_is_discarded_by_name(event, reason):
    intake, found = cones(event)
    assert not len(found) and intake.stats.sonars['s0'].discards == {reason: 1}


def test_a_full_turn_may_count_its_last_angle_or_not():
    intake, found = cones(scan(0, 0, math.tau / 360, [1] * 360, angle_max=math.tau))
    assert len(found) == 16 and not warnings_of(intake)


def turns(duration, beams, period, width):
    """The journey with one rotating sensor, each of whose beams is measured where the robot is."""
    events, step = without(journey(duration), 'sonar'), math.tau / beams
    for start in np.arange(0, duration - period, period):
        poses = np.array([circling(start + period * beam / beams) for beam in range(beams)])
        poses[:, 2] += step * np.arange(beams)
        ranges = enclose_ranges(room(), poses, width, 8.0)[:, 0]
        events.append(scan(start, 0.0, step, ranges, beam_time=period / beams))
    return by_arrival(events)


@pytest.mark.parametrize(
    ('sensor', 'values'),
    [
        ((12, 48, 3.0, 0.4), {'sonars.s0.field_of_view': 0.4}),
        ((12, 120, 3.0, 0.01), {}),
        ((3, 180, 0.2, 0.01), {}),
    ],
    ids=['scanning sonar', 'slow pencil beam', 'lidar'],
)
def test_a_rotating_sensor_holds_the_robot_without_any_outlier(sensor, values):
    localizer, estimates = localize(turns(*sensor), profile='exact', **values)
    sets = [estimate for estimate in estimates if estimate.state != 'waiting']
    assert all(map(holds, sets)) and sets[-1].state == 'tracking'
    assert np.median([estimate.area for estimate in sets[len(sets) // 2 :]]) < 1
    assert not localizer.take_warnings()


def test_a_scan_that_is_stamped_at_its_end_is_timed_alike():
    *event, arrival = scan(1, 0, 1.0, [1, 2, 3], beam_time=0.1)
    event[2].header = MESSAGES.header(arrival, 's0')
    intake, steps = take_all([imu(1, 0), (*event, arrival)], sonars__s0__field_of_view=0.4)
    assert [step.moment.stamp - START for step in steps] == pytest.approx([1, 1.1, 1.2])
    assert not warnings_of(intake)


@pytest.mark.parametrize('odom_topic', ['odom', ''])
def test_a_cone_allows_for_the_motion_while_its_beams_were_measured(odom_topic):
    ranges = [2.0, 2.0, 1.5] + [2.0] * 8  # The nearest is at 1.04 s, and the last at 1.2 s.
    times = np.arange(0.0, 1.5, 0.02).tolist()
    events = [imu(time, circling(time)[2]) for time in times]
    events += [odometry(time, circling(time)) for time in times if odom_topic]
    events += [scan(1.0, -0.1, 0.02, ranges, beam_time=0.02)]
    (ping,) = pings_of(take_all(by_arrival(events), odom_topic=odom_topic)[1])
    nearest, last = circling(1.04), circling(1.2)
    assert math.dist(nearest[:2], last[:2]) <= ping.position_error < 0.2
    assert last[2] - nearest[2] <= ping.yaw_error < 0.4


def test_with_as_many_cones_as_beams_each_beam_is_one():
    ranges = [1.0, 2.0, NAN, 1.5]
    _, steps = take_all([imu(0, 0), scan(0, -0.15, 0.1, ranges)], sonars__s0__cones=4)
    found = [(ping.mount[2], ping.field_of_view, ping.range) for ping in pings_of(steps)]
    assert np.allclose(found, [(-0.15, 0.1, 1.0), (-0.05, 0.1, 2.0), (0.15, 0.1, 1.5)])


@pytest.mark.parametrize(('until', 'warned'), [(70, ''), (105, 's0: silent for 60 s')])
def test_a_slow_sweep_is_no_silence_and_its_end_is_one_warning(until, warned):
    sweeps = [scan(time, 0, 0.03, [2.0] * 200, beam_time=0.1) for time in (0, 20)]
    events = [imu(time, 0) for time in range(19, until)]
    intake, _ = take_all(by_arrival(events + sweeps), odom_topic='', map_file='map.yaml')
    silences = [line for line in warnings_of(intake).splitlines() if 'silent' in line]
    assert '\n'.join(silences) == warned


def test_scans_in_centimetres_are_named():
    events = [scan(0.1 * number, 0, 0.1, [120.0 + 5 * number] * 5) for number in range(2)]
    assert 'sonars.s0.range_scale' in warnings_of(take_all([imu(0, 0), *events])[0])
