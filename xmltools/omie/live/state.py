"""All that we know of the market, and what each message does to it."""

from collections.abc import Callable, Iterable, Sequence
from datetime import datetime, timedelta

from xmltools.omie.live.books import ZoneBooks
from xmltools.omie.live.own_orders import OwnOrders
from xmltools.omie.live.replicas import DelegatingReplica, Replica, invalidate
from xmltools.omie.live.trades import Closings
from xmltools.omie.messages.account import AgentOrderLimits, OrderLimit, UserInfo
from xmltools.omie.messages.base import Message
from xmltools.omie.messages.codes import Health
from xmltools.omie.messages.market import (
    Contract,
    ContractInfo,
    MarketInfo,
    PublicContract,
    TradeUpdate,
)
from xmltools.omie.messages.orders import OrderInfo, TradeList
from xmltools.omie.messages.service import ServerNotification, ServerStatus
from xmltools.pipeline.quotes import Quote

_LISTED_FOR = timedelta(minutes=15)
"""`TradeList` has the last four closed contracts, and so every trade of at least this long."""
_LONGEST_PAUSE = timedelta(seconds=10)
"""After a longer one, the broker may have dropped us without our having noticed yet."""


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
        self.orders = self.own.order_list
        self.trades = self.own.trade_list
        self.limits = DelegatingReplica("AgentOrderLimits", self._load_limits)
        self.server = DelegatingReplica("ServerStatus", self._load_server)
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
        """Take a broadcast. Return True if waiting threads should wake."""
        if isinstance(message, PublicContract):
            self._note_contracts(message.contracts)
            return self._update_books(message.contracts)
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

    def _update_books(self, contracts: Iterable[Contract]) -> bool:
        """Apply the updates. Return True only for a new gap: no thread waits for a mere update."""
        has_gap = False
        for contract in contracts:
            books = self.zones.get(contract.zone)
            if books and books.is_wanted:
                was_stale = books.is_stale
                books.apply(contract)
                if books.is_stale and not was_stale:
                    has_gap = True
        return has_gap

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
        if health is None:
            return
        was_down = self.is_server_down
        self.is_server_down = health != Health.UP
        if self.is_server_down:
            self.listening_since = None
        elif was_down:
            self.server.is_wanted = False
            self.listening_since = self._now()
            invalidate(self.replicas)

    def note_connection(self, *, is_up: bool) -> None:
        """Note that the connection opened or closed.

        Any broadcast may be lost between two connections, even that of the server's return.
        """
        self.listening_since = self._now() if is_up and not self.is_server_down else None
        self.listening_until = self._now()
        if not is_up:
            self.server.is_wanted = self.is_server_down
            invalidate(self.replicas)

    def note_unreadable(self, message_type: str, routing_key: str) -> None:
        """Make stale whatever a broadcast that could not be read may have changed."""
        affected = self._affected_by(message_type, routing_key)
        invalidate(affected)
        if self.trades in affected and self.listening_since:
            self.listening_since = self._now()

    def _affected_by(self, message_type: str, routing_key: str) -> Sequence[Replica]:
        named_zones = [books for zone, books in self.zones.items() if zone in routing_key]
        match message_type:
            case "PrivateOrder":
                return [self.orders, self.trades]
            case "TradeUpdate":
                return [self.trades]
            case "PublicContract" | "ServerNotification":
                return named_zones or list(self.zones.values())
            case "ErrorResponse" | "ActiveMsg":
                return []
        return named_zones or self.replicas

    def forget(self, before: datetime) -> None:
        """Drop what ended before that time, so that memory does not grow."""
        self.own.forget(before)
        self.closings.forget(before)
        for books in self.zones.values():
            books.forget(before)
