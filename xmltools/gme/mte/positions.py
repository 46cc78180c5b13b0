"""The position in MTE: what was bought and sold for each month, and what it is worth."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any

from xmltools import amounts, periods
from xmltools.gme.mte.energy import Energy
from xmltools.gme.mte.marks import ControlPrices
from xmltools.gme.mte.matching import Join
from xmltools.gme.mte.position_kinds import POSITION
from xmltools.gme.mte.products import Product, daily_hours, known_product
from xmltools.gme.outcomes import Outcomes, Verdict
from xmltools.tables.columns import CellType, Column, Table
from xmltools.tables.overview import Chart, Overview

_Key = tuple[str, str, bool]
"""The operator, the month, and whether the load is peak."""
_TOTALS = ("bought_mwh", "sold_mwh", "unsided_mwh", "net_mwh", "eur", "mark_eur")


def by_month(join: Join, covers: Callable[[date], bool], outcomes: Outcomes) -> Table:
    """The rows of `mte-position`, from the days of delivery that `covers` accepts."""

    @cache
    def hours_by_month(product: Product) -> Counter[str]:
        hours: Counter[str] = Counter()
        for day, count in daily_hours(product).items():
            if covers(day):
                hours[f"{day:%Y-%m}"] += count
        return hours

    energy: dict[_Key, Energy] = defaultdict(Energy)
    for trade in join.trades:
        if product := trade.product:
            for month, hours in hours_by_month(product).items():
                energy[trade.match.operator, month, product.is_peak].add(trade, hours)
    unanswered = {
        (sent.offer.operator, month, product.is_peak)
        for sent in join.sent
        if sent.row["outcome"] is Verdict.UNANSWERED
        and (product := known_product(sent.offer.product))
        for month in hours_by_month(product)
    }
    prices = ControlPrices(join.files, outcomes)
    keys = sorted(energy.keys() | unanswered)
    return POSITION.table(_row(key, energy[key], key in unanswered, prices) for key in keys)


def _row(key: _Key, energy: Energy, is_unanswered: bool, prices: ControlPrices) -> dict[str, Any]:
    operator, month, is_peak = key
    is_in_doubt = is_unanswered or energy.unsided or energy.eur is None
    row: dict[str, Any] = {
        "month": month,
        "load": "peak" if is_peak else "base",
        **energy.columns(),
        "state": "in-doubt" if is_in_doubt else "accepted",
        "operator": operator,
    }
    if mark := prices.of_month(month, is_peak=is_peak):
        row |= {
            "control_price": mark.price,
            "mark_product": mark.product,
            "mark_date": mark.session_date,
        }
        if energy.eur is not None:
            row["mark_eur"] = amounts.total([energy.eur, amounts.product(mark.price, -energy.net)])
    return row


def totals(rows: Sequence[Mapping[str, Any]]) -> dict[str, Decimal | None]:
    """The sums of a position's rows. A sum with a blank in it is blank."""
    columns = {name: [row[name] for row in rows] for name in _TOTALS}
    return {n: None if None in values else amounts.total(values) for n, values in columns.items()}


def overview(table: Table) -> Overview:
    """The workbook's summary: rows in doubt, totals by year, and a chart for each operator."""
    columns = {column.name: column for column in POSITION.columns}
    groups: dict[tuple[str, str, str], list[Mapping[str, Any]]] = defaultdict(list)
    for row in table.rows:
        groups[row["operator"], row["month"][:4], row["load"]].append(row)
    sums = [
        {"operator": operator, "year": year, "load": load, **totals(rows)}
        for (operator, year, load), rows in sorted(groups.items())
    ]
    head = [columns["operator"], Column("year", CellType.TEXT), columns["load"]]
    in_doubt = [row for row in table.rows if row["state"] == "in-doubt"]
    shown = [columns[name] for name in ("operator", "month", "load", *_TOTALS[:4], "state")]
    return Overview(
        "MTE position",
        periods.ROME,
        attention=[Table("MTE months in doubt", shown, in_doubt)] if in_doubt else [],
        totals=[Table("MTE by year", [*head, *(columns[name] for name in _TOTALS)], sums)],
        notes=[
            "In MTE, a sale is positive. Trades with no known side are in no net or euro figure."
        ],
        charts=[_chart(operator, table) for operator in dict.fromkeys(key[0] for key in groups)],
    )


def _chart(operator: str, table: Table) -> Chart:
    """Every month from the first to the last, so that the axis is one of time."""
    own = [row for row in table.rows if row["operator"] == operator]
    first, last = (date.fromisoformat(f"{own[end]['month']}-01") for end in (0, -1))
    series = ["base", "peak", *(["bought or sold"] if any(r["unsided_mwh"] for r in own) else [])]
    months: dict[str, dict[str, Any]] = {
        f"{day:%Y-%m}": {"month": f"{day:%Y-%m}", **dict.fromkeys(series, Decimal(0))}
        for day in periods.days_between(first, last)
        if day.day == 1
    }
    for row in own:
        month = months[row["month"]]
        month[row["load"]] = row["net_mwh"]
        if row["unsided_mwh"]:
            month[series[2]] = amounts.total([month[series[2]], row["unsided_mwh"]])
    columns = [Column("month", CellType.TEXT), *(Column(name, CellType.NUMBER) for name in series)]
    title = f"MTE net position of {operator} by month"
    return Chart(Table(title, columns, list(months.values())), "column", "MWh")
