import math

import pytest
from stream_samples import imu, link, pings_of, sonar, take_all, warnings_of


def mount_of(links, frame='front', topic='/robot/sonar', **values):
    events = [*links, imu(0, 0), sonar(0, 1.0, frame, topic=topic)]
    (ping,) = pings_of(take_all(events, **values)[1])
    return ping.mount


def test_a_chain_of_several_messages_is_composed():
    links = [link('/deck', '/front', 0.2, yaw=0.5), link('base_link', 'deck', 0.1, yaw=math.pi / 2)]
    assert mount_of(links, '/front') == pytest.approx((0.1, 0.2, math.pi / 2 + 0.5))


def test_the_chain_may_go_up_from_the_base_and_down_again():
    links = [link('chassis', 'base_link', 0.1, yaw=math.pi), link('chassis', 'front', 0.3, 0.1)]
    x, y, yaw = mount_of(links)
    assert (x, y, abs(yaw)) == pytest.approx((-0.2, -0.1, math.pi))


def test_an_upside_down_bracket_mirrors_what_hangs_from_it():
    links = [link('base_link', 'bracket', roll=math.pi), link('bracket', 'front', 0, 0.1, yaw=0.5)]
    assert mount_of(links) == pytest.approx((0, -0.1, -0.5))


def test_a_parameter_overrides_the_transform():
    links = [link('base_link', 'front', 0.1, pitch=1.0)]
    assert mount_of(links, sonars__front__pose=[0.3, 0, 1]) == (0.3, 0, 1)


@pytest.mark.parametrize('topic', ['/front', '/robot/front', '/robot/front/range'])
def test_an_empty_frame_falls_back_on_the_topic(topic):
    links = [link('base_link', 'front', 0.1)]
    assert mount_of(links, '', topic, sonar_topics=[topic]) == pytest.approx((0.1, 0, 0))


def test_a_later_transform_replaces_an_earlier_one():
    events = [link('base_link', 'front', 0.1), imu(0, 0), sonar(0, 1.0, 'front')]
    events += [link('base_link', 'front', 0.2, time=0.1), imu(0.1, 0), sonar(0.1, 1.1, 'front')]
    assert [ping.mount[0] for ping in pings_of(take_all(events)[1])] == [0.1, 0.2]


@pytest.mark.parametrize(
    ('links', 'reason', 'words'),
    [
        ([], 'no mount', 'sonars.front.pose'),
        ([link('turret', 'front')], 'no mount', "hangs from 'turret'"),
        ([link('a', 'front'), link('front', 'a')], 'no mount', 'loop'),
        ([link('base_link', 'front', math.nan)], 'no mount', 'is invalid'),
        ([link('base_link', 'front', pitch=0.6)], 'not level', '34 degrees down'),
        ([link('base_link', 'front', pitch=-0.3)], 'not level', '17 degrees up'),
        ([link('base_link', 'front', pitch=0.21)], 'not level', '12 degrees down'),
        ([link('base_link', 'front', 150.0)], 'bad mount', 'over 50 m'),
    ],
)
def test_a_sonar_without_a_fixed_level_mount_is_left_out(links, reason, words):
    intake, steps = take_all([*links, imu(0, 0), sonar(0, 1, 'front'), sonar(3, 2, 'front')])
    assert not pings_of(steps)
    assert intake.stats.sonars['front'].discards == {reason: 2}
    assert words in warnings_of(intake)


def test_a_sonar_tilted_up_by_less_than_half_its_cone_is_sure_only_of_the_level_part():
    events = [link('base_link', 'front', pitch=-0.2), imu(0, 0), sonar(0, 1.0, 'front', cone=0.5)]
    (ping,) = pings_of(take_all(events)[1])
    assert ping.yaw_error == pytest.approx(0.25 - math.sqrt(0.25**2 - 0.2**2), abs=0.002)


def test_a_mount_that_is_only_a_little_late_is_no_cause_for_a_warning():
    intake, _ = take_all([sonar(0, 1, 'front'), link('base_link', 'front', time=0.1)])
    assert not warnings_of(intake)


def test_sonars_beyond_the_limit_are_refused():
    intake, _ = take_all([sonar(0, 1, f'frame_{index}') for index in range(300)])
    assert len(intake.stats.sonars) == 256
    assert intake.stats.topics['/robot/sonar'].discards == {'too many sonars': 44}
