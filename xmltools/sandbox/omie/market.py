"""The sandbox's market, which has no sockets: orders in, broadcasts out."""

import itertools
from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from decimal import Decimal

from xmltools.omie.messages.requests import NewOrderEntry
from xmltools.sandbox.omie import scenario
from xmltools.sandbox.omie.matching import (
    Contract,
    Json,
    Order,
    Trade,
    match,
    next_rank,
    would_fill,
)

Announce = Callable[[str, str, Json], None]
"""Takes the audience (a zone, an agent or ALL), the type and the content."""

_QUARTER = timedelta(minutes=15)
_HOURS = Decimal("0.25")


class Market:
    """The contracts and orders of all zones."""

    def __init__(self, announce: Announce, now: Callable[[], datetime]) -> None:
        self.announce = announce
        self.now = now
        self.contracts: dict[tuple[str, int], Contract] = {}
        self.orders: dict[int, Order] = {}
        self.cancelled_trades: dict[int, datetime] = {}
        self.is_halted = False
        self.lists_are_short = True
        """Whether `OrderList` has only the fields of the guide's example."""
        self.qty_includes_hidden = False
        """Whether an iceberg's `qty` in a reply includes its hidden part. The guide allows both."""
        self._order_ids = itertools.count(500_001)
        self._xbid_ids = itertools.count(9_000_001)
        self._trade_ids = itertools.count(70_001)
        # The first contract trades for at least another quarter of an hour.
        hour = now().astimezone(UTC).replace(minute=0, second=0, microsecond=0)
        self._first_start = hour + ((now() - hour) // _QUARTER + 6) * _QUARTER
        for _ in range(scenario.OPEN_CONTRACTS):
            self._list_next()

    def _list_next(self) -> list[Contract]:
        count = len(self.contracts) // len(scenario.ZONES)
        number = scenario.FIRST_CONTRACT + count
        start = self._first_start + count * _QUARTER
        listed = [Contract(number, zone, start, self.now()) for zone in scenario.ZONES]
        self.contracts |= {(each.zone, number): each for each in listed}
        return listed

    def advance(self) -> None:
        """Expire orders, close contracts and list new ones, as the clock says."""
        now = self.now()
        for contract in [each for each in self.contracts.values() if each.state != "FIN"]:
            for order in [each for each in contract.orders if each.expiry <= now]:
                self.remove(order, "SDEL")
            if contract.closes <= now:
                self.set_state(contract, "FIN")
                # Each closing in one zone opens a new contract in all of them.
                if contract.zone == scenario.SPAIN:
                    for new in self._list_next():
                        self._publish(new, [])

    def set_state(self, contract: Contract, state: str) -> None:
        """Change a contract's state, and announce it."""
        contract.state = state
        self._publish(contract, [])

    def draft(self, entry: NewOrderEntry, user: str, basket: str = "None") -> Order:
        """Make an order with new ids, not yet in the market."""
        number = next(self._order_ids)
        total = entry.total_quantity or entry.quantity
        return Order(
            order_id=number,
            initial_id=number,
            xbid_id=next(self._xbid_ids),
            agent=entry.agent,
            user=user,
            unit=entry.unit,
            zone=entry.zone,
            contract_id=entry.contract_id,
            side=entry.side.codes[0],
            price=entry.price,
            total=total,
            shown=entry.quantity,
            hidden=total - entry.quantity,
            time=self.now(),
            expiry=entry.expiry or self.contracts[entry.zone, entry.contract_id].closes,
            peak=entry.quantity if entry.total_quantity else None,
            delta=entry.delta_price,
            execution=entry.execution.codes[0] if entry.execution else None,
            notes=entry.notes or "",
            client_id=entry.client_order_id or "",
            basket=basket,
        )

    def private(self, order: Order) -> Json:
        """Write the order as `OrderInfo` and `PrivateOrder` give it."""
        total = {"qty": order.shown + order.hidden} if self.qty_includes_hidden else {}
        return order.private() | total

    def contract_of(self, order: Order) -> Contract:
        """Find the order's contract."""
        return self.contracts[order.zone, order.contract_id]

    def would_fill(self, orders: list[Order]) -> bool:
        """Tell whether all of the orders would trade in full."""
        return all(
            would_fill([o for o in orders if self.contract_of(o) is contract], contract.orders)
            for contract in set(map(self.contract_of, orders))
        )

    def add(self, order: Order, replaced: Iterable[Order] = ()) -> None:
        """Match an order. Its owner hears only the state in which matching leaves it."""
        contract = self.contract_of(order)
        self.orders[order.order_id] = order
        is_killed = order.execution == "FOK" and not self.would_fill([order])
        trades = []
        met: dict[Order, None] = {}
        matches = [] if is_killed else match(order, contract.orders)
        for other, quantity, price in matches:
            buy, sell = (order, other) if order.side == "C" else (other, order)
            trades.append(Trade(next(self._trade_ids), buy, sell, quantity, price, self.now()))
            other.revision += 1
            other.time = self.now()
            met[other] = None
        if order.execution and order.status == "ACTI":
            order.action, order.status = "SDEL", "IACT"
        contract.orders = [each for each in (*contract.orders, order) if each.status != "IACT"]
        contract.trades += trades
        for each in (order, *met):
            self.announce(each.agent, "PrivateOrder", self.private(each))
        if trades:
            update = {"contractID": contract.contract_id, "revisionNo": contract.book_revision + 1}
            listed = {"tradeList": [trade.public() for trade in trades]}
            self.announce(contract.zone, "TradeUpdate", update | listed)
        changed = [*replaced, *met]
        if order.status == "ACTI":
            changed.append(order)
        self._publish(contract, changed)

    def remove(self, order: Order, action: str = "UDEL") -> None:
        """Take an order out of the market."""
        order.revision += 1
        self._close(order, action)
        self._publish(self.contract_of(order), [order])

    def _close(self, order: Order, action: str) -> None:
        order.action, order.status = action, "IACT"
        order.time = self.now()
        self.contract_of(order).orders.remove(order)
        self.announce(order.agent, "PrivateOrder", self.private(order))

    def modify(self, old: Order, new: Order) -> None:
        """Replace an order. The new one keeps its place if the guide says so."""
        keeps_place = old.status == "ACTI" and new.price == old.price and new.shown <= old.shown
        new.action = "UMOD"
        if keeps_place:
            new.xbid_id = old.xbid_id
            new.rank = old.rank
            new.revision = old.revision + 1
        if old.status == "HIBE":
            new.status = "HIBE"
        self._replace(old, new)

    def activate(self, old: Order) -> None:
        """Replace a hibernated order with an active one."""
        new = replace(
            old,
            order_id=next(self._order_ids),
            xbid_id=next(self._xbid_ids),
            revision=1,
            action="UADD",
            status="ACTI",
            time=self.now(),
            rank=next_rank(),
            total=old.shown + old.hidden,
        )
        self._replace(old, new)

    def _replace(self, old: Order, new: Order) -> None:
        new.initial_id = old.initial_id
        new.previous_id = old.order_id
        # As in the guide's examples, this deletion keeps its revision, and a cancel does not.
        self._close(old, "UDEL")
        self.add(new, [old])

    def hibernate(self, order: Order) -> None:
        """Take an order out of the book, but keep it."""
        order.action, order.status = "SHIB", "HIBE"
        order.time = self.now()
        order.revision += 1
        self.announce(order.agent, "PrivateOrder", self.private(order))
        self._publish(self.contract_of(order), [order])

    def _publish(self, contract: Contract, changed: list[Order]) -> None:
        contract.revision += 1
        if changed:
            contract.book_revision += 1
        self.announce(contract.zone, "PublicContract", {"contractList": [contract.public(changed)]})

    def own_trades(self) -> list[tuple[Trade, Order]]:
        """List the agent's trades, each with the agent's order in it."""
        trades = (trade for contract in self.contracts.values() for trade in contract.trades)
        return [
            (t, order) for t in trades for order in (t.buy, t.sell) if order.agent == scenario.AGENT
        ]

    def own_orders(self) -> list[Order]:
        """List the agent's orders, open or not."""
        return [order for order in self.orders.values() if order.agent == scenario.AGENT]

    def operating_limit(self) -> Decimal:
        """Work out what open orders and trades leave of the limit, in EUR."""
        resting = (o for o in self.own_orders() if o.status == "ACTI")
        costs = [cost(o.side, o.price, o.shown + o.hidden) for o in resting]
        costs += (
            cost(order.side, trade.price, trade.quantity) for trade, order in self.own_trades()
        )
        return scenario.OPERATING_LIMIT - sum(costs)


def cost(side: str, price: Decimal, quantity: Decimal) -> Decimal:
    """Work out what the agent would have to pay."""
    return max(Decimal(0), price * quantity * _HOURS * (1 if side == "C" else -1))
