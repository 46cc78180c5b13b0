"""What `position` and `reconcile` replace in a database: an operator's months and products."""

import calendar
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import Any

from xmltools.gme.mte.kinds import OTC
from xmltools.gme.mte.messages import Message, OtcOffer
from xmltools.gme.mte.products import known_product
from xmltools.pipeline.inquiries import Inquiry
from xmltools.tables.columns import Table
from xmltools.tables.loads import Scope, Share, share


def of_position(table: Table, inquiry: Inquiry[Message]) -> list[Scope]:
    """Cover whole months only, since a part of one would pass for all of it."""

    def place(row: Mapping[str, Any]) -> Share | None:
        return share(row["operator"], row["month"]) if _is_whole(row["month"], inquiry) else None

    covered = set()
    for offer in _offers(inquiry):
        if product := known_product(offer.product):
            months = {f"{day:%Y-%m}" for day in product.days}
            covered |= {share(offer.operator, each) for each in months if _is_whole(each, inquiry)}
    return [Scope.of(table, place, covered)] if table.rows or covered else []


def of_reconciliation(
    tables: Sequence[Table], days: Table, inquiry: Inquiry[Message]
) -> list[Scope]:
    """Cover the products of the offers that are here, and the days of the delivery notices."""
    covered = set()
    for offer in _offers(inquiry):
        product = known_product(offer.product)
        if product is None or any(map(inquiry.covers, product.days)):
            covered.add(share(offer.operator, offer.product))
    scopes = []
    if covered:
        offers = next((table for table in tables if table.name == OTC.name), OTC.table([]))
        scopes.append(Scope.of(offers, lambda row: share(row["operator"], row["product"]), covered))
    if days.rows:
        scopes.append(Scope.of(days, lambda row: share(row["operator"], row["flow_date"]), ()))
    return scopes


def _offers(inquiry: Inquiry[Message]) -> Iterator[OtcOffer]:
    """Yield every offer, also of a request that turned out not to be uploaded."""
    for file in inquiry.files:
        yield from (each for each in file.message.transactions if isinstance(each, OtcOffer))


def _is_whole(month: str, inquiry: Inquiry[Message]) -> bool:
    first = date.fromisoformat(f"{month}-01")
    last = first.replace(day=calendar.monthrange(first.year, first.month)[1])
    return inquiry.covers(first) and inquiry.covers(last)
