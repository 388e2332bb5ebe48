"""Lets whoever runs an update break it off, at the points where the work is long."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_IS_WANTED: ContextVar[Callable[[], bool]] = ContextVar('is_wanted', default=lambda: False)


class Interrupted(Exception):
    """The tracker was left halfway through an update, and must be restarted or resumed."""


@contextmanager
def interrupted_when(is_wanted: Callable[[], bool]) -> Iterator[None]:
    """Within this block, and in this thread, long work asks `is_wanted` whether to stop."""
    token = _IS_WANTED.set(is_wanted)
    try:
        yield
    finally:
        _IS_WANTED.reset(token)


def checkpoint() -> None:
    """Raise Interrupted if that is wanted."""
    if _IS_WANTED.get()():
        raise Interrupted
