"""Which inquiry to send next so that nothing stays stale. It never waits for one."""

import logging
from collections import Counter
from collections.abc import Callable, Iterable

from xmltools.errors import Timeout
from xmltools.omie.connection.calls import Call, Calls
from xmltools.omie.connection.pacing import Slot
from xmltools.omie.live.cache import Replica
from xmltools.omie.messages.requests import Request

_log = logging.getLogger("xmltools")

_REST = 0.2
"""Between two refreshes of one thing, even where OMIE sets no minimum time."""
_LONGEST_REST = 60


class Upkeep:
    def __init__(self, calls: Calls, clock: Callable[[], float]) -> None:
        self._calls, self._clock = calls, clock
        self._asked: dict[Replica, tuple[Call, Request]] = {}
        self._not_before: dict[Replica, float] = {}
        self._failures: Counter[Replica] = Counter()

    def due(self, replicas: Iterable[Replica], user: str) -> list[tuple[Call, Request]]:
        """The calls that the caller must now send."""
        started = []
        for replica in replicas:
            is_resting = self._not_before.get(replica, 0) > self._clock()
            if (
                replica.is_wanted
                and replica.is_stale
                and not (is_resting or replica in self._asked)
            ):
                message_type, request = replica.inquiry()
                if self._calls.may_send(slot := Slot.of(message_type, request)):
                    replica.begin(request)
                    self._asked[replica] = self._calls.open(slot, user), request
                    started.append(self._asked[replica])
        return started

    def collect(self) -> None:
        """Load the answers that have come, and give up on those that are overdue."""
        for replica, (call, request) in list(self._asked.items()):
            if not call.is_answered and self._clock() < call.deadline:
                continue
            del self._asked[replica]
            self._calls.close(call)
            rest = _REST
            if call.reply is not None:
                replica.failure = None
                self._failures.pop(replica, None)
                replica.load(request, call.reply)
            elif call.slot.type != replica.message_type and not call.was_too_soon:
                # Asking for a part failed, so the whole is asked for.
                replica.invalidate()
            elif not call.was_too_soon:
                replica.failure = call.problem or Timeout(f"OMIE did not answer {call.slot.type}")
                rest = min(_REST * 2 ** min(self._failures[replica], 10), _LONGEST_REST)
                self._failures[replica] += 1
                _log.info("%s; asking again in %g s", replica.failure, rest)
            self._not_before[replica] = self._clock() + rest
