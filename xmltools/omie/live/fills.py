"""The agent's side of a trade, with its energy and its value."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal

from xmltools import amounts
from xmltools.omie.messages.codes import Side


@dataclass(frozen=True)
class Fill:
    """The agent's side of a trade, in MW and EUR/MWh. What OMIE has not told is None."""

    trade_id: int
    contract_id: int | None
    time: datetime | None
    quantity: Decimal
    price: Decimal
    side: Side | None = None
    unit: str | None = None
    order_id: int | None = None
    client_order_id: str | None = None
    cancelled: datetime | None = None
    zone: str | None = None
    delivery_start: datetime | None = None
    delivery_end: datetime | None = None

    @property
    def mwh(self) -> Decimal | None:
        """The energy: positive for a sale, negative for a purchase, and 0 if it was cancelled."""
        if self.cancelled:
            return Decimal(0)
        if not (self.side and self.delivery_start and self.delivery_end):
            return None
        quarters, rest = divmod(self.delivery_end - self.delivery_start, timedelta(minutes=15))
        sign = 1 if self.side is Side.SELL else -1
        return None if rest else amounts.product(sign, self.quantity, quarters, Decimal("0.25"))

    @property
    def eur(self) -> Decimal | None:
        """The value before tax, not rounded. It is positive if the agent receives it."""
        mwh = self.mwh
        return None if mwh is None else amounts.product(mwh, self.price)
