"""SIGINT and SIGTERM as one exception, so that `with` blocks remove unfinished outputs."""

from __future__ import annotations

import math
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager
from threading import current_thread, main_thread

_GRACE = 3.0  # Signals that follow within this time leave the cleaning up alone, s.


class Interrupts:
    """Within this block a signal is only noted, unless it comes within `allowed`."""

    def __init__(self) -> None:
        self.number = 0
        """Of the first signal that came; 0 if none has."""
        self._allowed = False
        self._raised_at = -math.inf

    def __enter__(self) -> Interrupts:
        numbers = (signal.SIGINT, signal.SIGTERM) if current_thread() is main_thread() else ()
        self._previous = {number: signal.signal(number, self._handle) for number in numbers}
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._previous.items():
            # A second Ctrl-C must not bring a traceback while the interpreter shuts down.
            signal.signal(number, signal.SIG_IGN if self.number else handler)

    @contextmanager
    def allowed(self) -> Iterator[None]:
        """Raise KeyboardInterrupt at the first signal, even one that has come already."""
        try:
            self._allowed = True
            if self.number:
                raise KeyboardInterrupt
            yield
        except Exception:
            if self.number:  # Libraries disguise an interrupt, as an ImportError for one.
                raise KeyboardInterrupt from None
            raise
        finally:
            self._allowed = False

    def _handle(self, number: int, _: object) -> None:
        self.number = self.number or number
        if self._allowed and time.monotonic() > self._raised_at + _GRACE:
            self._raised_at = time.monotonic()
            raise KeyboardInterrupt
