"""An order must not trade with another of the agent's: under REMIT that may be a wash trade.

Zones are not told apart, since XBID matches the orders of one contract across them.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal

from xmltools import amounts
from xmltools.findings import Problem
from xmltools.omie.connection.lookups import complete_orders
from xmltools.omie.connection.session import Session
from xmltools.omie.live.state import LiveState
from xmltools.omie.messages.codes import Side
from xmltools.omie.messages.orders import OrderInfo
from xmltools.omie.rules import SELF_TRADE, UNCHECKED_ORDER
from xmltools.omie.trading.order import Order
from xmltools.omie.trading.outcomes import Status
from xmltools.pipeline.quotes import BestQuotes, Quote, furthest_price


@contextmanager
def check_self_trades(
    session: Session, orders: Sequence[tuple[Order, int]]
) -> Iterator[list[Problem]]:
    """Check each order, given with its contract's id. Send them inside the `with` block.

    Until the block ends, the orders of other threads are checked against these too.
    """
    quotes = [(order, _new_quote(order, contract_id)) for order, contract_id in orders]
    sides = {(contract_id, order.side) for order, contract_id in orders}

    def is_opposite(order: OrderInfo) -> bool:
        return any((order.contract_id, side) in sides for side in Side if side is not order.side)

    def check_and_reserve(state: LiveState) -> list[Problem]:
        state.outgoing.update(quote for _, quote in quotes)
        return list(_problems(state, quotes))

    def release(state: LiveState) -> None:
        state.outgoing.difference_update(quote for _, quote in quotes)

    session.load(session.state.orders)
    # A short list may not show that an order is hibernated, or that it is an iceberg.
    complete_orders(session, is_opposite)
    try:
        yield session.use_state(check_and_reserve, session.state.orders)
    finally:
        session.use_state(release)


def _problems(state: LiveState, quotes: Sequence[tuple[Order, Quote]]) -> Iterator[Problem]:
    orders = {quote: order for order, quote in quotes}
    best = BestQuotes()
    for active in state.own.open_orders():
        if Status.of(active) is Status.ACTIVE:
            best.add(_active_quote(active))
    for outgoing in state.outgoing - orders.keys():
        best.add(outgoing)
    unreadable: dict[object, int | None] = {
        each.contract_id: each.order_id for each in state.own.unreadable
    }
    for order, quote in quotes:
        if other := best.crossed_by(quote):
            text = (
                f"this {quote.side} at {_price(quote, order)} would trade with your own "
                f"{other.side} at {amounts.plain(other.price)} in contract {quote.product}; "
                f"change one of the prices, or drop one of the orders. The other is {other.label}"
            )
            yield Problem(order, "price", text, other=orders.get(other), rule=SELF_TRADE)
        elif quote.product in unreadable or None in unreadable:
            order_id = unreadable.get(quote.product) or unreadable.get(None) or "without an id"
            text = (
                f"your open order {order_id} cannot be read, so this one might trade with it; "
                "cancel it first"
            )
            yield Problem(order, "price", text, rule=UNCHECKED_ORDER)
        best.add(quote)


def _price(quote: Quote, order: Order) -> str:
    text = amounts.plain(quote.price)
    return text if quote.price == order.price else f"{text}, the price of its last slice,"


def _new_quote(order: Order, contract_id: int) -> Quote:
    price = _furthest_price(order, order.quantity)
    return Quote(contract_id, order.side, price, not order.execution, "being sent too")


def _active_quote(order: OrderInfo) -> Quote:
    price = _furthest_price(order, order.peak_quantity or order.quantity)
    return Quote(order.contract_id, order.side, price, True, f"order {order.order_id}")


def _furthest_price(order: Order | OrderInfo, slice_size: Decimal) -> Decimal:
    iceberg = order.hidden_quantity, order.delta_price
    return furthest_price(order.side, order.price, slice_size, *iceberg)
