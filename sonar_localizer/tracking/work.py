"""Long work, done in small steps as the robot's time passes, so that no pose waits for it.

Work is counted and not timed, so a replay does the same on every computer, and so does the node.
Its unit is about a second of one desktop core.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Generic, TypeVar

_Item = TypeVar('_Item')
_Result = TypeVar('_Result')
Steps = Generator[float, None, _Result]
"""A task that yields the work of each of its steps, and then returns its result."""

_LEAST_WORK = 0.03  # Lesser steps are taken together, so that a light task is never left half done.
_OVERDUE = 0.15  # Once this much has been put off, `_LEAST_WORK` is done even if that is late.
_IS_LATE: ContextVar[Callable[[], bool]] = ContextVar('is_late', default=lambda: False)


class Pacer(Generic[_Item]):
    """Goes through a backlog, no faster than it is granted work.

    `task` does the work on one item. The item stays in the backlog until that is done.
    """

    def __init__(self, task: Callable[[_Item], Steps[None]], credit: float) -> None:
        self.backlog: deque[_Item] = deque()
        self._task, self._credit = task, credit
        self._steps: Steps[None] | None = None

    def __getstate__(self) -> dict[str, object]:
        """A task cannot be copied while it is under way, so the copy begins that one again."""
        return {**vars(self), '_steps': None}

    def grant(self, work: float) -> None:
        """Take steps while any work is left. The last may overdraw it, which later grants repay."""
        self._credit += work
        while self.backlog and self._credit > 0 and not is_late():
            self._step()

    def end_update(self) -> None:
        """Use the work that is left. None is saved up but what was put off, and that briefly."""
        self.grant(0.0)
        if self._credit > _OVERDUE:  # Otherwise a computer that is always late never finishes.
            self._credit = _LEAST_WORK
            while self.backlog and self._credit > 0:
                self._step()
        if not self.backlog:
            self._credit = min(self._credit, 0.0)

    def _step(self) -> None:
        self._steps, done = self._steps or self._task(self.backlog[0]), 0.0
        for step in self._steps:
            if (done := done + step) > _LEAST_WORK:
                break
        else:
            self._steps = None
            self.backlog.popleft()
        self._credit -= done


@contextmanager
def hurried_when(test: Callable[[], bool]) -> Iterator[None]:
    """Within this block, and in this thread, put off most work that can wait while `test` holds.

    It is for a computer that is too slow for what has been granted.
    """
    token = _IS_LATE.set(test)
    try:
        yield
    finally:
        _IS_LATE.reset(token)


def is_late() -> bool:
    """Tell whether work that can wait should do so. See `hurried_when`."""
    return _IS_LATE.get()()
