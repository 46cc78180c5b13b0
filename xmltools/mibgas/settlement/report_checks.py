"""Whether what was reported to ACER is what was traded.

How MIBGAS's transaction id appears in a UTI is not known, so trades are compared by their terms.
"""

from collections import defaultdict, deque
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from xmltools import amounts
from xmltools.mibgas.settlement.acer import (
    Measure,
    RemitAction,
    RemitRecord,
    RemitReport,
    prices_of,
    quantities_of,
    trading_day_of,
)
from xmltools.mibgas.settlement.checks import Check, account_names
from xmltools.mibgas.settlement.rules import (
    MISSING_SESSION,
    REPORT_DIFFERS,
    REPORT_NOT_COMPARED,
    UNREPORTED_TRADE,
)
from xmltools.mibgas.settlement.sessions import Sessions, TradingSession
from xmltools.pipeline.inquiries import Inquiry
from xmltools.pipeline.reading import Checked
from xmltools.wording import counted, listed
from xmltools.xml.model import Model

_TERMS = ("side", "price", "quantity")
_NEAREST_FIRST = (_TERMS, ("price", "quantity"), ("side", "price"), ("side", "quantity"), ())
"""The terms that a trade and a record of one product must share, to be taken for each other."""


@dataclass(frozen=True)
class _Trade:
    """As MIBGAS's results have it, or as a report has it."""

    name: str
    path: str
    product: str | None
    side: str
    price: Decimal | None
    quantity: Decimal | None
    """None, like the price, if a record has none in the units of the results."""
    account: str | None = None

    def __str__(self) -> str:
        terms = f"{self.side} {_format(self.quantity)} MWh a day of {self.product}"
        return f"{terms} at {_format(self.price)}"


def check_reports(
    inquiry: Inquiry[Model], sessions: Sessions, reports: Sequence[Checked[RemitReport]]
) -> Iterator[Check]:
    """Yield a row for each session whose trades were all reported, and one for each fault.

    The reports are in the order in which they were sent.
    """
    with_trades = {day: session for day, session in sessions.items() if session.trade_files}
    if not reports or not with_trades:
        absent = "file of trades" if reports else "report to ACER"
        yield Check("reports", "all sessions").not_checked(f"no {absent} is here")
        return
    reported = _reported_by_session(reports)
    for day in sorted({*with_trades, *reported}):
        if not inquiry.covers(day):
            continue
        row = Check("reports", f"session {day}", first_day=day, last_day=day)
        records = reported.get(day, [])
        if day not in with_trades:
            detail = "it was reported, but its file of trades is not here"
            yield replace(row, file=records[0].path).awaited(MISSING_SESSION, detail)
            continue
        trades = _traded(with_trades[day])
        faults = list(_compare_session(row, trades, records))
        yield from faults
        if trades and not faults:
            row = replace(row, registry_account=account_names(each.account for each in trades))
            yield replace(row, detail=f"{counted(len(trades), 'trade')} reported")


def _traded(session: TradingSession) -> list[_Trade]:
    annotated = {
        (each.terms.transaction_id, each.terms.side): each.account for each in session.annotations
    }
    return [
        _Trade(
            name=f"trade {trade.terms.transaction_id} of {session.day}",
            path=trade.path,
            product=trade.product,
            side=str(trade.terms.side),
            price=trade.terms.price,
            quantity=trade.terms.quantity,
            account=annotated.get((trade.terms.transaction_id, trade.terms.side), trade.account),
        )
        for trade in session.trades
    ]


