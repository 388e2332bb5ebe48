"""The position set over time."""

from .estimate import Echo, Estimate
from .inputs import Moment, Ping
from .model import PROFILES, Model
from .tracker import Tracker

__all__ = ['PROFILES', 'Echo', 'Estimate', 'Model', 'Moment', 'Ping', 'Tracker']
