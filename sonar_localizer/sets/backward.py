"""The backward steps of propagation: what a result z says about an operand x.

Each function returns a span that holds every value of x that can give a result in z.
"""

from __future__ import annotations

import itertools

import numpy as np

from . import arithmetic as ia
from .arithmetic import NON_NEGATIVE, PI, Floats, Span

_LARGEST_PHASE = 2.0**40  # Whole and half turns are exact floats well beyond this.
_QUARTER_TURN: Span = (0.0, PI[1] / 2)


def factor(z: Span, x: Span, y: Span) -> Span:
    """For z = x * y."""
    first, second = ia.quotients(z, y)
    anything = ia.only(ia.holds_zero(z) & ia.holds_zero(y), x)
    return ia.join(ia.join(ia.meet(x, first), ia.meet(x, second)), anything)


def either_sign(z: Span, x: Span) -> Span:
    """For z = abs(x), where z is not negative."""
    return ia.join(ia.meet(x, z), ia.meet(x, ia.negative(z)))


def least(z: Span, other: Span) -> Span:
    """For z = min(x, other)."""
    return z[0], np.where(other[0] <= z[1], np.inf, z[1])


def greatest(z: Span, other: Span) -> Span:
    """For z = max(x, other)."""
    return ia.negative(least(ia.negative(z), ia.negative(other)))


def wave(z: Span, x: Span, shift: float) -> Span:
    """For z = cos(x - shift * pi)."""
    z = ia.meet(z, (-1.0, 1.0))
    arc = ia.divide(ia.widen(np.arccos(z[1]), np.arccos(z[0])), PI)
    phase = ia.subtract(ia.divide(x, PI), (shift, shift))
    # The solutions are symmetric about 0, so the last one is the first of the mirror image.
    ends = _first_phase(phase[0], arc), -_first_phase(-phase[1], arc)
    return ia.multiply(ia.add(ia.meet(phase, ends), (shift, shift)), PI)


def _first_phase(start: Floats, arc: Span) -> Floats:
    """Bound from below the first phase from `start` on that is an even number +/- `arc`."""
    even = 2 * np.floor(start / 2)
    rising = ia.subtract((even + 2, even + 2), arc)
    first: Floats = np.where(start <= rising[1], rising[0], ia.down(even + 2 + arc[0]))
    falling = ia.add((even, even), arc)
    first = np.where(start <= falling[1], falling[0], first)
    return np.where(np.abs(start) < _LARGEST_PHASE, first, start)


def cone(z: Span, y: Span, x: Span) -> tuple[Span, Span]:
    """For z = arctan2(y, x); returns both y and x. Each quadrant is folded onto the first."""
    all_y = all_x = (np.nan, np.nan)
    for below, behind in itertools.product((False, True), repeat=2):
        rise = ia.meet(_flipped(y, below), NON_NEGATIVE)
        run = ia.meet(_flipped(x, behind), NON_NEGATIVE)
        angle = _flipped(z, below)
        angle = ia.meet(ia.subtract(PI, angle) if behind else angle, _QUARTER_TURN)
        sin = ia.meet(ia.widen(np.sin(angle[0]), np.sin(angle[1])), NON_NEGATIVE)
        cos = ia.meet(ia.widen(np.cos(angle[1]), np.cos(angle[0])), NON_NEGATIVE)
        # Unlike the tangent, rise * cos = run * sin has no pole on an axis.
        both = ia.meet(ia.multiply(rise, cos), ia.multiply(run, sin))
        all_y = ia.join(all_y, _flipped(factor(both, rise, cos), below))
        all_x = ia.join(all_x, _flipped(factor(both, run, sin), behind))
    return all_y, all_x


def _flipped(x: Span, flip: bool) -> Span:
    return ia.negative(x) if flip else x
