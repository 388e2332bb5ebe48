"""Tell a simulated robot to drive down the stairs, and let the guard hold it short of them.

python examples/robot/stairs.py [PICTURE.png]
"""

import sys
from pathlib import Path

from sonar_localizer import SonarLocalizer
from sonar_localizer.files import read_map
from sonar_localizer.simulation import Scenario, Tick, drive

office = Path(__file__).parents[1] / 'office'
grid, robot = read_map(office / 'map.yaml').grid(), Scenario(seed=5561, sonars=8, compass='gyro')
sonars = {
    name: {'pose': mount, 'field_of_view': 0.52, 'max_range': 5.0}
    for name, mount in robot.mounts.items()
}
overrides = {'sonars': sonars, 'zones_file': str(office / 'zones.yaml')}
localizer = SonarLocalizer(grid, office / 'teleop.yaml', overrides)

commands, path = [(0.0, 0.0, 0.0)], []
for event in drive(grid, robot, duration=10, command=lambda: commands[-1]):
    if isinstance(event, Tick):
        localizer.add_heading(event.time, event.heading)
        localizer.add_odometry(event.time, *event.odometry)
        localizer.update()
        v, w = localizer.guard(0.4, 0.0)  # Full speed ahead, whatever lies there.
        commands.append((v, 0.0, w))
        path.append(event.pose[:2])
    else:
        localizer.add_range(event.time, event.sonar, event.range)

now = localizer.now()
print(f'speed {v:.2f} m/s, {now.zone("corridor")} the corridor, {now.zone("stairs")} the stairs')
print(f'proven clearance {now.clearance:.2f} m, true clearance {path[-1][0] - 1.6:.2f} m')

if sys.argv[1:]:
    import numpy as np
    from matplotlib.figure import Figure

    from sonar_localizer.plotting import BOUNDARY
    from sonar_localizer.plotting.drawing import draw_map
    from sonar_localizer.plotting.track import draw_estimate

    axes = Figure(figsize=(8, 4)).add_subplot(xlabel='x (m)', ylabel='y (m)')
    draw_map(axes, grid, np.array([[0.0, 5.4], [4.0, 6.45]]))
    draw_estimate(axes, now, None)
    axes.plot(*np.transpose(path[::5]), 'k.', ms=3, zorder=5, label='true path, every 0.25 s')
    axes.plot([], 's', color=BOUNDARY, label='where the robot can be')
    axes.legend(loc='lower right', fontsize='small')
    axes.set_title('Told to drive on, the robot is slowed and held')
    axes.figure.savefig(sys.argv[1], dpi=100, bbox_inches='tight')
