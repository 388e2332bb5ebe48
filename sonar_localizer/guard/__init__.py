"""The filter of velocities that keeps the robot out of the keep-out zones. See docs/zones.md."""

from .guard import STOP, Command, Guard

__all__ = ['STOP', 'Command', 'Guard']
