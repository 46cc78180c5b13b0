"""An order as the user states it, and the user's changes to one.

A modification states the whole order, so every term that is to stay must be sent again.
"""

import secrets
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import TYPE_CHECKING, Literal, TypeAlias

from pydantic import Field

from xmltools import amounts
from xmltools.errors import refusal
from xmltools.omie.messages import base
from xmltools.omie.messages.base import unread
from xmltools.omie.messages.codes import Execution, KnownExecution, KnownSide, Side
from xmltools.omie.messages.orders import OrderInfo, possible_totals, visible_part
from xmltools.omie.rules import UNKNOWN_TERM
from xmltools.periods import Resolution
from xmltools.xml.model import Model

Amount: TypeAlias = Decimal | int | str
"""An exact number. A float is refused."""


class Order(Model):
    """A new order. Name the contract by `contract_id`, or by `delivery_start` with `resolution`."""

    client_order_id: base.Code = Field(default_factory=lambda: secrets.token_hex(10))
    """The only thing by which an order is known before OMIE has answered."""
    unit: base.Code
    side: KnownSide
    quantity: base.Number
    """In MW: what the book shows."""
    price: base.Number
    """In EUR/MWh."""
    contract_id: base.MaybeWhole = None
    delivery_start: base.MaybeInstant = None
    resolution: Resolution | None = None
    zone: base.MaybeCode = None
    """By default, the unit's zone."""
    execution: KnownExecution | None = None
    expiry: base.MaybeInstant = None
    hidden_quantity: base.MaybeNumber = None
    """It makes an iceberg, and comes on top of `quantity`."""
    delta_price: base.MaybeNumber = None
    """What each new slice of an iceberg adds to the price."""
    notes: str | None = None

    if TYPE_CHECKING:
        # The fields above say what an order holds, and this says what it accepts.
        def __init__(
            self,
            *,
            unit: str,
            side: Side | Literal["buy", "sell"],
            quantity: Amount,
            price: Amount,
            client_order_id: str = ...,
            contract_id: int | None = None,
            delivery_start: datetime | str | None = None,
            resolution: Resolution | Literal["hour", "quarter"] | None = None,
            zone: str | None = None,
            execution: Execution | Literal["ioc", "fok"] | None = None,
            expiry: datetime | str | None = None,
            hidden_quantity: Amount | None = None,
            delta_price: Amount | None = None,
            notes: str | None = None,
        ) -> None: ...

    @property
    def total_quantity(self) -> Decimal:
        """The MW that are shown and hidden together."""
        return amounts.total((self.quantity, self.hidden_quantity or Decimal(0)))


Expiry: TypeAlias = datetime | Literal["none"]

# What a modification would lose if it is unreadable, and the change that makes it needless.
_TERMS = {
    "validityDate": "expiry",
    "msgUser": "notes",
    "ppd": "delta_price",
    "displayQty": "quantity",
    "clientOrderID": None,
    "clientOrderId": None,
}


@dataclass(frozen=True)
class Changes:
    """What the user changes. None keeps a term as it is."""

    price: Amount | None = None
    quantity: Amount | None = None
    hidden_quantity: Amount | None = None
    delta_price: Amount | None = None
    expiry: Expiry | None = None
    notes: str | None = None

    @property
    def states_total(self) -> bool:
        """Whether the new size does not depend on the old one."""
        return None not in (self.quantity, self.hidden_quantity)


def check_readable(order: OrderInfo, changes: Changes) -> None:
    """Refuse to modify an order if a term that is to stay could not be read."""
    for key in unread(order):
        if key not in _TERMS:
            continue
        name = _TERMS[key]
        if name is None:
            advice = "cancel it and place it again"
        elif getattr(changes, name) is None:
            advice = f"give the {name} too"
        else:
            continue
        raise refusal(UNKNOWN_TERM, f"the {key} of order {order.order_id} cannot be read; {advice}")


def total_by_trades(order: OrderInfo, traded: Decimal) -> Decimal:
    """Work out what is left of an iceberg whose quantities can be read in two ways."""
    totals = possible_totals(order)
    if order.initial_quantity is not None:
        left = amounts.total((order.initial_quantity, traded.copy_negate()))
        if left in totals:
            return left
    sizes = " or ".join(amounts.plain(total) for total in totals)
    text = f"order {order.order_id} has {sizes} MW left; give both quantity and hidden_quantity"
    raise refusal(UNKNOWN_TERM, text)


def restated(
    order: OrderInfo, total: Decimal, trading_end: datetime | None, changes: Changes
) -> Order:
    """State the whole order with the changes. `total` is what is left of it."""
    shown = visible_part(order, total)
    expiry = order.expiry
    if expiry and trading_end and expiry >= trading_end:
        # OMIE shows the end of trading as the expiry of an order that was given none.
        expiry = None
    terms: dict[str, object] = {
        "zone": order.zone,
        "contract_id": order.contract_id,
        "side": order.side,
        "price": order.price,
        "notes": order.notes,
        "unit": order.unit or "",
        "quantity": shown,
        "hidden_quantity": amounts.total((total, shown.copy_negate())),
        "expiry": expiry,
    }
    terms |= {name: value for name, value in vars(changes).items() if value is not None}
    if changes.expiry == "none":
        terms["expiry"] = None
    new = Order.model_validate(terms)
    if changes.quantity is None and order.peak_quantity and (new.hidden_quantity or 0) > 0:
        # Part of the visible slice may have traded, which must not shrink all later slices.
        peak = min(order.peak_quantity, new.total_quantity)
        rest = amounts.total((new.total_quantity, peak.copy_negate()))
        new = new.model_copy(update={"quantity": peak, "hidden_quantity": rest})
    if not new.hidden_quantity:
        return new.model_copy(update={"hidden_quantity": None})
    step = order.delta_price if new.delta_price is None else new.delta_price
    return new.model_copy(update={"delta_price": step})
