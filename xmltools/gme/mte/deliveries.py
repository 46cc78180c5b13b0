"""Checks MTE's delivery notices against the trades, day by day.

The guide leaves open which clock time an hour's number stands for, so only the totals of a day are
compared. It does not say which sign a sale has either, so either one is accepted, as long as a
notice uses the same on all of its days.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from xmltools import amounts, periods
from xmltools.findings import Finding, Place, error
from xmltools.gme.envelope import reasons
from xmltools.gme.mte.energy import Energy
from xmltools.gme.mte.matching import Join, Trade
from xmltools.gme.mte.messages import Delivery, DeliveryHour, DeliveryStatus
from xmltools.gme.mte.position_kinds import DELIVERY_CHECK
from xmltools.gme.mte.products import daily_hours, known_product
from xmltools.gme.outcomes import Outcomes
from xmltools.pipeline.reading import Checked
from xmltools.tables.columns import Table
from xmltools.wording import counted


@dataclass(frozen=True)
class _Notice:
    delivery: Delivery
    operator: str
    written_at: datetime | None
    path: str


def check_deliveries(
    join: Join, covers: Callable[[date], bool], outcomes: Outcomes
) -> tuple[Table, list[Finding]]:
    """The rows of `mte-delivery-check`, and an error for each day or hour that is wrong."""
    rows: list[dict[str, Any]] = []
    errors: list[Finding] = []
    for notice in _latest_notices(join.files, outcomes):
        hours = {day: each for day, each in _hours_by_day(notice.delivery).items() if covers(day)}
        if hours:
            days = _compared(notice, hours, _trades_before(notice, join.trades, outcomes), outcomes)
            rows += days
            errors += (_difference(row) for row in days if row["is_different"])
            errors += _not_delivered(notice, hours)
    return DELIVERY_CHECK.table(rows), errors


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
                outcomes.findings.append(error("conflicting-files", text, Place(last.path)))
        latest.append(last)
    return latest


def _hours_by_day(delivery: Delivery) -> dict[date, list[DeliveryHour]]:
    """With every day of the notice's month, since a day that it omits may have been traded."""
    month = known_product(f"BL-M-{delivery.period}")
    hours: dict[date, list[DeliveryHour]] = {day: [] for day in (month.days if month else ())}
    for day in delivery.days:
        hours.setdefault(day.flow_date, []).extend(day.hours)
    return dict(sorted(hours.items()))


def _trades_before(notice: _Notice, trades: Sequence[Trade], outcomes: Outcomes) -> list[Trade]:
    """A week can still be traded after its month's notice, which then cannot hold it."""
    before, later = [], 0
    for trade in (each for each in trades if each.match.operator == notice.operator):
        if not (trade.notified_at and notice.written_at) or trade.notified_at <= notice.written_at:
            before.append(trade)
        elif trade.product:
            later += any(f"{day:%Y-%m}" == notice.delivery.period for day in trade.product.days)
    if later:
        outcomes.notes.append(
            f"{notice.path} is checked without {counted(later, 'trade')} matched after it"
        )
    return before


def _compared(
    notice: _Notice, hours: dict[date, list[DeliveryHour]], trades: list[Trade], outcomes: Outcomes
) -> list[dict[str, Any]]:
    energy = {day: Energy() for day in hours}
    for trade in trades:
        delivers = daily_hours(trade.product) if trade.product else {}
        for day in energy.keys() & delivers.keys():
            energy[day].add(trade, delivers[day])
    due = {day: amounts.total(hour.due for hour in each) for day, each in hours.items()}

    def different_days(sign: int) -> set[date]:
        gaps = {d: amounts.total([due[d], Decimal(-sign * energy[d].net)]) for d in hours}
        return {day for day, gap in gaps.items() if gap.copy_abs() > energy[day].unsided}

    can_check = bool(trades) and all(trade.product for trade in trades)
    different = min(different_days(1), different_days(-1), key=len) if can_check else set()
    if not trades:
        text = f"the delivery of {notice.delivery.period} cannot be checked: these files hold no"
        outcomes.warn("stray-reply", f"{text} earlier match of {notice.operator}", notice.path)
    rows = []
    for day in [each for each in hours if hours[each] or energy[each] != Energy()]:
        short = sum(hour.delivered != hour.due for hour in hours[day])
        state = "agrees" if can_check and not energy[day].unsided else "in-doubt"
        rows.append(
            (energy[day].columns() if can_check else {})
            | {
                "flow_date": day,
                "due_mwh": due[day],
                "delivered_mwh": amounts.total(hour.delivered for hour in hours[day]),
                "short_hours": short,
                "is_different": day in different,
                "state": "differs" if short or day in different else state,
                "operator": notice.operator,
                "file": notice.path,
            }
        )
    return rows


def _difference(row: dict[str, Any]) -> Finding:
    net, unsided = row["net_mwh"], row["unsided_mwh"]
    position = f"{net.copy_abs()} MWh {'sold' if net > 0 else 'bought'}" if net else "0 MWh"
    position += f", and {unsided} MWh with no known side" if unsided else ""
    if net and net.copy_abs() == row["due_mwh"].copy_abs():
        position += ", which has the other sign on the notice's other days"
    message = (
        f"{periods.spelled(row['flow_date'])}: {amounts.plain(row['due_mwh'])} MWh are due, but "
        f"the matches give {position}; check that every match is in these files"
    )
    return error("delivery-differs", message, Place(row["file"]))


def _not_delivered(notice: _Notice, hours: dict[date, list[DeliveryHour]]) -> Iterator[Finding]:
    delivery, place = notice.delivery, Place(notice.path)
    given = reasons([delivery.rejection] if delivery.rejection else []).values()
    why = f" ({': '.join(filter(None, given))})" if any(given) else ""
    for day, of_day in hours.items():
        for hour in (each for each in of_day if each.delivered != each.due):
            sizes = f"{amounts.plain(hour.delivered)} MW of {amounts.plain(hour.due)}"
            text = f"{periods.spelled(day)}, hour {hour.hour}: {sizes} were delivered{why}"
            yield error("not-delivered", text, place)
    is_full = all(hour.delivered == hour.due for day in delivery.days for hour in day.hours)
    if is_full and delivery.status is not DeliveryStatus.DELIVERED:
        status = str(delivery.status).replace("_", " ")
        text = f"the delivery of {delivery.period} is {status}, though no hour is short{why}"
        yield error("not-delivered", text, place)
