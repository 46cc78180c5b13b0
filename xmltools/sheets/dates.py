"""Dates and times as people type them, and as spreadsheets count them."""

import re
from contextlib import suppress
from datetime import date, datetime, time, timedelta, timezone, tzinfo
from decimal import Decimal
from fractions import Fraction

from xmltools.periods import MONTHS, ROME, check_year
from xmltools.sheets.grid import Cell, Unreadable
from xmltools.tables.spreadsheets import DAY_ZERO
from xmltools.wording import fold, quoted

_MONTH_NAMES = (
    " ".join(MONTHS).lower(),
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
)
_MONTHS = {"sept": 9} | {
    spelling: number
    for names in _MONTH_NAMES
    for number, name in enumerate(names.split(), 1)
    for spelling in (name, name[:3])
}
_WEEKDAY_NAMES = (
    "monday tuesday wednesday thursday friday saturday sunday",
    "lunedi martedi mercoledi giovedi venerdi sabato domenica",
    "lunes martes miercoles jueves viernes sabado domingo",
)
_WEEKDAYS = {
    spelling: number
    for names in _WEEKDAY_NAMES
    for number, name in enumerate(names.split())
    for spelling in (name, name[:3])
}
# Without the T of ISO 8601, what follows the dash is more likely an end time than an offset.
_TIME_SPAN = re.compile(r"\s\d\d?[:.]\d\d ?[-\u2013] ?\d\d?([:.]?\d\d)?$", re.ASCII)
_TIME = re.compile(
    r"(?:T|,?\s+)(?P<hour>\d\d?)(?P<mark>[:.])(?P<minute>\d\d)"
    r"(?:(?P=mark)(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,6})0*)?)?"
    r"\s*(?P<half>[ap]\.?\s?m\.?)?\s*(?P<zone>Z|UTC|GMT|CES?T|[+-]\d\d(?::?\d\d)?)?$",
    re.IGNORECASE | re.ASCII,
)
_ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "CEST": 2}
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)|(20\d\d)(\d\d)(\d\d)", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)", re.ASCII)
_SERIAL = re.compile(r"\d{5}([.,]\d+)?", re.ASCII)

# 2000 to 2099. A number outside is more likely a quantity in the wrong column than a date.
_SERIALS = range(36526, 73051)
_DAYS_FROM_1900_TO_1904 = 1462
_MILLISECOND = Fraction(1, 1000)


def readings(text: str) -> dict[str, date | datetime]:
    """Give the value under each order, `dmy` or `mdy`, that the text can have."""
    if _SERIAL.fullmatch(text):
        return dict.fromkeys(("dmy", "mdy"), from_serial(Decimal(text.replace(",", "."))))
    weekday, rest = _without_weekday(" ".join(text.split()))
    if _TIME_SPAN.search(rest):
        raise ValueError(
            f"{quoted(text)} looks like a span of time; write one time alone, "
            "or if that is its offset, put a T between the date and the time"
        )
    clock = _TIME.search(rest)
    zone = (clock["zone"] or "").upper() if clock else ""
    if zone == "CET":
        raise ValueError(
            f"{quoted(text)} may mean +01:00 or local time, which differ in summer; "
            "write the offset, or leave CET out"
        )
    candidates = _days(rest[: clock.start()] if clock else rest)
    if not candidates:
        raise ValueError(f"{quoted(text)} is not a date such as 2027-04-03 or 2027-04-03 14:30")
    found: dict[str, date | datetime] = {}
    for order, (year, month, day) in candidates.items():
        try:
            value = date(year, month, day)
            found[order] = datetime.combine(value, _time(clock)) if clock else value
        except ValueError:
            continue
    if not found:
        raise ValueError(f"{quoted(text)} is not a {'time' if clock else 'date'} that exists")
    if zone == "CEST" and not any(map(_is_summer, found.values())):
        raise ValueError(f"{quoted(text)} names summer time, which that day lacks")
    found = {order: value for order, value in found.items() if weekday in (None, value.weekday())}
    if not found:
        raise ValueError(f"{quoted(text)} names a weekday on which that date does not fall")
    return found


