"""Localize a robot."""

from launch import LaunchDescription
from sonar_localizer.ros.launching import common_arguments, localizer, rviz


def generate_launch_description():
    return LaunchDescription([*common_arguments('localizer.yaml'), localizer(), rviz()])
