"""Drive a simulated robot through a cave while the localizer, given no start, tracks it.

Each is a ROS 2 process of its own. This third one listens, scores and draws. The exit status is
0 if every published set held the true position and both nodes ended cleanly.
"""

from __future__ import annotations

import argparse
import signal
import sys
import time
from dataclasses import asdict
from pathlib import Path

import numpy as np
import rclpy
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from sonar_localizer.errors import InputError
from sonar_localizer.files import output_file
from sonar_localizer.plotting import BOUNDARY, INNER
from sonar_localizer.ros.interfaces import HAS_TF
from sonar_localizer.simulation import Scenario, generate_map, localizer_parameters

sys.path.insert(0, str(Path(__file__).parents[1] / 'test' / 'helpers'))
from judge import Judge
from node_process import NodeProcess, private_ros
from verdicts import triangles

START_PATIENCE = 60.0
REPORT_EVERY = 4.0


def main() -> int:
    parser = argparse.ArgumentParser(prog='scripts/demo', description=__doc__)
    parser.add_argument('--duration', type=float, default=20.0, help='seconds to drive (20)')
    parser.add_argument('--seed', type=int, default=0, help='chooses the cave and the path (0)')
    parser.add_argument(
        '--compass',
        choices=('good', 'indoor', 'gyro', 'none'),
        default='good',
        help='what measures the heading (good)',
    )
    parser.add_argument('--out', type=Path, help='the picture (out/demo.png)')
    args = parser.parse_args()
    if not 1 <= args.duration <= 86400:
        parser.error('--duration must be from 1 to 86400')
    if args.out is None:
        args.out = Path('out', 'demo.png')
        args.out.parent.mkdir(exist_ok=True)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        scenario = Scenario(seed=args.seed, compass=args.compass)
        with output_file(args.out) as picture, private_ros():
            judge = run(scenario, args.duration)
            draw(judge, scenario).savefig(picture, format='png', dpi=110)
    except InputError as error:
        print(f'demo: {error}', file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    held = report(judge)
    print(f'Picture: {args.out}')
    return 0 if held else 1


def run(scenario: Scenario, duration: float) -> Judge:
    node = rclpy.create_node('demo')
    judge = Judge(node)
    judge.follow(node)
    parameters = localizer_parameters(scenario)
    if not HAS_TF:
        parameters |= {f'sonars.{name}.pose': pose for name, pose in scenario.mounts.items()}
    print('Starting simulator_node and localizer_node:', end=' ')
    print(f'{scenario.sonars} sonars, compass: {scenario.compass}, no start given.')
    with (
        NodeProcess('localizer', parameters) as localizer,
        NodeProcess('simulator', asdict(scenario)) as simulator,
    ):
        watch(node, judge, duration, [localizer, simulator])
        if localizer.stop() or simulator.stop() or not judge.poses:
            sys.exit(f'demo: a node failed:\n{localizer.output}{simulator.output}')
    return judge


def watch(node: rclpy.Node, judge: Judge, duration: float, nodes: list[NodeProcess]) -> None:
    deadline, next_report = time.monotonic() + START_PATIENCE + duration, 0.0
    while time.monotonic() < deadline and all(item.process.poll() is None for item in nodes):
        rclpy.spin_once(node, timeout_sec=0.1)
        if judge.sets:
            latest = judge.sets[-1]
            elapsed = latest.stamp - judge.sets[0].stamp
            if elapsed >= next_report:
                next_report += REPORT_EVERY
                where = 'inside' if latest.held else 'OUTSIDE'
                print(f'{elapsed:5.1f} s  {judge.state:9}  {latest.area:7.3f} m^2  truth {where}')
            if elapsed >= duration:
                return


def report(judge: Judge) -> bool:
    held = sum(verdict.held for verdict in judge.sets)
    area = np.median([verdict.area for verdict in judge.sets])
    errors = [np.linalg.norm(judge.truth_at(stamp) - point) for stamp, *point in judge.poses]
    print(f'The set held the truth in {held} of {len(judge.sets)} updates', end=' ')
    print(f'({held / len(judge.sets):.1%}).')
    print(f'Median area {area:.3f} m^2; median error of the pose {np.median(errors):.3f} m.')
    return held == len(judge.sets)


def draw(judge: Judge, scenario: Scenario) -> Figure:
    grid = generate_map(scenario)
    (x, y, _), (height, width) = grid.origin, np.multiply(grid.free.shape, grid.resolution)
    truth, poses = np.array(judge.truth)[:, 1:], np.array(judge.poses)[:, 1:]
    here = judge.truth_at(judge.sets[-1].stamp)
    figure = Figure(figsize=(12, 5.2), layout='constrained')
    whole, close = figure.subplots(1, 2, gridspec_kw={'width_ratios': [width / height, 1]})
    for axes in (whole, close):
        extent = (x, x + width, y, y + height)
        axes.imshow(grid.free, cmap='gray', vmin=-1, origin='lower', extent=extent)
        for name, colour in (('inner', INNER), ('boundary', BOUNDARY)):
            shapes = triangles(judge.markers, [name])
            axes.add_collection(
                PolyCollection(shapes, facecolor=colour, antialiased=False, label=f'{name} boxes')
            )
        axes.plot(*truth.T, color='black', linewidth=1, label='true path')
        axes.plot(*poses.T, '.', color='tab:green', markersize=4, label='published poses')
        axes.plot(*here, '+', color='black', markersize=14, label='truth at the last set')
        axes.set(xlabel='x (m)', ylabel='y (m)')
    span = np.array([-1, 1]) * max(
        0.4, 1.5 * np.abs(triangles(judge.markers) - here).max(initial=0)
    )
    close.set(xlim=here[0] + span, ylim=here[1] + span, title='The last set')
    whole.set(title='The drive')
    close.legend(loc='upper right')
    return figure


if __name__ == '__main__':
    sys.exit(main())
