"""Checks of arguments that several operators share."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from typing import Any


def whole_number(name: str, value: Any, *, least: int = 0) -> int:
    """Return the value as an int."""
    if not (isinstance(value, numbers.Real) and value % 1 == 0 and float(value) >= least):
        raise ValueError(f'{name} must be a whole number, {least} or more, not {value!r}')
    return int(float(value))


def common_dimensions(operands: Sequence[Any], kind: type) -> int:
    """Return the dimensions of operands that must be of one kind and in one space."""
    for operand in operands:
        if not isinstance(operand, kind):
            raise TypeError(f'expected a {kind.__name__}, not a {type(operand).__name__}')
    dimensions: list[int] = sorted({operand.dimensions for operand in operands})
    if len(dimensions) > 1:
        raise ValueError(f'cannot combine sets of different dimensions: {dimensions}')
    return dimensions[0]
