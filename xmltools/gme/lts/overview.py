"""The summary, the grid and the charts that an LTS workbook opens on."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any

from xmltools import amounts, periods
from xmltools.gme.lts.builders import mwh
from xmltools.gme.lts.codes import Direction
from xmltools.gme.lts.position_kinds import ACCEPTED, IN_DOUBT
from xmltools.gme.lts.rules import quarters_of
from xmltools.gme.sheets import totals
from xmltools.periods import Resolution
from xmltools.tables.columns import CellType, Column, Table
from xmltools.tables.overview import Chart, Overview, Pivot
from xmltools.wording import counted

_Rows = Sequence[dict[str, Any]]
_CHARTED_DAYS = 3
_DAY = Column("flow_date", CellType.DAY)


def of_position(offers: _Rows, programs: _Rows, rejected: Sequence[str]) -> Overview:
    """List what needs attention, then the totals. `rejected` has each rejected program's file."""
    attention = []
    for rows, noun in ((offers, "offer"), (programs, "nominated period")):
        pending = Counter(row["pending_file"] for row in rows if row["state"] == IN_DOUBT)
        for path, count in pending.items():
            cause = f"{path} has no answer" if path else "see the warnings"
            attention.append(f"{counted(count, noun)} in doubt: {cause}.")
    for path, count in Counter(rejected).items():
        attention.append(f"{counted(count, 'program')} of {path} rejected, and not sent again.")
    with_terms = [offer for offer in offers if offer["flow_date"]]
    tables = [_offer_totals(with_terms)] if with_terms else []
    return with_nominations(Overview("LTS position", periods.ROME, attention, tables), programs)


def with_nominations(overview: Overview, programs: _Rows) -> Overview:
    """Add the totals by day, the grid of units by period, and a chart of each of the last days."""
    if not programs:
        return overview
    by_day: dict[date, list[dict[str, Any]]] = defaultdict(list)
    for row in programs:
        by_day[row["flow_date"]].append(row)
    return replace(
        overview,
        totals=[*overview.totals, _program_totals(by_day)],
        charts=[_chart(day, by_day[day]) for day in sorted(by_day)[-_CHARTED_DAYS:]],
        pivots=[_grid(programs)],
    )


def _mwh(row: dict[str, Any], *quantities: Decimal | None) -> Decimal | None:
    return mwh(amounts.total(filter(None, quantities)), row["resolution"])


def _offer_totals(offers: _Rows) -> Table:
    groups: dict[tuple[Any, ...], list[tuple[Any, Any]]] = defaultdict(list)
    by = ("flow_date", "side", "state")
    for row in offers:
        price = row["price"] if isinstance(row["price"], Decimal) else None
        lot = _mwh(row, row["quantity"], row["hidden_quantity"]), price
        groups[tuple(row[name] for name in by)].append(lot)
    table = totals(by, groups)
    return Table("Offers that stand, before any fills", [_DAY, *table.columns[1:]], table.rows)


def _program_totals(by_day: dict[date, list[dict[str, Any]]]) -> Table:
    columns = [
        _DAY,
        Column("units", CellType.INTEGER),
        *(Column(f"{direction}_mwh", CellType.NUMBER) for direction in Direction),
        Column("periods_in_doubt", CellType.INTEGER),
    ]
    rows = []
    for day, own in by_day.items():
        known = [row for row in own if row["state"] == ACCEPTED]
        line = {"flow_date": day, "units": len({row["unit"] for row in own})}
        for direction in Direction:
            energy = (_mwh(row, row["quantity"]) for row in known if row["direction"] is direction)
            line[f"{direction}_mwh"] = amounts.total(filter(None, energy)) if known else None
        rows.append(line | {"periods_in_doubt": len(own) - len(known)})
    return Table("Nominated, without the periods in doubt", columns, rows)


def _resolution(programs: _Rows) -> Resolution:
    is_hourly = all(row["resolution"] is Resolution.HOUR for row in programs)
    return Resolution.HOUR if is_hourly else Resolution.QUARTER


def _cells(programs: _Rows, resolution: Resolution) -> Iterator[dict[str, Any]]:
    """Yield a row for each period of one length. A withdrawal is negative."""
    for row in programs:
        mw = row["quantity"] if isinstance(row["direction"], Direction) else None
        if mw and row["direction"] is Direction.WITHDRAWAL:
            mw = mw.copy_negate()
        kept = {name: row[name] for name in ("flow_date", "unit", "direction", "state")}
        own_periods: Sequence[int] = [row["interval"]]
        if resolution is not row["resolution"]:
            own_periods = quarters_of(row["interval"], row["resolution"])
        for period in own_periods:
            yield kept | {"period": period, "mw": mw}


def _grid(programs: _Rows) -> Pivot:
    resolution = _resolution(programs)
    columns = [
        _DAY,
        Column("unit", CellType.CODE),
        Column("period", CellType.INTEGER),
        Column("mw", CellType.NUMBER),
        Column("state", CellType.WORD),
    ]
    note = (
        f"MW in each {resolution}, counted from midnight in Rome. A withdrawal is negative. "
        "An amber cell is in doubt, and shows the last program that was accepted."
    )
    table = Table("nominations", columns, list(_cells(programs, resolution)))
    return Pivot(table, ("flow_date", "unit"), "period", "mw", note)


def _chart(day: date, programs: _Rows) -> Chart:
    """A period with nothing that is known to be accepted is a gap."""
    resolution = _resolution(programs)
    by_period = defaultdict(list)
    for cell in _cells(programs, resolution):
        if cell["state"] == ACCEPTED:
            by_period[cell["period"]].append(cell)
    directions = [each for each in Direction if any(row["direction"] is each for row in programs)]
    directions = directions or [Direction.INJECTION]
    clock = "%H" if resolution is Resolution.HOUR else "%H:%M"
    rows = []
    for period in range(1, periods.intervals_in(day, resolution) + 1):
        start = periods.interval_start(day, period, resolution).astimezone(periods.ROME)
        cells = by_period[period]
        row: dict[str, Any] = {"time": f"{start:{clock}}"}
        for each in directions:
            total = amounts.total(cell["mw"] for cell in cells if cell["direction"] is each)
            row[each.value] = total if cells else None
        rows.append(row)
    columns = [
        Column("time", CellType.TEXT),
        *(Column(d.value, CellType.NUMBER) for d in directions),
    ]
    title = f"Nominated for {periods.spelled(day)} (Rome time)"
    if any(row["state"] == IN_DOUBT for row in programs):
        title += ", without what is in doubt"
    return Chart(Table(title, columns, rows), "column", "MW")
