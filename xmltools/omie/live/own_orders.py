"""The agent's own orders, each followed across its changing ids, and its trades."""

from collections import OrderedDict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal

from xmltools.omie.live.cache import Listing
from xmltools.omie.messages.codes import Side
from xmltools.omie.messages.market import Trade, TradeUpdate
from xmltools.omie.messages.orders import OrderInfo, OrderList, TradeList
from xmltools.omie.messages.positions import TradeDetail

_MAX_UNCLAIMED = 5000


@dataclass(eq=False)
class Chain:
    """One order. A modification or an activation gives it a new id."""

    order: OrderInfo
    first_seen: int
    last_seen: int = 0
    is_missing: bool = False
    """It left `OrderList` while we were not listening, so `order` is not its last state."""
    ids: set[int] = field(default_factory=set)

    @property
    def is_open(self) -> bool:
        return self.order.is_open and not self.is_missing


@dataclass(frozen=True)
class Fill:
    """The agent's side of a trade. What OMIE has not told is None."""

    trade_id: int
    contract_id: int | None
    time: datetime | None
    quantity: Decimal
    price: Decimal
    side: Side | None = None
    unit: str | None = None
    order_id: int | None = None
    client_order_id: str | None = None
    cancelled: datetime | None = None


class Ledger:
    """`mark` counts what has been learnt, so that "since" needs no clock."""

    def __init__(self) -> None:
        self.order_list = Listing("OrderList", self._load_orders, self._begin_orders)
        self.trade_list = Listing("TradeList", self._load_trades)
        self.mark = 0
        self._by_id: dict[int, Chain] = {}
        self._by_client_id: dict[str, dict[Chain, None]] = {}
        self._trades: dict[int, tuple[int, Trade]] = {}
        self._listed: set[int] = set()
        self._details: dict[int, list[TradeDetail]] = {}
        # A trade may be announced before the order that makes it ours.
        self._unclaimed: OrderedDict[int, list[Trade]] = OrderedDict()
        self._asked_at = 0

    def note_order(self, order: OrderInfo) -> Chain:
        self.mark += 1
        ids = [each for each in (order.order_id, order.previous_id, order.initial_id) if each]
        known = (self._by_id[each] for each in ids if each in self._by_id)
        chain = next(known, None) or Chain(order, self.mark)
        if _is_as_new(order, chain.order):
            chain.order, chain.is_missing, chain.last_seen = order, False, self.mark
        chain.ids.update(ids)
        for each in ids:
            self._by_id[each] = chain
            self._add_trades(self._unclaimed.pop(each, ()))
        if order.client_order_id:
            self._by_client_id.setdefault(order.client_order_id, {})[chain] = None
        return chain

    def note_trades(self, update: TradeUpdate) -> None:
        for trade in update.trades:
            trade = trade.model_copy(update={"contract_id": update.contract_id})
            for order_id in filter(None, (trade.buy_order_id, trade.sell_order_id)):
                if order_id in self._by_id:
                    self._add_trades([trade])
                else:
                    self._unclaimed.setdefault(order_id, []).append(trade)
        while len(self._unclaimed) > _MAX_UNCLAIMED:
            self._unclaimed.popitem(last=False)

    def _begin_orders(self) -> None:
        self._asked_at = self.mark

    def _load_orders(self, listing: OrderList) -> None:
        """Broadcasts since the inquiry left may be newer than the list, and then they stand."""
        listed = {self.note_order(order) for order in listing.orders}
        for chain in self._by_id.values():
            if chain.is_open and chain not in listed and chain.last_seen <= self._asked_at:
                chain.is_missing = True

    def _load_trades(self, listing: TradeList) -> None:
        self._add_trades(listing.trades)
        self._listed.update(trade.trade_id for trade in listing.trades)

    def _add_trades(self, trades: Iterable[Trade]) -> None:
        for trade in trades:
            self.mark += 1
            self._trades.setdefault(trade.trade_id, (self.mark, trade))

    def chain(self, order_id: int | None) -> Chain | None:
        return self._by_id.get(order_id or 0)

    def named(self, client_order_id: str) -> list[Chain]:
        return list(self._by_client_id.get(client_order_id, ()))

    def open_orders(self) -> list[OrderInfo]:
        return [chain.order for chain in dict.fromkeys(self._by_id.values()) if chain.is_open]

    def trades(self, since: int = 0) -> list[Trade]:
        return [trade for mark, trade in self._trades.values() if mark > since]

    def unexplained(self) -> list[int]:
        """The trades with a side that may be ours: `TradeList` does not say, and both may be."""
        return [
            trade.trade_id
            for trade in self.trades()
            if trade.trade_id in self._listed
            and trade.trade_id not in self._details
            and not (self.chain(trade.buy_order_id) and self.chain(trade.sell_order_id))
        ]

    def explain(self, trade_ids: Iterable[int], details: Iterable[TradeDetail]) -> None:
        found: dict[int, list[TradeDetail]] = {each: [] for each in trade_ids}
        for detail in details:
            found.setdefault(detail.trade_id, []).append(detail)
        self._details |= {key: value for key, value in found.items() if key in self._trades}

    def fills(self) -> list[Fill]:
        trades = sorted(self.trades(), key=lambda trade: trade.trade_id)
        return [fill for trade in trades for fill in self._fills(trade)]

    def _fills(self, trade: Trade) -> list[Fill]:
        facts = trade.trade_id, trade.contract_id, trade.time, trade.quantity, trade.price
        details = {detail.side: detail for detail in self._details.get(trade.trade_id, ())}
        fills = []
        for side, order_id in ((Side.BUY, trade.buy_order_id), (Side.SELL, trade.sell_order_id)):
            chain, detail = self.chain(order_id), details.get(side)
            if source := chain.order if chain else detail:
                name = chain.order.client_order_id if chain else None
                cancelled = detail.cancelled if detail else None
                fills.append(Fill(*facts, side, source.unit, order_id, name, cancelled))
        return fills or [Fill(*facts)]

    def forget(self, before: datetime) -> None:
        """Closed orders and trades of long ago, so that memory stays flat."""
        self._by_id = {
            key: chain
            for key, chain in self._by_id.items()
            if chain.is_open or (chain.order.time or before) >= before
        }
        kept = set(self._by_id.values())
        self._by_client_id = {
            name: left
            for name, chains in self._by_client_id.items()
            if (left := {chain: None for chain in chains if chain in kept})
        }
        for trade in self.trades():
            if (trade.time or before) < before:
                del self._trades[trade.trade_id]
                self._details.pop(trade.trade_id, None)
                self._listed.discard(trade.trade_id)


def _is_as_new(new: OrderInfo, old: OrderInfo) -> bool:
    if new.order_id != old.order_id:
        return new.order_id > old.order_id
    # Revisions count within one XBID id, and in the guide's examples the time stands still.
    if new.xbid_id != old.xbid_id and new.time and old.time and new.time != old.time:
        return new.time > old.time
    if new.xbid_id and old.xbid_id and new.xbid_id != old.xbid_id:
        return (old.remaining, new.xbid_id) > (new.remaining, old.xbid_id)

    # The guide's examples close and fill an order without raising its revision.
    def progress(order: OrderInfo) -> tuple[int, bool, Decimal]:
        return order.revision or 0, not order.is_open, order.remaining.copy_negate()

    return progress(new) >= progress(old)
