"""Reads the outcome of one order of a request from our orders, our trades and the errors."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

from xmltools import amounts
from xmltools.omie.live.own_orders import Chain, OwnOrders, order_id_in
from xmltools.omie.messages.codes import Action, ErrorCode, Side
from xmltools.omie.messages.market import Trade
from xmltools.omie.messages.orders import OrderInfo
from xmltools.omie.messages.requests import CancelOrderEntry, ModifyOrder, NewOrderEntry, Request
from xmltools.omie.messages.service import ErrorResponse
from xmltools.omie.trading.outcomes import Outcome, Status

_NO_ACCESS = (
    ErrorCode.CERTIFICATE_NOT_PERMITTED,
    ErrorCode.USER_NOT_PERMITTED,
    ErrorCode.SERVICE_HALTED,
)


class Intent(ABC):
    """What a request asks for one order. `since` is `own.sequence` when the request left."""

    def __init__(self, entry: Request, client_order_id: str | None) -> None:
        self.entry = entry
        self.client_order_id = client_order_id
        self.since = 0
        self.contract_id: int | None = getattr(entry, "contract_id", None)

    def outcome(
        self, own: OwnOrders, errors: Sequence[ErrorResponse], *, is_alone: bool
    ) -> Outcome | None:
        """Read the order's outcome. Return None while nothing tells it."""
        refusal = self._refusal(errors, is_alone=is_alone)
        seen = self._seen(own)
        if refusal is None:
            return seen
        if seen and self._outranks_refusal(seen):
            return replace(seen, error=refusal, reason=refusal.reason)
        order = self._last_known(own)
        return Outcome(
            Status.REJECTED,
            False,
            self.client_order_id,
            order,
            reason=refusal.reason,
            error=refusal,
        )

    def _refusal(self, errors: Sequence[ErrorResponse], *, is_alone: bool) -> ErrorResponse | None:
        """Find the error that names the order, or else one that refuses its whole request."""
        for error in errors:
            if self._is_named_in(error):
                return error
        for error in errors:
            if (is_alone or self._is_about_all(error)) and not self.is_inconclusive(error):
                return error
        return None

    def unknown(self, own: OwnOrders, reason: str) -> Outcome:
        """Make the outcome `unknown`, with the trades that might be this order's."""
        trades = tuple(trade for trade in own.trades(self.since) if self._might_be(trade, own))
        order = self._last_known(own)
        return Outcome(
            Status.UNKNOWN,
            False,
            self.client_order_id,
            order,
            reason=reason,
            possible_trades=trades,
        )

    def not_sent(self, own: OwnOrders, reason: str) -> Outcome:
        """Make the outcome of an order that did not reach OMIE."""
        order = self._last_known(own)
        return Outcome(Status.NOT_SENT, False, self.client_order_id, order, reason=reason)

    def is_inconclusive(self, error: ErrorResponse) -> bool:
        """Tell whether it is OMIE's generic error, which does not prove that nothing was done."""
        return error.code == ErrorCode.GENERIC and not _names_an_order(error)

    def _is_about_all(self, error: ErrorResponse) -> bool:
        return is_about_all(error)

    def is_in_doubt(self, outcome: Outcome) -> bool:
        """Tell whether the next message may still overturn the outcome."""
        return False

    def is_proved(self, outcome: Outcome, own: OwnOrders) -> bool:
        """Tell whether fresh lists prove a doubtful outcome, when that message may be lost."""
        return False

    def _of(self, order: OrderInfo, own: OwnOrders) -> Outcome:
        status = Status.of(order)
        filled = order.filled
        if filled is None and not order.is_open and not own.trade_list.is_stale:
            filled = own.traded(order) or None
            if filled and filled == order.initial_quantity:
                status = Status.FILLED
        succeeded = status is not Status.REJECTED
        name = self.client_order_id or order.client_order_id or None
        return Outcome(status, succeeded, name, order, filled, order.fault)

    def _of_chain(self, chain: Chain, own: OwnOrders) -> Outcome | None:
        if chain.is_missing:
            return _vanished(chain, own)
        return self._of(chain.order, own)

    def _last_known(self, own: OwnOrders) -> OrderInfo | None:
        return None

    @abstractmethod
    def _is_named_in(self, refusal: ErrorResponse) -> bool: ...

    @abstractmethod
    def _outranks_refusal(self, seen: Outcome) -> bool:
        """Tell whether what we saw of the order counts, although the request got an error."""

    @abstractmethod
    def _seen(self, own: OwnOrders) -> Outcome | None: ...

    @abstractmethod
    def _might_be(self, trade: Trade, own: OwnOrders) -> bool: ...


