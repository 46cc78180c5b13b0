"""The gas days and the area that a product's code stands for."""

import re
from datetime import date, timedelta
from functools import lru_cache

_WEEKDAYS = ("Mo", "Tu", "We", "Th", "Fr", "Sa", "Su")
_DAILY = re.compile(r"G(?:DA|WD)(?:ES|PT)_([A-Z][a-z])(\d\d)(\d\d)(\d\d)", re.ASCII)
_WEEKEND = re.compile(r"GWE(?:ES|PT)_(\d\d)(\d\d)-(\d\d)_(\d\d)", re.ASCII)
_AREA = re.compile(r"G[A-Za-z]{1,3}(ES|PT)(?![A-Za-z])")


@lru_cache(maxsize=4096)
def gas_days(product: str) -> tuple[date, date] | None:
    """The first and the last. None for a code whose form is unknown, or that contradicts itself."""
    try:
        if found := _DAILY.fullmatch(product):
            day = date(2000 + int(found[2]), int(found[3]), int(found[4]))
            return (day, day) if _WEEKDAYS[day.weekday()] == found[1] else None
        if found := _WEEKEND.fullmatch(product):
            first = date(2000 + int(found[1]), int(found[2]), int(found[3]))
            week = (first + timedelta(days=number) for number in range(7))
            return next(((first, last) for last in week if last.day == int(found[4])), None)
    except ValueError:
        pass
    return None


def area(product: str) -> str | None:
    """ES or PT, where the code has it after the letters for the sort of product."""
    found = _AREA.match(product)
    return found[1] if found else None


def daily_product(day: date, *, is_within_day: bool = False) -> str:
    """The code of Spain's product for one gas day."""
    return f"G{'WD' if is_within_day else 'DA'}ES_{_WEEKDAYS[day.weekday()]}{day:%y%m%d}"
