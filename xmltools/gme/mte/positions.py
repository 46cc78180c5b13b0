"""The position in MTE: what was bought and sold for each month, and what it is worth."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any, NamedTuple

from xmltools import amounts, periods
from xmltools.files.rules import CONFLICTING_FILES
from xmltools.gme.mte.matching import Matching, Trade
from xmltools.gme.mte.messages import BookClosing, Message, OtcBookClosing, SessionOpening
from xmltools.gme.mte.position_kinds import POSITION
from xmltools.gme.mte.products import Product, daily_hours, known_product
from xmltools.gme.outcomes import Outcomes, Verdict
from xmltools.pipeline.reading import Checked
from xmltools.tables.columns import CellType, Column, Table
from xmltools.tables.overview import Chart, Overview

_ENERGY_COLUMNS = ("bought_mwh", "sold_mwh", "unsided_mwh", "net_mwh")
_SUMMED_COLUMNS = (*_ENERGY_COLUMNS, "eur", "mark_eur")
_UNSIDED_SERIES = "bought or sold"
# Within one session. The book's price counts before that of the OTC book.
_REPORT_RANKS: dict[type, int] = {SessionOpening: 0, OtcBookClosing: 1, BookClosing: 2}


@dataclass
class Energy:
    """The sum of some trades in MWh, without a sign, with the unknown sides kept apart."""

    bought: int = 0
    sold: int = 0
    unsided: int = 0
    eur: Decimal | None = Decimal(0)
    """Sales less purchases. None once a trade with a side has no price."""

    @property
    def net(self) -> int:
        """Sold less bought."""
        return self.sold - self.bought

    def add(self, trade: Trade, hours: int) -> None:
        """Add what a trade delivers in so many hours."""
        mwh = trade.contracts * hours
        if trade.side is None:
            self.unsided += mwh
        elif trade.side == "sell":
            self.sold += mwh
            self._add_money(trade.price, mwh)
        else:
            self.bought += mwh
            self._add_money(trade.price, -mwh)

    def _add_money(self, price: Decimal | None, mwh: int) -> None:
        if self.eur is None or price is None:
            self.eur = None
        else:
            self.eur = amounts.total([self.eur, amounts.product(price, mwh)])

    def columns(self) -> dict[str, Decimal | None]:
        """Give the sums as a row has them."""
        return {
            "bought_mwh": Decimal(self.bought),
            "sold_mwh": Decimal(self.sold),
            "unsided_mwh": Decimal(self.unsided),
            "net_mwh": Decimal(self.net),
            "eur": self.eur,
        }


class _RowKey(NamedTuple):
    operator: str
    month: str
    is_peak: bool


class _ControlPrice(NamedTuple):
    """One product's price in one session report. The greater `order` is the later one."""

    order: tuple[object, ...]
    product: str
    price: Decimal
    session_date: date
    path: str


def by_month(matching: Matching, covers: Callable[[date], bool], outcomes: Outcomes) -> Table:
    """Make the rows of `mte-position`, from the days of delivery that `covers` accepts."""

    @cache
    def hours_by_month(product: Product) -> Counter[str]:
        hours: Counter[str] = Counter()
        for day, count in daily_hours(product).items():
            if covers(day):
                hours[f"{day:%Y-%m}"] += count
        return hours

    energy: dict[_RowKey, Energy] = defaultdict(Energy)
    for trade in matching.trades:
        if product := trade.product:
            for month, hours in hours_by_month(product).items():
                energy[_RowKey(trade.match.operator, month, product.is_peak)].add(trade, hours)

    unanswered = set()
    for upload in matching.uploads:
        product = known_product(upload.offer.product)
        if product and upload.outcome is Verdict.UNANSWERED:
            for month in hours_by_month(product):
                unanswered.add(_RowKey(upload.offer.operator, month, product.is_peak))

    prices = _control_prices(matching.files)
    rows = []
    for key in sorted(energy.keys() | unanswered):
        mark = _price_of_month(key, prices, outcomes)
        rows.append(_row(key, energy[key], mark, is_unanswered=key in unanswered))
    return POSITION.table(rows)


def _row(
    key: _RowKey, energy: Energy, mark: _ControlPrice | None, *, is_unanswered: bool
) -> dict[str, Any]:
    is_in_doubt = is_unanswered or energy.unsided > 0 or energy.eur is None
    row: dict[str, Any] = {
        "month": key.month,
        "load": "peak" if key.is_peak else "base",
        **energy.columns(),
        "state": "in-doubt" if is_in_doubt else "accepted",
        "operator": key.operator,
    }
    if mark:
        row["control_price"] = mark.price
        row["mark_product"] = mark.product
        row["mark_date"] = mark.session_date
        if energy.eur is not None:
            row["mark_eur"] = amounts.total([energy.eur, amounts.product(mark.price, -energy.net)])
    return row


