"""`cancel --all`: it cancels all that it can, and keeps trying until the timeout."""

import logging
import time
from contextlib import suppress

from xmltools.errors import Error
from xmltools.net.failures import Backoff
from xmltools.omie.connection.pacing import PACING_ERRORS
from xmltools.omie.live.own_orders import Chain, OwnOrders
from xmltools.omie.live.state import LiveState
from xmltools.omie.messages.codes import ErrorCode
from xmltools.omie.messages.orders import OrderIds, OrderInfo
from xmltools.omie.messages.requests import AboutOrder, Request
from xmltools.omie.trading.outcomes import Outcome, Status, raise_if_unknown
from xmltools.omie.trading.tracking import Cancelling
from xmltools.omie.trading.trader import Trader
from xmltools.wording import counted

_log = logging.getLogger(__name__)

_TEMPORARY = (
    ErrorCode.GENERIC,
    ErrorCode.MARKET_HALTED,
    ErrorCode.CANNOT_CANCEL_WHILE_INTERRUPTED,
    ErrorCode.VALIDATION_FAILED,
    ErrorCode.ORDER_AWAITS_ANSWER,
    ErrorCode.OLD_REVISION,
    ErrorCode.CANNOT_MODIFY_NOW,
    ErrorCode.ALREADY_MODIFIED,
    ErrorCode.SERVICE_HALTED,
    ErrorCode.PARTLY_FILLED_BEFORE_MODIFY,
)

_Key = Chain | int
"""An order through all its ids. One that cannot be read goes by its id."""


class EmergencyStop:
    """Each round cancels what is open. A second cancel does no harm, unlike a second order."""

    def __init__(self, trader: Trader) -> None:
        self._trader = trader
        self._session = trader.session
        self._latest: dict[_Key, Outcome] = {}

    def run(self) -> list[Outcome]:
        """Return an outcome for each order. Raise if it never learnt which orders there are."""
        session = self._session
        self._repeat_rounds()
        if session.use_state(lambda _: bool(self._refused_but_gone())):
            with suppress(Error):
                session.load(session.state.trades)
        return raise_if_unknown(session.use_state(self._final_outcomes))

    def _repeat_rounds(self) -> None:
        backoff = Backoff(first=0.1, longest=2)
        deadline = time.monotonic() + self._session.table.timeout
        is_first = True
        while True:
            # A first round that lost its answer may take all the time, and deserves a second.
            is_last = not is_first and time.monotonic() >= deadline
            is_first = False
            try:
                outcomes = self._round()
            except Error as failure:
                is_temporary = failure.retryable or getattr(failure, "code", 0) in _TEMPORARY
                is_last = is_last or not is_temporary
                if is_last and not self._latest:
                    raise
                problem = str(failure)
            else:
                if not outcomes:
                    return
                left = sum(not outcome.succeeded for outcome in outcomes)
                problem = f"{counted(left, 'order')} may still be open" if left else ""
            if is_last:
                return
            if problem:
                pause = backoff.next()
                if pause >= 1:
                    _log.info("%s; retrying in %g s", problem, pause)
                self._session.pause(min(pause, deadline - time.monotonic()))

    def _round(self) -> list[Outcome]:
        session = self._session
        # The full record of an order may be readable where its entry in the list is not.
        for key, order in self._targets().items():
            is_doubtful = isinstance(order, OrderIds) or None in (order.xbid_id, order.revision)
            if is_doubtful and order.order_id and key in self._latest:
                with suppress(Error):
                    session.ask(OrderInfo, AboutOrder(order_id=order.order_id), retries=0)
        targets = self._targets()
        outcomes = self._trader.send_cancels(list(targets.values()))
        for (key, order), outcome in zip(targets.items(), outcomes, strict=True):
            self._latest.pop(order.order_id or 0, None)
            self._latest[key] = outcome
        if any(outcome.status in (Status.REJECTED, Status.NOT_SENT) for outcome in outcomes):
            session.invalidate(session.state.orders)
        return outcomes

    def _targets(self) -> dict[_Key, OrderInfo | OrderIds]:
        found = self._session.use_state(lambda state: _open(state.own), self._session.state.orders)
        return {key: order for key, order in found.items() if _may_succeed(self._latest.get(key))}

    def _refused_but_gone(self) -> list[Chain]:
        failed = (Status.REJECTED, Status.NOT_SENT)
        refused = (key for key, outcome in self._latest.items() if outcome.status in failed)
        return [key for key in refused if isinstance(key, Chain) and not key.is_open]

    def _final_outcomes(self, state: LiveState) -> list[Outcome]:
        latest = self._latest
        for chain in self._refused_but_gone():
            intent = Cancelling(Request(), chain.order)
            reason = "its cancel was refused, and it has left the market since"
            seen = intent.outcome(state.own, (), is_alone=False)
            latest[chain] = seen or intent.unknown(state.own, reason)
        for key, order in _open(state.own).items():
            if key not in latest or latest[key].succeeded:
                reason = "it is still open: someone keeps placing or modifying orders"
                known = order if isinstance(order, OrderInfo) else None
                latest[key] = Outcome(
                    Status.NOT_SENT, False, order.client_order_id, known, reason=reason
                )
        return list(latest.values())


def _open(own: OwnOrders) -> dict[_Key, OrderInfo | OrderIds]:
    orders: list[OrderInfo | OrderIds] = [*own.open_orders(), *own.unreadable]
    by_key: dict[_Key, OrderInfo | OrderIds] = {}
    for position, order in enumerate(orders, 1):
        # An order without an id gets a negative key, which no real id has.
        key = own.chain(order.order_id) or order.order_id or -position
        by_key[key] = order
    return by_key


def _may_succeed(last: Outcome | None) -> bool:
    return last is None or last.error is None or last.error.code in (*_TEMPORARY, *PACING_ERRORS)
