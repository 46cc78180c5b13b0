"""What `position` and `reconcile` replace in a database: an operator's months and products."""

import calendar
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from datetime import date
from typing import Any, TypeVar

from xmltools.gme.mte.kinds import OTC
from xmltools.gme.mte.messages import Match, Message, OtcOffer
from xmltools.gme.mte.products import known_product
from xmltools.gme.outcomes import Verdict
from xmltools.pipeline.inquiries import Inquiry
from xmltools.tables.columns import Table
from xmltools.tables.loads import Basis, Scope, Share, share

_Body = TypeVar("_Body", Match, OtcOffer)


def of_position(table: Table, inquiry: Inquiry[Message]) -> list[Scope]:
    """Cover whole months only, since a part of one would pass for all of it."""

    def place(row: Mapping[str, Any]) -> Share | None:
        return share(row["operator"], row["month"]) if _is_whole(row["month"], inquiry) else None

    covered = {month for offer in _all(OtcOffer, inquiry) for month in _months(offer, inquiry)}
    # A match is repeated in other messages, so it stands for its file.
    versions: dict[Hashable, int] = {}
    used: dict[Share, set[Hashable]] = defaultdict(set)
    for match in _all(Match, inquiry):
        key = match.operator, match.session, match.match_id
        versions[key] = 0
        for month in _months(match, inquiry):
            used[month].add(key)
    return [Scope.of(table, place, covered, Basis(versions, used))] if table.rows or covered else []


def of_reconciliation(
    tables: Sequence[Table], days: Table, inquiry: Inquiry[Message]
) -> list[Scope]:
    """Cover the products of the offers that are here, and the days of the delivery notices."""
    covered = set()
    for offer in _all(OtcOffer, inquiry):
        product = known_product(offer.product)
        if product is None or any(map(inquiry.covers, product.days)):
            covered.add(share(offer.operator, offer.product))
    scopes = []
    if covered:
        offers = next((table for table in tables if table.name == OTC.name), OTC.table([]))
        scopes.append(Scope.of(offers, _of_product, covered, _requests(offers, inquiry)))
    if days.rows:
        scopes.append(Scope.of(days, _of_day, (), Basis()))
    return scopes


def _of_product(row: Mapping[str, Any]) -> Share:
    return share(row["operator"], row["product"])


def _of_day(row: Mapping[str, Any]) -> Share:
    return share(row["operator"], row["flow_date"])


def _requests(offers: Table, inquiry: Inquiry[Message]) -> Basis:
    """Know each answered request by its time. One without an answer may be deleted."""
    keys = {file.path: file.written_at for file in inquiry.files}
    used: dict[Share, set[Hashable]] = defaultdict(set)
    for row in offers.rows:
        if row["outcome"] is not Verdict.UNANSWERED and row["file"] in keys:
            used[_of_product(row)].add(keys[row["file"]])
    return Basis(dict.fromkeys(keys.values(), 0), used)


def _all(sort: type[_Body], inquiry: Inquiry[Message]) -> Iterator[_Body]:
    """Yield each, also of a request that turned out not to be uploaded."""
    for file in inquiry.files:
        yield from (each for each in file.message.transactions if isinstance(each, sort))


def _months(deal: Match | OtcOffer, inquiry: Inquiry[Message]) -> set[Share]:
    product = known_product(deal.product)
    months = {f"{day:%Y-%m}" for day in product.days} if product else set()
    return {share(deal.operator, month) for month in months if _is_whole(month, inquiry)}


def _is_whole(month: str, inquiry: Inquiry[Message]) -> bool:
    first = date.fromisoformat(f"{month}-01")
    last = first.replace(day=calendar.monthrange(first.year, first.month)[1])
    return inquiry.covers(first) and inquiry.covers(last)
