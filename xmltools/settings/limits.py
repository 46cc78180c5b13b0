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
        if None not in (low := self.min_price, high := self.max_price) and low > high:  # type: ignore[operator]
            raise ValueError(f"min_price {low} is above max_price {high}")
        return self
