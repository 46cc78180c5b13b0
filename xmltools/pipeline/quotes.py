"""Whether two of the user's own orders would trade with each other, in any market."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from xmltools import amounts


@dataclass(frozen=True, eq=False)
class Quote:
    """The most that an order would pay, or the least that it would take."""

    product: Hashable
    """Only quotes for the same product meet."""
    side: str
    """`buy` or `sell`."""
    price: Decimal
    rests: bool
    """False for an IOC or FOK order, which never stays in the book."""
    label: str
    """What a message calls the order."""

    def crosses(self, opposite: "Quote") -> bool:
        """Tell whether it would trade with a quote of the other side."""
        if self.side == "buy":
            return self.price >= opposite.price
        return self.price <= opposite.price


class BestQuotes:
    """The best quote on each side of each product. If an order crosses any, it crosses that."""

    def __init__(self) -> None:
        self._best: dict[tuple[Hashable, str, bool], Quote] = {}

    def add(self, quote: Quote) -> None:
        """Keep the quote if it is the best so far."""
        key = quote.product, quote.side, quote.rests
        best = self._best.get(key, quote)
        is_better = quote.price > best.price if quote.side == "buy" else quote.price < best.price
        self._best[key] = quote if is_better else best

    def crossed_by(self, quote: Quote) -> Quote | None:
        """Find one that it would trade with. Two orders meet only if one of them rests."""
        opposite = "sell" if quote.side == "buy" else "buy"
        for rests in (True, False):
            other = self._best.get((quote.product, opposite, rests))
            if other and (quote.rests or other.rests) and quote.crosses(other):
                return other
        return None


def furthest_price(
    side: str, price: Decimal, slice_size: Decimal, hidden: Decimal | None, step: Decimal | None
) -> Decimal:
    """Return the price nearest to the other side of the book that any slice of an iceberg has."""
    if not (hidden and step and slice_size):
        return price
    slices = math.ceil(Fraction(hidden) / Fraction(slice_size))
    last = amounts.total((price, amounts.product(slices, step)))
    return max(price, last) if side == "buy" else min(price, last)
