"""All that we know of the market, and what each message does to it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal

from xmltools.omie.live.books import ZoneBooks
from xmltools.omie.live.own_orders import OwnOrders
from xmltools.omie.live.replicas import Listing, Replica, invalidate
from xmltools.omie.live.trades import Closings
from xmltools.omie.messages.account import AgentOrderLimits, OrderLimit, UserInfo
from xmltools.omie.messages.base import Message
from xmltools.omie.messages.codes import Health, Side
from xmltools.omie.messages.market import (
    Contract,
    ContractInfo,
    MarketInfo,
    PublicContract,
    TradeUpdate,
)
from xmltools.omie.messages.orders import OrderInfo, TradeList
from xmltools.omie.messages.service import ServerNotification, ServerStatus

_LISTED_FOR = timedelta(minutes=15)
"""`TradeList` has the last four closed contracts, and so every trade of at least this long."""
_LONGEST_PAUSE = timedelta(seconds=10)
"""After a longer one, the broker may have dropped us without our having noticed yet."""


@dataclass(frozen=True, eq=False)
class Quote:
    """The most that an order would pay, or the least that it would take."""

    contract_id: int
    side: Side
    price: Decimal
    rests: bool
    """False for an IOC or FOK order, which never stays in the book."""
    label: str
    """What a message calls the order."""

    def crosses(self, opposite: "Quote") -> bool:
        """Tell whether it would trade with a quote of the other side."""
        return (
            self.price >= opposite.price if self.side is Side.BUY else self.price <= opposite.price
        )


class LiveState:
    """The replicas. Only the session's lock makes it safe to use them."""

    def __init__(self, now: Callable[[], datetime]) -> None:
        self._now = now
        self.own = OwnOrders()
        self.closings = Closings()
        self.outgoing: set[Quote] = set()
        """The orders that threads are sending now."""
        self.zones: dict[str, ZoneBooks] = {}
        self.agent_limits: dict[str, OrderLimit] = {}
        self.orders, self.trades = self.own.order_list, self.own.trade_list
        self.limits = Listing("AgentOrderLimits", self._load_limits)
        self.server = Listing("ServerStatus", self._load_server)
        self.is_server_down = False
        self.listening_since: datetime | None = None
        """From when on we know every trade of the agent. None while no broadcast can come."""
        self.listening_until = now()
        """When this process was last seen running with its connection open."""
        self.listed_from: datetime | None = None
        """The last `TradeList` had every trade of the contracts that were open at this time."""

    def _load_limits(self, listing: AgentOrderLimits) -> None:
        self.agent_limits = {limit.product: limit for limit in listing.limits}

    def _load_server(self, _: ServerStatus) -> None:
        self.server.is_wanted = False

    @property
    def replicas(self) -> list[Replica]:
        """All of them, in use or not."""
        return [self.server, self.orders, self.trades, self.limits, *self.zones.values()]

    @property
    def is_stale(self) -> bool:
        """Whether any replica in use is stale."""
        return any(each.needs_refresh for each in self.replicas)

    def apply(self, message: Message) -> bool:
        """Take a broadcast. True if waiting threads should wake: a book's update wakes none."""
        if isinstance(message, PublicContract):
            self._note_contracts(message.contracts)
            has_gap = False
            for contract in message.contracts:
                if (books := self.zones.get(contract.zone)) and books.is_wanted:
                    was_stale = books.is_stale
                    books.apply(contract)
                    has_gap |= books.is_stale and not was_stale
            return has_gap
        if isinstance(message, OrderInfo):
            self.own.note_order(message)
        elif isinstance(message, TradeUpdate):
            self.own.note_trades(message)
        elif isinstance(message, ServerNotification):
            if message.kind == "REFRESH_REQUEST":
                invalidate(self.zones.values())
            else:
                self._note_server(message.server)
        return True

    def apply_reply(self, reply: Message) -> None:
        """Take what any reply tells, whoever asked for it."""
        self.note_running()
        if isinstance(reply, ServerStatus | UserInfo):
            self._note_server(reply.server)
        elif isinstance(reply, MarketInfo | ContractInfo):
            self._note_contracts(reply.contracts)
        elif isinstance(reply, OrderInfo) and self.own.knows(reply.order_id):
            self.own.note_order(reply)
        elif isinstance(reply, TradeList):
            self.own.note_listed(reply)
            if self.listening_since:
                self.listed_from = self._now() - _LISTED_FOR
                self.listening_since = min(self.listening_since, self.listed_from)

    def note_running(self) -> None:
        """Call this often while connected. A process that was suspended was not listening."""
        now = self._now()
        if self.listening_since and now - self.listening_until > _LONGEST_PAUSE:
            self.listening_since = now
            self.trades.invalidate()
        self.listening_until = now

    def _note_contracts(self, contracts: Iterable[Contract]) -> None:
        for each in contracts:
            self.closings.note_contract(each, self._now())
            if each.delivery_start and each.delivery_end:
                self.own.periods[each.contract_id] = each.delivery_start, each.delivery_end

    def _note_server(self, health: str | None) -> None:
        if health is not None:
            was_down, self.is_server_down = self.is_server_down, health != Health.UP
            if self.is_server_down:
                self.listening_since = None
            elif was_down:
                self.server.is_wanted, self.listening_since = False, self._now()
                invalidate(self.replicas)

    def note_connection(self, *, is_up: bool) -> None:
        """Any broadcast may be lost between two connections, even that of the server's return."""
        self.listening_since = self._now() if is_up and not self.is_server_down else None
        self.listening_until = self._now()
        if not is_up:
            self.server.is_wanted = self.is_server_down
            invalidate(self.replicas)

    def note_unreadable(self, message_type: str, routing_key: str) -> None:
        """A broadcast could not be read, so whatever it may have changed is loaded again."""
        named = [books for zone, books in self.zones.items() if zone in routing_key]
        affected: dict[str, Iterable[Replica]] = {
            "PrivateOrder": [self.orders, self.trades],
            "TradeUpdate": [self.trades],
            **dict.fromkeys(("PublicContract", "ServerNotification"), named or self.zones.values()),
            **dict.fromkeys(("ErrorResponse", "ActiveMsg"), ()),
        }
        invalidate(replicas := affected.get(message_type, named or self.replicas))
        if self.trades in replicas:
            self.listening_since = self.listening_since and self._now()

    def forget(self, before: datetime) -> None:
        """Drop what ended before that time, so that memory does not grow."""
        self.own.forget(before)
        self.closings.forget(before)
        for books in self.zones.values():
            books.forget(before)
