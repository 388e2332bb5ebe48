"""The warnings and health problems of a run, gathered by kind."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

_MOST_KINDS = 200  # Further kinds are not kept, which bounds the memory.
# A measured value, as opposed to a digit in a sensor's name.
_NUMBER = re.compile(r'(?<![\w./])[-+]?\d+(\.\d+)?')
# A lasting fault is warned of every 10 s. After a longer gap it counts as a new spell, s.
_SAME_SPELL = 12.0


@dataclass
class LoggedWarning:
    """One kind of warning. Times are the bag's."""

    text: str
    """As it was first raised."""
    first: float
    last: float
    spells: int = 1


def kind_of(text: str) -> str:
    """Return what two warnings share if they differ only in their numbers."""
    return _NUMBER.sub('', text)


class WarningLog:
    """Gathers texts by `kind_of`."""

    def __init__(self) -> None:
        self._kinds: dict[str, LoggedWarning] = {}

    def __iter__(self) -> Iterator[LoggedWarning]:
        return iter(self._kinds.values())

    def add(self, stamp: float, texts: Iterable[str]) -> None:
        """Note what was said at a time."""
        for text in texts:
            kind = kind_of(text)
            if warning := self._kinds.get(kind):
                warning.spells += abs(stamp - warning.last) > _SAME_SPELL
                warning.last = stamp
            elif len(self._kinds) < _MOST_KINDS:
                self._kinds[kind] = LoggedWarning(text, stamp, stamp)
