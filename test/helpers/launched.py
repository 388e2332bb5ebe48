"""What the launch_testing tests share."""

import contextlib
from pathlib import Path

import rclpy
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_testing.actions import ReadyToTest
from node_process import isolate

from launch import LaunchDescription


def include(name, *first, **arguments):
    """Describe a test of one of our launch files, on a DDS domain of its own."""
    isolate()
    source = PythonLaunchDescriptionSource(str(Path(__file__).parents[2] / 'launch' / name))
    pairs = [(key, str(value)) for key, value in arguments.items()]
    return LaunchDescription(
        [*first, IncludeLaunchDescription(source, launch_arguments=pairs), ReadyToTest()]
    )


@contextlib.contextmanager
def connected(make, *arguments):
    """Join that domain with a `live.Listener` or a `live.Robot`."""
    rclpy.init(args=[])
    listener = make(*arguments)
    try:
        yield listener
    finally:
        listener.close()
        rclpy.try_shutdown()