def _reported_by_session(reports: Sequence[Checked[RemitReport]]) -> dict[date, list[_Trade]]:
    """List what ACER holds. Of each UTI only the last report counts, which may withdraw it."""
    current: dict[Hashable, list[_Trade]] = {}
    trading_days: dict[Hashable, date] = {}
    for report in reports:
        in_this_report: dict[Hashable, list[_Trade]] = defaultdict(list)
        for record in report.message.trades:
            # An agent that trades with itself has both sides under one UTI.
            key = (record.uti, record.side) if record.uti else (report.path, record.record)
            # A record that changes a trade has the time of the change.
            if record.action is RemitAction.NEW or key not in trading_days:
                trading_days[key] = trading_day_of(record)
            if record.action is not RemitAction.NEW:
                in_this_report[key] = []
            if record.action not in (RemitAction.ERROR, RemitAction.CANCEL):
                in_this_report[key].append(_as_trade(record, report.path))
        current.update(in_this_report)
    by_session = defaultdict(list)
    for trade_key, trades in current.items():
        for trade in trades:
            by_session[trading_days[trade_key]].append(trade)
    return dict(by_session)


def _as_trade(record: RemitRecord, path: str) -> _Trade:
    return _Trade(
        name=f"record {record.record} (UTI {record.uti})",
        path=path,
        product=record.contract,
        side=str(record.side),
        price=_single_value(prices_of(record), "EUR"),
        quantity=_single_value(quantities_of(record), "MWh/d"),
    )


def _single_value(measures: set[Measure], wanted_unit: str) -> Decimal | None:
    if len(measures) != 1:
        return None
    value, unit = next(iter(measures))
    return value if unit == wanted_unit else None


def _compare_session(row: Check, trades: list[_Trade], records: list[_Trade]) -> Iterator[Check]:
    for terms in _NEAREST_FIRST:
        pairs, trades, records = _pair(trades, records, terms)
        for trade, record in pairs:
            yield from _compare_trade(row, trade, record)
    for trade in trades:
        detail = f"it is in no report to ACER ({trade}); fetch later ones with `mibgas remit`"
        own = replace(row, subject=trade.name, file=trade.path, registry_account=trade.account)
        yield own.awaited(UNREPORTED_TRADE, detail)
    for record in records:
        detail = f"{record.name} reports a trade that the session does not have ({record})"
        yield replace(row, file=record.path).disagrees(REPORT_DIFFERS, detail)


def _pair(
    trades: list[_Trade], records: list[_Trade], terms: Sequence[str]
) -> tuple[list[tuple[_Trade, _Trade]], list[_Trade], list[_Trade]]:
    """Give the pairs that share these terms, then the trades and the records that are left."""

    def key(each: _Trade) -> Hashable:
        return each.product, *(getattr(each, name) for name in terms)

    waiting: dict[Hashable, deque[_Trade]] = defaultdict(deque)
    for record in records:
        waiting[key(record)].append(record)
    pairs = []
    trades_left = []
    for trade in trades:
        fitting = waiting[key(trade)]
        if fitting:
            pairs.append((trade, fitting.popleft()))
        else:
            trades_left.append(trade)
    records_left = [record for queue in waiting.values() for record in queue]
    return pairs, trades_left, records_left


def _compare_trade(row: Check, trade: _Trade, record: _Trade) -> Iterator[Check]:
    row = replace(row, subject=trade.name, file=record.path, registry_account=trade.account)
    for name in _TERMS:
        traded, reported = getattr(trade, name), getattr(record, name)
        if reported is None or traded == reported:
            continue
        detail = f"its {name} is {_format(traded)}, but {record.name} reports {_format(reported)}"
        fault = row.disagrees(REPORT_DIFFERS, detail)
        if isinstance(reported, Decimal):
            fault = replace(fault, expected=traded, found=reported)
        yield fault
    figures = {"price in EUR": record.price, "quantity in MWh/d": record.quantity}
    lacking = [name for name, value in figures.items() if value is None]
    if lacking:
        detail = f"{record.name} has no single {listed(lacking)}; compare it yourself"
        yield row.in_doubt(REPORT_NOT_COMPARED, detail)


def _format(value: Decimal | str | None) -> str:
    return amounts.plain(value) if isinstance(value, Decimal) else str(value or "?")
