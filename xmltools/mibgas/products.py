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
    """Give the first and the last gas day. None if the code is unknown, or contradicts itself."""
    daily = _DAILY.fullmatch(product)
    weekend = _WEEKEND.fullmatch(product)
    try:
        if daily:
            day = _date(daily[2], daily[3], daily[4])
            if _WEEKDAYS[day.weekday()] == daily[1]:
                return day, day
        elif weekend:
            first = _date(weekend[1], weekend[2], weekend[3])
            # The last day may be in the next month.
            for days in range(7):
                last = first + timedelta(days=days)
                if last.day == int(weekend[4]):
                    return first, last
    except ValueError:  # There is no such date.
        pass
    return None


def _date(year: str, month: str, day: str) -> date:
    return date(2000 + int(year), int(month), int(day))


def area(product: str) -> str | None:
    """Give ES or PT, where the code has it after the letters for the sort of product."""
    found = _AREA.match(product)
    return found[1] if found else None


def daily_product(day: date, *, is_within_day: bool = False) -> str:
    """Give the code of Spain's product for one gas day."""
    sort = "WD" if is_within_day else "DA"
    return f"G{sort}ES_{_WEEKDAYS[day.weekday()]}{day:%y%m%d}"