def is_about_all(refusal: ErrorResponse) -> bool:
    """Tell whether the error refuses a whole request, and not only one of its orders."""
    is_general = refusal.code <= ErrorCode.LINKED_BASKET_REJECTED or refusal.code in _NO_ACCESS
    return is_general and not _names_an_order(refusal)


def _names_an_order(error: ErrorResponse) -> bool:
    return bool(error.client_order_id or error.order_id or error.xbid_id)


class Placing(Intent):
    """A new order."""

    entry: NewOrderEntry

    def _is_named_in(self, refusal: ErrorResponse) -> bool:
        return refusal.client_order_id == self.client_order_id

    def _chain(self, own: OwnOrders) -> Chain | None:
        entry = self.entry
        # An older order, or a colleague's, may have the same name.
        for chain in own.named(self.client_order_id or ""):
            order = chain.order
            is_alike = (order.contract_id, order.side) == (entry.contract_id, entry.side)
            if chain.first_seen > self.since and is_alike and order.unit in (None, entry.unit):
                return chain
        return None

    def _seen(self, own: OwnOrders) -> Outcome | None:
        chain = self._chain(own)
        if chain is None or (self.entry.execution and chain.is_open):
            return None
        seen = self._of_chain(chain, own)
        if seen is None:
            return None
        is_gone = seen.status in (Status.CANCELLED, Status.REJECTED)
        if is_gone and (seen.filled or chain.order.action == Action.PARTLY_FILLED):
            return replace(seen, status=Status.PARTLY_FILLED, succeeded=True)
        return seen

    def is_in_doubt(self, outcome: Outcome) -> bool:
        """Only its trades tell how much it traded, and they are announced after it."""
        is_gone = outcome.status in (Status.CANCELLED, Status.PARTLY_FILLED)
        return is_gone and outcome.order is not None and outcome.order.filled is None

    def is_proved(self, outcome: Outcome, own: OwnOrders) -> bool:
        """A fresh list has all its trades."""
        return True

    def _outranks_refusal(self, seen: Outcome) -> bool:
        return seen.status is not Status.CANCELLED

    def _might_be(self, trade: Trade, own: OwnOrders) -> bool:
        entry = self.entry
        is_within = (
            trade.price <= entry.price if entry.side is Side.BUY else trade.price >= entry.price
        )
        return (
            trade.contract_id in (None, entry.contract_id)
            and own.chain(order_id_in(trade, entry.side)) in (None, self._chain(own))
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

    def _last_known(self, own: OwnOrders) -> OrderInfo:
        chain = own.chain(self.order.order_id)
        return chain.order if chain else self.order

    def _might_be(self, trade: Trade, own: OwnOrders) -> bool:
        owner = own.chain(order_id_in(trade, self.order.side))
        is_ours = owner in (None, own.chain(self.order.order_id))
        return is_ours and trade.contract_id in (None, self.order.contract_id)


class _Cancel(Intent):
    """A cancel may be repeated safely, so an error that names no order counts as a refusal."""

    def is_inconclusive(self, error: ErrorResponse) -> bool:
        return False

    def _is_about_all(self, error: ErrorResponse) -> bool:
        is_busy = error.code == ErrorCode.ORDER_AWAITS_ANSWER and not _names_an_order(error)
        return is_busy or is_about_all(error)


class CancellingUnreadable(_Cancel):
    """The cancel of an order of which only the ids could be read."""

    entry: CancelOrderEntry

    def _is_named_in(self, refusal: ErrorResponse) -> bool:
        return refusal.order_id == self.entry.order_id or refusal.xbid_id == self.entry.xbid_id

    def _seen(self, own: OwnOrders) -> Outcome | None:
        order_id = self.entry.order_id
        if own.find(order_id):
            return None
        chain = own.chain(order_id)
        if chain and not chain.is_missing:
            seen = self._of(chain.order, own)
            return replace(seen, succeeded=seen.status is Status.CANCELLED)
        # Its size is not known, so any trade leaves open whether it was filled.
        is_stale = own.order_list.is_stale or own.trade_list.is_stale
        if is_stale or any(self._might_be(trade, own) for trade in own.trades()):
            return None
        reason = f"order {order_id} cannot be read, but has left the market without a trade"
        return Outcome(Status.CANCELLED, True, self.client_order_id, None, Decimal(0), reason)

    def _outranks_refusal(self, seen: Outcome) -> bool:
        return seen.status is Status.FILLED

    def _might_be(self, trade: Trade, own: OwnOrders) -> bool:
        return self.entry.order_id in (trade.buy_order_id, trade.sell_order_id)


class Cancelling(_Cancel, Changing):
    """The cancel of an order."""

    def _seen(self, own: OwnOrders) -> Outcome | None:
        chain = own.chain(self.order.order_id)
        if chain is None or chain.is_open:
            return None
        seen = self._of_chain(chain, own)
        if seen is None:
            return None
        return replace(seen, succeeded=seen.status is Status.CANCELLED)

    def is_in_doubt(self, outcome: Outcome) -> bool:
        """In the guide's examples a cancel raises the revision, and a modification does not."""
        order = outcome.order
        if not outcome.succeeded or order is None:
            return False
        return not order.is_open and order.revision == self.order.revision

    def is_proved(self, outcome: Outcome, own: OwnOrders) -> bool:
        """It is, unless a trade suggests a successor that we never saw."""
        chain = own.chain(self.order.order_id)
        return chain is not None and not _may_have_traded_on(chain, own)

    def _outranks_refusal(self, seen: Outcome) -> bool:
        # A colleague's modification also begins with a deletion.
        return seen.status is Status.FILLED


class Replacing(Changing):
    """A modification or an activation. The deletion that comes first settles nothing."""

    def _seen(self, own: OwnOrders) -> Outcome | None:
        order = self._last_known(own)
        entry = self.entry
        if order.order_id == self.order.order_id:
            return None
        if isinstance(entry, ModifyOrder):
            is_priced_so = order.price == entry.price or bool(entry.delta_price)
            if not is_priced_so or order.remaining > (entry.total_quantity or entry.quantity):
                return None
        chain = own.chain(order.order_id)
        return _vanished(chain, own) if chain and chain.is_missing else self._of(order, own)

    def is_in_doubt(self, outcome: Outcome) -> bool:
        """It may be a colleague's modification, and then the refusal of ours follows."""
        order = outcome.order
        entry = self.entry
        if not (outcome.succeeded and order and isinstance(entry, ModifyOrder)):
            return False
        size = entry.total_quantity or entry.quantity
        return (
            order.price != entry.price
            or size not in (order.initial_quantity, order.remaining)
            or order.notes not in (None, entry.notes)
            or entry.expiry not in (None, order.expiry)
        )

    def _outranks_refusal(self, seen: Outcome) -> bool:
        return False


def _may_have_traded_on(chain: Chain, own: OwnOrders) -> bool:
    """Tell whether it may have been modified, and then filled under an id that we never saw."""
    order = chain.order
    for trade in own.trades(chain.last_seen):
        owner = order_id_in(trade, order.side) or 0
        is_later = trade.contract_id == order.contract_id and owner > order.order_id
        if is_later and not own.chain(owner):
            return True
    return False


def _vanished(chain: Chain, own: OwnOrders) -> Outcome | None:
    """Work out from its trades what became of an order that left the list during a gap."""
    order = chain.order
    before = order.filled
    if before is None or own.trade_list.is_stale or _may_have_traded_on(chain, own):
        return None
    traded = own.traded(order)
    is_filled = traded >= amounts.total((before, order.remaining))
    status = Status.FILLED if is_filled else Status.CANCELLED
    reason = "it left the market while we were not listening"
    return Outcome(status, True, order.client_order_id or None, order, traded, reason)
