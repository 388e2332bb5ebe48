"""Localize a robot from a plain Python loop, without ROS. A simulated robot stands in for yours.

python examples/robot/plain_loop.py [PICTURE.png]
"""

import logging
import sys

from sonar_localizer import SonarLocalizer
from sonar_localizer.simulation import Scenario, Tick, drive, generate_building

logging.basicConfig(level=logging.INFO)
building = generate_building(size=(12, 10))  # Yours would be 'map.yaml'.
robot = Scenario(sonars=8, rate=4.0, compass='none')
sonars = {
    name: {'pose': mount, 'field_of_view': 0.52, 'max_range': 5.0}
    for name, mount in robot.mounts.items()
}
localizer = SonarLocalizer(building, {'profile': 'diffuse', 'trust_search': True, 'sonars': sonars})

for event in drive(building, robot, duration=15):
    if isinstance(event, Tick):
        localizer.add_odometry(event.time, *event.odometry)
    else:
        localizer.add_range(event.time, event.sonar, event.range)
    estimate = localizer.now()

x, y, yaw = estimate.pose
print(f'{estimate.state} at x {x:.2f}, y {y:.2f}, yaw {yaw:.2f}, within {estimate.area:.2f} m2')
print('the robot is at x {:.2f}, y {:.2f}, yaw {:.2f}'.format(*event.pose))
if sys.argv[1:]:
    estimate.plot(sys.argv[1])
