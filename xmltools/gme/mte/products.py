"""What a product's name says about its delivery."""

import calendar
import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import lru_cache

from xmltools import periods
from xmltools.errors import UsageError
from xmltools.wording import quoted
from xmltools.xml.values import Integer

_NAME = re.compile(r"(?P<load>BL|PL)-(?P<span>[WMQY])-(?P<year>20[0-9]{2})(-(?P<number>[0-9]{2}))?")
_MONTHS_IN = {"M": 1, "Q": 3, "Y": 12}
_PEAK_HOURS_A_DAY = 12
_SATURDAY = 5


@dataclass(frozen=True)
class Product:
    """One contract delivers 1 MW in each of `hours`, from `first_day` to `last_day` inclusive."""

    name: str
    is_peak: bool
    first_day: date
    last_day: date

    @staticmethod
    def parse(name: str) -> "Product":
        """Read a name such as `BL-M-2027-10`. Raises UsageError for any other name."""
        if isinstance(name, str) and (product := known_product(name)):
            return product
        raise UsageError(
            f"{quoted(name)} is not a product; expected BL or PL, then a week, month, quarter "
            "or year, as in BL-W-2027-14, BL-M-2027-05, PL-Q-2027-04 or PL-Y-2028"
        )

    @property
    def days(self) -> list[date]:
        """The days with delivery. Peak load has Monday to Friday, holidays included."""
        days = periods.days_between(self.first_day, self.last_day)
        return [day for day in days if not self.is_peak or day.weekday() < _SATURDAY]

    @property
    def hours(self) -> int:
        """How many hours one contract delivers. A clock change counts for baseload."""
        return sum(daily_hours(self).values())

    def mwh(self, contracts: int) -> Decimal:
        """Give the energy of so many contracts. Raises UsageError unless that is an integer."""
        try:
            return Decimal(Integer().accept(contracts) * self.hours)
        except ValueError as cause:
            raise UsageError(f"contracts: {cause}") from None


@lru_cache(maxsize=1024)
def daily_hours(product: Product) -> Mapping[date, int]:
    """Count the hours that one contract delivers on each of a product's days."""
    if product.is_peak:
        return dict.fromkeys(product.days, _PEAK_HOURS_A_DAY)
    return {day: periods.intervals_in(day, periods.Resolution.HOUR) for day in product.days}


@lru_cache(maxsize=1024)
def known_product(name: str | None) -> Product | None:
    """Find the product of that name, or None if there is none."""
    match = _NAME.fullmatch(name or "")
    if match is None:
        return None
    has_number = match["number"] is not None
    needs_number = match["span"] != "Y"
    if has_number != needs_number:
        return None
    try:
        first, last = _first_and_last_day(
            match["span"], int(match["year"]), int(match["number"] or 1)
        )
    except ValueError:
        return None
    return Product(match.group(), match["load"] == "PL", first, last)


def _first_and_last_day(span: str, year: int, number: int) -> tuple[date, date]:
    """Raises ValueError if the year has no week, month or quarter of that number."""
    if span == "W":
        return date.fromisocalendar(year, number, 1), date.fromisocalendar(year, number, 7)
    last_month = number * _MONTHS_IN[span]
    first = date(year, last_month - _MONTHS_IN[span] + 1, 1)
    _, days_in_last_month = calendar.monthrange(year, last_month)
    return first, date(year, last_month, days_in_last_month)
