"""Reads the outcome of one order of a request from the ledger and the request's errors."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

from xmltools import amounts
from xmltools.omie.live.own_orders import Chain, Ledger
from xmltools.omie.messages.codes import Action, ErrorCode, Side
from xmltools.omie.messages.market import Trade
from xmltools.omie.messages.orders import OrderInfo
from xmltools.omie.messages.requests import ModifyOrder, NewOrderEntry, Request
from xmltools.omie.messages.service import ErrorResponse
from xmltools.omie.trading.outcomes import Outcome, Status

_NO_ACCESS = (
    ErrorCode.CERTIFICATE_NOT_PERMITTED,
    ErrorCode.USER_NOT_PERMITTED,
    ErrorCode.SERVICE_HALTED,
)


class Intent(ABC):
    """`entry` is its part of the request, and `since` the ledger's mark when that left."""

    def __init__(self, entry: Request, client_order_id: str | None) -> None:
        self.entry, self.client_order_id = entry, client_order_id
        self.since = 0

    def outcome(
        self, ledger: Ledger, errors: Sequence[ErrorResponse], *, is_alone: bool
    ) -> Outcome | None:
        """None while it is open."""
        own = next(filter(self._is_named_in, errors), None)
        common = next((each for each in errors if is_alone or is_about_all(each)), None)
        seen, refusal = self._seen(ledger), own or common
        if refusal is None:
            return seen
        if seen and self._outranks_refusal(seen):
            return replace(seen, error=refusal, reason=refusal.reason)
        order = self._last_known(ledger)
        return Outcome(
            Status.REJECTED, False, self.client_order_id, order, None, refusal.reason, refusal
        )

    def unknown(self, ledger: Ledger, reason: str) -> Outcome:
        trades = tuple(filter(lambda t: self._might_be(t, ledger), ledger.trades(self.since)))
        order = self._last_known(ledger)
        return Outcome(
            Status.UNKNOWN, False, self.client_order_id, order, None, reason, None, trades
        )

    def not_sent(self, ledger: Ledger, reason: str) -> Outcome:
        order = self._last_known(ledger)
        return Outcome(Status.NOT_SENT, False, self.client_order_id, order, reason=reason)

    def is_in_doubt(self, outcome: Outcome) -> bool:
        """Whether a message that is right behind may still overturn the outcome."""
        return False

    def is_proved(self, outcome: Outcome, ledger: Ledger) -> bool:
        """Whether fresh lists bear out an outcome in doubt, if that message may be lost."""
        return False

    def _of(self, order: OrderInfo, ledger: Ledger) -> Outcome:
        status, filled = Status.of(order), order.filled
        if filled is None and not order.is_open and not ledger.trade_list.is_stale:
            filled = _traded(order, ledger) or None
            if filled and filled == order.initial_quantity:
                status = Status.FILLED
        succeeded = status is not Status.REJECTED
        return Outcome(status, succeeded, self.client_order_id, order, filled, order.fault)

    def _last_known(self, ledger: Ledger) -> OrderInfo | None:
        return None

    @abstractmethod
    def _is_named_in(self, refusal: ErrorResponse) -> bool: ...

    @abstractmethod
    def _outranks_refusal(self, seen: Outcome) -> bool:
        """Whether what we saw of the order counts, although the request got an error."""

    @abstractmethod
    def _seen(self, ledger: Ledger) -> Outcome | None: ...

    @abstractmethod
    def _might_be(self, trade: Trade, ledger: Ledger) -> bool: ...


def is_about_all(refusal: ErrorResponse) -> bool:
    """Any other error that names no order may be about just one of several."""
    is_named = refusal.client_order_id or refusal.order_id or refusal.xbid_id
    is_general = refusal.code <= ErrorCode.LINKED_BASKET_REJECTED or refusal.code in _NO_ACCESS
    return is_general and not is_named


def _own_id(trade: Trade, side: Side) -> int | None:
    return trade.buy_order_id if side is Side.BUY else trade.sell_order_id


class Placing(Intent):
    entry: NewOrderEntry

    def _is_named_in(self, refusal: ErrorResponse) -> bool:
        return refusal.client_order_id == self.client_order_id

    def _chain(self, ledger: Ledger) -> Chain | None:
        entry = self.entry
        # An older order, or a colleague's, may bear the same name.
        for chain in ledger.named(self.client_order_id or ""):
            order = chain.order
            is_alike = (order.contract_id, order.side) == (entry.contract_id, entry.side)
            if chain.first_seen > self.since and is_alike and order.unit in (None, entry.unit):
                return chain
        return None

    def _seen(self, ledger: Ledger) -> Outcome | None:
        chain = self._chain(ledger)
        if chain is None or (self.entry.execution and chain.is_open):
            return None
        seen = _vanished(chain, ledger) if chain.is_missing else self._of(chain.order, ledger)
        is_gone = seen and seen.status in (Status.CANCELLED, Status.REJECTED)
        if seen and is_gone and (seen.filled or chain.order.action == Action.PARTLY_FILLED):
            return replace(seen, status=Status.PARTLY_FILLED, succeeded=True)
        return seen

    def is_in_doubt(self, outcome: Outcome) -> bool:
        # Only its trades tell how much it traded, and they are announced after it.
        is_gone = outcome.status in (Status.CANCELLED, Status.PARTLY_FILLED)
        return is_gone and outcome.order is not None and outcome.order.filled is None

    def is_proved(self, outcome: Outcome, ledger: Ledger) -> bool:
        return True

    def _outranks_refusal(self, seen: Outcome) -> bool:
        return seen.status is not Status.CANCELLED

    def _might_be(self, trade: Trade, ledger: Ledger) -> bool:
        entry = self.entry
        is_within = (
            trade.price <= entry.price if entry.side is Side.BUY else trade.price >= entry.price
        )
        return (
            trade.contract_id in (None, entry.contract_id)
            and ledger.chain(_own_id(trade, entry.side)) in (None, self._chain(ledger))
            and trade.quantity <= (entry.total_quantity or entry.quantity)
            and (is_within or bool(entry.delta_price))
        )


