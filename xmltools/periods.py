"""Market days, their hours and quarter-hours, and local clock times."""

import re
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from decimal import Decimal
from enum import StrEnum
from functools import lru_cache
from zoneinfo import ZoneInfo

from xmltools.errors import UsageError
from xmltools.wording import quoted

ROME = ZoneInfo("Europe/Rome")
MADRID = ZoneInfo("Europe/Madrid")

# Wide enough for any trade, and clear of local mean time and of the ends of `datetime`.
FIRST_YEAR = 1900
LAST_YEAR = 9998

MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
_RELATIVE_DAYS = {"yesterday": "-1", "today": "+0", "tomorrow": "+1"}


class Resolution(StrEnum):
    """The length of a market's periods."""

    HOUR = "hour"
    QUARTER = "quarter"

    @property
    def length(self) -> timedelta:
        """One hour, or 15 minutes."""
        return _LENGTHS[self]

    @property
    def hours(self) -> Decimal:
        """What turns MW into MWh: 1, or 0.25."""
        return _HOURS[self]


_LENGTHS = {Resolution.HOUR: timedelta(hours=1), Resolution.QUARTER: timedelta(minutes=15)}
_HOURS = {Resolution.HOUR: Decimal(1), Resolution.QUARTER: Decimal("0.25")}


def spelled(day: date) -> str:
    """Write a date so that nobody can read it the wrong way round, in any locale."""
    return f"{day.day} {MONTHS[day.month - 1]} {day.year}"


def clock(instant: datetime, zone: ZoneInfo = ROME) -> str:
    """Write an instant as local time, with its offset."""
    local = instant.astimezone(zone)
    return local.isoformat(" ", "seconds" if local.second else "minutes")


def check_year(day: date) -> None:
    """Raise UsageError for a year that we do not support."""
    if not FIRST_YEAR <= day.year <= LAST_YEAR:
        raise UsageError(f"the year {day.year} is outside {FIRST_YEAR} to {LAST_YEAR}")


@lru_cache(maxsize=4096)
def day_start(day: date, zone: ZoneInfo = ROME) -> datetime:
    """Give the local midnight that starts a day, in UTC."""
    return datetime.combine(day, time(), zone).astimezone(UTC)


@lru_cache(maxsize=4096)
def intervals_in(day: date, resolution: Resolution, zone: ZoneInfo = ROME) -> int:
    """Count the intervals of a day: 23, 24 or 25 hours; 92, 96 or 100 quarters."""
    return (day_start(day + timedelta(days=1), zone) - day_start(day, zone)) // resolution.length


@lru_cache(maxsize=65536)
def interval_start(
    day: date, number: int, resolution: Resolution, zone: ZoneInfo = ROME
) -> datetime:
    """Give the start of an interval, in UTC. Intervals count elapsed time from local midnight."""
    check_year(day)
    count = intervals_in(day, resolution, zone)
    if not 1 <= number <= count:
        raise UsageError(
            f"{spelled(day)} has {count} {resolution}s, so interval {number} does not exist"
        )
    return day_start(day, zone) + (number - 1) * resolution.length


def interval_at(
    instant: datetime, resolution: Resolution, zone: ZoneInfo = ROME
) -> tuple[date, int]:
    """Give the market day and the number of the interval that holds an instant."""
    instant = aware(instant)
    day = instant.astimezone(zone).date()
    return day, (instant - day_start(day, zone)) // resolution.length + 1


def gas_day_start(day: date) -> datetime:
    """Give the start of a gas day, which is 06:00 in Madrid, in UTC."""
    return datetime.combine(day, time(6), MADRID).astimezone(UTC)


def days_between(first: date, last: date) -> list[date]:
    """List the days from `first` to `last`, both included."""
    return [first + timedelta(days=number) for number in range((last - first).days + 1)]


def aware(instant: datetime) -> datetime:
    """Give the same instant at a fixed offset, where Python compares and subtracts real time."""
    offset = instant.utcoffset()
    if offset is None:
        raise UsageError(
            f"{instant.isoformat(' ')} has no time zone; give it a tzinfo or an offset"
        )
    check_year(instant)
    if isinstance(instant.tzinfo, timezone):
        return instant
    fixed = instant.replace(tzinfo=timezone(offset), fold=0)
    if fixed.astimezone(instant.tzinfo).utcoffset() != offset:
        raise UsageError(_skipped(instant.replace(tzinfo=None), str(instant.tzinfo)))
    return fixed


class RepeatedTime(UsageError):
    """A clock time in the hour that autumn repeats. `first` is the earlier of its two instants."""

    first: datetime


def localize(naive: datetime, zone: ZoneInfo = ROME) -> datetime:
    """Find the one instant at which the zone's clocks show `naive`, at a fixed offset."""
    first = aware(naive.replace(tzinfo=zone, fold=0))
    second = aware(naive.replace(tzinfo=zone, fold=1))
    if first != second:
        repeated = RepeatedTime(
            f"{naive:%H:%M} occurs twice on {spelled(naive)} in {zone}; "
            f"write {clock(first, zone)} or {clock(second, zone)}"
        )
        repeated.first = first
        raise repeated
    return first


def _skipped(naive: datetime, zone: str) -> str:
    return f"{naive:%H:%M} does not exist on {spelled(naive)} in {zone}: the clocks go forward"


def parse_day(value: date | str, zone: tzinfo, now: datetime | None = None) -> date:
    """Read a date, `today`, `yesterday`, `tomorrow`, or a number of days such as `-7` or `+2`.

    Today is the calendar day in the market's `zone`, whatever zone the machine is in.
    """
    if isinstance(value, date) and not isinstance(value, datetime):
        check_year(value)
        return value
    text = value.strip().lower() if isinstance(value, str) else ""
    text = _RELATIVE_DAYS.get(text, text)
    if re.fullmatch(r"[+-][0-9]{1,4}", text):
        today = (now or datetime.now(UTC)).astimezone(zone).date()
        return today + timedelta(days=int(text))
    if re.fullmatch(r"[0-9]{4}-[0-9]{1,2}-[0-9]{1,2}", text):
        year, month, day = map(int, text.split("-"))
        try:
            return parse_day(date(year, month, day), zone)
        except ValueError as cause:
            raise UsageError(f"{quoted(value)} is not a day: {cause}") from None
    raise UsageError(
        f"{quoted(value)} is not a day; give a date such as 2027-04-03, or today, yesterday or -7"
    )
