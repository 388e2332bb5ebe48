"""Check the keys and values of a loaded document."""

from __future__ import annotations

import math
import re
import reprlib
from collections.abc import Collection, Iterable
from difflib import get_close_matches

from ..errors import InputError
from .documents import DECIMAL


def shown(value: object) -> str:
    """Quote a value, cut short if it is long."""
    return 'empty' if value is None else reprlib.repr(value)


def nearest(name: str, known: Iterable[str]) -> str | None:
    """Find the known name that this one may be a misspelling of."""
    return next(iter(get_close_matches(name[:100].lower(), list(known), n=1)), None)


def refuse_unknown(keys: Iterable[str], known: Collection[str]) -> None:
    for key in keys:
        if key not in known:
            guess = nearest(key, known)
            advice = f'did you mean {guess!r}?' if guess else f'use {", ".join(known)}'
            raise InputError(f'unknown key {shown(key)}; {advice}')


def require(keys: Collection[str], required: Collection[str], known: Collection[str]) -> None:
    for key in required:
        if key not in keys:
            guess = nearest(key, set(keys) - set(known))
            hint = f'; is {shown(guess)} meant for it?' if guess else ''
            raise InputError(f'{key!r} is missing{hint}')


def number(name: str, value: object) -> float:
    """Take a finite number, also one in quotes."""
    if isinstance(value, str) and DECIMAL.fullmatch(value.strip()):
        value = float(value)
    if isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value):
        return float(value)
    comma = isinstance(value, str) and re.fullmatch(r'[-+]?\d+,\d+', value)
    kind = 'written with a decimal point' if comma else 'a finite number'
    raise InputError(f'{name} is {shown(value)}; it must be {kind}')


def choice(name: str, value: object, choices: Collection[str]) -> str:
    """Take one of some words, in any case."""
    word = value.strip().lower() if isinstance(value, str) else ''
    if word not in choices:
        raise InputError(f'{name} is {shown(value)}; use one of {", ".join(choices)}')
    return word
