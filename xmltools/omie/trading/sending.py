"""Sends management requests, never twice, and drives each order's `progress` to its end."""

import math
import time
from collections.abc import Callable, Container, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

from xmltools.errors import Error
from xmltools.omie.connection.calls import Call
from xmltools.omie.connection.lookups import complete_orders
from xmltools.omie.connection.session import Session
from xmltools.omie.live.own_orders import OwnOrders
from xmltools.omie.live.state import LiveState
from xmltools.omie.messages.requests import MAX_ORDERS, Request
from xmltools.omie.trading.outcomes import Outcome, Status
from xmltools.omie.trading.progress import FINAL, Evidence, Phase, Progress
from xmltools.omie.trading.tracking import Intent, is_about_all

Announce = Callable[[Sequence[Intent], Sequence[Outcome]], None]
"""Is given each request's orders before they leave, and the outcomes so far."""

_PROCESSING = 2
"""The seconds that OMIE may take for a request, once it has left the queue."""


@dataclass
class _Batch:
    """The orders of one request."""

    orders: list[Progress]
    call: Call
    check_deadline: float = math.inf


class Sender:
    """Sends one call's orders, a hundred at a time. `wrap` makes a request of their entries."""

    def __init__(
        self, session: Session, message_type: str, wrap: Callable[[list[Any]], Request]
    ) -> None:
        self._session = session
        self._type = message_type
        self._wrap = wrap
        self._lists = session.state.orders, session.state.trades
        self._is_urgent = message_type == "CancelOrder"
        self._calls = ExitStack()

    def run(self, intents: Sequence[Intent], announce: Announce | None = None) -> list[Outcome]:
        """Send the intents, and return the outcome of each. It raises only if nothing left.

        An unknown outcome holds back the later requests. Cancels are urgent, so they all leave
        before the first is awaited.
        """
        outcomes: list[Outcome] = []
        waiting: list[_Batch] = []
        sent = 0
        reason = ""
        with self._calls:
            while sent < len(intents) and not reason:
                part = intents[sent : sent + MAX_ORDERS]
                try:
                    if announce:
                        announce(part, outcomes)
                    waiting.append(self._send(part))
                except Error as failure:
                    if not sent:
                        raise
                    reason = str(failure)
                    break
                sent += len(waiting[-1].orders)
                if not self._is_urgent:
                    outcomes += self._collect(waiting.pop())
                    if any(outcome.status is Status.UNKNOWN for outcome in outcomes):
                        reason = "an earlier order's outcome is unknown"
            for batch in waiting:
                outcomes += self._collect(batch)
        held_back = self._session.use_state(
            lambda state: [intent.not_sent(state.own, reason) for intent in intents[sent:]]
        )
        return outcomes + held_back

    def _send(self, intents: Sequence[Intent]) -> _Batch:
        # What is already there must be known, or it could be taken for the outcome.
        lists = () if self._is_urgent else self._lists
        since = self._session.use_state(lambda state: state.own.sequence, *lists)
        for intent in intents:
            intent.since = since
        call = self._session.send(self._type, self._wrap([intent.entry for intent in intents]))
        self._calls.callback(self._session.finish, call)
        return _Batch([Progress(intent) for intent in intents], call)

    def _collect(self, batch: _Batch) -> list[Outcome]:
        """Wait for the outcomes. Send again only a request that OMIE refused whole, as too soon."""
        deadline = batch.call.deadline
        while True:
            outcomes = self._follow(batch)
            is_too_soon = (
                batch.call.was_too_soon
                and (len(outcomes) == 1 or is_about_all(batch.call.errors[0]))
                and all(outcome.status is Status.REJECTED for outcome in outcomes)
            )
            if not is_too_soon or time.monotonic() > deadline:
                return outcomes
            try:
                batch = self._send([order.intent for order in batch.orders])
            except Error:
                return outcomes

    def _follow(self, batch: _Batch) -> list[Outcome]:
        self._advance_until(batch, (*FINAL, Phase.CHECKING))
        reason = ""
        if any(order.phase is Phase.CHECKING for order in batch.orders):
            reason = self._reason(batch.call) + self._reload(batch)
            self._advance_until(batch, FINAL)

        def outcomes(state: LiveState) -> list[Outcome]:
            # An order is not final only if the session has ended, so no more time will pass.
            evidence = self._evidence(batch, now=math.inf)
            for order in batch.orders:
                order.advance(evidence)
            return [final_outcome(order, state.own) for order in batch.orders]

        def final_outcome(order: Progress, own: OwnOrders) -> Outcome:
            if order.phase is Phase.NOT_SENT:
                return order.intent.not_sent(own, str(batch.call.failure))
            if order.outcome:
                return order.outcome
            return order.intent.unknown(own, reason or self._reason(batch.call))

        return self._session.use_state(outcomes)

    def _advance_until(self, batch: _Batch, phases: Container[Phase]) -> None:
        def is_done() -> bool:
            evidence = self._evidence(batch, time.monotonic())
            for order in batch.orders:
                if order.phase not in phases:
                    order.advance(evidence)
            return all(order.phase in phases for order in batch.orders)

        self._session.wait(is_done, math.inf)

    def _evidence(self, batch: _Batch, now: float) -> Evidence:
        session = self._session
        call = batch.call
        is_reloaded = batch.check_deadline < math.inf
        return Evidence(
            own=session.state.own,
            now=now,
            answer_deadline=call.deadline,
            check_deadline=batch.check_deadline,
            errors=call.errors,
            is_alone=len(batch.orders) == 1,
            was_returned=call.was_returned,
            was_cut=call.was_cut,
            is_listening=not (session.is_offline or any(c.needs_refresh for c in self._lists)),
            has_fresh_lists=is_reloaded and not any(replica.is_stale for replica in self._lists),
        )

    def _reload(self, batch: _Batch) -> str:
        """Load the orders and trades again. If that fails, return the words that say so."""
        session = self._session
        call = batch.call
        if not call.was_cut:
            session.invalidate(*self._lists)
        try:
            session.load(*self._lists)
            if not self._is_urgent:
                # A new order is recognised by its name, which the list may leave out.
                contracts = {order.intent.contract_id for order in batch.orders}
                complete_orders(session, lambda order: order.contract_id in contracts)
        except Error:
            batch.check_deadline = time.monotonic()
            return ", and your orders and trades could not be loaded"
        batch.check_deadline = _last_chance(call)
        return ""

    def _reason(self, call: Call) -> str:
        reason = (
            "the connection was lost" if call.was_cut else "OMIE did not say what happened to it"
        )
        if call.errors:
            reason += f", and its request got the error {call.errors[0].reason}"
        cause = call.cut_by if call.was_cut else self._session.obstacle
        return f"{reason} ({cause})" if cause else reason


def _last_chance(call: Call) -> float:
    """Return until when to wait for the outcome."""
    now = time.monotonic()
    if call.reply is None and call.expires:
        # A request without a reply may still be in the queue.
        earliest = now + _PROCESSING if call.was_cut else now
        return max(earliest, call.expires + _PROCESSING)
    if now < call.deadline:
        return now + _PROCESSING
    return now
