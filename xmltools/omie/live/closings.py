"""Which trades are final. No broadcast tells of a cancelled one, so OMIE must be asked."""

from collections.abc import Iterable
from datetime import datetime

from xmltools.omie.messages.codes import ContractState
from xmltools.omie.messages.market import Contract, Trade


class Closings:
    """A trade is confirmed once `MyTrades` has reported it after its contract closed."""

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
            close = min(filter(None, (close, self._closes.get(key), now)))
        if close:
            self._closes[key] = close

    def note_report(self, trade_ids: Iterable[int], asked: datetime) -> None:
        """Take the trades of a `MyTrades` that was asked for at that time."""
        self._reported.update(dict.fromkeys(trade_ids, asked))

    def is_confirmed(self, trade: Trade) -> bool:
        """Tell whether we know what became of the trade."""
        close, reported = self._close_of(trade), self._reported.get(trade.trade_id)
        return bool(close and reported and close <= reported)

    def is_report_due(self, trades: Iterable[Trade], now: datetime) -> bool:
        """Tell whether the contract of one of these trades has closed since the last report."""
        closes = filter(None, map(self._close_of, trades))
        return any(close <= now and (not self.asked or self.asked < close) for close in closes)

    def _close_of(self, trade: Trade) -> datetime | None:
        return self._closes.get(trade.contract_id or 0)

    def forget(self, before: datetime) -> None:
        """Drop what is older, so that memory does not grow."""
        self._closes = {key: time for key, time in self._closes.items() if time >= before}
        self._reported = {key: time for key, time in self._reported.items() if time >= before}
