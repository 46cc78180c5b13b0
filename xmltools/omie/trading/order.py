"""An order as the user states it."""

import secrets
from datetime import datetime
from decimal import Decimal
from typing import TYPE_CHECKING, Literal, TypeAlias

from pydantic import Field

from xmltools import amounts
from xmltools.omie.messages import base
from xmltools.omie.messages.codes import Execution, KnownExecution, KnownSide, Side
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
