"""Which inquiry to send next so that nothing stays stale. It never waits for one."""

import logging
from collections import defaultdict
from collections.abc import Callable, Iterable

from xmltools.errors import Timeout
from xmltools.net.retries import Backoff
from xmltools.omie.connection.calls import Call, Calls
from xmltools.omie.connection.pacing import Slot
from xmltools.omie.live.cache import Cache
from xmltools.omie.messages.requests import Request

_log = logging.getLogger(__name__)

_PAUSE = 0.2
"""Between two refreshes of one thing, even where OMIE sets no minimum time."""


class Refresher:
    """Starts the inquiries for stale caches, and loads their replies."""

    def __init__(self, calls: Calls, clock: Callable[[], float]) -> None:
        self._calls, self._clock = calls, clock
        self._asked: dict[Cache, tuple[Call, Request]] = {}
        self._not_before: dict[Cache, float] = {}
        self._backoffs: dict[Cache, Backoff] = defaultdict(lambda: Backoff(first=_PAUSE))

    def due(self, caches: Iterable[Cache], user: str) -> list[tuple[Call, Request]]:
        """The calls that the caller must now send."""
        started = []
        for cache in caches:
            is_pausing = self._not_before.get(cache, 0) > self._clock()
            if cache.needs_refresh and not (is_pausing or cache in self._asked):
                message_type, request = cache.inquiry()
                if self._calls.may_send(slot := Slot.of(message_type, request)):
                    cache.begin(request)
                    self._asked[cache] = self._calls.open(slot, user), request
                    started.append(self._asked[cache])
        return started

    def collect(self) -> None:
        """Load the answers that have come, and give up on those that are overdue."""
        for cache, (call, request) in list(self._asked.items()):
            if not call.is_answered and self._clock() < call.deadline:
                continue
            del self._asked[cache]
            self._calls.close(call)
            pause = _PAUSE
            if call.reply is not None:
                cache.failure = None
                self._backoffs[cache].reset()
                cache.load(request, call.reply)
            elif call.slot.type != cache.message_type and not call.was_too_soon:
                # Asking for a part failed, so the whole is asked for.
                cache.invalidate()
            elif not call.was_too_soon:
                cache.failure = call.problem or Timeout(f"OMIE did not answer {call.slot.type}")
                pause = self._backoffs[cache].next()
                _log.info("%s; asking again in %g s", cache.failure, pause)
            self._not_before[cache] = self._clock() + pause
