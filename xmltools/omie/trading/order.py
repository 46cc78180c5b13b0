"""An order as the user states it."""

import secrets
from decimal import Decimal

from pydantic import Field

from xmltools import amounts
from xmltools.omie.messages import base
from xmltools.omie.messages.codes import KnownExecution, KnownSide
from xmltools.periods import Resolution
from xmltools.xml.model import Model


class Order(Model):
    """Name the contract by `contract_id`, or by `delivery_start` with `resolution`."""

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

    @property
    def total_quantity(self) -> Decimal:
        return amounts.total((self.quantity, self.hidden_quantity or Decimal(0)))
