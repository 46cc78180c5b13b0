"""Adds up the energy and the money of trades, with the unknown sides kept apart."""

from dataclasses import dataclass
from decimal import Decimal

from xmltools import amounts
from xmltools.gme.mte.matching import Trade


@dataclass
class Energy:
    """In MWh, without a sign."""

    bought: int = 0
    sold: int = 0
    unsided: int = 0
    eur: Decimal | None = Decimal(0)
    """Sales less purchases. None once a trade with a side has no price."""

    @property
    def net(self) -> int:
        """Sold less bought."""
        return self.sold - self.bought

    def add(self, trade: Trade, hours: int) -> None:
        """Add what a trade delivers in so many hours."""
        mwh = trade.contracts * hours
        if trade.side is None:
            self.unsided += mwh
            return
        is_sale = trade.side == "sell"
        self.sold += mwh if is_sale else 0
        self.bought += 0 if is_sale else mwh
        if self.eur is None or trade.price is None:
            self.eur = None
        else:
            value = amounts.product(trade.price, mwh if is_sale else -mwh)
            self.eur = amounts.total([self.eur, value])

    def columns(self) -> dict[str, Decimal | None]:
        """As a row has them."""
        names = ("bought", "sold", "unsided", "net")
        return {f"{name}_mwh": Decimal(getattr(self, name)) for name in names} | {"eur": self.eur}
