"""The back-off policy of both clients, and retrying a read with it."""

import logging
import time
from collections.abc import Callable
from typing import TypeVar

from xmltools.errors import Error

T = TypeVar("T")

_log = logging.getLogger(__name__)


class Backoff:
    """Pauses, in seconds, that double from `first` up to `longest`."""

    def __init__(self, first: float = 1, longest: float = 60) -> None:
        self.first, self.longest = first, longest
        self._next = first

    def next(self) -> float:
        """The pause to make before the next attempt."""
        pause, self._next = self._next, min(2 * self._next, self.longest)
        return pause

    def reset(self) -> None:
        """Start again from the first pause, after a success."""
        self._next = self.first


def retried(read: Callable[[], T], retries: int, sleep: Callable[[float], None] = time.sleep) -> T:
    """Call `read`, and again up to `retries` times while it fails with a `retryable` error."""
    backoff = Backoff()
    for _ in range(retries):
        try:
            return read()
        except Error as failure:
            if not failure.retryable:
                raise
            pause = backoff.next()
            _log.info("%s; trying again in %g s", failure, pause)
        sleep(pause)
    return read()
