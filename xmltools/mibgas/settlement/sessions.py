"""The sessions in a folder, and which of those that the days need are missing or not whole."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from itertools import pairwise
from typing import Generic, NamedTuple, TypeVar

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
from xmltools.mibgas.settlement.checks import (
    Check,
    account_names,
    files_of,
    format_days,
    is_asked_for,
)
from xmltools.mibgas.settlement.euros import difference
from xmltools.mibgas.settlement.rules import AUCTIONS_ONLY, MISSING_SESSION, UNREAD_RESULTS
from xmltools.pipeline.inquiries import Inquiry
from xmltools.pipeline.reading import Checked
from xmltools.xml.model import Model
from xmltools.xml.rules import UNKNOWN_ELEMENT

_DAY = timedelta(days=1)
_Terms = TypeVar("_Terms", Transaction, Annotation)
_ResultsFile = Checked[Prices | Transactions | Annotations]


@dataclass(frozen=True)
class SessionEntry(Generic[_Terms]):
    """A trade or an annotation, with its product and its file."""

    terms: _Terms
    product: str
    path: str
    account: str | None = None
    """The registry account. A trade has that of its portfolio, if the annotations name just one."""


TradeEntry = SessionEntry[Transaction]
AnnotationEntry = SessionEntry[Annotation]


@dataclass
class Deal:
    """All that one session's files say under one transaction id."""

    trades: list[TradeEntry] = field(default_factory=list)
    annotations: list[AnnotationEntry] = field(default_factory=list)

    @property
    def counted_entries(self) -> list[AnnotationEntry] | list[TradeEntry]:
        """The annotations, which are what is settled. Without any, the trades."""
        return self.annotations or self.trades

    def gas_day_ranges(self) -> list[tuple[date, date]]:
        """List the first and last gas day of each annotation, and of each code that tells them."""
        ranges = [(each.terms.first_gas_day, each.terms.last_gas_day) for each in self.annotations]
        for trade in self.trades:
            days = gas_days(trade.product)
            if days:
                ranges.append(days)
        return ranges


@dataclass
class TradingSession:
    """One trading day. It has several files of a sort only if they are for several agents."""

    day: date
    trade_files: list[Checked[Transactions]] = field(default_factory=list)
    annotation_files: list[Checked[Annotations]] = field(default_factory=list)
    deals: list[Deal] = field(default_factory=list)
    """Only those that may deliver between `--from` and `--to`."""
    trades: list[TradeEntry] = field(default_factory=list)
    """All of them, since ACER's reports go by session."""
    annotations: list[AnnotationEntry] = field(default_factory=list)
    """All of them, since an invoice's week may reach outside those days."""

    @property
    def files(self) -> list[_ResultsFile]:
        return [*self.trade_files, *self.annotation_files]


Sessions = Mapping[date, TradingSession]
"""In the order of their days."""


class DayAmount(NamedTuple):
    """What a trade comes to on one gas day. Both figures are positive in a sale."""

    gas_day: date
    mwh: Decimal
    euros: Decimal


def daily_amounts(annotation: Annotation) -> list[DayAmount]:
    """Spread an annotation over its gas days. The list is empty if they or its signs are unknown.

    The last day takes what MIBGAS rounded, so that the days add up to the annotation's amount.
    """
    mwh = annotation.signed("quantity")
    euros_left = annotation.signed("amount")
    if mwh is None or euros_left is None:
        return []
    euros_a_day = amounts.product(mwh, annotation.price)
    days = []
    for day in periods.days_between(annotation.first_gas_day, annotation.last_gas_day):
        euros = euros_left if day == annotation.last_gas_day else euros_a_day
        days.append(DayAmount(day, mwh, euros))
        euros_left = difference(euros_left, euros)
    return days


def sessions_of(inquiry: Inquiry[Model]) -> Sessions:
    """Group the results by trading day, and put each trade beside its annotations."""
    sessions: dict[date, TradingSession] = {}
    accounts = _portfolio_accounts(inquiry)
    for trades in files_of(inquiry, Transactions):
        day = trades.message.trading_day
        session = sessions.setdefault(day, TradingSession(day))
        session.trade_files.append(trades)
        for traded in trades.message.products:
            for trade in traded.entries:
                account = accounts.get((trade.agent, trade.portfolio))
                session.trades.append(SessionEntry(trade, traded.product, trades.path, account))
    for annotations in files_of(inquiry, Annotations):
        day = annotations.message.trading_day
        session = sessions.setdefault(day, TradingSession(day))
        session.annotation_files.append(annotations)
        for annotated in annotations.message.products:
            for terms in annotated.entries:
                account = terms.registry_account or accounts.get((terms.agent, terms.portfolio))
                entry = SessionEntry(terms, annotated.product, annotations.path, account)
                session.annotations.append(entry)
    for session in sessions.values():
        deals = _deals(session.trades, session.annotations)
        session.deals = [deal for deal in deals if _is_wanted(inquiry, deal, session.day)]
    return dict(sorted(sessions.items()))


def _portfolio_accounts(inquiry: Inquiry[Model]) -> dict[tuple[str | None, str | None], str]:
    """Find the registry account of each agent's portfolio whose annotations all name the same."""
    named: dict[tuple[str | None, str | None], set[str]] = defaultdict(set)
    for file in files_of(inquiry, Annotations):
        for annotated in file.message.products:
            for terms in annotated.entries:
                if terms.portfolio and terms.registry_account:
                    named[terms.agent, terms.portfolio].add(terms.registry_account)
    return {key: accounts.pop() for key, accounts in named.items() if len(accounts) == 1}


