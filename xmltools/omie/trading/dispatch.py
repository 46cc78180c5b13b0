"""Sends management requests, never twice, and waits for each order's real outcome."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

from xmltools.errors import Error, NetworkError
from xmltools.omie.connection.calls import Call
from xmltools.omie.connection.session import Session
from xmltools.omie.live.state import invalidate
from xmltools.omie.messages.requests import MAX_ORDERS, Request
from xmltools.omie.trading.outcomes import OrdersUnknown, Outcome, Status
from xmltools.omie.trading.tracking import Intent, is_about_all

_GRACE = 2
"""After a new login, a request may still be on its way through OMIE."""
_AFTERMATH = 1
"""The messages that one event at OMIE causes arrive within so many seconds of each other."""


@dataclass
class _Flight:
    intents: Sequence[Intent]
    call: Call


class Dispatch:
    """One call's orders, in requests of a hundred. `wrap` makes a request of their entries."""

    def __init__(
        self, session: Session, message_type: str, wrap: Callable[[list[Request]], Request]
    ) -> None:
        self._session, self._type, self._wrap = session, message_type, wrap
        self._ledger = session.state.ledger
        self._lists = session.state.orders, session.state.trades

    def run(self, intents: Sequence[Intent], *, is_urgent: bool = False) -> list[Outcome]:
        """It raises only if nothing left.

        An unknown outcome holds back the later requests, unless they are urgent: those all leave
        before the first is awaited.
        """
        outcomes: list[Outcome] = []
        flights: list[_Flight] = []
        sent, halt = 0, ""
        try:
            while sent < len(intents) and not halt:
                try:
                    flights.append(self._launch(intents[sent : sent + MAX_ORDERS], is_urgent))
                except Error as failure:
                    if not sent:
                        raise
                    halt = str(failure)
                    break
                sent += len(flights[-1].intents)
                if not is_urgent:
                    outcomes += self._land(flights[-1], is_urgent)
                    if any(outcome.status is Status.UNKNOWN for outcome in outcomes):
                        halt = "an earlier order's outcome is unknown"
            for flight in flights if is_urgent else ():
                outcomes += self._land(flight, is_urgent)
        finally:
            with self._session.lock:
                for flight in flights:
                    self._session.calls.close(flight.call)
        with self._session.lock:
            return outcomes + [intent.not_sent(self._ledger, halt) for intent in intents[sent:]]

    def _launch(self, intents: Sequence[Intent], is_urgent: bool) -> _Flight:
        # What is already there must be known, or it could be taken for the outcome.
        with self._session.fresh(*(() if is_urgent else self._lists)):
            for intent in intents:
                intent.since = self._ledger.mark
        request = self._wrap([intent.entry for intent in intents])
        return _Flight(intents, self._session.send(self._type, request))

    def _land(self, flight: _Flight, is_urgent: bool) -> list[Outcome]:
        session, give_up = self._session, flight.call.deadline
        while True:
            outcomes = self._await(flight)
            errors = flight.call.errors
            is_turned_away = (
                flight.call.was_too_soon
                and (len(outcomes) == 1 or is_about_all(errors[0]))
                and all(outcome.status is Status.REJECTED for outcome in outcomes)
            )
            if not is_turned_away or time.monotonic() > give_up:
                return outcomes
            # OMIE has said that it did not take the request, so this is no second time.
            with session.lock:
                session.calls.close(flight.call)
            try:
                flight.call = self._launch(flight.intents, is_urgent).call
            except Error:
                return outcomes

    def _await(self, flight: _Flight) -> list[Outcome]:
        session, call = self._session, flight.call
        found: dict[Intent, Outcome] = {}

        def look(intents: Sequence[Intent]) -> bool:
            for intent in intents:
                is_alone = len(flight.intents) == 1
                if outcome := intent.outcome(self._ledger, call.errors, is_alone=is_alone):
                    found[intent] = outcome
            return len(found) == len(flight.intents)

        def in_doubt() -> list[Intent]:
            return [intent for intent, outcome in found.items() if intent.is_in_doubt(outcome)]

        def is_settled() -> bool:
            for intent in in_doubt():
                del found[intent]
            return look([intent for intent in flight.intents if intent not in found])

        def is_over() -> bool:
            return is_settled() or isinstance(call.failure, NetworkError)

        if session.wait(is_over, call.deadline - time.monotonic()) and in_doubt():
            session.wait(lambda: is_settled() and not in_doubt(), _AFTERMATH)
            session.wait(is_over, call.deadline - time.monotonic())
        with session.lock:
            # Silence dispels a doubt only if we were listening all the while.
            is_behind = any(each.is_wanted and each.is_stale for each in self._lists)
            has_gap = session.is_deaf or is_behind or isinstance(call.failure, NetworkError)
            needs_lists = len(found) < len(flight.intents) or (has_gap and bool(in_doubt()))
        reason = self._recover(call, is_settled) if needs_lists else ""
        with session.lock:
            is_settled()
            look(flight.intents)
            is_fresh = not any(each.is_stale for each in self._lists)
            for intent in in_doubt() if has_gap else ():
                if not (is_fresh and intent.is_proved(found[intent], self._ledger)):
                    del found[intent]
            return [
                found.get(each) or each.unknown(self._ledger, reason) for each in flight.intents
            ]

    def _recover(self, call: Call, is_settled: Callable[[], bool]) -> str:
        """Look in `OrderList` and `TradeList`. It gives the reason for what stays unknown."""
        session = self._session
        is_cut = isinstance(call.failure, NetworkError)
        reason = "the connection was lost" if is_cut else "OMIE did not say what became of it"
        if call.errors:
            reason += f", and its request got the error {call.errors[0].reason}"
        with session.lock:
            if not is_cut:
                invalidate(self._lists)
            with suppress(Error), session.fresh(*self._lists):
                session.wait(is_settled, min(_GRACE, session.table.timeout) if is_cut else 0)
                return reason
        return f"{reason}, and your orders and trades could not be loaded"


def known(outcomes: list[Outcome]) -> list[Outcome]:
    if any(outcome.status is Status.UNKNOWN for outcome in outcomes):
        raise OrdersUnknown(outcomes)
    return outcomes
