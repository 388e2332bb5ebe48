"""Keeps programs working that use the names of an earlier release. No code of ours needs these.

Each function is a class decorator. The one old name that is not here is `stream.Correction`, for
`MapTransform`, since a package has to export that itself.
"""

from __future__ import annotations

import functools
from dataclasses import replace
from operator import attrgetter
from typing import Any, TypeVar

_PING_FIELDS = {'shift': 'position_error', 'swing': 'yaw_error', 'sweep': 'along_track_error'}
_MOVED_TO_THE_MODEL = ('odometry_drift', 'odometry_turn_drift', 'max_turn_rate')
_Class = TypeVar('_Class', bound=type[Any])


def old_ping_names(ping: _Class) -> _Class:
    """Let three fields of `Ping` be given, replaced and read by their old names."""

    def renaming(method: Any) -> Any:
        @functools.wraps(method)
        def renamed(*values: Any, **named: Any) -> Any:
            return method(*values, **{_PING_FIELDS.get(key, key): named[key] for key in named})

        return renamed

    ping.__new__, ping._replace = staticmethod(renaming(ping.__new__)), renaming(ping._replace)
    for old, new in _PING_FIELDS.items():
        setattr(ping, old, property(attrgetter(new)))
    return ping


def old_settings_names(settings: _Class) -> _Class:
    """Let `Settings` take, and give, three values that now belong to its model."""
    construct = settings.__init__

    @functools.wraps(construct)
    def with_moved(self: Any, **named: Any) -> None:
        if moved := {name: named.pop(name) for name in _MOVED_TO_THE_MODEL if name in named}:
            named['model'] = replace(named.get('model', settings.model), **moved)
        construct(self, **named)

    settings.__init__ = with_moved
    for name in _MOVED_TO_THE_MODEL:
        setattr(settings, name, property(attrgetter(f'model.{name}')))
    return settings


def old_intake_names(intake: _Class) -> _Class:
    """Let `Intake.stats` be read as `ledger`."""
    intake.ledger = property(attrgetter('stats'))
    return intake
