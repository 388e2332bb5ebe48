"""The ROS 2 nodes. Their interface is topics, services and parameters, not Python."""

from .process import localizer_main, simulator_main

__all__ = ['localizer_main', 'simulator_main']
