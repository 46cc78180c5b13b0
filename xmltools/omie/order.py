"""An order as the user states it."""

import secrets
from decimal import Decimal
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from xmltools import amounts
from xmltools.errors import InvalidMessage
from xmltools.omie.messages import base
from xmltools.omie.messages.codes import KnownExecution, KnownSide
from xmltools.periods import Resolution


class Order(BaseModel):
    """Name the contract by `contract_id`, or by `delivery_start` with `resolution`."""

    model_config = ConfigDict(frozen=True, extra="forbid")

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

    def __init__(self, /, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as invalid:
            raise InvalidMessage(base.findings_of(invalid)) from None

    @property
    def total_quantity(self) -> Decimal:
        return amounts.total((self.quantity, self.hidden_quantity or Decimal(0)))
