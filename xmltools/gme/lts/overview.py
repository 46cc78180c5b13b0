"""The summary, the grid and the charts that an LTS workbook opens on."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any

from xmltools import amounts, periods
from xmltools.gme.lts import attention
from xmltools.gme.lts.balance import energy
from xmltools.gme.lts.builders import mwh
from xmltools.gme.lts.codes import Direction
from xmltools.gme.lts.grids import clock_times, grids
from xmltools.gme.lts.nominations import signed_mw
from xmltools.gme.lts.position_kinds import ACCEPTED, IN_DOUBT
from xmltools.gme.lts.rules import quarters_of
from xmltools.gme.sheets import totals
from xmltools.periods import Resolution
from xmltools.tables.columns import CellType, Column, Table
from xmltools.tables.overview import Chart, Overview

_Rows = Sequence[dict[str, Any]]
_CHARTED_DAYS = 3
_DAY = Column("flow_date", CellType.DAY)


def of_position(offers: _Rows, programs: _Rows, balance: _Rows, rejected: _Rows) -> Overview:
    """List what needs attention, then the totals. `rejected` has the programs to send again."""
    problems = [
        *attention.of_rejected_programs(rejected),
        *attention.of_doubts(programs, "program"),
        *attention.of_doubts(offers, "offer"),
        *attention.of_balance(balance),
    ]
    with_terms = [offer for offer in offers if offer["flow_date"]]
    tables = [_offer_totals(with_terms)] if with_terms else []
    overview = _with_nominations(Overview("LTS position", periods.ROME, problems, tables), programs)
    return _with_balance(overview, balance)


def of_reconciliation(overview: Overview, unanswered_offers: _Rows, programs: _Rows) -> Overview:
    """Add what is nominated, and the unit and period of what is in doubt."""
    offers = [row | {"state": IN_DOUBT, "pending_file": row["file"]} for row in unanswered_offers]
    problems = [*attention.of_doubts(programs, "program"), *attention.of_doubts(offers, "offer")]
    return _with_nominations(
        replace(overview, attention=[*overview.attention, *problems]), programs
    )


def _with_nominations(overview: Overview, programs: _Rows) -> Overview:
    """Add the totals by day, the grid of units by period, and a chart of each of the last days."""
    if not programs:
        return overview
    by_day = _grouped(programs, "flow_date")
    resolution = _resolution(programs)
    note = "A withdrawal is negative. An amber cell is in doubt, and shows the last accepted value."
    return replace(
        overview,
        totals=[*overview.totals, _program_totals(by_day)],
        charts=[_chart(day, by_day[day]) for day in sorted(by_day)[-_CHARTED_DAYS:]],
        pivots=grids("nominations", "unit", list(_cells(programs, resolution)), resolution, note),
    )


def _with_balance(overview: Overview, balance: _Rows) -> Overview:
    """Put the open position first: its totals, its grid, and its charts in place of the others."""
    if not balance:
        return overview
    named = [row | {"zone": row["zone"] or attention.NO_ZONE} for row in balance]
    by_day = _grouped(named, "flow_date")
    cells = [row | {"period": row["interval"], "mw": row["open"]} for row in named]
    note = "Nominated minus traded, so long is positive. An amber cell is in doubt."
    return replace(
        overview,
        totals=[_balance_totals(by_day), *overview.totals],
        charts=[_open_chart(day, by_day[day]) for day in sorted(by_day)[-_CHARTED_DAYS:]],
        pivots=[*grids("open", "zone", cells, Resolution.QUARTER, note), *overview.pivots],
    )


def _grouped(rows: _Rows, name: str) -> dict[Any, list[dict[str, Any]]]:
    groups = defaultdict(list)
    for row in rows:
        groups[row[name]].append(row)
    return groups


def _balance_totals(by_day: dict[date, list[dict[str, Any]]]) -> Table:
    rows = []
    for day, of_day in by_day.items():
        for zone, own in _grouped(of_day, "zone").items():
            known = [row for row in own if row["state"] == ACCEPTED]
            sums = {
                "nominated_mwh": energy([row["nominated"] for row in known]),
                "traded_mwh": energy([row["traded"] for row in known]),
                "long_mwh": energy([row["open"] for row in known if row["open"] > 0]),
                "short_mwh": energy([row["open"].copy_abs() for row in known if row["open"] < 0]),
                "eur": amounts.total(row["eur"] for row in known),
            }
            line = {"flow_date": day, "zone": zone} | (sums if known else dict.fromkeys(sums))
            rows.append(line | {"in_doubt": len(own) - len(known)})
    columns = [
        _DAY,
        Column("zone", CellType.TEXT),
        *(Column(name, CellType.NUMBER) for name in sums),
        Column("in_doubt", CellType.INTEGER),
    ]
    return Table("Open position, without the quarters in doubt", columns, rows)


def _open_chart(day: date, balance: _Rows) -> Chart:
    """Draw a series for each zone. A quarter in doubt is a gap."""
    zones = [zone for zone in _grouped(balance, "zone") if zone != attention.NO_ZONE]
    open_mw = {(row["zone"], row["interval"]): row["open"] for row in balance}
    rows = [
        {"time": time} | {zone: open_mw.get((zone, quarter)) for zone in zones}
        for quarter, time in clock_times(day, Resolution.QUARTER).items()
    ]
    columns = [Column("time", CellType.TEXT), *(Column(zone, CellType.NUMBER) for zone in zones)]
    title = f"Open position for {periods.spelled(day)} (Rome time)"
    if any(row["state"] == IN_DOUBT for row in balance):
        title += ", without what is in doubt"
    return Chart(Table(title, columns, rows), "column", "MW, long above zero")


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
    return Table(
        "Offers in the book, minus the known fills", [_DAY, *table.columns[1:]], table.rows
    )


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
        mw = signed_mw(row)
        kept = {name: row[name] for name in ("flow_date", "unit", "direction", "state")}
        own_periods: Sequence[int] = [row["interval"]]
        if resolution is not row["resolution"]:
            own_periods = quarters_of(row["interval"], row["resolution"])
        for period in own_periods:
            yield kept | {"period": period, "mw": mw}


def _chart(day: date, programs: _Rows) -> Chart:
    """A period with nothing that is known to be accepted is a gap."""
    resolution = _resolution(programs)
    by_period = defaultdict(list)
    for cell in _cells(programs, resolution):
        if cell["state"] == ACCEPTED:
            by_period[cell["period"]].append(cell)
    directions = [each for each in Direction if any(row["direction"] is each for row in programs)]
    directions = directions or [Direction.INJECTION]
    rows = []
    for period, time in clock_times(day, resolution).items():
        cells = by_period[period]
        row: dict[str, Any] = {"time": time}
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
