"""Checks MTE's delivery notices against the trades, day by day.

The guide leaves open which clock time an hour's number stands for, so only the totals of a day are
compared. It does not say which sign a sale has either, so either one is accepted, as long as
all notices use the same on all of their days. Since reversed sides would fit as well, the result is
in doubt unless that sign is the one of `[mte] positive`.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from xmltools import amounts, periods
from xmltools.files.rules import CONFLICTING_FILES
from xmltools.findings import Finding, Place, error
from xmltools.gme.envelope import reasons
from xmltools.gme.mte.matching import Matching, Trade
from xmltools.gme.mte.messages import Delivery, DeliveryHour, DeliveryStatus, Message
from xmltools.gme.mte.position_kinds import DELIVERY_CHECK
from xmltools.gme.mte.positions import Energy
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


@dataclass(frozen=True)
class _Month:
    """A notice beside the trades that it should hold."""

    notice: _Notice
    hours: dict[date, list[DeliveryHour]]
    trades: list[Trade]
    later_trades: list[Trade]
    """A week can still be traded after its month's notice, which then cannot hold it."""
    energy: dict[date, Energy]
    """What `trades` deliver on each day."""

    @property
    def can_check(self) -> bool:
        """Whether there are trades, and the product of each is known."""
        return bool(self.trades) and all(trade.product for trade in self.trades)

    def due(self, day: date) -> Decimal:
        """Add up the notice's hours of a day."""
        return amounts.total(hour.due for hour in self.hours[day])

    def different_days(self, sale_sign: int) -> set[date]:
        """Find the days that no side of the unsided trades could explain."""
        if not self.can_check:
            return set()
        different = set()
        for day, energy in self.energy.items():
            gap = amounts.total([self.due(day), Decimal(-sale_sign * energy.net)])
            if gap.copy_abs() > energy.unsided:
                different.add(day)
        return different


def check_deliveries(
    matching: Matching, covers: Callable[[date], bool], outcomes: Outcomes
) -> tuple[Table, list[Finding]]:
    """Make the rows of `mte-delivery-check`, and an error for each day or hour that is wrong."""
    months = _months(matching, outcomes)
    sale_sign = _sign_of_a_sale(months, covers, outcomes)
    rows = []
    errors = []
    for month in months:
        days = [day for day in month.hours if covers(day)]
        if not days:
            continue
        _report_unchecked(month, outcomes)
        different_days = month.different_days(sale_sign)
        for day in days:
            if month.hours[day] or month.energy[day] != Energy():
                rows.append(_row(month, day, is_different=day in different_days))
            if day in different_days:
                errors.append(_difference(month, day))
        errors += _not_delivered(month, days)
    return DELIVERY_CHECK.table(rows), errors


def doubt_position(matching: Matching, covers: Callable[[date], bool], outcomes: Outcomes) -> None:
    """Warn of each notice that the matches do not explain, since the position lacks a trade."""
    months = _months(matching, outcomes)
    sale_sign = _sign_of_a_sale(months, covers, outcomes)
    for month in months:
        if month.trades:
            unexplained = month.different_days(sale_sign)
        else:
            unexplained = {day for day in month.hours if month.due(day)}
        days = [day for day in unexplained if covers(day)]
        if days:
            text = (
                f"the matches do not explain what is due on {counted(len(days), 'day')} of "
                f"{month.notice.delivery.period}; check that every match is in these files"
            )
            outcomes.doubt(DELIVERY_DIFFERS, text, month.notice.path)


def _months(matching: Matching, outcomes: Outcomes) -> list[_Month]:
    notices = _latest_notices(matching.files, outcomes)
    return [_month(notice, matching.trades) for notice in notices]


def _latest_notices(files: Sequence[Checked[Message]], outcomes: Outcomes) -> list[_Notice]:
    """Find the latest notice for each operator and period, which replaces the earlier ones."""
    by_period = defaultdict(list)
    for file in files:
        operator = file.message.receiver.operator
        for part in file.message.transactions:
            if isinstance(part, Delivery):
                notice = _Notice(part, operator, file.message.written_at, file.path)
                by_period[operator, part.period].append(notice)
    latest = []
    for (_, period), notices in sorted(by_period.items()):
        *earlier, last = sorted(notices, key=_undated_first)
        latest.append(last)
        for other in earlier:
            if other.delivery.days == last.delivery.days:
                continue
            if other.written_at and other.written_at != last.written_at:
                text = f"{last.path} replaces {other.path}, the delivery of {period}"
                outcomes.notes.append(text)
            else:
                text = f"{other.path} gives another delivery of {period}, and neither is later"
                outcomes.findings.append(error(CONFLICTING_FILES, text, Place(last.path)))
    return latest


def _undated_first(notice: _Notice) -> tuple[datetime, ...]:
    return (notice.written_at,) if notice.written_at else ()


