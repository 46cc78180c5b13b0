"""`position` for MIBGAS: MWh and euros for each gas day, area, portfolio and account.

A trade counts as its annotation has it. Without one, its product's code must tell its gas days.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from xmltools import amounts, periods
from xmltools.findings import Finding, Place, warning
from xmltools.mibgas.messages.results import Annotation, Side
from xmltools.mibgas.products import area, gas_days
from xmltools.mibgas.settlement import scopes
from xmltools.mibgas.settlement.checks import Check, format_days, report_of
from xmltools.mibgas.settlement.euros import in_cents
from xmltools.mibgas.settlement.kinds import POSITION
from xmltools.mibgas.settlement.rules import MISSING_ANNOTATION, TRADE_NOT_COUNTED, UNKNOWN_AREA
from xmltools.mibgas.settlement.sessions import (
    AnnotationEntry,
    DayAmount,
    Sessions,
    TradeEntry,
    check_annotation_files,
    check_sessions,
    daily_amounts,
    last_day_asked,
    sessions_of,
)
from xmltools.mibgas.settlement.trade_checks import compare_deal, contradictions, trade_row
from xmltools.pipeline.inquiries import Inquiry, Report
from xmltools.settings import Settings
from xmltools.tables.columns import CellType, Column, Table
from xmltools.tables.overview import Chart, Overview
from xmltools.wording import counted, quoted
from xmltools.xml.model import Model

_FIGURES = ("bought_mwh", "sold_mwh", "net_mwh", "eur")
_Row = Mapping[str, Any]
_Entry = TradeEntry | AnnotationEntry


def position(inquiry: Inquiry[Model]) -> Report:
    """Add up the latest version of each session."""
    sessions = sessions_of(inquiry)
    if not sessions:
        return Report()
    checks = [
        *check_sessions(inquiry, sessions),
        *check_annotation_files(inquiry, sessions),
        *_check_deals(sessions, inquiry.settings),
    ]
    entries = list(_countable_entries(sessions))
    parts = [
        _part(entry, amount)
        for entry in entries
        for amount in _amounts(entry)
        if inquiry.covers(amount.gas_day)
    ]
    rows = _sum_by(parts, POSITION.key)

    report = report_of(checks, inquiry.settings)
    report.findings += _unknown_areas(entries)
    report.tables = [POSITION.table(rows)]
    report.summary = [_summary(rows, sessions)]
    report.notes = list(_notes(inquiry, sessions, entries))
    report.scopes = lambda: [scopes.of_position(report.tables[0], sessions, inquiry)]
    report.overview = lambda: _overview(rows)
    return report


def _check_deals(sessions: Sessions, settings: Settings) -> Iterator[Check]:
    """Yield a row for each trade that is counted with a doubt, or cannot be counted."""
    for day, session in sessions.items():
        for deal in session.deals:
            if deal.annotations and session.trade_files:
                yield from compare_deal(deal, session)
            yield from contradictions(deal, day, settings)
            for entry in deal.counted_entries:
                if not _amounts(entry):
                    yield _not_counted(entry, day)
                elif session.annotation_files and not deal.annotations:
                    detail = (
                        "it is counted, but its session's annotations lack it, "
                        "so it may have been cancelled"
                    )
                    yield trade_row(entry, day).in_doubt(MISSING_ANNOTATION, detail)


def _not_counted(entry: _Entry, day: date) -> Check:
    if isinstance(entry.terms, Annotation):
        cause = "its annotation's signs or gas days make no sense"
    elif gas_days(entry.product) is None:
        cause = f"it has no annotation, and the code does not show the gas days of {entry.product}"
    else:
        cause = "it has no annotation, and the code does not show the side"
    left_out = f"{amounts.plain(entry.terms.quantity)} MWh a day ({entry.terms.side}) are left out"
    return trade_row(entry, day).in_doubt(TRADE_NOT_COUNTED, f"{cause}; {left_out}")


def _countable_entries(sessions: Sessions) -> Iterator[_Entry]:
    for session in sessions.values():
        for deal in session.deals:
            for entry in deal.counted_entries:
                if _amounts(entry):
                    yield entry


def _amounts(entry: _Entry) -> list[DayAmount]:
    """Spread a trade over its gas days. The list is empty if they or its side are unknown."""
    terms = entry.terms
    if isinstance(terms, Annotation):
        return daily_amounts(terms)
    days = gas_days(entry.product)
    if days is None or not isinstance(terms.side, Side):
        return []
    mwh = terms.quantity if terms.side is Side.SELL else terms.quantity.copy_negate()
    euros = amounts.product(mwh, terms.price)
    return [DayAmount(day, mwh, euros) for day in periods.days_between(*days)]


def _part(entry: _Entry, amount: DayAmount) -> _Row:
    return {
        "gas_day": amount.gas_day,
        "area": area(entry.product),
        "portfolio": entry.terms.portfolio,
        "registry_account": entry.account,
        "bought_mwh": max(amount.mwh.copy_negate(), Decimal(0)),
        "sold_mwh": max(amount.mwh, Decimal(0)),
        "net_mwh": amount.mwh,
        "eur": amount.euros,
    }


def _sum_by(rows: Iterable[_Row], key: Sequence[str]) -> list[_Row]:
    """Add up the figures of the rows that agree in the key's columns, and sort by those."""
    groups: dict[tuple[object, ...], list[_Row]] = defaultdict(list)
    for row in rows:
        groups[tuple(row[name] for name in key)].append(row)
    sums: list[_Row] = []
    # Sorted as text, since an area, a portfolio or an account may be blank.
    for values in sorted(groups, key=lambda values: [str(each or "") for each in values]):
        total = dict(zip(key, values, strict=True))
        for name in _FIGURES:
            total[name] = amounts.total(row[name] for row in groups[values])
        sums.append(total)
    return sums


