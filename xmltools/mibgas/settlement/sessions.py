"""The sessions in a folder, and which of those that the days need are missing or not whole."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from itertools import pairwise
from typing import Generic, TypeVar

from xmltools import amounts, periods
from xmltools.mibgas.messages.results import (
    Annotation,
    Annotations,
    Prices,
    Trading,
    Transaction,
    Transactions,
)
from xmltools.mibgas.products import gas_days
from xmltools.mibgas.settlement.checks import Check, CheckOutcome, span
from xmltools.mibgas.settlement.euros import difference
from xmltools.mibgas.settlement.rules import AUCTIONS_ONLY, MISSING_SESSION, UNREAD_RESULTS
from xmltools.pipeline.inquiries import Inquiry
from xmltools.pipeline.reading import Checked
from xmltools.xml.rules import UNKNOWN_ELEMENT

T = TypeVar("T", Transaction, Annotation)


@dataclass(frozen=True)
class SessionEntry(Generic[T]):
    """A trade or an annotation, with its product and its file."""

    terms: T
    product: str
    path: str


@dataclass
class Deal:
    """All that one session's files say under one transaction id."""

    trades: list[SessionEntry[Transaction]] = field(default_factory=list)
    annotations: list[SessionEntry[Annotation]] = field(default_factory=list)

    @property
    def spans(self) -> list[tuple[date, date]]:
        """The first and the last gas day, by each annotation and by each code that tells them."""
        annotated = [(e.terms.first_gas_day, e.terms.last_gas_day) for e in self.annotations]
        coded = [days for each in self.trades if (days := gas_days(each.product))]
        return annotated + coded

    def is_wanted(self, inquiry: Inquiry, trading_day: date) -> bool:
        """Whether it may deliver between `--from` and `--to`."""
        spans = self.spans
        # Gas days that do not fit the delivery may be wrong, so they cannot rule it out.
        if not spans or not all(_days_fit(each.terms) for each in self.annotations):
            spans.append((trading_day, date.max))
        return any(overlaps(inquiry, min(span), max(span)) for span in spans)


def _days_fit(annotation: Annotation) -> bool:
    days = (annotation.last_gas_day - annotation.first_gas_day).days + 1
    return amounts.product(annotation.quantity, days) == annotation.delivery


@dataclass
class TradingSession:
    """One trading day. It has several files of a sort only if they are for several agents."""

    day: date
    trade_files: list[Checked] = field(default_factory=list)
    annotation_files: list[Checked] = field(default_factory=list)
    deals: list[Deal] = field(default_factory=list)
    """Only those that may deliver between `--from` and `--to`."""
    trades: list[SessionEntry[Transaction]] = field(default_factory=list)
    """All of them, since ACER's reports go by session."""
    annotations: list[SessionEntry[Annotation]] = field(default_factory=list)
    """All of them, since an invoice's week may reach outside those days."""


def overlaps(inquiry: Inquiry, first: date, last: date) -> bool:
    """Whether any of these days is between `--from` and `--to`."""
    return (inquiry.first or first) <= last and first <= (inquiry.last or last)


def sessions_of(inquiry: Inquiry) -> dict[date, TradingSession]:
    """In the order of their days."""
    found: dict[date, TradingSession] = {}
    for file in inquiry.files:
        if isinstance(message := file.message, Transactions | Annotations):
            session = found.setdefault(message.trading_day, TradingSession(message.trading_day))
            is_trades = isinstance(message, Transactions)
            (session.trade_files if is_trades else session.annotation_files).append(file)
    for session in found.values():
        session.annotations = _entries(session.annotation_files)
        session.trades = _entries(session.trade_files)
        deals = _paired(session.trades, session.annotations)
        session.deals = [deal for deal in deals if deal.is_wanted(inquiry, session.day)]
    return dict(sorted(found.items()))


def _entries(files: Iterable[Checked]) -> list[SessionEntry[T]]:
    return [
        SessionEntry(terms, product.product, file.path)
        for file in files
        for product in file.message.products
        for terms in product.entries
    ]


def _paired(
    trades: list[SessionEntry[Transaction]], annotations: list[SessionEntry[Annotation]]
) -> Iterable[Deal]:
    uses = Counter(each.terms.transaction_id for each in trades)

    def key(terms: Transaction | Annotation) -> Hashable:
        # An agent that trades with itself has both sides under one id.
        if uses[terms.transaction_id] > 1:
            return terms.transaction_id, terms.side, terms.order_id
        return terms.transaction_id

    deals: dict[Hashable, Deal] = defaultdict(Deal)
    for trade in trades:
        deals[key(trade.terms)].trades.append(trade)
    for annotation in annotations:
        deals[key(annotation.terms)].annotations.append(annotation)
    return deals.values()


