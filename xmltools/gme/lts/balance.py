"""The open position: what is nominated less what is traded, for each zone and quarter-hour."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Any

from xmltools import amounts, periods
from xmltools.gme.lts.compact import Compact
from xmltools.gme.lts.nominations import signed_mw
from xmltools.gme.lts.position_kinds import ACCEPTED, IN_DOUBT
from xmltools.gme.lts.rules import quarters_of
from xmltools.gme.lts.trades import Trade
from xmltools.periods import Resolution
from xmltools.pipeline.inquiries import Inquiry
from xmltools.wording import counted, first_few, listed

_Rows = Sequence[dict[str, Any]]
_NO_ZONE = ""
_QUARTER = Resolution.QUARTER


@dataclass
class _Slot:
    """One zone in one quarter."""

    nominated: list[Decimal] = field(default_factory=list)
    units: list[str] = field(default_factory=list)
    unsure_units: list[str] = field(default_factory=list)
    trades: list[Trade] = field(default_factory=list)


def balance(
    programs: _Rows,
    trades: Sequence[Trade],
    stray_times: Sequence[datetime],
    inquiry: Inquiry[Compact],
) -> list[dict[str, Any]]:
    """List the rows of `lts-balance`, from those of `lts-nominated`.

    At each of `stray_times`, GME accepted programs that are not among the files.
    """
    slots: dict[tuple[date, str, int], _Slot] = defaultdict(_Slot)
    for program in programs:
        unit = program["unit"]
        zone = _zone_of(unit, inquiry)
        mw = signed_mw(program) if program["state"] == ACCEPTED else None
        if mw == 0 and zone == _NO_ZONE:
            continue  # It changes no zone's sum, wherever the unit is.
        for quarter in quarters_of(program["interval"], program["resolution"]):
            slot = slots[program["flow_date"], zone, quarter]
            slot.units.append(unit)
            if mw is None:
                slot.unsure_units.append(unit)
            else:
                slot.nominated.append(mw)
    for trade in trades:
        for quarter in trade.quarters:
            slots[trade.flow_date, trade.zone, quarter].trades.append(trade)

    rows = []
    for (day, zone, quarter), slot in sorted(slots.items()):
        start = periods.day_start(day) + (quarter - 1) * _QUARTER.length
        doubts = _nomination_doubts(slot, slots.get((day, _NO_ZONE, quarter)))
        if inquiry.is_incomplete or any(_may_nominate(at, day, start) for at in stray_times):
            doubts.append("a request that was uploaded is not among the files")
        place = {"flow_date": day, "zone": zone or None, "interval": quarter}
        figures = _figures(slot, doubts, has_zone=zone != _NO_ZONE)
        rows.append(place | figures | {"delivery_start": start})
    return rows


def _zone_of(unit: str, inquiry: Inquiry[Compact]) -> str:
    registered = inquiry.settings.units.get(unit)
    return registered.zone if registered and registered.zone else _NO_ZONE


def _nomination_doubts(slot: _Slot, zoneless: _Slot | None) -> list[str]:
    doubts = []
    if slot.unsure_units:
        doubts.append(f"the program of {_some(slot.unsure_units)} is in doubt")
    if zoneless:  # Such a unit may be in any zone.
        doubts.append(f"the zone of {_some(zoneless.units)} is not known")
    return doubts


def _some(names: Sequence[object]) -> str:
    return listed(names if len(names) <= 4 else [*names[:3], f"{len(names) - 3} more"], "and")


def _may_nominate(at: datetime, day: date, start: datetime) -> bool:
    """A program is for today or tomorrow, and for a period that has not started."""
    return periods.day_start(day - timedelta(days=1)) <= at < start


def _figures(slot: _Slot, doubts: list[str], *, has_zone: bool) -> dict[str, Any]:
    """Sum up a slot. A figure that rests on something in doubt is blank."""
    nominated = None if doubts else amounts.total(slot.nominated)
    traded = eur = open_mw = None
    if any(trade.is_in_doubt for trade in slot.trades):
        doubts = [*doubts, "a trade may be listed twice"]
    elif has_zone:
        traded = amounts.total(trade.mw for trade in slot.trades)
        eur = amounts.total(
            amounts.product(trade.mw, _QUARTER.hours, trade.price) for trade in slot.trades
        )
    if nominated is not None and traded is not None:
        open_mw = amounts.total([nominated, traded.copy_negate()])
    return {
        "nominated": nominated,
        "traded": traded,
        "open": open_mw,
        "eur": eur,
        "state": IN_DOUBT if doubts else ACCEPTED,
        "doubt": "; ".join(doubts) or None,
    }


def headline(rows: _Rows) -> str:
    """Say in one line how much is open."""
    opens = [row["open"] for row in rows if row["open"]]
    text = f"{counted(len(rows), 'quarter')} by zone: {len(opens)} open"
    if opens:
        long = energy([mw for mw in opens if mw > 0])
        short = energy([mw.copy_abs() for mw in opens if mw < 0])
        text += f" ({amounts.plain(long)} MWh long, {amounts.plain(short)} MWh short)"
    doubtful = sum(row["state"] == IN_DOUBT for row in rows)
    return text + (f", {doubtful} in doubt" if doubtful else "")


def energy(quarters: Sequence[Decimal]) -> Decimal:
    """Give the MWh of some quarters, from the MW of each."""
    return amounts.product(amounts.total(quarters), _QUARTER.hours)


def notes(programs: _Rows, trades: Sequence[Trade], inquiry: Inquiry[Compact]) -> list[str]:
    """Name the units without a zone, and the days that have only one side of the balance."""
    found = []
    units = sorted({row["unit"] for row in programs})
    if zoneless := [unit for unit in units if _zone_of(unit, inquiry) == _NO_ZONE]:
        found.append(
            f"the zone of {_some(zoneless)} is not known; "
            f"give [units.{zoneless[0]}] a zone in the settings"
        )
    nominated_days = {row["flow_date"] for row in programs}
    traded_days = {trade.flow_date for trade in trades}
    for days, text in (
        (nominated_days - traded_days, "the sheets have no trade"),
        (traded_days - nominated_days, "the files have no program"),
    ):
        found += first_few([f"{text} for {periods.spelled(day)}" for day in sorted(days)], "day")
    return found
