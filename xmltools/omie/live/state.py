"""All that we know of the market, and what each broadcast does to it."""

from collections.abc import Iterable
from datetime import datetime

from xmltools.omie.live.books import ZoneBooks
from xmltools.omie.live.cache import Listing, Replica
from xmltools.omie.live.own_orders import Ledger
from xmltools.omie.messages.account import AgentOrderLimits, OrderLimit
from xmltools.omie.messages.base import Message
from xmltools.omie.messages.codes import Health
from xmltools.omie.messages.market import PublicContract, TradeUpdate
from xmltools.omie.messages.orders import OrderInfo
from xmltools.omie.messages.service import ServerNotification, ServerStatus


class State:
    def __init__(self) -> None:
        self.ledger = Ledger()
        self.zones: dict[str, ZoneBooks] = {}
        self.agent_limits: dict[str, OrderLimit] = {}
        self.orders, self.trades = self.ledger.order_list, self.ledger.trade_list
        self.limits = Listing("AgentOrderLimits", self._load_limits)
        self._server = Listing("ServerStatus", self._load_server)
        self.is_server_down = False

    def _load_limits(self, listing: AgentOrderLimits) -> None:
        self.agent_limits = {limit.product: limit for limit in listing.limits}

    def _load_server(self, status: ServerStatus) -> None:
        self._server.is_wanted = False
        self._note_server(status.server)

    def doubt_server(self) -> None:
        """It was down when we last heard, and the notice of its return may have passed us by."""
        self.is_server_down = self._server.is_wanted = True

    @property
    def replicas(self) -> list[Replica]:
        return [self._server, self.orders, self.trades, self.limits, *self.zones.values()]

    @property
    def is_stale(self) -> bool:
        return any(each.is_wanted and each.is_stale for each in self.replicas)

    def apply(self, message: Message) -> bool:
        """Whether anyone who waits should look again. A book's plain update wakes nobody."""
        if isinstance(message, PublicContract):
            has_gap = False
            for contract in message.contracts:
                if (books := self.zones.get(contract.zone)) and books.is_wanted:
                    was_stale = books.is_stale
                    books.apply(contract)
                    has_gap |= books.is_stale and not was_stale
            return has_gap
        if isinstance(message, OrderInfo):
            self.ledger.note_order(message)
        elif isinstance(message, TradeUpdate):
            self.ledger.note_trades(message)
        elif isinstance(message, ServerNotification):
            self._heed(message)
        return True

    def _heed(self, notification: ServerNotification) -> None:
        if notification.kind == "REFRESH_REQUEST":
            invalidate(self.zones.values())
        elif notification.server is not None:
            self._note_server(notification.server)

    def _note_server(self, health: str | None) -> None:
        was_down, self.is_server_down = self.is_server_down, health != Health.UP
        if was_down and not self.is_server_down:
            invalidate(self.replicas)

    def miss(self, message_type: str, routing_key: str) -> None:
        """A broadcast could not be read, so whatever it may have changed is loaded again."""
        named = [books for zone, books in self.zones.items() if zone in routing_key]
        if message_type == "PrivateOrder":
            invalidate([self.orders, self.trades])
        elif message_type == "TradeUpdate":
            self.trades.invalidate()
        elif message_type in ("PublicContract", "ServerNotification"):
            invalidate(named or self.zones.values())
        elif message_type not in ("ErrorResponse", "ActiveMsg"):
            invalidate(named or self.replicas)

    def forget(self, before: datetime) -> None:
        self.ledger.forget(before)
        for books in self.zones.values():
            books.forget(before)


def invalidate(replicas: Iterable[Replica]) -> None:
    for replica in replicas:
        replica.invalidate()
