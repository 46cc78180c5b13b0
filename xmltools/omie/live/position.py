"""The agent's energy and euros for each unit and quarter-hour."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal

from xmltools import amounts
from xmltools.omie.live.trade_history import TradeHistory
from xmltools.omie.live.trades import Fill
from xmltools.omie.messages.codes import Side
from xmltools.periods import Resolution

_QUARTER = Resolution.QUARTER
_LAST = datetime.max.replace(tzinfo=UTC)


@dataclass(frozen=True)
class UnitQuarter:
    """What one unit traded for one quarter. A trade that cannot be counted leaves no figures."""

    delivery_start: datetime | None
    unit: str | None
    bought_mwh: Decimal | None = None
    sold_mwh: Decimal | None = None
    net_mwh: Decimal | None = None
    """Sold less bought."""
    eur: Decimal | None = None
    """Sales less purchases, before tax and not rounded."""


@dataclass(frozen=True)
class Position:
    """The sums of a history's trades. Cancelled ones do not count."""

    history: TradeHistory

    @property
    def quarters(self) -> list[UnitQuarter]:
        """A row for each quarter and unit with a trade, in that order."""
        groups: dict[tuple[datetime | None, str | None], list[Fill]] = defaultdict(list)
        for fill in self.history.trades:
            if not fill.cancelled:
                for start in _starts(fill):
                    groups[start, fill.unit].append(fill)
        rows = [_summed(start, unit, fills) for (start, unit), fills in groups.items()]
        return sorted(rows, key=lambda row: (row.delivery_start or _LAST, row.unit or ""))

    @property
    def without_unit(self) -> list[int]:
        """The ids of the trades whose unit is not known."""
        return [fill.trade_id for fill in self.history.trades if not (fill.unit or fill.cancelled)]

    @property
    def is_complete(self) -> bool:
        """Whether the history is complete, and every trade is counted for its unit."""
        return self.history.is_complete and not self.without_unit


def _starts(fill: Fill) -> Iterator[datetime | None]:
    """Yield the start of each quarter of the delivery, in UTC, where no hour repeats."""
    start = fill.delivery_start.astimezone(UTC) if fill.delivery_start else None
    yield start
    if start and fill.delivery_end:
        while (start := start + _QUARTER.length) < fill.delivery_end:
            yield start


def _summed(start: datetime | None, unit: str | None, fills: Sequence[Fill]) -> UnitQuarter:
    if any(fill.mwh is None for fill in fills):
        return UnitQuarter(start, unit)
    bought, purchases = _energy_and_value([fill for fill in fills if fill.side is Side.BUY])
    sold, sales = _energy_and_value([fill for fill in fills if fill.side is Side.SELL])
    net = amounts.total((sold, bought.copy_negate()))
    eur = amounts.total((sales, purchases.copy_negate()))
    return UnitQuarter(start, unit, bought, sold, net, eur)


def _energy_and_value(fills: Sequence[Fill]) -> tuple[Decimal, Decimal]:
    # A quantity is power, so an hourly trade has the same MW in each of its quarters.
    power = amounts.total(fill.quantity for fill in fills)
    value = amounts.total(amounts.product(fill.quantity, fill.price) for fill in fills)
    return amounts.product(power, _QUARTER.hours), amounts.product(value, _QUARTER.hours)
