"""Reads the user's sheets of trades, and counts each trade once."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from itertools import combinations
from typing import Any

from xmltools import amounts, periods
from xmltools.errors import UsageError
from xmltools.files.rules import EMPTY_FILE
from xmltools.findings import Finding, Place, error, failed, in_line_order, warning, with_levels
from xmltools.gme.lts import intervals
from xmltools.gme.lts.codes import Side
from xmltools.gme.lts.position_kinds import TRADE
from xmltools.gme.lts.rules import VIRTUAL_ZONES, ZONES, hour_is_missing, quarters_of, usual_count
from xmltools.gme.lts.trade_rules import CONFLICTING_TRADES, DOUBTFUL_TRADE
from xmltools.gme.outcomes import Outcomes
from xmltools.gme.sheets import check_side_letters
from xmltools.pipeline.builder import BuildJob
from xmltools.pipeline.inquiries import Question, TradeSheets
from xmltools.settings import Settings
from xmltools.sheets.reading import read_sheet
from xmltools.sheets.records import SheetRecords
from xmltools.sheets.rules import BAD_CELL, BLANK_CELL, CONFLICTING_CELLS
from xmltools.sheets.sources import SheetSource
from xmltools.wording import choices, counted, fold, listed, quoted

_TERMS = ("flow_date", "quarters", "zone", "side", "quantity", "price")
_DETAILS = ("unit", "offer_id")
"""One export may have them, and another not."""


@dataclass(eq=False)
class Trade:
    """One row of a sheet. The market and the ids are in the form in which they are compared."""

    flow_date: date
    quarters: range
    zone: str
    side: Side
    quantity: Decimal
    price: Decimal
    unit: str | None
    offer_id: str | None
    trade_id: str | None
    market: str
    traded_at: datetime | None
    place: Place
    sheets: set[int]
    """The number of each sheet that has it."""
    is_in_doubt: bool = False
    """Whether it may be the same as another one."""

    @property
    def mw(self) -> Decimal:
        """The quantity, positive for a sale."""
        return self.quantity if self.side is Side.SELL else self.quantity.copy_negate()


def read_trades(sheets: TradeSheets, question: Question, outcomes: Outcomes) -> list[Trade]:
    """List the trades of the days and the time asked for. The findings go to `outcomes`."""
    rows: list[Trade] = []
    for number, source in enumerate(sheets.sources):
        records = _read(source, sheets, question)
        outcomes.findings += in_line_order(records.findings)
        outcomes.notes += [f"{records.place()}: {note}" for note in records.notes]
        if not failed(records.findings):
            rows += _trades_of(records, number)
    distinct = _each_once(rows, question, outcomes)
    wanted = [trade for trade in distinct if question.covers(trade.flow_date)]
    trades = [trade for trade in wanted if not question.is_later(trade.traded_at)]
    outcomes.findings += _mark_lookalikes(trades)

    if copies := len(rows) - len(distinct):
        outcomes.notes.append(f"{counted(copies, 'repeated trade')} counted once")
    if others := len(distinct) - len(wanted):
        outcomes.notes.append(f"{counted(others, 'trade')} of other days left out")
    if later := len(wanted) - len(trades):
        outcomes.notes.append(f"{counted(later, 'trade')} made after --at left out")
    if question.is_at_given and (untimed := sum(not trade.traded_at for trade in trades)):
        outcomes.notes.append(
            f"--at does not apply to {counted(untimed, 'trade')} without traded_at"
        )
    return trades


def _read(source: SheetSource, sheets: TradeSheets, question: Question) -> SheetRecords:
    settings = question.settings
    records = read_sheet(
        source, TRADE, settings, periods.ROME, values=sheets.values, worksheet=sheets.worksheet
    )
    if not records.rows:
        # Until the first trade of a day, its export has only a header.
        records.findings = [each for each in records.findings if each.rule != EMPTY_FILE]
        return records
    intervals.settle(BuildJob(records, settings, question.at))
    check_side_letters(records)
    for index, row in enumerate(records.rows):
        _check_period(records, index)
        _settle_zone(records, index, settings)
        if row.get("quantity", 0) < 0:
            message = f"{amounts.plain(row['quantity'])} is negative; the side gives the sign"
            records.refuse(index, "quantity", BAD_CELL, message)
    _check_long_days(records, question)
    return records


def _check_long_days(records: SheetRecords, question: Question) -> None:
    """Refuse a whole day of 24 hours on the day of 25, since its later hours may be shifted."""
    series: dict[tuple[Any, ...], dict[int, int]] = defaultdict(dict)
    for index, row in enumerate(records.rows):
        if "flow_date" in row and "interval" in row and question.covers(row["flow_date"]):
            place = (row.get("market"), row.get("zone"), row.get("unit"))
            key = (row["flow_date"], row["interval"].resolution, *place)
            series[key].setdefault(row["interval"].number, index)
    findings = []
    for (day, resolution, *_), index_of in series.items():
        usual = usual_count(resolution)
        if len(index_of) == max(index_of) == usual < periods.intervals_in(day, resolution):
            message = hour_is_missing(day, resolution, "trades")
            findings.append(error("clock-change", message, records.place(index_of[usual])))
    records.findings += with_levels(findings, question.settings.rules)


def _check_period(records: SheetRecords, index: int) -> None:
    row = records.rows[index]
    if "flow_date" in row and "interval" in row:
        try:
            row["interval"].start(row["flow_date"])
        except UsageError as cause:
            records.refuse(index, "interval", BAD_CELL, str(cause))


def _settle_zone(records: SheetRecords, index: int, settings: Settings) -> None:
    """Fill a blank zone from the register of units, and refuse one that cannot be right."""
    row = records.rows[index]
    if "zone" not in row or "unit" not in row:
        return  # A refused cell has its finding already.
    zone, unit = row["zone"], row["unit"]
    registered = settings.units[unit].zone if unit in settings.units else None
    if zone is None and registered is None:
        message = f"is not given; add it, or give [units.{unit}] a zone in the settings"
        records.refuse(index, "zone", BLANK_CELL, message)
    elif zone is None:
        row["zone"] = registered
    elif registered not in (None, zone):
        message = f"is {zone}, but the settings put {unit} in {registered}"
        records.refuse(index, "zone", CONFLICTING_CELLS, message)
    elif not _is_zone(zone, settings):
        # A misspelt zone would open a position of its own, and leave the true one open too.
        message = f"{quoted(zone)} is not a zone; {choices(zone, ZONES)}"
        records.refuse(index, "zone", BAD_CELL, message)


def _is_zone(name: str, settings: Settings) -> bool:
    is_known = name in ZONES or name in VIRTUAL_ZONES
    return is_known or any(unit.zone == name for unit in settings.units.values())


def _trades_of(records: SheetRecords, sheet: int) -> Iterator[Trade]:
    for index, row in enumerate(records.rows):
        if not row["quantity"]:
            continue  # An auction's results list the offers that got nothing.
        yield Trade(
            flow_date=row["flow_date"],
            quarters=quarters_of(row["interval"].number, row["interval"].resolution),
            zone=row["zone"],
            side=row["side"],
            quantity=row["quantity"],
            price=row["price"],
            unit=row["unit"],
            offer_id=_without_zeros(row["offer_id"]),
            trade_id=_without_zeros(row["trade_id"]),
            market=fold(row["market"] or ""),
            traded_at=row["traded_at"],
            place=records.place(index),
            sheets={sheet},
        )


def _without_zeros(identifier: str | None) -> str | None:
    """Remove the leading zeros, which a spreadsheet drops, and the `.0` that pandas adds."""
    if not identifier:
        return None
    return re.sub(r"^([0-9]+)\.0$", r"\1", identifier).lstrip("0") or "0"


def _each_once(rows: Sequence[Trade], question: Question, outcomes: Outcomes) -> list[Trade]:
    """Merge the rows that have one market and id, and report those that then disagree."""
    by_id: dict[tuple[str, str], Trade] = {}
    trades = []
    for trade in rows:
        first = by_id.setdefault((trade.market, trade.trade_id), trade) if trade.trade_id else trade
        if first is trade:
            trades.append(trade)
        elif not (names := _differences(first, trade)):
            first.sheets |= trade.sheets
            for name in (*_DETAILS, "traded_at"):
                setattr(first, name, getattr(first, name) or getattr(trade, name))
        elif question.covers(first.flow_date) or question.covers(trade.flow_date):
            message = (
                f"the trade {trade.trade_id} is also at {first.place}, with another "
                f"{listed(names, 'and')}; remove the wrong row, or name each one's market"
            )
            outcomes.findings.append(error(CONFLICTING_TRADES, message, trade.place))
    return trades


def _differences(one: Trade, other: Trade) -> list[str]:
    names = [name for name in _TERMS if getattr(one, name) != getattr(other, name)]
    names += [name for name in _DETAILS if _both_say_otherwise(one, other, name)]
    return ["period" if name == "quarters" else name for name in names]


def _both_say_otherwise(one: Trade, other: Trade, name: str) -> bool:
    return len({getattr(one, name), getattr(other, name)} - {None}) == 2


def _mark_lookalikes(trades: Sequence[Trade]) -> list[Finding]:
    """Put in doubt the trades of different sheets that nothing tells apart."""
    alike: dict[tuple[Any, ...], list[Trade]] = defaultdict(list)
    for trade in trades:
        if trade.trade_id:
            alike[trade.flow_date, trade.trade_id].append(trade)
        # By quarter, since one export may list an hour as its four quarters.
        for quarter in trade.quarters:
            alike[trade.flow_date, quarter, trade.zone, trade.mw, trade.price].append(trade)
    twins: dict[Trade, Trade] = {}
    for group in alike.values():
        for first, second in combinations(group, 2):
            if _may_be_one(first, second):
                first.is_in_doubt = second.is_in_doubt = True
                twins.setdefault(second, first)
    findings = []
    for trade, twin in twins.items():
        message = (
            f"this may be the same trade as {twin.place}; if it is, give both one market and "
            "trade_id, and if not, put them in one sheet"
        )
        findings.append(warning(DOUBTFUL_TRADE, message, trade.place))
    return findings


def _has_same_terms(one: Trade, other: Trade) -> bool:
    is_same_time = not set(one.quarters).isdisjoint(other.quarters)
    return is_same_time and (one.zone, one.mw, one.price) == (other.zone, other.mw, other.price)


def _may_be_one(one: Trade, other: Trade) -> bool:
    if not one.sheets.isdisjoint(other.sheets):
        return False
    # One export may say XBID, another MI-XBID, Continuo or nothing. So the name of a market tells
    # only trades apart that differ in their terms too.
    is_named_alike = one.market.endswith(other.market) or other.market.endswith(one.market)
    if not is_named_alike and not _has_same_terms(one, other):
        return False
    return not any(_both_say_otherwise(one, other, name) for name in ("trade_id", *_DETAILS))
