"""The table `[limits]`."""

from decimal import Decimal
from typing import Self

from pydantic import model_validator

from xmltools.settings.section import Section


class Limits(Section):
    """The user's own bounds on what is sent."""

    max_quantity: Decimal | None = None
    min_price: Decimal | None = None
    max_price: Decimal | None = None
    units: tuple[str, ...] | None = None

    @model_validator(mode="after")
    def _band_is_not_empty(self) -> Self:
        low, high = self.min_price, self.max_price
        if low is not None and high is not None and low > high:
            raise ValueError(f"min_price {low} is above max_price {high}")
        return self
