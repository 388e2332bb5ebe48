"""Any messages, in any order, with any floats: nothing is raised and no NaN is published."""

import copy
import dataclasses
import json
import math
import os
import random

import numpy as np
import pytest
from stream_samples import (
    MESSAGES,
    START,
    angle,
    initial_pose,
    journey,
    link,
    resolve,
    settings,
)

from sonar_localizer.files.bags import message_factory
from sonar_localizer.stream import HEADING_TYPES, Localizer, Outputs, record

SEEDS = range(int(os.environ.get('FUZZ_SEEDS', '20')))
FLOATS = [
    0.0,
    -0.0,
    1.0,
    -1.0,
    5e-324,
    1e-7,
    0.3,
    56.0,
    99.9,
    9e6,
    3.4e38,
    1e256,
    1.7e308,
    -1.7e308,
]
FLOATS += [math.inf, -math.inf, math.nan]
LEAPS = [0.001, 0.4, 3.0, 1e4, 1.7e9, -0.5, -3.0, -START]
FRAMES = ['', '/', 's0', '/s1', 'base_link', 'map', 'odom', 'other']
EVENTS = journey(3)


def leaves(message):
    """Yield (owner, field) for every plain value in a message."""
    for item in dataclasses.fields(message):
        value = getattr(message, item.name)
        children = value if isinstance(value, list) else [value]
        for child in children:
            if dataclasses.is_dataclass(child):
                yield from leaves(child)
            elif item.name.islower() and not item.name.startswith('_'):
                yield message, item.name


def spoil(message, dice):
    owner, name = dice.choice(list(leaves(message)))
    value = getattr(owner, name)
    if isinstance(value, float):
        value = dice.choice(FLOATS)
    elif isinstance(value, int):
        value = dice.choice([0, 1, max(value - 2, 0), value + 2, 2**31 - 1])
    elif isinstance(value, str):
        value = dice.choice(FRAMES)
    elif value.dtype == np.int8:
        value = np.roll(value, 7)[: dice.choice([None, None, 5])]
    else:
        value[dice.choice([0, 1, 7])] = dice.choice(FLOATS)
    setattr(owner, name, value)


def heading(kind, event):
    if kind == 'imu':
        return event[2]
    if kind != 'magnetic_field':
        return angle(0, event[3] - START)[2]
    field = MESSAGES.vector(event[3] - START, 1.0)
    return MESSAGES.make(HEADING_TYPES[kind], header=event[2].header, magnetic_field=field)


def mayhem(dice, kind):
    rate, offset = dice.choice([0.02, 0.1, 0.5]), 0.0
    extras = [EVENTS[0], link('base_link', 's0'), link('other', 's1'), initial_pose(0, 3, 1, 0.1)]
    for event in EVENTS:
        if dice.random() < rate / 2:
            event = (*dice.choice([dice.choice(EVENTS), *extras])[:3], event[3])
        role, topic, message, arrival = event
        message = copy.deepcopy(heading(kind, event) if role == 'heading' else message)
        while dice.random() < rate:
            spoil(message, dice)
        if dice.random() < rate / 10:
            offset += dice.choice(LEAPS)
        if dice.random() < rate / 10:
            message, arrival = dice.choice(
                [(EVENTS[1][2], arrival), (message, dice.choice(FLOATS))]
            )
        yield role, topic, message, arrival + offset


def assert_finite(message):
    for owner, name in leaves(message) if message else ():
        value = getattr(owner, name)
        assert not isinstance(value, float | np.ndarray) or np.isfinite(value).all(), name


@pytest.mark.parametrize('seed', SEEDS)
def test_any_stream_of_messages(seed):
    dice = random.Random(seed)
    kind = dice.choice(list(HEADING_TYPES))
    chosen = settings(
        heading_type=kind,
        profile=dice.choice(['ultrasonic', 'diffuse', 'exact']),
        use_no_echo=dice.random() < 0.5,
        set_initial_pose=dice.random() < 0.5,
        sonars__s0__pose=None,
        max_marker_boxes=16,
        precision=0.2,
    )
    localizer, estimates = Localizer(chosen, resolve), []
    for event in mayhem(dice, kind):
        localizer.receive(*event)
        if dice.random() < 0.02:
            dice.choice([localizer.restart, localizer.request_update])()
        if dice.random() < 0.5:
            estimates += localizer.solve(dice.choice([None, event[3]]), newest=dice.random() < 0.5)
    estimates += localizer.finish()

    health, outputs = localizer.health(), Outputs(message_factory, chosen)
    assert not health.failures, localizer.take_warnings()
    json.dumps(dataclasses.asdict(health), allow_nan=False)
    for estimate in estimates:
        json.dumps(record(estimate), allow_nan=False)
        builders = (outputs.boxes, outputs.readings, outputs.pose, outputs.bounding_pose)
        for build in (*builders, outputs.bounds):
            assert_finite(build(estimate))
        if correction := outputs.correction(estimate):
            assert_finite(outputs.tf(correction, estimate.stamp))
