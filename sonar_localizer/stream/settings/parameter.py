"""One row of the parameter table, and the check of a value against it."""

from __future__ import annotations

import math
from dataclasses import Field, dataclass, field
from numbers import Real
from typing import Any

import numpy as np

from ...errors import InputError
from ...sonar.scan import MAX_MOUNT, MAX_SONARS

_KINDS = {
    bool: 'true or false',
    int: 'a whole number',
    float: 'a number',
    str: 'text',
    list: 'a list of names',
    tuple: '[x, y, yaw]',
}


@dataclass(frozen=True, kw_only=True)
class Parameter:
    """A parameter's name, meaning and allowed values."""

    name: str
    default: Any
    description: str
    kind: type
    """bool, int, float, str, list (of names) or tuple (a pose)."""
    limits: tuple[float, float] | None = None
    choices: tuple[str, ...] | None = None
    live: bool = False
    """Whether it may be changed while the localizer runs."""

    @classmethod
    def of(cls, item: Field[Any], **known: Any) -> Parameter:
        """Describe a dataclass field that was declared with `setting`."""
        row = {'name': item.name, 'default': item.default, 'kind': type(item.default)}
        return cls(**{**row, **item.metadata, **known})

    def checked(self, value: object) -> Any:
        """Return the value as this parameter's kind, or raise InputError."""
        if self.default is None and isinstance(value, str | None) and value in (None, 'null'):
            return None  # It stays unset. ROS reads the `null` of `ros2 param dump` as text.
        result = self._converted(value)
        if result is None:
            raise InputError(f'{self.name} is {value!r:.60}; it must be {_KINDS[self.kind]}')
        if self.limits and not self.limits[0] <= result <= self.limits[1]:
            low, high = self.limits
            raise InputError(f'{self.name} is {result:g}; it must be from {low:g} to {high:g}')
        if self.choices and result not in self.choices:
            raise InputError(f'{self.name} is {value!r:.60}; use one of {", ".join(self.choices)}')
        return result

    def _converted(self, value: object) -> Any:
        value = value.item() if isinstance(value, np.generic) else value
        if self.kind is float:
            return _number(value)
        if self.kind is int:
            number = _number(value)
            return int(number) if number is not None and number.is_integer() else None
        if self.kind is list:
            return self._names([value] if isinstance(value, str) else _items(value))
        if self.kind is tuple:
            return self._pose(_items(value))
        if self.choices and isinstance(value, str):
            return value.strip().lower()
        return value if isinstance(value, self.kind) else None

    def _names(self, items: list[Any]) -> tuple[str, ...] | None:
        if not all(isinstance(item, str) and item.strip() for item in items):
            return None
        if not 1 <= len(items) <= MAX_SONARS:
            raise InputError(f'{self.name} has {len(items)} names; give from 1 to {MAX_SONARS}')
        return tuple(dict.fromkeys(item.strip() for item in items))

    def _pose(self, items: list[Any]) -> tuple[float, ...] | None:
        pose = tuple(number for number in map(_number, items) if number is not None)
        if not len(items) == len(pose) == 3:
            return None
        if not (abs(pose[0]) <= MAX_MOUNT and abs(pose[1]) <= MAX_MOUNT):
            raise InputError(f'{self.name} is over {MAX_MOUNT:g} m from the base; use metres')
        if not abs(pose[2]) <= math.tau + 0.01:
            raise InputError(f'{self.name} has a yaw of {pose[2]:g}; use radians')
        return pose


def setting(default: Any, description: str, **row: Any) -> Any:
    """Declare a dataclass field that is a parameter; `row` holds fields of `Parameter`."""
    return field(default=default, metadata={'description': description, **row})


def _number(value: object) -> float | None:
    if isinstance(value, bool) or not isinstance(value, Real):
        return None
    try:
        return float(value)
    except OverflowError:
        return math.inf


def _items(value: Any) -> list[Any]:
    """Return the items of a list or array; anything else yields an item that no kind accepts."""
    if hasattr(value, 'tolist'):
        value = value.tolist()
    return list(value) if isinstance(value, list | tuple) else [None]
