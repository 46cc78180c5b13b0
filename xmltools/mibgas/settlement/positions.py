"""`position` for MIBGAS: MWh and euros for each gas day, area and portfolio.

A trade counts as its annotation has it. Without one, its product's code must tell its gas days.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from xmltools import amounts, periods
from xmltools.findings import Place, warning
from xmltools.mibgas.messages.results import Annotation, Side, Transaction
from xmltools.mibgas.products import area, gas_days
from xmltools.mibgas.settlement.checks import Check, CheckOutcome, report_of, span
from xmltools.mibgas.settlement.euros import in_cents
from xmltools.mibgas.settlement.kinds import POSITION
from xmltools.mibgas.settlement.rules import MISSING_ANNOTATION, TRADE_NOT_COUNTED, UNKNOWN_AREA
from xmltools.mibgas.settlement.sessions import (
    SessionEntry,
    TradingSession,
    check_sessions,
    deliveries,
    last_day_asked,
    missing_files,
    sessions_of,
)
from xmltools.mibgas.settlement.trade_checks import about, contradictions, faults
from xmltools.pipeline.inquiries import Inquiry, Report
from xmltools.tables.columns import CellType, Column, Table
from xmltools.tables.overview import Chart, Overview
from xmltools.wording import counted, quoted

_FIGURES = ("bought_mwh", "sold_mwh", "net_mwh", "eur")
_Row = Mapping[str, Any]


def position(inquiry: Inquiry) -> Report:
    """Add up the latest version of each session."""
    sessions = sessions_of(inquiry)
    if not sessions:
        return Report()
    checks = [*check_sessions(inquiry, sessions), *missing_files(inquiry, sessions, "annotations")]
    parts: list[_Row] = []
    without_area: dict[str, str] = {}
    unannotated = 0
    for session in sessions.values():
        for deal in session.deals:
            if deal.annotations and session.trade_files:
                checks += faults(deal, session)
            checks += contradictions(deal, session, inquiry.settings)
            entries: Sequence[SessionEntry[Any]] = deal.annotations or deal.trades
            for entry in entries:
                days = _days(entry)
                if not days:
                    checks.append(_not_counted(entry, session))
                    continue
                unannotated += not deal.annotations
                if session.annotation_files and not deal.annotations:
                    checks.append(_not_annotated(entry, session))
                if area(entry.product) is None:
                    without_area.setdefault(entry.product, entry.path)
                parts += (_part(entry, *each) for each in days if inquiry.covers(each[0]))
    report = report_of(checks, inquiry.settings)
    for product, path in without_area.items():
        message = f"the code {quoted(product)} names neither ES nor PT, so its area is blank"
        report.findings.append(warning(UNKNOWN_AREA, message, Place(path)))
    rows = _summed(parts, ("gas_day", "area", "portfolio"))
    report.tables = [POSITION.table(rows)]
    report.summary = [_summary(rows, sessions)]
    report.notes = list(_sessions_outside(inquiry, sessions))
    if unannotated:
        report.notes.append(f"{counted(unannotated, 'trade')} counted without an annotation")
    report.overview = lambda: _overview(rows)
    return report


def _sessions_outside(inquiry: Inquiry, sessions: Mapping[date, TradingSession]) -> Iterator[str]:
    """Where the user asked for all that the folder holds, or for days that are still traded."""
    first, last = min(sessions), max(sessions)
    if inquiry.first is None:
        yield f"only the trades from the session of {first} on are counted"
    if last_day_asked(inquiry, sessions) > last:
        yield f"no session after {last} is here, so later gas days may get more trades"


def _days(entry: SessionEntry[Any]) -> list[tuple[date, Decimal, Decimal]]:
    """Each gas day with its MWh and euros, positive in a sale. Empty if they are not known."""
    terms = entry.terms
    if isinstance(terms, Annotation):
        return list(deliveries(terms))
    days = gas_days(entry.product)
    if days is None or not isinstance(terms.side, Side):
        return []
    mwh = terms.quantity if terms.side is Side.SELL else terms.quantity.copy_negate()
    return [(day, mwh, amounts.product(mwh, terms.price)) for day in periods.days_between(*days)]


def _part(entry: SessionEntry[Any], day: date, mwh: Decimal, euros: Decimal) -> _Row:
    bought, sold = max(mwh.copy_negate(), Decimal(0)), max(mwh, Decimal(0))
    place = {"gas_day": day, "area": area(entry.product), "portfolio": entry.terms.portfolio}
    return place | dict(zip(_FIGURES, (bought, sold, mwh, euros), strict=True))


def _not_counted(entry: SessionEntry[Any], session: TradingSession) -> Check:
    cause = "its annotation's signs or gas days make no sense"
    if isinstance(entry.terms, Transaction):
        unknown = f"gas days of {entry.product}" if gas_days(entry.product) is None else "side"
        cause = f"it has no annotation, and the code does not tell the {unknown}"
    left_out = f"{amounts.plain(entry.terms.quantity)} MWh a day ({entry.terms.side}) are left out"
    return about(entry, session, CheckOutcome.IN_DOUBT, TRADE_NOT_COUNTED, f"{cause}; {left_out}")


def _not_annotated(entry: SessionEntry[Any], session: TradingSession) -> Check:
    detail = "it is counted, but its session's annotations lack it, so it may have been cancelled"
    return about(entry, session, CheckOutcome.IN_DOUBT, MISSING_ANNOTATION, detail)


def _summed(rows: Iterable[_Row], key: Sequence[str]) -> list[_Row]:
    groups: dict[tuple[Any, ...], list[_Row]] = defaultdict(list)
    for row in rows:
        groups[tuple(row[name] for name in key)].append(row)
    return [
        dict(zip(key, values, strict=True))
        | {name: amounts.total(row[name] for row in groups[values]) for name in _FIGURES}
        for values in sorted(groups, key=lambda values: [str(each or "") for each in values])
    ]


def _summary(rows: Sequence[_Row], sessions: Mapping[date, TradingSession]) -> str:
    source = f"from {counted(len(sessions), 'session')}, {span(min(sessions), max(sessions))}"
    if not rows:
        return f"MIBGAS: no gas on these days, {source}"
    (total,) = _summed(rows, ())
    bought, sold = (amounts.plain(total[name]) for name in ("bought_mwh", "sold_mwh"))
    return f"MIBGAS: {bought} MWh bought, {sold} sold, {in_cents(total['eur'])} EUR, {source}"


def _overview(rows: Sequence[_Row]) -> Overview:
    by_month = _summed(
        ({**row, "month": f"{row['gas_day']:%Y-%m}"} for row in rows),
        ("month", "area", "portfolio"),
    )
    columns = [Column("month", CellType.TEXT), *POSITION.columns[1:]]
    return Overview(
        "MIBGAS position",
        periods.MADRID,
        totals=[Table("By month", columns, by_month)],
        notes=["A sale is positive and a purchase negative. Euros are before tax."],
        charts=[Chart(_net_by_day(rows), "column", "MWh")] if rows else [],
    )


def _net_by_day(rows: Sequence[_Row]) -> Table:
    """With a column for each area, and a row for every day so that the axis has no jumps."""
    summed = _summed(rows, ("gas_day", "area"))
    net = {(row["gas_day"], row["area"] or "no area"): row["net_mwh"] for row in summed}
    areas = sorted({name for _, name in net})
    days = periods.days_between(rows[0]["gas_day"], rows[-1]["gas_day"])
    return Table(
        "Net MWh by gas day",
        [POSITION.columns[0], *(Column(name, CellType.NUMBER) for name in areas)],
        [{"gas_day": day} | {name: net.get((day, name)) for name in areas} for day in days],
    )
