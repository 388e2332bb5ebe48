"""A parameter's value with its evidence, and the margin that turns what was seen into a bound."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

_LEAST_MARGIN = 1.2  # Of an endless drive: the next one is still on another day.
_SHORT_MARGIN = 0.5  # What a drive of the advised length adds, as it misses the rarer errors.
ADVISED_LENGTH = 20.0
"""Of a drive, m."""


class Undecided(Exception):
    """The recording cannot tell. The text says why, and what to do."""


class Finding(NamedTuple):
    """One parameter."""

    value: Any
    evidence: str = ''


Findings = dict[str, Finding]
"""By the parameter's name."""


def margin_for(length: float) -> float:
    """Return the factor from the errors seen in a drive of so many metres to their bounds."""
    return round(_LEAST_MARGIN + _SHORT_MARGIN * math.sqrt(ADVISED_LENGTH / max(length, 1.0)), 2)


def bound(seen: float, margin: float, least: float, what: str, most: float = 10.0) -> Finding:
    """Return a bound on an error. `what` says what was seen, with {} in place of its size."""
    value = min(math.ceil(1000 * max(margin * seen, least) - 1e-6) / 1000, most)
    rule = f'times {margin:g}' if margin * seen > least else 'a safe minimum applies'
    return Finding(value, f'{what.format(f"{seen:.3f}")}; {rule}.')
