"""What breaks the user's own `[limits]` and `[units]`, in the same words for every market."""

from collections.abc import Mapping
from decimal import Decimal

from xmltools.amounts import plain
from xmltools.settings import Limits
from xmltools.settings.units import UnitSettings
from xmltools.wording import choices, quoted


def quantity_breach(size: Decimal, limits: Limits) -> str | None:
    """Say how a quantity breaks the limit, if it does."""
    if limits.max_quantity is None or size <= limits.max_quantity:
        return None
    return f"{plain(size)} MW is above your limit of {plain(limits.max_quantity)} MW"


def price_breach(price: Decimal | None, side: str | None, limits: Limits) -> str | None:
    """Say how a price breaks the limits, if it does."""
    low = limits.min_price
    high = limits.max_price
    if price is None:
        # Without a price, a sell may go below any limit and a buy above any.
        if low is not None and side == "sell":
            return f"the market's price may be below your limit of {plain(low)}"
        if high is not None and side == "buy":
            return f"the market's price may be above your limit of {plain(high)}"
    elif low is not None and price < low:
        return f"{plain(price)} is below your limit of {plain(low)}"
    elif high is not None and price > high:
        return f"{plain(price)} is above your limit of {plain(high)}"
    return None


def unit_breach(unit: str | None, limits: Limits) -> str | None:
    """Say that a unit is not one of the user's, if it is not."""
    if limits.units is None or unit is None or unit in limits.units:
        return None
    return f"{quoted(unit)} is not one of your units; {choices(unit, limits.units)}"


def margin_breach(size: Decimal, unit: str | None, units: Mapping[str, UnitSettings]) -> str | None:
    """Say how a quantity, with any hidden part, is above its unit's `max_mw`, if it is."""
    registered = units.get(unit or "")
    if registered is None or registered.max_mw is None or size <= registered.max_mw:
        return None
    return f"{plain(size)} MW is above the max_mw of {plain(registered.max_mw)} in [units.{unit}]"
