"""Guaranteed localization from wide-cone sonars, odometry or a compass, and an occupancy grid."""

from typing import TYPE_CHECKING

from .errors import InputError

if TYPE_CHECKING:
    from .api import SonarLocalizer

__all__ = ['InputError', 'SonarLocalizer']


def __getattr__(name: str) -> object:
    """Load the localizer only when it is asked for, as `sets` must need numpy alone."""
    if name != 'SonarLocalizer':
        raise AttributeError(f'module {__name__!r} has no attribute {name!r}')
    from .api import SonarLocalizer

    return SonarLocalizer
