"""Keeps programs working that pass `Settings` an argument that now belongs to its model."""

from __future__ import annotations

import functools
from dataclasses import replace
from typing import Any, TypeVar

_MOVED = ('odometry_drift', 'odometry_turn_drift', 'max_turn_rate')
_Class = TypeVar('_Class', bound=type[Any])


def taking_moved_arguments(settings: _Class) -> _Class:
    """Let the class's constructor, and so `dataclasses.replace`, take those arguments too."""
    construct = settings.__init__

    @functools.wraps(construct)
    def with_moved(self: Any, **named: Any) -> None:
        if moved := {name: named.pop(name) for name in _MOVED if name in named}:
            named['model'] = replace(named.get('model', settings.model), **moved)
        construct(self, **named)

    settings.__init__ = with_moved
    return settings