def _month(notice: _Notice, all_trades: Sequence[Trade]) -> _Month:
    hours = _hours_by_day(notice.delivery)
    energy = {day: Energy() for day in hours}
    trades = []
    later_trades = []
    for trade in all_trades:
        if trade.match.operator != notice.operator:
            continue
        traded_hours: Mapping[date, int] = daily_hours(trade.product) if trade.product else {}
        days = hours.keys() & traded_hours.keys()
        if not _is_after(trade, notice):
            trades.append(trade)
            for day in days:
                energy[day].add(trade, traded_hours[day])
        elif days:
            later_trades.append(trade)
    return _Month(notice, hours, trades, later_trades, energy)


def _hours_by_day(delivery: Delivery) -> dict[date, list[DeliveryHour]]:
    hours: dict[date, list[DeliveryHour]] = {}
    # Every day of the month, since one that the notice omits may have been traded.
    if month := known_product(f"BL-M-{delivery.period}"):
        hours = {day: [] for day in month.days}
    for day in delivery.days:
        hours.setdefault(day.flow_date, []).extend(day.hours)
    return dict(sorted(hours.items()))


def _is_after(trade: Trade, notice: _Notice) -> bool:
    if trade.notified_at is None or notice.written_at is None:
        return False
    return trade.notified_at > notice.written_at


def _sign_of_a_sale(
    months: Sequence[_Month], covers: Callable[[date], bool], outcomes: Outcomes
) -> int:
    """Choose the sign that fits the matches best, and report it unless the settings expect it."""
    misses_if_positive = sum(len(month.different_days(1)) for month in months)
    misses_if_negative = sum(len(month.different_days(-1)) for month in months)
    if misses_if_positive == misses_if_negative:
        return 1
    sign = 1 if misses_if_positive < misses_if_negative else -1
    positive = "sell" if sign > 0 else "buy"
    shown = [month for month in months if any(covers(day) for day in month.hours)]
    if shown and outcomes.listing.settings.mte.positive != positive:
        text = (
            f"the notices fit your sides only if a positive quantity is a {positive}, which "
            "[mte] positive does not say; correct the sides or that setting, or turn "
            "delivery-sign off under [rules] if GME confirms that its notices differ from offers"
        )
        outcomes.doubt(DELIVERY_SIGN, text, shown[0].notice.path)
    return sign


def _report_unchecked(month: _Month, outcomes: Outcomes) -> None:
    notice = month.notice
    if month.later_trades:
        later = counted(len(month.later_trades), "trade")
        outcomes.notes.append(f"{notice.path} is checked without {later} matched after it")
    if not month.trades:
        text = (
            f"the delivery of {notice.delivery.period} cannot be checked: these files hold no "
            f"earlier match of {notice.operator}"
        )
        outcomes.warn(STRAY_REPLY, text, notice.path)


def _row(month: _Month, day: date, *, is_different: bool) -> dict[str, Any]:
    hours = month.hours[day]
    energy = month.energy[day]
    short_hours = sum(hour.delivered != hour.due for hour in hours)
    if short_hours or is_different:
        state = "differs"
    elif month.can_check and not energy.unsided:
        state = "agrees"
    else:
        state = "in-doubt"
    row: dict[str, Any] = {
        "flow_date": day,
        "due_mwh": month.due(day),
        "delivered_mwh": amounts.total(hour.delivered for hour in hours),
        "short_hours": short_hours,
        "state": state,
        "operator": month.notice.operator,
        "file": month.notice.path,
    }
    if month.can_check:
        row |= energy.columns()
    return row


def _difference(month: _Month, day: date) -> Finding:
    energy = month.energy[day]
    due = month.due(day)
    position = f"{abs(energy.net)} MWh"
    if energy.net:
        position += " sold" if energy.net > 0 else " bought"
    if energy.unsided:
        position += f", and {energy.unsided} MWh with no known side"
    if energy.net and abs(energy.net) == due.copy_abs():
        position += ", which has the other sign on other days of these notices"
    text = (
        f"{periods.spelled(day)}: {amounts.plain(due)} MWh are due, but "
        f"the matches give {position}; check that every match is in these files"
    )
    return error(DELIVERY_DIFFERS, text, Place(month.notice.path))


def _not_delivered(month: _Month, days: Sequence[date]) -> list[Finding]:
    delivery = month.notice.delivery
    why = _reason_in_brackets(delivery)
    texts = []
    for day in days:
        for hour in month.hours[day]:
            if hour.delivered != hour.due:
                sizes = f"{amounts.plain(hour.delivered)} MW of {amounts.plain(hour.due)}"
                texts.append(f"{periods.spelled(day)}, hour {hour.hour}: {sizes} were delivered")
    is_full = all(hour.delivered == hour.due for day in delivery.days for hour in day.hours)
    if is_full and delivery.status is not DeliveryStatus.DELIVERED:
        status = str(delivery.status).replace("_", " ")
        texts.append(f"the delivery of {delivery.period} is {status}, though no hour is short")
    return [error(NOT_DELIVERED, text + why, Place(month.notice.path)) for text in texts]


def _reason_in_brackets(delivery: Delivery) -> str:
    if delivery.rejection is None:
        return ""
    given = [text for text in reasons([delivery.rejection]).values() if text]
    return f" ({': '.join(given)})" if given else ""
