import math

import numpy as np
import pytest
from stream_samples import imu, pings_of, sonar, take_all, warnings_of

FLOAT32_LIMIT = float(np.float32(4.1))


def read(event, **values):
    intake, steps = take_all([imu(0, 0), event], **values)
    return pings_of(steps), dict(intake.stats.sonars['s0'].discards), warnings_of(intake)


@pytest.mark.parametrize('kind', [0, 1], ids=['ultrasound', 'infrared'])
def test_an_echo_becomes_a_ping(kind):
    event = sonar(0, 1.25)
    event[2].radiation_type = kind
    (ping,), discards, warnings = read(event)
    assert ping[:6] == ('s0', (0, 0, 0), 0.5, 1.25, 5.0, None)
    assert not discards
    assert not warnings


@pytest.mark.parametrize(
    ('value', 'clear'),
    [
        (math.inf, True),
        (3.4e38, True),
        (4.1, True),
        (FLOAT32_LIMIT, True),
        (4.11, True),
        (5.1, True),
        (math.nan, False),
        (0.0, False),
        (-1.0, False),
    ],
)
@pytest.mark.parametrize('limit', [4.1, FLOAT32_LIMIT])
def test_no_echo_is_never_a_wall(value, clear, limit):
    event = sonar(0, value, high=limit)
    assert read(event, profile='ultrasonic') == ([], {'no echo': 1}, '')
    pings, _, _ = read(event, use_no_echo=True)
    assert [(ping.range, ping.max_range) for ping in pings] == [(math.inf, limit)] * clear


@pytest.mark.parametrize(
    ('value', 'low', 'high'), [(-math.inf, 0.2, 5), (0.2, 0.2, 5), (-math.inf, 0.2, 0.2)]
)
def test_too_close_means_anywhere_up_to_min_range(value, low, high):
    (ping,), _, _ = read(sonar(0, value, low=low, high=high), range_error=0.03)
    assert ping.range - ping.range_error <= 0
    assert ping.range + ping.range_error == pytest.approx(0.23)


def test_a_fixed_distance_ranger_speaks_only_in_infinities():
    (ping,), _, _ = read(sonar(0, math.inf, low=0.3, high=0.3), use_no_echo=True)
    assert (ping.range, ping.max_range) == (math.inf, 0.3)
    assert read(sonar(0, 0.3, low=0.3, high=0.3), use_no_echo=True)[:2] == ([], {'no echo': 1})


def test_an_unlimited_sonar_gives_echoes_but_no_free_sector():
    assert read(sonar(0, 7.0, high=math.inf))[0][0].range == 7
    assert read(sonar(0, math.inf, high=math.inf), use_no_echo=True)[0] == []


@pytest.mark.parametrize(
    ('event', 'reason', 'remedy'),
    [
        (sonar(0, 0.05), 'below min_range', ''),
        (sonar(0, -math.inf, low=0), 'below min_range', ''),
        (sonar(0, 1, cone=0), 'bad field_of_view', 'sonars.s0.field_of_view'),
        (sonar(0, 1, cone=56), 'bad field_of_view', 'sonars.s0.field_of_view'),
        (sonar(0, 1, cone=math.nan), 'bad field_of_view', 'sonars.s0.field_of_view'),
        (sonar(0, 1, low=0, high=0), 'bad limits', 'sonars.s0.max_range'),
        (sonar(0, 50, low=2, high=400), 'bad limits', 'sonars.s0.range_scale'),
    ],
)
def test_what_cannot_be_used_is_counted_with_its_remedy(event, reason, remedy):
    pings, discards, warnings = read(event, use_no_echo=True)
    assert (pings, discards) == ([], {reason: 1})
    assert remedy in warnings


@pytest.mark.parametrize(
    ('values', 'advised'),
    [
        ((120, 125), True),
        ((8.19, 8.191, 8.19), False),
        ((65.535, 65.535), False),
        ((1.0, 1.1, 65.535, 30.0), False),
    ],
)
def test_centimetres_are_told_from_a_code_for_no_target(values, advised):
    events = [sonar(0.1 * number, value, high=2) for number, value in enumerate(values)]
    intake, steps = take_all([imu(0, 0), *events, imu(0.5, 0)], use_no_echo=True)
    assert ('sonars.s0.range_scale' in warnings_of(intake)) == advised
    assert [ping.range for ping in pings_of(steps)] == [value for value in values if value < 2]


def test_an_echo_beyond_a_lowered_max_range_is_no_echo():
    (ping,), _, warnings = read(sonar(0, 4.5), sonars__s0__max_range=1.5, use_no_echo=True)
    assert (ping.range, ping.max_range, warnings) == (math.inf, 1.5, '')


@pytest.mark.parametrize(('low', 'high'), [(0.02, 4), (2, 400)], ids=['metres', 'centimetres'])
def test_range_scale_reads_centimetres_whatever_unit_the_limits_have(low, high):
    values = {'sonars__s0__range_scale': 0.01, 'use_no_echo': True}
    (ping,), _, _ = read(sonar(0, 120, low=low, high=high), **values)
    assert (ping.range, ping.max_range) == pytest.approx((1.2, 4))
    assert read(sonar(0, 400, low=low, high=high), **values)[0][0].range == math.inf


def test_overrides_replace_what_the_driver_says():
    (ping,), _, _ = read(
        sonar(0, 1.17, cone=56, high=0),
        sonars__s0__field_of_view=0.9,
        sonars__s0__range_offset=-0.17,
        sonars__s0__max_range=3,
        sonars__s0__range_error=0.2,
        sonars__s0__trusted_range=1.5,
    )
    assert ping[2:7] == pytest.approx((0.9, 1.0, 2.83, 0.2, 1.5))


def test_an_offset_does_not_turn_no_echo_into_a_wall():
    assert read(sonar(0, 5.0), sonars__s0__range_offset=-0.17)[:2] == ([], {'no echo': 1})


def test_a_sonar_can_be_switched_off():
    assert read(sonar(0, 1.0), sonars__s0__enabled=False) == ([], {'disabled': 1}, '')
