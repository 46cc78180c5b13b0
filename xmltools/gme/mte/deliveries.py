"""Checks MTE's delivery notices against the trades, day by day.

The guide leaves open which clock time an hour's number stands for, so only the totals of a day are
compared. It does not say which sign a sale has either, so either one is accepted, as long as
all notices use the same on all of their days. Since reversed sides would fit as well, the result is
in doubt unless that sign is the one of `[mte] positive`.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from xmltools import amounts, periods
from xmltools.files.rules import CONFLICTING_FILES
from xmltools.findings import Finding, Place, error
from xmltools.gme.envelope import reasons
from xmltools.gme.mte.energy import Energy
from xmltools.gme.mte.matching import Join, Trade
from xmltools.gme.mte.messages import Delivery, DeliveryHour, DeliveryStatus
from xmltools.gme.mte.position_kinds import DELIVERY_CHECK
from xmltools.gme.mte.products import daily_hours, known_product
from xmltools.gme.mte.rules import DELIVERY_DIFFERS, DELIVERY_SIGN, NOT_DELIVERED
from xmltools.gme.outcomes import Outcomes
from xmltools.gme.rules import STRAY_REPLY
from xmltools.pipeline.reading import Checked
from xmltools.tables.columns import Table
from xmltools.wording import counted


@dataclass(frozen=True)
class _Notice:
    delivery: Delivery
    operator: str
    written_at: datetime | None
    path: str


class _Month:
    """A notice beside the trades that it should hold."""

    def __init__(self, notice: _Notice, trades: Sequence[Trade]) -> None:
        self.notice, self.hours = notice, _hours_by_day(notice.delivery)
        own = [trade for trade in trades if trade.match.operator == notice.operator]
        # A week can still be traded after its month's notice, which then cannot hold it.
        self.trades = [trade for trade in own if not _is_after(trade, notice)]
        self.later = [
            trade
            for trade in own
            if _is_after(trade, notice) and self.hours.keys() & _daily_hours(trade).keys()
        ]
        self.can_check = bool(self.trades) and all(trade.product for trade in self.trades)
        self.due = {day: amounts.total(h.due for h in hours) for day, hours in self.hours.items()}
        self.energy = {day: Energy() for day in self.hours}
        for trade in self.trades:
            delivers = _daily_hours(trade)
            for day in self.energy.keys() & delivers.keys():
                self.energy[day].add(trade, delivers[day])

    def different_days(self, sign: int) -> set[date]:
        """Those that no side of the unsided trades could explain, if a sale has this sign."""
        return {
            day
            for day, energy in (self.energy.items() if self.can_check else ())
            if amounts.total([self.due[day], Decimal(-sign * energy.net)]).copy_abs()
            > energy.unsided
        }


def check_deliveries(
    join: Join, covers: Callable[[date], bool], outcomes: Outcomes
) -> tuple[Table, list[Finding]]:
    """The rows of `mte-delivery-check`, and an error for each day or hour that is wrong."""
    months = [_Month(notice, join.trades) for notice in _latest_notices(join.files, outcomes)]
    sign = _sign_of_a_sale(months, covers, outcomes)
    rows: list[dict[str, Any]] = []
    errors: list[Finding] = []
    for month in months:
        if hours := {day: each for day, each in month.hours.items() if covers(day)}:
            _report_limits(month, outcomes)
            days = [row for row in _rows(month, sign) if row["flow_date"] in hours]
            rows += days
            errors += (_difference(row) for row in days if row["is_different"])
            errors += _not_delivered(month.notice, hours)
    return DELIVERY_CHECK.table(rows), errors


def doubt_position(join: Join, covers: Callable[[date], bool], outcomes: Outcomes) -> None:
    """A notice that the matches do not explain shows that the position lacks a trade."""
    months = [_Month(notice, join.trades) for notice in _latest_notices(join.files, outcomes)]
    sign = _sign_of_a_sale(months, covers, outcomes)
    for month in months:
        due_days = {day for day, due in month.due.items() if due}
        unexplained = month.different_days(sign) if month.trades else due_days
        if days := list(filter(covers, unexplained)):
            text = (
                f"the matches do not explain what is due on {counted(len(days), 'day')} of "
                f"{month.notice.delivery.period}; check that every match is in these files"
            )
            outcomes.doubt(DELIVERY_DIFFERS, text, month.notice.path)


def _sign_of_a_sale(
    months: Sequence[_Month], covers: Callable[[date], bool], outcomes: Outcomes
) -> int:
    """Choose the sign that fits the matches best, and report it unless the settings expect it."""
    misses = {sign: sum(len(month.different_days(sign)) for month in months) for sign in (1, -1)}
    sign = min(misses, key=misses.__getitem__)
    positive = "sell" if sign > 0 else "buy"
    shown = [month for month in months if any(map(covers, month.hours))]
    if shown and misses[1] != misses[-1] and outcomes.listing.settings.mte.positive != positive:
        text = (
            f"the notices fit your sides only if a positive quantity is a {positive}, which "
            "[mte] positive does not say; correct the sides or that setting, or turn "
            "delivery-sign off under [rules] if GME confirms that its notices differ from offers"
        )
        outcomes.doubt(DELIVERY_SIGN, text, shown[0].notice.path)
    return sign


def _latest_notices(files: Sequence[Checked], outcomes: Outcomes) -> list[_Notice]:
    """A later notice for a period replaces an earlier one."""
    by_period: dict[tuple[str, str], list[_Notice]] = defaultdict(list)
    for file in files:
        operator, written_at = file.message.receiver.operator, file.message.written_at
        for part in file.message.transactions:
            if isinstance(part, Delivery):
                by_period[operator, part.period].append(
                    _Notice(part, operator, written_at, file.path)
                )
    latest = []
    for (_, period), notices in sorted(by_period.items()):
        *earlier, last = sorted(notices, key=lambda n: (n.written_at,) if n.written_at else ())
        for other in (each for each in earlier if each.delivery.days != last.delivery.days):
            if other.written_at and other.written_at != last.written_at:
                outcomes.notes.append(
                    f"{last.path} replaces {other.path}, the delivery of {period}"
                )
            else:
                text = f"{other.path} gives another delivery of {period}, and neither is later"
                outcomes.findings.append(error(CONFLICTING_FILES, text, Place(last.path)))
        latest.append(last)
    return latest


def _hours_by_day(delivery: Delivery) -> dict[date, list[DeliveryHour]]:
    """With every day of the notice's month, since a day that it omits may have been traded."""
    month = known_product(f"BL-M-{delivery.period}")
    hours: dict[date, list[DeliveryHour]] = {day: [] for day in (month.days if month else ())}
    for day in delivery.days:
        hours.setdefault(day.flow_date, []).extend(day.hours)
    return dict(sorted(hours.items()))