def _control_prices(files: Sequence[Checked[Message]]) -> dict[str, list[_ControlPrice]]:
    """Collect the prices in the session reports, by product."""
    prices = defaultdict(list)
    for file in files:
        # A report that is issued again replaces the earlier issue. An undated one is the earliest.
        issued = (file.message.written_at,) if file.message.written_at else ()
        for report in file.message.transactions:
            if not isinstance(report, SessionOpening | OtcBookClosing | BookClosing):
                continue
            day = report.session_date
            order = (day, report.session, _REPORT_RANKS[type(report)], issued)
            for book in report.books:
                price = _ControlPrice(order, book.product, book.control_price, day, file.path)
                prices[book.product].append(price)
    return prices


def _price_of_month(
    key: _RowKey, prices: Mapping[str, Sequence[_ControlPrice]], outcomes: Outcomes
) -> _ControlPrice | None:
    """Find the latest control price of the month, or else of its quarter, or else of its year."""
    load = "PL" if key.is_peak else "BL"
    year, month = key.month.split("-")
    quarter = (int(month) + 2) // 3
    for product in (f"{load}-M-{key.month}", f"{load}-Q-{year}-{quarter:02}", f"{load}-Y-{year}"):
        if product in prices:
            return _latest_price(prices[product], outcomes)
    return None


def _latest_price(prices: Sequence[_ControlPrice], outcomes: Outcomes) -> _ControlPrice | None:
    latest = max(prices)
    for other in prices:
        if other.order == latest.order and other.price != latest.price:
            text = (
                f"{other.path} gives {latest.product} another control price for the same time, "
                "so neither is used"
            )
            outcomes.warn(CONFLICTING_FILES, text, latest.path)
            return None
    return latest


def totals(rows: Sequence[Mapping[str, Any]]) -> dict[str, Decimal | None]:
    """Add up a position's rows. A sum with a blank in it is blank."""
    sums = {}
    for name in _SUMMED_COLUMNS:
        values = [row[name] for row in rows]
        sums[name] = None if None in values else amounts.total(values)
    return sums


def overview(table: Table) -> Overview:
    """Make the workbook's summary: rows in doubt, totals by year, and each operator's chart."""
    columns = {column.name: column for column in POSITION.columns}
    groups = defaultdict(list)
    for row in table.rows:
        groups[row["operator"], row["month"][:4], row["load"]].append(row)
    year_rows = [
        {"operator": operator, "year": year, "load": load, **totals(rows)}
        for (operator, year, load), rows in sorted(groups.items())
    ]
    year_columns = [columns["operator"], Column("year", CellType.TEXT), columns["load"]]
    year_columns += [columns[name] for name in _SUMMED_COLUMNS]

    in_doubt = [row for row in table.rows if row["state"] == "in-doubt"]
    shown = [columns[name] for name in ("operator", "month", "load", *_ENERGY_COLUMNS, "state")]
    operators = dict.fromkeys(row["operator"] for row in table.rows)
    return Overview(
        "MTE position",
        periods.ROME,
        attention=[Table("MTE months in doubt", shown, in_doubt)] if in_doubt else [],
        totals=[Table("MTE by year", year_columns, year_rows)],
        notes=[
            "In MTE, a sale is positive. Trades with no known side are in no net or euro figure."
        ],
        charts=[_chart(operator, table) for operator in operators],
    )


def _chart(operator: str, table: Table) -> Chart:
    rows = [row for row in table.rows if row["operator"] == operator]
    series = ["base", "peak"]
    if any(row["unsided_mwh"] for row in rows):
        series.append(_UNSIDED_SERIES)

    # Every month from the first to the last, so that the axis is one of time.
    first = date.fromisoformat(f"{rows[0]['month']}-01")
    last = date.fromisoformat(f"{rows[-1]['month']}-01")
    months = [f"{day:%Y-%m}" for day in periods.days_between(first, last) if day.day == 1]
    points: dict[str, dict[str, Any]] = {
        month: {"month": month, **dict.fromkeys(series, Decimal(0))} for month in months
    }
    for row in rows:
        point = points[row["month"]]
        point[row["load"]] = row["net_mwh"]
        if row["unsided_mwh"]:
            point[_UNSIDED_SERIES] = amounts.total([point[_UNSIDED_SERIES], row["unsided_mwh"]])
    columns = [Column("month", CellType.TEXT), *(Column(name, CellType.NUMBER) for name in series)]
    title = f"MTE net position of {operator} by month"
    return Chart(Table(title, columns, list(points.values())), "column", "MWh")