def _unknown_areas(entries: Iterable[_Entry]) -> Iterator[Finding]:
    first_paths: dict[str, str] = {}
    for entry in entries:
        first_paths.setdefault(entry.product, entry.path)
    for product, path in first_paths.items():
        if area(product) is None:
            message = f"the code {quoted(product)} names neither ES nor PT, so its area is blank"
            yield warning(UNKNOWN_AREA, message, Place(path))


def _notes(inquiry: Inquiry[Model], sessions: Sessions, entries: Iterable[_Entry]) -> Iterator[str]:
    """Say what the position may lack, though no file is known to be missing."""
    if inquiry.first is None:
        yield f"only the trades from the session of {min(sessions)} on are counted"
    if last_day_asked(inquiry, sessions) > max(sessions):
        yield f"no session after {max(sessions)} is here, so later gas days may get more trades"
    unannotated = [entry for entry in entries if not isinstance(entry.terms, Annotation)]
    if unannotated:
        yield f"{counted(len(unannotated), 'trade')} counted without an annotation"


def _summary(rows: Sequence[_Row], sessions: Sessions) -> str:
    days = format_days(min(sessions), max(sessions))
    source = f"from {counted(len(sessions), 'session')}, {days}"
    if not rows:
        return f"MIBGAS: no gas on these days, {source}"
    (total,) = _sum_by(rows, ())
    bought, sold = amounts.plain(total["bought_mwh"]), amounts.plain(total["sold_mwh"])
    return f"MIBGAS: {bought} MWh bought, {sold} sold, {in_cents(total['eur'])} EUR, {source}"


def _overview(rows: Sequence[_Row]) -> Overview:
    with_months = [{**row, "month": f"{row['gas_day']:%Y-%m}"} for row in rows]
    by_month = _sum_by(with_months, ("month", *POSITION.key[1:]))
    columns = [Column("month", CellType.TEXT), *POSITION.columns[1:]]
    return Overview(
        "MIBGAS position",
        periods.MADRID,
        totals=[Table("By month", columns, by_month)],
        notes=["A sale is positive and a purchase negative. Euros are before tax."],
        charts=[Chart(_net_by_day(rows), "column", "MWh")] if rows else [],
    )


def _net_by_day(rows: Sequence[_Row]) -> Table:
    """Make a column for each area, and a row for every day so that the axis has no jumps."""
    sums = _sum_by(rows, ("gas_day", "area"))
    net = {(row["gas_day"], row["area"] or "no area"): row["net_mwh"] for row in sums}
    areas = sorted({name for _, name in net})
    days = periods.days_between(rows[0]["gas_day"], rows[-1]["gas_day"])
    return Table(
        "Net MWh by gas day",
        [POSITION.columns[0], *(Column(name, CellType.NUMBER) for name in areas)],
        [{"gas_day": day} | {name: net.get((day, name)) for name in areas} for day in days],
    )
