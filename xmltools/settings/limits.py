"""The table `[limits]`."""

from decimal import Decimal
from typing import Self

from pydantic import model_validator

from xmltools.settings.section import Section


class Limits(Section):
    """Your own limits on what is sent to GME and OMIE.

    `build`, `validate`, `send` and OMIE's orders are checked against them. `read` does not apply
    them. A key that is not set is not checked.

    ```toml
    [limits]
    max_quantity = 50
    min_price = -100
    max_price = 500
    units = ["UP_0012"]
    ```
    """

    max_quantity: Decimal | None = None
    """The greatest quantity of one row, in MW, with any hidden quantity (`quantity-limit`)."""
    min_price: Decimal | None = None
    """The lowest price, in EUR/MWh. A sell without a price breaks it (`price-limit`)."""
    max_price: Decimal | None = None
    """The highest price, in EUR/MWh. A buy without a price breaks it (`price-limit`)."""
    units: tuple[str, ...] | None = None
    """The codes of your units. Any other is refused (`unknown-unit`). An `.xlsx` template offers
    them in a menu, and a program may have a column for each.
    """

    @model_validator(mode="after")
    def _band_is_not_empty(self) -> Self:
        low, high = self.min_price, self.max_price
        if low is not None and high is not None and low > high:
            raise ValueError(f"min_price {low} is above max_price {high}")
        return self
