"""Localize a simulated robot, in a generated cave or in the given map."""

from launch import LaunchDescription
from sonar_localizer.ros.launching import common_arguments, localizer, rviz, simulator


def generate_launch_description():
    return LaunchDescription(
        [*common_arguments('demo.yaml'), simulator(), localizer(loads_map=False), rviz()]
    )