def accounts_of(deals: Iterable[Deal]) -> str | None:
    """Name the registry accounts of some deals."""
    return account_names(entry.account for deal in deals for entry in deal.counted_entries)


def _deals(trades: list[TradeEntry], annotations: list[AnnotationEntry]) -> list[Deal]:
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
    return list(deals.values())


def _is_wanted(inquiry: Inquiry[Model], deal: Deal, trading_day: date) -> bool:
    """Tell whether a deal may deliver between `--from` and `--to`."""
    ranges = deal.gas_day_ranges()
    # Gas days that do not fit the delivery may be wrong, so they cannot rule it out.
    if not ranges or not all(_days_fit_delivery(each.terms) for each in deal.annotations):
        ranges.append((trading_day, date.max))
    return any(is_asked_for(inquiry, min(days), max(days)) for days in ranges)


def _days_fit_delivery(annotation: Annotation) -> bool:
    days = (annotation.last_gas_day - annotation.first_gas_day).days + 1
    return amounts.product(annotation.quantity, days) == annotation.delivery


def check_sessions(inquiry: Inquiry[Model], sessions: Sessions) -> Iterator[Check]:
    """Yield a row for each run of missing sessions, and for each session that is not whole."""
    if not sessions:
        return
    for first, last in _gaps(inquiry, sessions):
        detail = "no trades or annotations are here; fetch them with `mibgas download`"
        yield session_row(first, last).in_doubt(MISSING_SESSION, detail)
    price_files = {file.message.trading_day: file for file in files_of(inquiry, Prices)}
    for session in _needed(inquiry, sessions):
        day = session.day
        partial_file = _auctions_only_file(session, price_files.get(day))
        if partial_file:
            detail = (
                "its results are not marked as holding the continuous trades too; "
                "fetch their next version with `mibgas download`"
            )
            yield session_row(day, day, partial_file.path).in_doubt(AUCTIONS_ONLY, detail)
        for file in session.files:
            if _may_hide_entries(file):
                detail = "its trades may be in the unknown elements that were skipped"
                yield session_row(day, day, file.path).in_doubt(UNREAD_RESULTS, detail)


def check_trade_files(inquiry: Inquiry[Model], sessions: Sessions) -> Iterator[Check]:
    """Yield a row for each session that lacks its trades, unless all do."""
    if any(session.trade_files for session in sessions.values()):
        for session in _needed(inquiry, sessions):
            if not session.trade_files:
                row = session_row(session.day, session.day, session.annotation_files[0].path)
                yield row.awaited(MISSING_SESSION, "its file of trades is not here")


def check_annotation_files(inquiry: Inquiry[Model], sessions: Sessions) -> Iterator[Check]:
    """Yield a row for each session that lacks its annotations, unless all do."""
    if any(session.annotation_files for session in sessions.values()):
        for session in _needed(inquiry, sessions):
            if not session.annotation_files:
                row = session_row(session.day, session.day, session.trade_files[0].path)
                yield row.awaited(MISSING_SESSION, "its file of annotations is not here")


def session_row(first: date, last: date, path: str | None = None) -> Check:
    """Start a row about the trades of one or more sessions."""
    subject = f"session {format_days(first, last)}"
    return Check("trades", subject, file=path, first_day=first, last_day=last)


def last_day_asked(inquiry: Inquiry[Model], sessions: Sessions) -> date:
    """Give `--to`, or else the last day that the result speaks of."""
    if inquiry.last:
        return inquiry.last
    days = [*sessions, inquiry.first or date.min]
    for session in sessions.values():
        for deal in session.deals:
            days += [last for _, last in deal.gas_day_ranges()]
    return max(days)


def _needed(inquiry: Inquiry[Model], sessions: Sessions) -> list[TradingSession]:
    """List the sessions up to `--to`, since any of them may hold a product for a later day."""
    until = inquiry.last or date.max
    return [session for session in sessions.values() if session.day <= until]


def _gaps(inquiry: Inquiry[Model], sessions: Sessions) -> Iterator[tuple[date, date]]:
    """Yield the first and last day of each run of missing sessions.

    MIBGAS trades every day, and a day's gas is traded on the day before and on that day.
    """
    until = last_day_asked(inquiry, sessions)
    if inquiry.first and date.min < inquiry.first <= min(sessions):
        yield inquiry.first - _DAY, min(min(sessions) - _DAY, until)
    for before, after in pairwise(sessions):
        if before + _DAY < after and before < until:
            yield before + _DAY, after - _DAY
    yesterday = inquiry.at.astimezone(periods.MADRID).date() - _DAY
    last_due = min(until, yesterday)
    if max(sessions) < last_due:
        yield max(sessions) + _DAY, last_due


def _auctions_only_file(
    session: TradingSession, prices: Checked[Prices] | None
) -> _ResultsFile | None:
    """Find a file which shows that the session's continuous trades may be still to come."""
    files = session.files
    # The scope is stated for each product, so the files of an agent without trades state none.
    if prices and not any(file.message.products for file in files):
        files = [prices]
    for file in files:
        if any(each.scope not in (None, Trading.CONTINUOUS) for each in file.message.products):
            return file
    return None


def _may_hide_entries(file: _ResultsFile) -> bool:
    """Tell whether an empty list lies beside unknown elements, which may be its entries."""
    products = file.message.products
    has_empty_list = not products or not all(product.entries for product in products)
    return has_empty_list and any(finding.rule == UNKNOWN_ELEMENT for finding in file.findings)
