"""What became of an order."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum
from typing import Any

from xmltools import amounts
from xmltools.errors import OutcomeUnknown
from xmltools.findings import Finding
from xmltools.omie.messages.account import OpLimitSimul
from xmltools.omie.messages.codes import Action, OrderState
from xmltools.omie.messages.market import Contract, Trade
from xmltools.omie.messages.orders import OrderInfo
from xmltools.omie.messages.service import ErrorResponse
from xmltools.omie.trading.order import Order
from xmltools.wording import counted, printable

_SHOWN = 20


class Status(StrEnum):
    """What became of an order."""

    ACTIVE = "active"
    HIBERNATED = "hibernated"
    FILLED = "filled"
    PARTLY_FILLED = "partly-filled"
    """A new order, such as an IOC, of which a part traded and the rest is gone."""
    CANCELLED = "cancelled"
    """Also an IOC or FOK order that found nothing to trade with."""
    REJECTED = "rejected"
    """OMIE refused the request. An order that was already there is as it was."""
    NOT_SENT = "not-sent"
    UNKNOWN = "unknown"

    @classmethod
    def of(cls, order: OrderInfo) -> "Status":
        """Read the status that a message from OMIE shows."""
        if order.is_open:
            hibernations = (Action.HIBERNATED_BY_ADMIN, Action.HIBERNATED_BY_SYSTEM)
            is_hibernated = order.state == OrderState.HIBERNATED or (
                order.state is None and order.action in hibernations
            )
            return cls.HIBERNATED if is_hibernated else cls.ACTIVE
        if order.action == Action.FILLED or (order.filled and not order.remaining):
            return cls.FILLED
        return cls.REJECTED if order.fault else cls.CANCELLED


@dataclass(frozen=True)
class Outcome:
    """The result of a request for one order."""

    status: Status
    succeeded: bool
    """Whether OMIE did what was asked. It did not, for a cancel that came after the fill."""
    client_order_id: str | None
    order: OrderInfo | None = None
    """The last that we saw of it."""
    filled: Decimal | None = None
    """The MW traded since it was placed or last modified, if that is known."""
    reason: str | None = None
    error: ErrorResponse | None = None
    possible_trades: tuple[Trade, ...] = ()
    """With the status `unknown`: the agent's trades that might be this order's."""

    @property
    def order_id(self) -> int | None:
        """OMIE's present id for the order, if it is known."""
        return self.order.order_id if self.order else None

    @property
    def reference(self) -> str:
        """The `client_order_id`, or else the id."""
        return self.client_order_id or str(self.order_id)


@dataclass(frozen=True)
class Submission:
    """The result of `submit`. A dry run has a `simulation` and no `outcomes`."""

    orders: tuple[Order, ...]
    contracts: tuple[Contract, ...]
    """Each order's contract."""
    findings: tuple[Finding, ...]
    outcomes: tuple[Outcome, ...] = ()
    simulation: OpLimitSimul | None = None
    journal_failure: str | None = None
    """Why the outcomes could not be written to the journal, which still says `unknown`."""
    skipped: tuple[str, ...] = ()
    """With `resume`: the ids of the rows that were sent before. They are not among `orders`."""
    rejected_before: tuple[str, ...] = ()
    """Those of `skipped` that OMIE rejected."""


class OrdersUnknown(OutcomeUnknown):
    """`outcomes` has every order of the call, and `trades` those that an unknown one might have."""

    def __init__(self, outcomes: Iterable[Outcome]) -> None:
        self.outcomes = tuple(outcomes)
        unknown = [each for each in self.outcomes if each.status is Status.UNKNOWN]
        trades = {trade.trade_id: trade for each in unknown for trade in each.possible_trades}
        self.trades = tuple(trades.values())
        lines = [
            f"the outcome of {counted(len(unknown), 'order')} is unknown, and nothing was sent "
            "again. A filled order is not listed, and a request may still be on its way and trade "
            "later. Before you repeat one, wait until OMIE has answered a later order or cancel, "
            "and then look at your orders and trades",
        ]
        for outcome in unknown[:_SHOWN]:
            lines.append(printable(f"  {outcome.reference}: {_hint(outcome)}"))
        if len(unknown) > _SHOWN:
            lines.append(f"  and {len(unknown) - _SHOWN} more")
        super().__init__("\n".join(lines), (each.reference for each in unknown))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.outcomes,)


def raise_if_unknown(outcomes: list[Outcome]) -> list[Outcome]:
    """Return the outcomes if all are known, and raise OrdersUnknown otherwise."""
    if any(outcome.status is Status.UNKNOWN for outcome in outcomes):
        raise OrdersUnknown(outcomes)
    return outcomes


def _hint(outcome: Outcome) -> str:
    trades = ", ".join(
        f"{trade.trade_id} ({amounts.plain(trade.quantity)} MW at {amounts.plain(trade.price)})"
        for trade in outcome.possible_trades
    )
    return f"{outcome.reason}; it might be trade {trades}" if trades else str(outcome.reason)