def deliveries(annotation: Annotation) -> Iterator[tuple[date, Decimal, Decimal]]:
    """Each gas day with its MWh and euros, positive in a sale. Nothing if they are not known.

    The last day takes what MIBGAS rounded, so that the days add up to the annotation's amount.
    """
    mwh, left = annotation.signed("quantity"), annotation.signed("amount")
    if mwh is None or left is None:
        return
    euros = amounts.product(mwh, annotation.price)
    for day in periods.days_between(annotation.first_gas_day, annotation.last_gas_day):
        yield day, mwh, left if day == annotation.last_gas_day else euros
        left = difference(left, euros)


_DAY = timedelta(days=1)
_FETCH = "fetch them with `mibgas download`"


def check_sessions(inquiry: Inquiry, sessions: Mapping[date, TradingSession]) -> Iterator[Check]:
    """A row for each run of missing sessions, and for each session that is not whole."""
    if not sessions:
        return
    for first, last in _gaps(inquiry, sessions):
        detail = f"no trades or annotations are here; {_FETCH}"
        yield _about(first, last, CheckOutcome.IN_DOUBT, detail, MISSING_SESSION)
    prices = {f.message.trading_day: f for f in inquiry.files if isinstance(f.message, Prices)}
    for session in _needed(inquiry, sessions):
        day = session.day
        if file := _auctions_only(session, prices.get(day)):
            detail = (
                "its results are not marked as holding the continuous trades too; "
                "fetch their next version with `mibgas download`"
            )
            yield _about(day, day, CheckOutcome.IN_DOUBT, detail, AUCTIONS_ONLY, file.path)
        for file in filter(_may_hide_entries, (*session.trade_files, *session.annotation_files)):
            detail = "its trades may be in the unknown elements that were set aside"
            yield _about(day, day, CheckOutcome.IN_DOUBT, detail, UNREAD_RESULTS, file.path)


def missing_files(
    inquiry: Inquiry, sessions: Mapping[date, TradingSession], sort: str
) -> Iterator[Check]:
    """The sessions that lack their `trades` or their `annotations`, while others have them."""

    def files(session: TradingSession) -> list[Checked]:
        return session.trade_files if sort == "trades" else session.annotation_files

    if not any(map(files, sessions.values())):
        return
    for session in _needed(inquiry, sessions):
        if not files(session):
            day, (other, *_) = session.day, session.trade_files or session.annotation_files
            detail = f"its file of {sort} is not here"
            yield _about(day, day, CheckOutcome.AWAITED, detail, MISSING_SESSION, other.path)


def last_day_asked(inquiry: Inquiry, sessions: Mapping[date, TradingSession]) -> date:
    """`--to`, or else the last day that the result speaks of."""
    if inquiry.last:
        return inquiry.last
    deals = (deal for session in sessions.values() for deal in session.deals)
    delivered = [last for deal in deals for _, last in deal.spans]
    return max(*sessions, *delivered, inquiry.first or date.min)


def _needed(inquiry: Inquiry, sessions: Mapping[date, TradingSession]) -> list[TradingSession]:
    """Any session may hold a product for a later day, so only those after `--to` do not matter."""
    return [each for each in sessions.values() if each.day <= (inquiry.last or each.day)]


def _gaps(inquiry: Inquiry, sessions: Mapping[date, TradingSession]) -> Iterator[tuple[date, date]]:
    """MIBGAS trades every day, and a day's gas is traded on the day before and on that day."""
    until = last_day_asked(inquiry, sessions)
    if inquiry.first and date.min < inquiry.first <= min(sessions):
        yield inquiry.first - _DAY, min(min(sessions) - _DAY, until)
    for before, after in pairwise(sessions):
        if before + _DAY < after and before < until:
            yield before + _DAY, after - _DAY
    yesterday = inquiry.at.astimezone(periods.MADRID).date() - _DAY
    if max(sessions) < (last_held := min(until, yesterday)):
        yield max(sessions) + _DAY, last_held


def _auctions_only(session: TradingSession, prices: Checked | None) -> Checked | None:
    """The file which shows that the session's continuous trades may be still to come."""
    files = [*session.trade_files, *session.annotation_files]
    # The scope is stated for each product, so the files of an agent without trades state none.
    if prices and not any(file.message.products for file in files):
        files = [prices]
    for file in files:
        if any(each.scope not in (None, Trading.CONTINUOUS) for each in file.message.products):
            return file
    return None


def _may_hide_entries(file: Checked) -> bool:
    """An empty list beside unknown elements may only mean that MIBGAS names them otherwise."""
    products = file.message.products
    has_empty_list = not products or not all(product.entries for product in products)
    return has_empty_list and any(finding.rule == UNKNOWN_ELEMENT for finding in file.findings)


def _about(
    first: date, last: date, outcome: CheckOutcome, detail: str, rule: str, path: str | None = None
) -> Check:
    subject = f"session {span(first, last)}"
    return Check("trades", subject, outcome, detail, rule, path, first_day=first, last_day=last)
