"""Whether what was reported to ACER is what was traded.

How MIBGAS's transaction id appears in a UTI is not known, so trades are compared by their terms.
"""

from collections import defaultdict, deque
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from xmltools import amounts
from xmltools.mibgas.settlement.acer import RemitAction, RemitRecord, values_of
from xmltools.mibgas.settlement.checks import Check, CheckOutcome
from xmltools.mibgas.settlement.receipt_checks import Submission, day_of
from xmltools.mibgas.settlement.rules import (
    MISSING_SESSION,
    REPORT_DIFFERS,
    REPORT_NOT_COMPARED,
    UNREPORTED_TRADE,
)
from xmltools.mibgas.settlement.sessions import TradingSession
from xmltools.pipeline.inquiries import Inquiry
from xmltools.wording import counted, listed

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

    def __str__(self) -> str:
        terms = f"{self.side} {_shown(self.quantity)} MWh a day of {self.product}"
        return f"{terms} at {_shown(self.price)}"


def check_reports(
    inquiry: Inquiry, sessions: Mapping[date, TradingSession], submissions: Sequence[Submission]
) -> Iterator[Check]:
    """A row for each session whose trades were all reported, and one for each fault."""
    with_trades = {day: session for day, session in sessions.items() if session.trade_files}
    if not (submissions and with_trades):
        detail = f"no {'file of trades' if submissions else 'report to ACER'} is here"
        yield Check("reports", "all sessions", CheckOutcome.NOT_CHECKED, detail)
        return
    reported = _reported(submissions)
    for day in sorted(filter(inquiry.covers, {*with_trades, *reported})):
        row = Check("reports", f"session {day}", CheckOutcome.AGREES, "")
        row, records = replace(row, first_day=day, last_day=day), reported.get(day, [])
        if day not in with_trades:
            detail = "it was reported, but its file of trades is not here"
            row = replace(row, outcome=CheckOutcome.AWAITED, detail=detail, rule=MISSING_SESSION)
            yield replace(row, file=records[0].path)
        elif (trades := _traded(with_trades[day])) or records:
            agreed = replace(row, detail=f"{counted(len(trades), 'trade')} reported")
            yield from list(_faults(row, trades, records)) or [agreed]


def _traded(session: TradingSession) -> list[_Trade]:
    return [
        _Trade(
            f"trade {each.terms.transaction_id} of {session.day}",
            each.path,
            each.product,
            str(each.terms.side),
            each.terms.price,
            each.terms.quantity,
        )
        for each in session.trades
    ]


def _reported(submissions: Sequence[Submission]) -> dict[date, list[_Trade]]:
    """By session. Of each UTI only the last submission counts, which may also withdraw it."""
    standing: dict[Hashable, list[_Trade]] = {}
    sessions: dict[Hashable, date] = {}
    for submission in submissions:
        own: dict[Hashable, list[_Trade]] = defaultdict(list)
        for record in submission.file.message.trades:
            # An agent that trades with itself has both sides under one UTI.
            key = (record.uti, record.side) if record.uti else (submission.file.path, record.record)
            # A record that changes a trade has the time of the change.
            if record.action is RemitAction.NEW or key not in sessions:
                sessions[key] = day_of(record)
            if record.action is not RemitAction.NEW:
                own[key] = []
            if record.action not in (RemitAction.ERROR, RemitAction.CANCEL):
                own[key].append(_as_trade(record, submission.file.path))
        standing |= own
    found = defaultdict(list)
    for each, trades in standing.items():
        for trade in trades:
            found[sessions[each]].append(trade)
    return dict(found)


def _as_trade(record: RemitRecord, path: str) -> _Trade:
    price, quantity = _value(record, "price", "EUR"), _value(record, "quantity", "MWh/d")
    name = f"record {record.record} (UTI {record.uti})"
    return _Trade(name, path, record.contract, str(record.side), price, quantity)


def _value(record: RemitRecord, name: str, unit: str) -> Decimal | None:
    found = list(values_of(record, name))
    return found[0][0] if len(found) == 1 and found[0][1] == unit else None


def _faults(row: Check, trades: list[_Trade], records: list[_Trade]) -> Iterator[Check]:
    for terms in _NEAREST_FIRST:
        pairs, trades, records = _paired(trades, records, terms)
        for trade, record in pairs:
            yield from _differences(row, trade, record)
    for trade in trades:
        detail = f"it is in no report to ACER ({trade}); fetch later ones with `mibgas remit`"
        awaited = replace(row, outcome=CheckOutcome.AWAITED, rule=UNREPORTED_TRADE)
        yield replace(awaited, subject=trade.name, detail=detail, file=trade.path)
    for record in records:
        detail = f"{record.name} reports a trade that the session does not have ({record})"
        wrong = replace(row, outcome=CheckOutcome.DISAGREES, rule=REPORT_DIFFERS)
        yield replace(wrong, detail=detail, file=record.path)


def _paired(
    trades: list[_Trade], records: list[_Trade], terms: Sequence[str]
) -> tuple[list[tuple[_Trade, _Trade]], list[_Trade], list[_Trade]]:
    """The pairs, and the trades and the records that are left. A record serves one trade only."""

    def key(each: _Trade) -> Hashable:
        return each.product, *(getattr(each, name) for name in terms)

    waiting: dict[Hashable, deque[_Trade]] = defaultdict(deque)
    for record in records:
        waiting[key(record)].append(record)
    pairs, left = [], []
    for trade in trades:
        if fitting := waiting[key(trade)]:
            pairs.append((trade, fitting.popleft()))
        else:
            left.append(trade)
    return pairs, left, [record for queue in waiting.values() for record in queue]


def _differences(row: Check, trade: _Trade, record: _Trade) -> Iterator[Check]:
    row = replace(row, subject=trade.name, file=record.path)
    for name in _TERMS:
        ours, theirs = getattr(trade, name), getattr(record, name)
        if theirs is not None and ours != theirs:
            detail = f"its {name} is {_shown(ours)}, but {record.name} reports {_shown(theirs)}"
            wrong = replace(row, outcome=CheckOutcome.DISAGREES, detail=detail, rule=REPORT_DIFFERS)
            yield wrong if name == "side" else replace(wrong, expected=ours, found=theirs)
    wanted = {"price in EUR": record.price, "quantity in MWh/d": record.quantity}
    if lacking := [name for name, value in wanted.items() if value is None]:
        detail = f"{record.name} has no single {listed(lacking)}; compare it yourself"
        yield replace(row, outcome=CheckOutcome.IN_DOUBT, detail=detail, rule=REPORT_NOT_COMPARED)


def _shown(value: Decimal | str | None) -> str:
    return amounts.plain(value) if isinstance(value, Decimal) else str(value or "?")
