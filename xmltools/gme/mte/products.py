"""What a product's name says about its delivery."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from functools import lru_cache

from xmltools import periods
from xmltools.errors import UsageError
from xmltools.wording import quoted
from xmltools.xml.values import Integer

_NAME = re.compile(r"(BL|PL)-(?:([WMQ])-(20[0-9]{2})-([0-9]{2})|Y-(20[0-9]{2}))")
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
        """The product of a name such as `BL-M-2027-10`. Raises UsageError for any other name."""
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
        """The energy of so many contracts. Raises UsageError unless that is a whole number."""
        try:
            return Decimal(Integer().accept(contracts) * self.hours)
        except ValueError as cause:
            raise UsageError(f"contracts: {cause}") from None


@lru_cache(maxsize=1024)
def daily_hours(product: Product) -> Mapping[date, int]:
    """How many hours one contract delivers on each of a product's days."""
    if product.is_peak:
        return dict.fromkeys(product.days, _PEAK_HOURS_A_DAY)
    return {day: periods.intervals_in(day, periods.Resolution.HOUR) for day in product.days}


@lru_cache(maxsize=1024)
def known_product(name: str | None) -> Product | None:
    """The product of that name, or None if there is none."""
    match = _NAME.fullmatch(name or "")
    if match is None:
        return None
    year, number = int(match[3] or match[5]), int(match[4] or 1)
    try:
        if match[2] == "W":
            first = date.fromisocalendar(year, number, 1)
            after = first + timedelta(days=7)
        else:
            length = {"M": 1, "Q": 3}.get(match[2], 12)
            first = date(year, (number - 1) * length + 1, 1)
            after = date(year + number * length // 12, number * length % 12 + 1, 1)
    except ValueError:
        return None
    return Product(match[0], match[1] == "PL", first, after - timedelta(days=1))
