"""The agent's own orders, each followed across its changing ids, and its trades."""

from collections import OrderedDict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal
from itertools import groupby
from operator import attrgetter

from xmltools import amounts
from xmltools.omie.live.replicas import DelegatingReplica
from xmltools.omie.live.trades import Fill
from xmltools.omie.messages.base import unread, unread_items
from xmltools.omie.messages.codes import Side
from xmltools.omie.messages.market import Trade, TradeUpdate
from xmltools.omie.messages.orders import OrderIds, OrderInfo, OrderList, TradeList, has_two_sizes
from xmltools.omie.messages.positions import TradeDetail
from xmltools.omie.messages.wire import Codec

_MAX_UNCLAIMED = 5000
_DETAILS = ("client_order_id", "notes", "expiry")
# If one of these is unreadable, its blank would pass for an order that has none.
_OPTIONAL_TERMS = frozenset(("clientOrderID", "clientOrderId", "msgUser", "validityDate"))
_TRADE_TERMS = ("trade_id", "contract_id", "time", "quantity", "price")
_version = attrgetter("order_id", "xbid_id", "revision", "action", "quantity")


@dataclass(eq=False)
class Chain:
    """One order. A modification or an activation gives it a new id."""

    order: OrderInfo
    first_seen: int
    last_seen: int = 0
    is_missing: bool = False
    """It left `OrderList` while we were not listening, so `order` is not its last state."""
    is_complete: bool = False
    """False while only a short list has described its present state.

    Such a list leaves out the name, notes and expiry, and may leave out an iceberg's parts.
    """

    def mark_seen(self, sequence: int) -> None:
        """Note that a message has just told its present state."""
        self.is_missing = False
        self.last_seen = sequence

    @property
    def is_open(self) -> bool:
        """Whether it is active or hibernated."""
        return self.order.is_open and not self.is_missing

    @property
    def is_certain(self) -> bool:
        """Whether all its terms were told and could be read, and in one way only."""
        is_readable = _OPTIONAL_TERMS.isdisjoint(unread(self.order))
        return self.is_complete and is_readable and not has_two_sizes(self.order)


