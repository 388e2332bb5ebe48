"""A simulated robot with a ring of sonars, and a cave for it to drive in."""

from .cave import generate_cave
from .robot import Shot, Tick, drive
from .scenario import Scenario
from .topics import LATCHED, Topics, localizer_parameters

__all__ = [
    'LATCHED',
    'Scenario',
    'Shot',
    'Tick',
    'Topics',
    'drive',
    'generate_cave',
    'localizer_parameters',
]
