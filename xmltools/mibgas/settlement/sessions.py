"""The sessions in a folder, with each trade beside its annotations."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Generic, TypeVar

from xmltools import amounts, periods
from xmltools.mibgas.messages.results import Annotation, Annotations, Transaction, Transactions
from xmltools.mibgas.products import gas_days
from xmltools.mibgas.settlement.euros import difference
from xmltools.pipeline.inquiries import Inquiry
from xmltools.pipeline.reading import Checked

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
