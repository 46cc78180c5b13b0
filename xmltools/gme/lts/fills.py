"""What is left of an offer after the trades that name it."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from xmltools import amounts
from xmltools.gme.lts.rules import quarters_of
from xmltools.gme.lts.trades import Trade


class DoubtfulFill(Exception):
    """What is left of an offer cannot be told."""


def left_after(offer: dict[str, Any], trades: Sequence[Trade]) -> dict[str, Any]:
    """Give the values that the trades set in an offer of the book. Raises DoubtfulFill."""
    quarters = quarters_of(offer["interval"], offer["resolution"])
    edited_at = offer.get("resized_at")
    by_quarter: dict[int, list[Decimal]] = defaultdict(list)
    for trade in trades:
        if not _fits(trade, offer, quarters):
            raise DoubtfulFill(f"{trade.place} names it with another zone, unit, period or side")
        if trade.is_in_doubt:
            raise DoubtfulFill(f"the trade at {trade.place} may be listed twice")
        if edited_at and not trade.traded_at:
            raise DoubtfulFill(
                f"its quantity was edited, maybe after the trade at {trade.place}; "
                "add the column traded_at"
            )
        # An edit says what is on offer from then on, whatever had traded before.
        if not (edited_at and trade.traded_at and trade.traded_at < edited_at):
            for quarter in trade.quarters:
                by_quarter[quarter].append(trade.quantity)

    filled, *others = {amounts.total(by_quarter[quarter]) for quarter in quarters}
    if others:
        raise DoubtfulFill("its trades fill the quarters of its hour unequally")
    offered = amounts.total(filter(None, (offer["quantity"], offer["hidden_quantity"])))
    left = amounts.total([offered, filled.copy_negate()])
    if left < 0:
        raise DoubtfulFill(
            f"its trades add up to {amounts.plain(filled)} MW, of {amounts.plain(offered)} offered"
        )
    # An iceberg shows a new slice for as long as it has a hidden part.
    shown = min(left, offer["quantity"])
    hidden = offer["hidden_quantity"] and amounts.total([left, shown.copy_negate()])
    return {"quantity": shown, "hidden_quantity": hidden, "is_filled": not left}


def _fits(trade: Trade, offer: dict[str, Any], quarters: range) -> bool:
    is_same_unit = not trade.unit or offer["unit"] in (None, trade.unit)
    is_within = all(quarter in quarters for quarter in trade.quarters)
    return is_same_unit and is_within and (trade.zone, trade.side) == (offer["zone"], offer["side"])
