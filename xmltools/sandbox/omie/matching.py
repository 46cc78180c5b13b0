"""One contract in one zone: its orders, and price-time matching."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any

from xmltools.periods import MADRID
from xmltools.sandbox.omie import scenario

Json = dict[str, Any]

_ranks = itertools.count()


def next_rank() -> int:
    """Return a later place in the queue at one price."""
    return next(_ranks)


@dataclass(eq=False)
class Order:
    """Anyone's order, with OMIE's own codes."""

    order_id: int
    initial_id: int
    xbid_id: int
    agent: str
    user: str
    unit: str
    zone: str
    contract_id: int
    side: str
    price: Decimal
    total: Decimal
    shown: Decimal
    hidden: Decimal
    time: datetime
    expiry: datetime
    peak: Decimal | None = None
    delta: Decimal | None = None
    execution: str | None = None
    notes: str = ""
    client_id: str = ""
    basket: str = "None"
    previous_id: int | None = None
    revision: int = 1
    action: str = "UADD"
    status: str = "ACTI"
    rank: int = field(default_factory=next_rank)

    def take(self, quantity: Decimal) -> None:
        """Trade part of it. An iceberg shows its next slice when one is used up."""
        self.shown -= quantity
        self.action = "PEXE"
        if not self.shown and self.hidden and self.peak:
            self.shown = min(self.peak, self.hidden)
            self.hidden -= self.shown
            self.price += self.delta or 0
            self.action = "IADD"
            self.rank = next_rank()
        elif not self.shown:
            self.action, self.status = "FEXE", "IACT"

    def private(self) -> Json:
        """Write the order as its owner sees it."""
        return {
            "zone": self.zone,
            "orderID": self.order_id,
            "orderIDOrig": self.previous_id,
            "orderIDIni": self.initial_id,
            "ordrIdXBID": self.xbid_id,
            "revisionNumberXBID": self.revision,
            "contractID": self.contract_id,
            "unit": self.unit,
            "user": self.user,
            "agentID": self.agent,
            "timestamp": self.time,
            "action": self.action,
            "msgUser": self.notes,
            "type": self.side,
            "status": self.status,
            "complexCondition": self.basket,
            "prc": self.price,
            "ppd": self.delta,
            "initialQty": self.total,
            "qty": self.shown,
            "hiddenQty": self.hidden if self.peak else None,
            "displayQty": self.peak,
            "execCondition": self.execution,
            "validityDate": self.expiry,
            "clientOrderID": self.client_id,
        }

    def public(self) -> Json:
        """Write the order as the book shows it."""
        return {
            "ordrIdXBID": self.xbid_id,
            "timestmp": self.time,
            "type": self.side,
            "prc": self.price,
            "qty": self.shown if self.status == "ACTI" else Decimal(0),
        }


@dataclass(frozen=True)
class Trade:
    """A match of two orders."""

    trade_id: int
    buy: Order
    sell: Order
    quantity: Decimal
    price: Decimal
    time: datetime

    def public(self, time_name: str = "timestmp") -> Json:
        """Write the trade. The guide spells the time's key in two ways."""
        return {
            "tradeID": self.trade_id,
            "buyOrderID": self.buy.order_id,
            "sellOrderID": self.sell.order_id,
            "qty": self.quantity,
            "prc": self.price,
            time_name: self.time,
        }


def match(order: Order, book: list[Order]) -> Iterator[tuple[Order, Decimal, Decimal]]:
    """Trade the order against the book. Yield each order met, with the quantity and price."""
    sign = 1 if order.side == "C" else -1
    while order.status == "ACTI":
        crossing = (
            each
            for each in book
            if each.status == "ACTI"
            and each.side != order.side
            and sign * each.price <= sign * order.price
        )
        best = min(crossing, key=lambda each: (sign * each.price, each.rank), default=None)
        if best is None:
            return
        quantity = min(order.shown, best.shown)
        price = best.price
        order.take(quantity)
        best.take(quantity)
        yield best, quantity, price


def would_fill(orders: list[Order], book: list[Order]) -> bool:
    """Tell whether all of the orders would trade in full. Nothing is changed."""
    copies = [replace(each) for each in book]
    for order in map(replace, orders):
        list(match(order, copies))
        if order.status == "ACTI":
            return False
    return True


@dataclass(eq=False)
class Contract:
    """One quarter-hour in one zone."""

    contract_id: int
    zone: str
    start: datetime
    opened: datetime
    state: str = "TRADING"
    book_revision: int = 0
    revision: int = 1
    orders: list[Order] = field(default_factory=list)
    """Those that are active or hibernated."""
    trades: list[Trade] = field(default_factory=list)

    @property
    def closes(self) -> datetime:
        """The end of trading."""
        return self.start - timedelta(hours=1)

    @property
    def name(self) -> str:
        """The delivery period, in Madrid time."""
        ends = (self.start, self.start + timedelta(minutes=15))
        return "-".join(f"{each.astimezone(MADRID):%Y%m%d %H:%M}" for each in ends)

    def _ranked(self) -> list[Order]:
        active = (each for each in self.orders if each.status == "ACTI")
        return sorted(active, key=lambda o: (-o.price if o.side == "C" else o.price, o.rank))

    def public(self, changed: list[Order] | None = None) -> Json:
        """Write the whole book, or only the `changed` orders."""
        listed = self._ranked() if changed is None else changed
        prices = [trade.price for trade in self.trades]
        return {
            "contractID": self.contract_id,
            "name": self.name,
            "zone": self.zone,
            "product": scenario.PRODUCT,
            "dlvryStart": self.start,
            "dlvryEnd": self.start + timedelta(minutes=15),
            "state": self.state,
            "tradingPhaseStart": self.opened,
            "tradingPhaseEnd": self.closes,
            "orderBookRevisionNo": self.book_revision,
            "contractRevisionNo": self.revision,
            "lastPrc": prices[-1] if prices else None,
            "trend": _trend(prices),
            "lastQty": self.trades[-1].quantity if prices else None,
            "totalQty": sum(trade.quantity for trade in self.trades) or None,
            "maxPrc": max(prices, default=None),
            "minPrc": min(prices, default=None),
            "buyOrdrList": [each.public() for each in listed if each.side == "C"],
            "sellOrdrList": [each.public() for each in listed if each.side == "V"],
            "tradeList": [trade.public() for trade in self.trades] if changed is None else [],
        }


def _trend(prices: list[Decimal]) -> int | None:
    """Return 1 if the last price rose, -1 if it fell, and 0 if it did neither."""
    if not prices:
        return None
    if len(prices) == 1:
        return 0
    return int(prices[-1].compare(prices[-2]))
