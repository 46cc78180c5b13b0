"""A buy at or above the user's own sell, for one zone and period.

Offers are compared by quarter-hour, so that an hour meets the quarters in it.
"""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from operator import attrgetter
from typing import Any, NamedTuple, TypeAlias

from xmltools import amounts
from xmltools.gme.lts.codes import Execution, Side, Status
from xmltools.gme.lts.messages import Offer
from xmltools.periods import Resolution
from xmltools.pipeline.quotes import BestQuotes, Quote, furthest_price
from xmltools.wording import quoted

Terms: TypeAlias = Mapping[str, Any]
"""An offer's values, with the columns of `lts-standing`."""
_AT_MARKET = {Side.BUY: Decimal("Infinity"), Side.SELL: Decimal("-Infinity")}
_PERIOD_AND_PRICE = attrgetter(
    "zone", "flow_date", "interval.number", "interval.resolution", "side", "price", "delta_price"
)


class Crossing(NamedTuple):
    """An offer, the earlier one that it meets, and that in words."""

    offer: Terms
    other: Terms
    text: str


def terms_of(offer: Offer) -> Terms:
    """Give the terms of an offer whose period exists. The offer itself is under `model`."""
    names = [
        "zone",
        "side",
        "status",
        "execution",
        "quantity",
        "price",
        "hidden_quantity",
        "delta_price",
    ]
    return {name: getattr(offer, name) for name in names} | {
        "delivery_start": offer.interval.start(offer.flow_date),
        "resolution": offer.interval.resolution,
        "model": offer,
    }


def may_cross(offers: Sequence[Offer]) -> list[Offer]:
    """Keep the offers of each zone and hour in which a buy may reach a sell. Few files have any."""
    highest_buy: dict[Hashable, Decimal] = {}
    lowest_sell: dict[Hashable, Decimal] = {}
    hours = []
    buy, whole_hour = Side.BUY, Resolution.HOUR  # An enum's member is slow to look up.
    for zone, day, number, resolution, side, price, step in map(_PERIOD_AND_PRICE, offers):
        hour = zone, day, number if resolution is whole_hour else (number + 3) // 4
        hours.append(hour)
        # The later slices of an iceberg may have any price.
        if price is None or step:
            price = _AT_MARKET[buy if side is buy else Side.SELL]
        if side is buy:
            if price >= highest_buy.get(hour, price):
                highest_buy[hour] = price
        elif price <= lowest_sell.get(hour, price):
            lowest_sell[hour] = price
    two_sided = highest_buy.keys() & lowest_sell.keys()
    reached = {hour for hour in two_sided if highest_buy[hour] >= lowest_sell[hour]}
    if not reached:
        return []
    return [offer for offer, hour in zip(offers, hours, strict=True) if hour in reached]


def crossings(
    offers: Iterable[Terms], active: Iterable[Terms] = (), *, with_each_other: bool
) -> Iterator[Crossing]:
    """Yield each offer that meets an active one or, `with_each_other`, an earlier one."""
    best = BestQuotes()
    owners: dict[Quote, Terms] = {}

    def enter(offer: Terms, quotes: list[Quote]) -> None:
        for quote in quotes:
            best.add(quote)
            owners[quote] = offer

    for offer in active:
        enter(offer, _quotes(offer))
    for offer in offers:
        quotes = _quotes(offer)
        if other := next(filter(None, map(best.crossed_by, quotes)), None):
            text = (
                f"this {quotes[0].label} in {quoted(offer['zone'])} crosses your own "
                f"{other.label}; change a price, or drop one of the two"
            )
            yield Crossing(offer, owners[other], text)
        if with_each_other:
            enter(offer, quotes)


def _quotes(offer: Terms) -> list[Quote]:
    """Make a quote for each quarter-hour. An offer that is hidden, or not known, has none."""
    side, start, limit = offer["side"], offer["delivery_start"], offer["price"]
    if not isinstance(side, Side) or start is None or offer["status"] is Status.HIDDEN:
        return []
    if isinstance(limit, Decimal):
        iceberg = offer["hidden_quantity"], offer["delta_price"]
        price = furthest_price(side, limit, offer["quantity"], *iceberg)
        label = f"{side} at {amounts.plain(price)}" + (" (its last slice)" * (price != limit))
    else:
        price = _AT_MARKET[side]
        label = f"{side} at market"
    rests = offer["execution"] not in (Execution.IOC, Execution.FOK)
    count = 4 if offer["resolution"] is Resolution.HOUR else 1
    starts = [start + number * Resolution.QUARTER.length for number in range(count)]
    return [Quote((offer["zone"], each), side, price, rests, label) for each in starts]
