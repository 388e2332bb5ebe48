"""The first drives of benchmarks/guarantee.py: the whole localizer, with nothing patched."""

import pytest
from hostile_robot import HostileRobot


@pytest.mark.parametrize('seed', range(10))
def test_the_set_holds_a_hostile_robot(seed):
    clutter = 'any' if seed % 2 else 'recognised'
    estimates, misses, lies, fooled_at = HostileRobot(seed, clutter).drive(8.0, mishap_every=12.0)
    assert len(estimates) > 2 and lies
    assert [time for time in misses if time < fooled_at] == []
    assert not misses or clutter != 'any'
