"""`SonarLocalizer.record`, and the way from a plain loop through `calibrate` to that loop again."""

import math
import re
import subprocess
import sys
from pathlib import Path

import pytest
from command_line import command

from sonar_localizer import InputError, SonarLocalizer
from sonar_localizer.files import read_parameters, write_map
from sonar_localizer.files.bags import Bag
from sonar_localizer.simulation import Scenario, Tick, drive, generate_cave

README = (Path(__file__).parents[2] / 'README.md').read_text()
CAVE = generate_cave(3, (9.0, 7.0))
FRONT = {'sonars': {'front': {'pose': [0.1, 0, 0], 'field_of_view': 0.5, 'max_range': 4.0}}}


def sonars_of(robot):
    cone = {'field_of_view': robot.field_of_view, 'max_range': robot.max_range}
    return {name: {'pose': list(mount), **cone} for name, mount in robot.mounts.items()}


def test_the_readme_leads_from_a_plain_loop_through_calibrate_to_that_loop(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_map('map.yaml', CAVE)
    robots, ticks = [Scenario(seed=n, sonars=8, rate=2.5, wheel_gain=1.06) for n in (1, 2)], []

    def readings():
        """Fire one sonar at each reading of the wheels."""
        pings = []
        for event in drive(CAVE, robots.pop(0), duration=18):
            if not isinstance(event, Tick):
                pings.append(event)
            elif pings:
                ping = pings.pop(0)
                ticks.append(event)
                yield event.time, ping.sonar, ping.range, event.odometry

    record, use = re.findall(r'```python\n(.*?)```', README, re.DOTALL)
    names = {'sonars': sonars_of(robots[0]), 'readings': readings}
    exec(record, names)
    result = command(*re.search(r'^    sonar-localizer (calibrate .*)', README, re.M)[1].split())
    assert result.status == 0, result.err
    assert read_parameters('robot.yaml')['odometry_scale'] == pytest.approx(1 / 1.06, abs=0.03)
    exec(use, names)
    estimate = names['localizer'].now()
    assert (estimate.state, estimate.contains(*ticks[-1].pose[:2])) == ('tracking', True)
    assert estimate.area < 0.6


def test_a_start_and_a_gyro_that_gives_rates_reach_calibrate_and_replay(tmp_path):
    robot, last = Scenario(seed=1, sonars=8, rate=2.0), None
    given = {'sonars': sonars_of(robot), 'heading_trust': 'relative'}
    localizer = SonarLocalizer(CAVE, given)
    with localizer.record(tmp_path / 'bag'):
        for event in drive(CAVE, robot, duration=15):
            if not isinstance(event, Tick):
                localizer.add_range(event.time, event.sonar, event.range)
                continue
            if last is None:
                localizer.set_pose(*event.pose, radius=0.1, yaw_error=0.1)
            else:
                turn = math.remainder(event.pose[2] - last.pose[2], math.tau)
                localizer.add_turn_rate(event.time, turn / (event.time - last.time))
            localizer.add_odometry(event.time, *(last := event).odometry)
    found = command('calibrate', tmp_path / 'bag', '--json').json['calibrated']
    assert (found['heading_trust'], found['gyro_scale_error'] < 0.06) == ('relative', True)
    with Bag(tmp_path / 'bag') as bag:
        assert not bag.warnings
        ((_, _, start),) = bag.messages(['/initialpose'])
    assert start.pose.covariance[0] == pytest.approx((0.1 / 3) ** 2)


def test_every_input_survives_a_crash(tmp_path):
    write_map(tmp_path / 'map.yaml', CAVE)
    program = f"""
import os
from sonar_localizer import SonarLocalizer
localizer = SonarLocalizer({str(tmp_path / 'map.yaml')!r}, {FRONT})
with localizer.record({str(tmp_path / 'bag')!r}):
    for n, metres in enumerate([1.5, None, float('inf'), -1, 1e300]):
        localizer.add_range(n, 'front', metres)
        localizer.add_odometry(n, 0, 0, float('inf') if n else 0)
    os._exit(9)
"""
    assert subprocess.run([sys.executable, '-c', program]).returncode == 9
    with Bag(tmp_path / 'bag') as bag:
        ranges = [message.range for _, _, message in bag.messages(['/sonar'])]
        assert len(list(bag.messages(['/odom', '/map', '/tf_static']))) == 7
    assert ranges == pytest.approx([1.5, math.nan, math.inf, -1, math.inf], nan_ok=True)


def test_a_folder_that_holds_something_is_refused_and_recording_ends_with_its_block(tmp_path):
    localizer = SonarLocalizer(CAVE, FRONT)
    with localizer.record(tmp_path):
        localizer.add_range(1.0, 'front', 1.0)
        with pytest.raises(InputError, match='under way'), localizer.record(tmp_path / 'inner'):
            pass
    localizer.add_range(2.0, 'front', 2.0)
    with pytest.raises(InputError, match='exists already'), localizer.record(tmp_path):
        pass
    with Bag(tmp_path) as bag:
        assert [message.range for _, _, message in bag.messages(['/sonar'])] == [1.0]
