"""What decides whether two of the agent's orders would trade with each other."""

from dataclasses import dataclass
from decimal import Decimal

from xmltools.omie.messages.codes import Side


@dataclass(frozen=True, eq=False)
class Quote:
    """The most that an order would pay, or the least that it would take."""

    contract_id: int
    side: Side
    price: Decimal
    rests: bool
    """False for an IOC or FOK order, which never stays in the book."""
    label: str
    """What a message calls the order."""

    def crosses(self, opposite: "Quote") -> bool:
        """Tell whether it would trade with a quote of the other side."""
        return (
            self.price >= opposite.price if self.side is Side.BUY else self.price <= opposite.price
        )


class BestQuotes:
    """The best quote on each side of each contract. If an order crosses any, it crosses that."""

    def __init__(self) -> None:
        self._best: dict[tuple[int, Side, bool], Quote] = {}

    def add(self, quote: Quote) -> None:
        """Keep the quote if it is the best so far."""
        key = quote.contract_id, quote.side, quote.rests
        best = self._best.get(key, quote)
        is_better = quote.price > best.price if quote.side is Side.BUY else quote.price < best.price
        self._best[key] = quote if is_better else best

    def crossed_by(self, quote: Quote) -> Quote | None:
        """Find one that it would trade with. Two orders meet only if one of them rests."""
        opposite = Side.SELL if quote.side is Side.BUY else Side.BUY
        for rests in (True, False):
            other = self._best.get((quote.contract_id, opposite, rests))
            if other and (quote.rests or other.rests) and quote.crosses(other):
                return other
        return None
