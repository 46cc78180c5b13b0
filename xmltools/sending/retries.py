"""Trying a read again, with back-off."""

import logging
import time
from collections.abc import Callable
from typing import TypeVar

import tenacity

from xmltools.errors import Error

T = TypeVar("T")

_log = logging.getLogger("xmltools")


def retried(read: Callable[[], T], retries: int, sleep: Callable[[float], None] = time.sleep) -> T:
    """Waits 1, 2, 4 ... up to 60 seconds, while the failure is `retryable`."""

    def announce(state: tenacity.RetryCallState) -> None:
        failure = state.outcome and state.outcome.exception()
        _log.info("%s; trying again in %g s", failure, state.upcoming_sleep)

    return tenacity.Retrying(
        retry=tenacity.retry_if_exception(lambda e: isinstance(e, Error) and e.retryable),
        wait=tenacity.wait_exponential(max=60),
        stop=tenacity.stop_after_attempt(retries + 1),
        before_sleep=announce,
        sleep=sleep,
        reraise=True,
    )(read)
