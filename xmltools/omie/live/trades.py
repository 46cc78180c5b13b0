"""The agent's side of each trade, with its energy and value, and whether the trade is final."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal

from xmltools import amounts
from xmltools.omie.messages.codes import ContractState, Side
from xmltools.omie.messages.market import Contract, Trade


@dataclass(frozen=True)
class Fill:
    """The agent's side of a trade, in MW and EUR/MWh. What OMIE has not told is None."""

    trade_id: int
    contract_id: int | None
    time: datetime | None
    quantity: Decimal
    price: Decimal
    side: Side | None = None
    unit: str | None = None
    order_id: int | None = None
    client_order_id: str | None = None
    cancelled: datetime | None = None
    zone: str | None = None
    delivery_start: datetime | None = None
    delivery_end: datetime | None = None

    @property
    def mwh(self) -> Decimal | None:
        """The energy: positive for a sale, negative for a purchase, and 0 if it was cancelled."""
        if self.cancelled:
            return Decimal(0)
        if not (self.side and self.delivery_start and self.delivery_end):
            return None
        quarters, rest = divmod(self.delivery_end - self.delivery_start, timedelta(minutes=15))
        if rest:
            return None
        sign = 1 if self.side is Side.SELL else -1
        return amounts.product(sign, self.quantity, quarters, Decimal("0.25"))

    @property
    def eur(self) -> Decimal | None:
        """The value before tax, not rounded. It is positive if the agent receives it."""
        mwh = self.mwh
        return None if mwh is None else amounts.product(mwh, self.price)


class Closings:
    """Knows which trades are final. No broadcast tells of a cancelled one, so OMIE must be asked.

    A trade is confirmed once `MyTrades` has reported it after its contract closed.
    """

    def __init__(self) -> None:
        self._closes: dict[int, datetime] = {}
        self._reported: dict[int, datetime] = {}
        self.asked: datetime | None = None
        """When all zones were last asked for their report."""

    def note_contract(self, contract: Contract, now: datetime) -> None:
        """Take the time at which it closes, or has closed."""
        key = contract.contract_id
        close = contract.trading_end or self._closes.get(key) or contract.delivery_start
        if contract.state == ContractState.FINISHED:
            close = min(time for time in (close, self._closes.get(key), now) if time)
        if close:
            self._closes[key] = close

    def note_report(self, trade_ids: Iterable[int], asked: datetime) -> None:
        """Take the trades of a `MyTrades` that was asked for at that time."""
        self._reported.update(dict.fromkeys(trade_ids, asked))

    def is_confirmed(self, trade: Trade) -> bool:
        """Tell whether we know what became of the trade."""
        close = self._close_of(trade)
        reported = self._reported.get(trade.trade_id)
        return bool(close and reported and close <= reported)

    def is_report_due(self, trades: Iterable[Trade], now: datetime) -> bool:
        """Tell whether the contract of one of these trades has closed since the last report."""
        for trade in trades:
            close = self._close_of(trade)
            if close and close <= now and (self.asked is None or self.asked < close):
                return True
        return False

    def _close_of(self, trade: Trade) -> datetime | None:
        return self._closes.get(trade.contract_id or 0)

    def forget(self, before: datetime) -> None:
        """Drop what is older, so that memory does not grow."""
        self._closes = {key: time for key, time in self._closes.items() if time >= before}
        self._reported = {key: time for key, time in self._reported.items() if time >= before}
