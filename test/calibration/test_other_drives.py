"""A file made from one bag alone holds on another drive of the same simulated robot."""

import pytest
from command_line import command

from sonar_localizer.files import read_parameters, read_reference, write_map, write_parameters
from sonar_localizer.simulation import generate_cave

# The robot's faults, and what the file must say. The simulator's noise has a steady part of its
# own, up to 2.4% and 0.02 rad/m, which changes with the seed.
ROBOTS = {
    'skid steer with no compass': (
        '--turn-gain 1.4 --wheel-gain 0.9 --compass none',
        {'heading_topic': '', 'odometry_turn_scale': 1 / 1.4, 'odometry_scale': 1 / 0.9},
    ),
    'veering, with an indoor compass and long ranges': (
        '--yaw-drift 0.08 --compass indoor --range-bias 0.1 --outliers 0.05',
        {
            'heading_trust': 'hint',
            'odometry_yaw_per_metre': -0.08,
            'sonars.sonar_5.range_offset': -0.1,
        },
    ),
    'a gyro and halved ranges': (
        '--compass gyro --range-gain 0.5 --duration 13',
        {'heading_trust': 'relative', 'profile': 'diffuse', 'sonars.sonar_1.range_scale': 2.0},
    ),
    'walls that are mirrors': (
        '--mirror 0.9 --range-bias 0.06',
        {
            'heading_trust': 'bound',
            'profile': 'ultrasonic',
            'wall_depth': 0.0,
            'sonars.sonar_1.range_offset': -0.06,
        },
    ),
    'a compass and no odometry': (
        '--no-odometry --heading-offset -1 --duration 13 --rate 5',
        {'heading_trust': 'bound', 'heading_offset': -1.0, 'odom_topic': ''},
    ),
}


@pytest.mark.parametrize(('faults', 'expected'), ROBOTS.values(), ids=ROBOTS)
def test_a_file_holds_on_another_drive(tmp_path, faults, expected):
    cave, file = tmp_path / 'map.yaml', tmp_path / 'robot.yaml'
    write_map(cave, generate_cave(3, (9.0, 7.0)))
    for seed, seconds in ((1, 20), (2, 12)):
        drive = ('--out', tmp_path / str(seed), '--seed', seed, '--duration', seconds)
        robot = ('--rate', 2, '--sonars', 8, *faults.split())  # The last of an option counts.
        assert command('simulate', cave, *drive, *robot).status == 0

    claimed = expected.get('heading_trust') == 'bound'  # An IMU is never bound unasked.
    write_parameters(file, {'heading_trust': 'bound'} if claimed else {'profile': 'ultrasonic'})
    result = command('calibrate', tmp_path / '1' / 'bag', '--params', file, '--out', file)
    assert result.status == 0, result.err
    found = read_parameters(file)
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=0.04, abs=0.03)
    assert 'held the track in 100.0%' in result.out

    reference = tmp_path / '2' / 'reference.csv'
    x, y, yaw = read_reference(reference).poses[0]
    start = ('--start', x + 0.1, y - 0.1, 0.3, '--start-yaw', yaw + 0.1, 0.3)
    judged = ('--params', file, '--reference', reference, '--json')
    other = command('replay', tmp_path / '2' / 'bag', *start, *judged).json
    assert other['held'] == 1
    assert other['area'] < (0.6 if found['odom_topic'] else 5.0)