class Changing(Intent):
    """A request about an order that is already there."""

    def __init__(self, entry: Request, order: OrderInfo) -> None:
        super().__init__(entry, order.client_order_id or None)
        self.order = order

    def _is_named_in(self, refusal: ErrorResponse) -> bool:
        if refusal.order_id or refusal.xbid_id:
            return refusal.order_id == self.order.order_id or refusal.xbid_id == self.order.xbid_id
        return bool(refusal.client_order_id) and refusal.client_order_id == self.client_order_id

    def _last_known(self, ledger: Ledger) -> OrderInfo:
        chain = ledger.chain(self.order.order_id)
        return chain.order if chain else self.order

    def _might_be(self, trade: Trade, ledger: Ledger) -> bool:
        owner = ledger.chain(_own_id(trade, self.order.side))
        is_ours = owner in (None, ledger.chain(self.order.order_id))
        return is_ours and trade.contract_id in (None, self.order.contract_id)


class Cancelling(Changing):
    def _seen(self, ledger: Ledger) -> Outcome | None:
        chain = ledger.chain(self.order.order_id)
        if chain is None or chain.is_open:
            return None
        seen = _vanished(chain, ledger) if chain.is_missing else self._of(chain.order, ledger)
        return seen and replace(seen, succeeded=seen.status is Status.CANCELLED)

    def is_in_doubt(self, outcome: Outcome) -> bool:
        # In the guide's examples a cancel raises the revision, and the deletion that begins a
        # modification or an activation does not.
        order = outcome.order if outcome.succeeded else None
        return bool(order and not order.is_open and order.revision == self.order.revision)

    def is_proved(self, outcome: Outcome, ledger: Ledger) -> bool:
        chain = ledger.chain(self.order.order_id)
        return chain is not None and not _may_have_traded_on(chain, ledger)

    def _outranks_refusal(self, seen: Outcome) -> bool:
        # A colleague's modification also begins with a deletion.
        return seen.status is Status.FILLED


class Replacing(Changing):
    """A modification or an activation. The deletion that comes first settles nothing."""

    def _seen(self, ledger: Ledger) -> Outcome | None:
        order, entry = self._last_known(ledger), self.entry
        if order.order_id == self.order.order_id:
            return None
        if isinstance(entry, ModifyOrder):
            is_priced_so = order.price == entry.price or bool(entry.delta_price)
            if not is_priced_so or order.remaining > (entry.total_quantity or entry.quantity):
                return None
        chain = ledger.chain(order.order_id)
        return _vanished(chain, ledger) if chain and chain.is_missing else self._of(order, ledger)

    def is_in_doubt(self, outcome: Outcome) -> bool:
        # It may be a colleague's modification, and then the refusal of ours follows.
        order, entry = outcome.order, self.entry
        if not (outcome.succeeded and order and isinstance(entry, ModifyOrder)):
            return False
        size = entry.total_quantity or entry.quantity
        return order.price != entry.price or size not in (order.initial_quantity, order.remaining)

    def _outranks_refusal(self, seen: Outcome) -> bool:
        return False


def _traded(order: OrderInfo, ledger: Ledger) -> Decimal:
    own = (t.quantity for t in ledger.trades() if _own_id(t, order.side) == order.order_id)
    return amounts.total(own)


def _may_have_traded_on(chain: Chain, ledger: Ledger) -> bool:
    """Whether it may have been modified, and then filled under an id that we never saw."""
    order = chain.order
    for trade in ledger.trades(chain.last_seen):
        owner = _own_id(trade, order.side) or 0
        is_later = trade.contract_id == order.contract_id and owner > order.order_id
        if is_later and not ledger.chain(owner):
            return True
    return False


def _vanished(chain: Chain, ledger: Ledger) -> Outcome | None:
    """An order whose id we know left the list unseen. The trades with that id tell how."""
    order, before = chain.order, chain.order.filled
    if before is None or ledger.trade_list.is_stale or _may_have_traded_on(chain, ledger):
        return None
    traded = _traded(order, ledger)
    is_filled = traded >= amounts.total((before, order.remaining))
    status = Status.FILLED if is_filled else Status.CANCELLED
    reason = "it left the market while we were not listening"
    return Outcome(status, True, order.client_order_id or None, order, traded, reason)