def clock_minutes(cell: Cell) -> int | None:
    """Give the minutes from 00:00 to a clock time, up to 24:00. None for any other cell."""
    elapsed = cell.duration if isinstance(cell, Unreadable) else None
    if isinstance(cell, str):
        if re.fullmatch(r"24[:.]00([:.]00)?", cell):
            return 24 * 60
        if clock := _TIME.fullmatch(f" {cell}"):
            with suppress(ValueError):
                cell = _time(clock) if not clock["zone"] else cell
    if isinstance(cell, time) and cell.tzinfo is None:
        cell = datetime.combine(DAY_ZERO, cell)
    # In a cell formatted as a time, 24:00 is the first day of the spreadsheet's calendar.
    if isinstance(cell, datetime) and cell.tzinfo is None:
        elapsed = cell - DAY_ZERO
    if elapsed is None or not timedelta() <= elapsed <= timedelta(days=1):
        return None
    minutes, rest = divmod(elapsed, timedelta(minutes=1))
    return None if rest else minutes


def _is_summer(moment: date | datetime) -> bool:
    check_year(moment)
    return isinstance(moment, datetime) and bool(moment.astimezone(ROME).dst())


def _without_weekday(text: str) -> tuple[int | None, str]:
    first, _, rest = text.partition(" ")
    # In "Mar 3, 2027" Mar is March, not martedì.
    is_month = fold(first) in _MONTHS and bool(_days(_TIME.sub("", text)))
    weekday = None if is_month or not rest else _WEEKDAYS.get(fold(first))
    if weekday is None:
        return None, text
    return weekday, rest


def _days(text: str) -> dict[str, tuple[int, int, int]]:
    """Give the year, month and day under each order, whether or not that day exists."""
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = (int(part) for part in match.groups() if part)
        return dict.fromkeys(("dmy", "mdy"), (year, month, day))
    if match := _YEAR_LAST.fullmatch(text):
        if len(match[4]) == 2 and match[2] == "-":
            raise ValueError(
                f"{quoted(text)} may start or end with its year; write all four digits"
            )
        first, second, year = int(match[1]), int(match[3]), _year(match[4])
        return {"dmy": (year, second, first), "mdy": (year, first, second)}
    words = [fold(word) for word in re.split(r"[\s,./-]+", text) if fold(word) not in ("", "de")]
    if len(words) != 3:
        return {}
    if words[1] in _MONTHS:
        day_text, name, year_text = words
    elif words[0] in _MONTHS:
        name, day_text, year_text = words
    else:
        return {}
    day_text = re.sub(r"(st|nd|rd|th|o)$", "", day_text)
    if not re.fullmatch(r"\d\d? (\d\d|\d{4})", f"{day_text} {year_text}", re.ASCII):
        return {}
    return dict.fromkeys(("dmy", "mdy"), (_year(year_text), _MONTHS[name], int(day_text)))


def _year(digits: str) -> int:
    return int(digits) + (2000 if len(digits) == 2 else 0)


def _time(clock: re.Match[str]) -> time:
    hour = int(clock["hour"])
    zone = (clock["zone"] or "").upper()
    if clock["half"]:
        if not 1 <= hour <= 12:
            raise ValueError
        hour = hour % 12 + (12 if clock["half"][0] in "pP" else 0)
    offset: tzinfo | None = None
    if zone in _ZONES:
        offset = timezone(timedelta(hours=_ZONES[zone]))
    elif zone:
        offset = time.fromisoformat(f"00:00{zone}").tzinfo
    microsecond = int((clock["fraction"] or "").ljust(6, "0"))
    return time(hour, int(clock["minute"]), int(clock["second"] or 0), microsecond, offset)


def from_serial(serial: Decimal, *, has_1904_dates: bool = False) -> date | datetime:
    """Give the date or time for a spreadsheet's count of days."""
    days = int(serial) + (_DAYS_FROM_1900_TO_1904 if has_1904_dates else 0)
    if days not in _SERIALS:
        raise ValueError(f"{quoted(serial)} is not a date, nor a spreadsheet's number for one")
    midnight = DAY_ZERO + timedelta(days=days)
    seconds = Fraction(serial) % 1 * 86400
    if not seconds:
        return midnight.date()
    # The fraction of a day has limited digits, so it is only close to the time that was typed.
    decimals = -int(serial.as_tuple().exponent)
    rounding_error = Fraction(86400, 2) / 10**decimals
    tolerance = min(max(rounding_error, _MILLISECOND), 1)
    whole_minute = round(seconds / 60) * 60
    if abs(seconds - whole_minute) <= tolerance:
        return midnight + timedelta(seconds=whole_minute)
    if abs(seconds - round(seconds)) <= _MILLISECOND:
        return midnight + timedelta(seconds=round(seconds))
    raise ValueError(f"{quoted(serial)} has too few digits to give the time; write it as text")