def _is_after(trade: Trade, notice: _Notice) -> bool:
    return bool(trade.notified_at and notice.written_at and trade.notified_at > notice.written_at)


def _daily_hours(trade: Trade) -> Mapping[date, int]:
    return daily_hours(trade.product) if trade.product else {}


def _report_limits(month: _Month, outcomes: Outcomes) -> None:
    notice = month.notice
    if month.later:
        later = counted(len(month.later), "trade")
        outcomes.notes.append(f"{notice.path} is checked without {later} matched after it")
    if not month.trades:
        text = f"the delivery of {notice.delivery.period} cannot be checked: these files hold no"
        outcomes.warn(STRAY_REPLY, f"{text} earlier match of {notice.operator}", notice.path)


def _rows(month: _Month, sign: int) -> Iterator[dict[str, Any]]:
    different = month.different_days(sign)
    for day, hours in month.hours.items():
        energy = month.energy[day]
        if not hours and energy == Energy():
            continue
        short = sum(hour.delivered != hour.due for hour in hours)
        state = "agrees" if month.can_check and not energy.unsided else "in-doubt"
        yield (energy.columns() if month.can_check else {}) | {
            "flow_date": day,
            "due_mwh": month.due[day],
            "delivered_mwh": amounts.total(hour.delivered for hour in hours),
            "short_hours": short,
            "is_different": day in different,
            "state": "differs" if short or day in different else state,
            "operator": month.notice.operator,
            "file": month.notice.path,
        }


def _difference(row: dict[str, Any]) -> Finding:
    net, unsided = row["net_mwh"], row["unsided_mwh"]
    position = f"{net.copy_abs()} MWh {'sold' if net > 0 else 'bought'}" if net else "0 MWh"
    position += f", and {unsided} MWh with no known side" if unsided else ""
    if net and net.copy_abs() == row["due_mwh"].copy_abs():
        position += ", which has the other sign on other days of these notices"
    message = (
        f"{periods.spelled(row['flow_date'])}: {amounts.plain(row['due_mwh'])} MWh are due, but "
        f"the matches give {position}; check that every match is in these files"
    )
    return error(DELIVERY_DIFFERS, message, Place(row["file"]))


def _not_delivered(notice: _Notice, hours: dict[date, list[DeliveryHour]]) -> Iterator[Finding]:
    delivery, place = notice.delivery, Place(notice.path)
    given = reasons([delivery.rejection] if delivery.rejection else []).values()
    why = f" ({': '.join(filter(None, given))})" if any(given) else ""
    for day, of_day in hours.items():
        for hour in (each for each in of_day if each.delivered != each.due):
            sizes = f"{amounts.plain(hour.delivered)} MW of {amounts.plain(hour.due)}"
            text = f"{periods.spelled(day)}, hour {hour.hour}: {sizes} were delivered{why}"
            yield error(NOT_DELIVERED, text, place)
    is_full = all(hour.delivered == hour.due for day in delivery.days for hour in day.hours)
    if is_full and delivery.status is not DeliveryStatus.DELIVERED:
        status = str(delivery.status).replace("_", " ")
        text = f"the delivery of {delivery.period} is {status}, though no hour is short{why}"
        yield error(NOT_DELIVERED, text, place)
