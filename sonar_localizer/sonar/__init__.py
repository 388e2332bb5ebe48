"""Sonar cones on an occupancy grid."""

from .grid import GridMap
from .scan import Reading, Scan

__all__ = ['GridMap', 'Reading', 'Scan']
