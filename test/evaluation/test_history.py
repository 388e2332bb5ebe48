import math
from dataclasses import replace

import numpy as np
import pytest

from sonar_localizer.evaluation.history import History
from sonar_localizer.evaluation.snapshots import Snapshots
from sonar_localizer.evaluation.warning_log import LoggedWarning, WarningLog
from sonar_localizer.files import Reference
from sonar_localizer.tracking import Estimate, Moment

NONE = np.empty((0, 2, 2))
EASTWARDS = Reference(np.arange(100.0, 111), np.outer(np.arange(11), [1, 0, 0]), np.full(11, 0.1))


def estimate(stamp, off=0.0, state='tracking'):
    """A unit square, in a turned frame, this far north of the reference; or no set."""
    x, empty = stamp - 100, state in ('lost', 'waiting')
    return Estimate(
        moment=Moment(stamp, 0.0, 0.0),
        state=state,
        frame=(x, 0.0, math.pi / 2),
        inner=NONE,
        boundary=NONE if empty else np.array([[[off - 0.5, off + 0.5], [-0.5, 0.5]]]),
        pose=None if empty else (x, off, 0.0),
    )


def history_of(*estimates, reference=EASTWARDS):
    history = History(reference)
    for item in estimates:
        history.add(item)
    return history


def test_the_figures_of_a_run_worked_out_by_hand():
    history = history_of(
        estimate(100, state='waiting'),
        estimate(101, off=0.55),  # Held, within the tolerance.
        estimate(102, off=0.65),
        estimate(103, state='lost'),
        estimate(104.5, off=0.2),
        estimate(106, off=0.1),
        estimate(120, off=9),  # Past the reference's end.
    )
    assert history.states == {'waiting': 1, 'tracking': 5, 'lost': 1}
    whole = {'held': 0.6, 'miss': 3.5, 'area': 1, 'error': 0.55, 'p95': math.inf, 'settled': 3}
    whole |= {'found': 3, 'astray': 0.65, 'gap': 4, 'yaw': 0, 'yaw_held': 0.8}
    assert history.figures() == pytest.approx(whole)
    late = {'held': 1, 'miss': 0, 'area': 1, 'error': 0.15, 'p95': 0.2, 'settled': 0, 'gap': 4}
    late |= {'found': 0, 'astray': 0.2, 'yaw': 0, 'yaw_held': 1}
    assert history.figures(after=4) == pytest.approx(late)
    assert history.figures(after=7) == {}


def test_a_miss_that_never_ends_lasts_to_the_end():
    assert history_of(estimate(102), estimate(103, off=5)).figures()['miss'] == 8


def test_a_kidnapping_is_not_driving():
    poses = EASTWARDS.poses + np.outer(np.arange(11) > 5, [0, 50, 0])
    carried = Reference(EASTWARDS.stamps, poses, EASTWARDS.tolerances)
    assert history_of(estimate(100), reference=carried).figures()['gap'] == 9


def test_without_a_reference_there_is_only_the_area():
    assert history_of(estimate(7), reference=None).figures() == {'area': 1}


def test_snapshots_show_the_turning_points_and_keep_few():
    snapshots = Snapshots()
    for stamp in range(1000):
        state = 'searching' if stamp < 40 or 701 <= stamp < 720 else 'tracking'
        snapshots.add(estimate(stamp, state='lost' if stamp == 700 else state), stamp == 700)
    assert [item.stamp for item in snapshots.choose(5)] == [2, 40, 700, 720, 999]
    assert 300 < snapshots.choose(6)[2].stamp < 450
    assert len(snapshots.choose(1000)) < 25


def test_yaw_is_judged_across_the_wrap_and_only_where_the_reference_has_it():
    poses = np.c_[EASTWARDS.poses[:, :2], [3.1, -3.1, -3.1, -3.1, *[math.nan] * 7]]
    westwards = Reference(EASTWARDS.stamps, poses, EASTWARDS.tolerances)
    facing = [
        replace(estimate(stamp), pose=(0, 0, yaw), yaw_range=(yaw, 0.1))
        for stamp, yaw in [(100.5, 3.0), (101.5, 3.0), (102.5, 2.9), (107, 0.0)]
    ]
    figures = history_of(*facing, reference=westwards).figures()
    assert (figures['yaw'], figures['yaw_held']) == pytest.approx((math.tau - 6.1, 2 / 3))
    assert 'yaw' not in history_of(facing[-1], reference=westwards).figures()


def test_warnings_of_one_kind_are_gathered_whatever_their_numbers():
    warnings = WarningLog()
    warnings.add(1.0, ['sonar_1: only 12% agree (bias +0.31 m)', 'sonar_2: only 12% agree'])
    warnings.add(11.0, ['sonar_1: only 9% agree (bias -0.4 m)', 'sonar_3: only 12% agree'])
    warnings.add(40.0, ['sonar_2: only 3% agree'])
    assert list(warnings) == [
        LoggedWarning('sonar_1: only 12% agree (bias +0.31 m)', 1.0, 11.0, 1),
        LoggedWarning('sonar_2: only 12% agree', 1.0, 40.0, 2),
        LoggedWarning('sonar_3: only 12% agree', 11.0, 11.0, 1),
    ]