class OwnOrders:
    """The agent's orders and trades. `sequence` counts the updates, so "since" needs no clock."""

    def __init__(self) -> None:
        self.order_list = DelegatingReplica("OrderList", self._load_orders, self._begin_orders)
        self.trade_list = DelegatingReplica("TradeList", self.note_listed)
        self.sequence = 0
        self.unreadable: list[OrderIds] = []
        """The open orders whose entries in the last list could not be read."""
        self.periods: dict[int, tuple[datetime, datetime] | None] = {}
        """Each contract's delivery. None if OMIE was asked and did not tell."""
        self.awaited: set[int] = set()
        """The ids of orders that have traded, while the trade's own broadcast has not come."""
        self._by_id: dict[int, Chain] = {}
        self._by_client_id: dict[str, dict[Chain, None]] = {}
        self._trades: dict[int, tuple[int, Trade]] = {}
        self._listed: set[int] = set()
        self._explained: set[int] = set()
        self._details: dict[int, dict[Side, TradeDetail]] = {}
        # A trade may be announced before the order that makes it ours.
        self._unclaimed: OrderedDict[int, list[Trade]] = OrderedDict()
        self._asked_at = 0

    def note_order(self, order: OrderInfo, *, is_listed: bool = False) -> Chain:
        """Take a message about an order, unless a newer one is known."""
        self.sequence += 1
        ids = [each for each in (order.order_id, order.previous_id, order.initial_id) if each]
        known = (self._by_id[each] for each in ids if each in self._by_id)
        chain = next(known, None) or Chain(order, self.sequence)
        is_short = is_listed and not order.model_fields_set.issuperset(_DETAILS)
        is_unchanged = _version(order) == _version(chain.order)
        if is_short and is_unchanged:
            chain.mark_seen(self.sequence)
        # A short entry without the hidden part looks like a later state of the same order.
        elif _is_as_new(order, chain.order) or (is_unchanged and not chain.is_complete):
            is_same = order.order_id == chain.order.order_id
            before = chain.order.filled if is_same and chain.last_seen else None
            if not is_listed and (order.filled or 0) > (before or 0):
                self.awaited.add(order.order_id)
            chain.is_complete = not is_short
            chain.order = _merged(order, chain.order) if is_same else order
            chain.mark_seen(self.sequence)
        for each in ids:
            self._by_id[each] = chain
            self._add_trades(self._unclaimed.pop(each, ()))
        if order.client_order_id:
            self._by_client_id.setdefault(order.client_order_id, {})[chain] = None
        self.unreadable = [each for each in self.unreadable if each.order_id not in ids]
        return chain

    def note_trades(self, update: TradeUpdate) -> None:
        """Take the trades of a broadcast that are ours, or may turn out to be."""
        for trade in update.trades:
            trade = trade.model_copy(update={"contract_id": update.contract_id})
            for order_id in (trade.buy_order_id, trade.sell_order_id):
                if not order_id:
                    continue
                if order_id in self._by_id:
                    self._add_trades([trade])
                else:
                    self._unclaimed.setdefault(order_id, []).append(trade)
        while len(self._unclaimed) > _MAX_UNCLAIMED:
            self._unclaimed.popitem(last=False)

    def _begin_orders(self) -> None:
        self._asked_at = self.sequence

    def _load_orders(self, listing: OrderList) -> None:
        # A broadcast since the inquiry left may be newer than the list, and then it counts.
        recent = {key for key, chain in self._by_id.items() if chain.last_seen > self._asked_at}
        listed = {self.note_order(order, is_listed=True) for order in listing.orders}
        items = unread_items(listing, "orders")
        unreadable = [Codec().validate(OrderIds, each, "OrderList") for each in items]
        self.unreadable = [each for each in unreadable if each.order_id not in recent]
        present = listed | {self.chain(each.order_id) for each in unreadable}
        for chain in self._by_id.values():
            if chain.is_open and chain not in present and chain.last_seen <= self._asked_at:
                chain.is_missing = True

    def note_listed(self, listing: TradeList) -> None:
        """Take a list of the agent's trades."""
        self._add_trades(listing.trades)
        self._listed.update(trade.trade_id for trade in listing.trades)

    def _add_trades(self, trades: Iterable[Trade]) -> None:
        for trade in trades:
            self.sequence += 1
            self.awaited -= {trade.buy_order_id, trade.sell_order_id}
            self._trades.setdefault(trade.trade_id, (self.sequence, trade))

    def chain(self, order_id: int | None) -> Chain | None:
        """Find the order that has, or once had, this id."""
        return self._by_id.get(order_id or 0)

    def knows(self, order_id: int) -> bool:
        """Tell whether a list or a broadcast has named the order."""
        return order_id in self._by_id or any(o.order_id == order_id for o in self.unreadable)

    def complete_order(self, order_id: int) -> OrderInfo | None:
        """Return the order, if it is open and all its terms are known."""
        chain = self.chain(order_id)
        if not chain or any(each.order_id == order_id for each in self.unreadable):
            return None
        return chain.order if chain.is_open and chain.is_complete else None

    def named(self, client_order_id: str) -> list[Chain]:
        """List the orders with this name, open or not."""
        return list(self._by_client_id.get(client_order_id, ()))

    def find(self, key: int | str) -> list[OrderInfo | OrderIds]:
        """Find the open orders that have an id. Text may be an id or a `client_order_id`."""
        order_id = int(key) if str(key).isdecimal() and len(str(key)) < 30 else 0
        by_name = self.named(key) if isinstance(key, str) else []
        found: dict[int | None, OrderInfo | OrderIds] = {}
        for chain in [*by_name, self.chain(order_id)]:
            if chain and chain.is_open:
                found[chain.order.order_id] = chain.order
        for each in self.unreadable:
            if each.order_id in (order_id, *found) or each.client_order_id == key:
                found[each.order_id] = each
        return list(found.values())

    def _open_chains(self) -> list[Chain]:
        return [chain for chain in dict.fromkeys(self._by_id.values()) if chain.is_open]

    def open_orders(self) -> list[OrderInfo]:
        """List the orders that are active or hibernated, by id."""
        return sorted((chain.order for chain in self._open_chains()), key=attrgetter("order_id"))

    def short_orders(self) -> list[OrderInfo]:
        """List the open orders that are not complete."""
        return [chain.order for chain in self._open_chains() if not chain.is_complete]

    def incomplete(self) -> list[int]:
        """List the ids of the open orders that are not certain."""
        return sorted(chain.order.order_id for chain in self._open_chains() if not chain.is_certain)

    def by_contract(self) -> dict[tuple[str, int], tuple[OrderInfo, ...]] | None:
        """Group the open orders by zone and contract. Return None unless all are known."""
        if self.order_list.is_stale or self.unreadable:
            return None
        place = attrgetter("zone", "contract_id")
        return {
            key: tuple(each) for key, each in groupby(sorted(self.open_orders(), key=place), place)
        }

    def trades(self, since: int = 0) -> list[Trade]:
        """List the trades that became known after that `sequence`."""
        return [trade for sequence, trade in self._trades.values() if sequence > since]

    def traded(self, order: OrderInfo) -> Decimal:
        """Add up the MW of the trades under the order's present id."""
        own = (t.quantity for t in self.trades() if order_id_in(t, order.side) == order.order_id)
        return amounts.total(own)

    def undated(self) -> dict[int, str | None]:
        """Find the traded contracts whose delivery has not been asked for, each with its zone."""
        fills = (fill for fill in self.fills() if fill.contract_id not in self.periods)
        return {fill.contract_id: fill.zone for fill in fills if fill.contract_id}

    def give_up_dating(self, contract_ids: Iterable[int]) -> None:
        """Do not ask about these contracts again."""
        self.periods = dict.fromkeys(contract_ids) | self.periods

    def unexplained(self) -> list[int]:
        """List the trades known only from `TradeList`, which tells no side and no cancellation."""
        return sorted(self._listed - self._explained)

    def note_details(self, details: Iterable[TradeDetail]) -> None:
        """Take our side of some trades from `MyTrades`. Nothing else tells of a cancelled one."""
        for each in details:
            self._details.setdefault(each.trade_id, {})[each.side] = each
            known = self._trades.get(each.trade_id)
            terms = {name: getattr(each, name) for name in _TRADE_TERMS}
            trade = known[1] if known else Trade(**terms)
            if not order_id_in(trade, each.side):
                trade = trade.model_copy(update={f"{each.side}_order_id": each.order_id})
            self.sequence += 1
            self.awaited.discard(each.order_id or 0)
            first_seen = known[0] if known else self.sequence
            self._trades[each.trade_id] = (first_seen, trade)

    def give_up_explaining(self, trade_ids: Iterable[int]) -> None:
        """Do not ask about these trades again."""
        self._explained.update(trade_ids)

    def fills(self) -> list[Fill]:
        """List our side of each trade, by the trade's id."""
        trades = sorted(self.trades(), key=lambda trade: trade.trade_id)
        return [fill for trade in trades for fill in self._fills(trade)]

    def _fills(self, trade: Trade) -> list[Fill]:
        start, end = self.periods.get(trade.contract_id or 0) or (None, None)
        terms = {name: getattr(trade, name) for name in _TRADE_TERMS}
        bare = Fill(**terms, delivery_start=start, delivery_end=end)
        fills = []
        for side in Side:
            order_id = order_id_in(trade, side)
            chain = self.chain(order_id)
            detail = self._details.get(trade.trade_id, {}).get(side)
            source = chain.order if chain else detail
            if source is None:
                continue
            name = chain.order.client_order_id if chain else None
            fill = replace(
                bare,
                side=side,
                unit=source.unit,
                zone=source.zone,
                order_id=order_id,
                client_order_id=name or None,
                cancelled=detail.cancelled if detail else None,
            )
            fills.append(fill)
        return fills or [bare]

    def forget(self, before: datetime) -> None:
        """Drop old closed orders and trades, so that memory does not grow."""
        self.awaited.clear()
        self.periods = {k: span for k, span in self.periods.items() if span and span[1] >= before}
        self._by_id = {
            key: chain
            for key, chain in self._by_id.items()
            if chain.is_open or chain.order.time is None or chain.order.time >= before
        }
        kept = set(self._by_id.values())
        for name, chains in list(self._by_client_id.items()):
            left = [chain for chain in chains if chain in kept]
            if left:
                self._by_client_id[name] = dict.fromkeys(left)
            else:
                del self._by_client_id[name]
        for trade in self.trades():
            if trade.time and trade.time < before:
                del self._trades[trade.trade_id]
                self._details.pop(trade.trade_id, None)
                self._listed.discard(trade.trade_id)
                self._explained.discard(trade.trade_id)


def order_id_in(trade: Trade, side: Side) -> int | None:
    """Return the id of the order on that side of the trade."""
    return trade.buy_order_id if side is Side.BUY else trade.sell_order_id


def _merged(new: OrderInfo, old: OrderInfo) -> OrderInfo:
    """Copy from the old order what the new message leaves out."""
    names = (*_DETAILS, "state") if new.action == old.action else _DETAILS
    kept = {name: getattr(old, name) for name in names if name not in new.model_fields_set}
    return new.model_copy(update=kept) if kept else new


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
