"""A workbook's grids of MW by period, with their clock times and totals."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from xmltools import amounts, periods
from xmltools.gme.lts.position_kinds import IN_DOUBT
from xmltools.periods import Resolution
from xmltools.tables.columns import CellType, Column, Table
from xmltools.tables.overview import Mark, Pivot

_Cells = Sequence[dict[str, Any]]
_TOTAL = "(total)"


def clock_time(instant: datetime) -> str:
    """Write the time in Rome. A star marks the hour that autumn repeats."""
    local = instant.astimezone(periods.ROME)
    return f"{local:%H:%M}{'*' if local.fold else ''}"


def clock_times(day: date, resolution: Resolution) -> dict[int, str]:
    """Give the time at which each period of a day starts."""
    numbers = range(1, periods.intervals_in(day, resolution) + 1)
    return {each: clock_time(periods.interval_start(day, each, resolution)) for each in numbers}


def grids(title: str, line: str, cells: _Cells, resolution: Resolution, note: str) -> list[Pivot]:
    """Lay out cells that have a flow_date, a period, mw, a state and the column `line`.

    A day on which the clocks change has a grid of its own, since its periods have other times.
    """
    by_hours = defaultdict(list)
    for cell in cells:
        by_hours[periods.intervals_in(cell["flow_date"], Resolution.HOUR)].append(cell)
    pivots = []
    for hours, own in by_hours.items():
        name = title if hours == 24 or len(by_hours) == 1 else f"{title} {hours}h"
        star = " A star marks the repeated hour." if hours == 25 else ""
        text = f"MW in each {resolution}, by its start in Rome. {note}{star}"
        pivots.append(_grid(name, line, _with_totals(own, line), resolution, text))
    return pivots


def _grid(name: str, line: str, cells: _Cells, resolution: Resolution, note: str) -> Pivot:
    down = [Column("flow_date", CellType.DAY), Column(line, CellType.CODE)]
    columns = [*down, Column("period", CellType.INTEGER), Column("mw", CellType.NUMBER)]
    by_line = defaultdict(list)
    for cell in cells:
        by_line[cell["flow_date"], cell[line]].append(cell)
    energies = []
    for (day, label), own in by_line.items():
        mw = _total(own)
        mwh = None if mw is None else amounts.product(mw, resolution.hours)
        energies.append({"flow_date": day, line: label, "day_mwh": mwh})
    times = clock_times(cells[0]["flow_date"], resolution)
    # A file may have a period that its day lacks.
    labels = {cell["period"]: times.get(cell["period"], "") for cell in cells}
    totals = Table(name, [*down, Column("day_mwh", CellType.NUMBER)], energies)
    table = Table(name, columns, cells)
    return Pivot(table, ("flow_date", line), "period", "mw", note, labels, totals)


def _with_totals(cells: _Cells, line: str) -> list[dict[str, Any]]:
    """Follow the cells of each day with a line that has the total of each period."""
    by_period = defaultdict(list)
    for cell in cells:
        by_period[cell["flow_date"], cell["period"]].append(cell)
    totals = []
    for (day, period), own in by_period.items():
        mw = _total(own)
        state = IN_DOUBT if mw is None else Mark.TOTAL
        totals.append({"flow_date": day, line: _TOTAL, "period": period, "mw": mw, "state": state})
    return sorted([*cells, *totals], key=lambda cell: cell["flow_date"])


def _total(cells: _Cells) -> Decimal | None:
    """Add up the MW, unless any is in doubt."""
    if any(cell["state"] == IN_DOUBT or cell["mw"] is None for cell in cells):
        return None
    return amounts.total(cell["mw"] for cell in cells)
