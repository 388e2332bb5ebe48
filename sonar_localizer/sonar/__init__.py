"""Sonar cones on an occupancy grid: a single fix, and the reliable simulation of a range."""

from .fix import ScanSeparator, locate, prepare
from .grid import GridMap
from .scan import Reading, Scan
from .simulate import enclose_ranges

__all__ = ['GridMap', 'Reading', 'Scan', 'ScanSeparator', 'enclose_ranges', 'locate', 'prepare']
