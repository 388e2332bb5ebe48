"""A simulated robot with sonars, maps for it to drive in, and the faults that real robots meet."""

from .building import generate_building
from .cave import generate_cave
from .parameters import localizer_parameters
from .robot import Tick, drive, generate_map
from .scenario import Scenario
from .sonars import Shot
from .topics import LATCHED, Topics

__all__ = [
    'LATCHED',
    'Scenario',
    'Shot',
    'Tick',
    'Topics',
    'drive',
    'generate_building',
    'generate_cave',
    'generate_map',
    'localizer_parameters',
]
