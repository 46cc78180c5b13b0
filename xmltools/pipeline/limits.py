"""What breaks the user's own `[limits]`, in the same words for every market."""

from decimal import Decimal

from xmltools.amounts import plain
from xmltools.settings import Limits
from xmltools.wording import choices, quoted


def quantity_breach(size: Decimal, limits: Limits) -> str | None:
    if limits.max_quantity is None or size <= limits.max_quantity:
        return None
    return f"{plain(size)} MW is above your limit of {plain(limits.max_quantity)} MW"


def price_breach(price: Decimal | None, side: str | None, limits: Limits) -> str | None:
    """Without a price, a sell may go below any limit and a buy above any."""
    low, high = limits.min_price, limits.max_price
    if low is not None and (side == "sell" if price is None else price < low):
        breach = f"below your limit of {plain(low)}"
    elif high is not None and (side == "buy" if price is None else price > high):
        breach = f"above your limit of {plain(high)}"
    else:
        return None
    return f"the market's price may be {breach}" if price is None else f"{plain(price)} is {breach}"


def unit_breach(unit: str | None, limits: Limits) -> str | None:
    if limits.units is None or unit is None or unit in limits.units:
        return None
    return f"{quoted(unit)} is not one of your units; {choices(unit, limits.units)}"
