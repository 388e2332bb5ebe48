"""The pictures of `locate` and `replay`. Importing this package imports matplotlib."""

from .drawing import save
from .fix import draw_fix
from .track import draw_replay

__all__ = ['draw_fix', 'draw_replay', 'save']
