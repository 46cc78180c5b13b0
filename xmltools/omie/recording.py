"""Writes the trades that a session sees to the history. A failure here never stops trading."""

import logging
import threading
import time
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from xmltools.errors import Error
from xmltools.net.failures import Backoff
from xmltools.omie.connection.lock import pending_requests, remove_request
from xmltools.omie.connection.lookups import complete_trades, is_report_due
from xmltools.omie.connection.session import Session
from xmltools.omie.live.state import LiveState
from xmltools.omie.live.trade_history import Span, TradeStore, open_history
from xmltools.omie.live.trades import Fill
from xmltools.omie.trading.progress import HOLD
from xmltools.stores.journal import open_journal

_log = logging.getLogger(__name__)

_INTERVAL = 1
"""How often, in seconds, the thread looks for new trades and for requests to update."""
_FIRST_RETRY = 2
"""The seconds before a report that OMIE refused is asked for again."""
_SPAN_INTERVAL = 60
"""How often, in seconds, a session without trades notes that it is still listening."""
_LAST_LOOKUPS = 3
"""How long, in seconds, closing waits for the side and the period of a trade."""


@dataclass(frozen=True)
class _Snapshot:
    """What a session knows of the trades at one moment."""

    fills: list[Fill]
    confirmed: set[int]
    span: Span | None
    listed_from: datetime | None

    @classmethod
    def of(cls, state: LiveState) -> "_Snapshot":
        trades = state.own.trades()
        confirmed = {trade.trade_id for trade in trades if state.closings.is_confirmed(trade)}
        return cls(state.own.fills(), confirmed, _span_of(state), state.listed_from)


def _span_of(state: LiveState) -> Span | None:
    since = state.listening_since
    return (since, max(since, state.listening_until)) if since else None


class Recorder:
    """Saves the trades on a thread of its own, so that the disk never delays the connection."""

    def __init__(self, session: Session, path: Path, holder: str) -> None:
        self._session = session
        self._holder = holder
        self._path: Path | None = path
        """None once it is closed."""
        self._resources = ExitStack()
        self._history: TradeStore | None = None
        self._failure = ""
        self._saved: set[Fill] = set()
        self._confirmed: set[int] = set()
        self._requests: set[Path] = set()
        self._backoff = Backoff(first=_FIRST_RETRY, longest=60)
        self._ask_after = 0.0
        self._names: dict[int, str | None] = {}
        self._looked_up: set[int] = set()
        self._span: Span | None = None
        self._sequence = 0
        self._saved_at = time.monotonic()
        self._saving = threading.RLock()
        self._asking = threading.Lock()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="xmltools-omie-history", daemon=True)

    def start(self) -> None:
        """Start saving. Call it once the session is open."""
        self._thread.start()

    def close(self) -> None:
        """Save for the last time. Call it while the session is still open."""
        self._await_trades()
        self._stopping.set()
        self._thread.join(_LAST_LOOKUPS)
        orders = self._session.use_state(lambda state: state.own.open_orders())
        with self._saving:
            # These may trade when no client knows their names any more.
            self.save({o.order_id: o.client_order_id for o in orders if o.client_order_id})
            self._resources.close()
            self._history = None
            self._path = None

    def trades(self, *, ask_again: bool = False) -> list[Fill]:
        """Ask for what the session's trades lack, save them, and return them."""
        self._await_trades()
        with self._asking:
            complete_trades(self._session, ask_again=ask_again)
        return self.save()

    def update(self) -> bool:
        """Ask OMIE, and bring the history up to date. Return False if it is still behind."""
        session = self._session
        session.load(session.state.orders, session.state.trades)
        self.trades(ask_again=True)
        with self._saving:
            self.save({})
            return not (self._failure or session.is_offline)

    def _await_trades(self) -> None:
        # OMIE announces a trade just after its order, whose outcome may have been returned.
        session = self._session
        if not session.wait(lambda: not session.state.own.awaited, HOLD):
            session.use_state(lambda state: state.own.awaited.clear())

    def _run(self) -> None:
        is_last = False
        while not is_last:
            is_last = self._stopping.wait(_INTERVAL)
            self._save_news()
            if not (is_last or self._session.is_offline):
                self._answer_requests()
                self._ask_about_closed_contracts()

    def _save_news(self) -> None:
        with self._saving:
            sequence, span = self._session.use_state(
                lambda state: (state.own.sequence, _span_of(state))
            )
            if sequence == self._sequence and self._is_same_span(span) and not self._is_span_due:
                self._span = span
                return
        self._sequence = sequence
        if self._needs_lookup(self.save()):
            with suppress(Error):
                self.trades()

    def _answer_requests(self) -> None:
        """Try each request once. One that stays tells its process that OMIE was not asked."""
        pending = pending_requests(self._session.lock_path)
        new = pending - self._requests
        self._requests = pending
        with suppress(Error):
            if new and self.update():
                for request in new:
                    remove_request(request)

    def _ask_about_closed_contracts(self) -> None:
        if time.monotonic() < self._ask_after or not is_report_due(self._session):
            return
        try:
            self.trades()
        except Error as failure:
            self._ask_after = time.monotonic() + self._backoff.next()
            _log.info("it is not yet known whether OMIE cancelled a trade: %s", failure)
        else:
            self._backoff.reset()

    def _is_same_span(self, span: Span | None) -> bool:
        if span is None or self._span is None:
            return span == self._span
        return span[0] == self._span[0]

    @property
    def _is_span_due(self) -> bool:
        return time.monotonic() - self._saved_at > _SPAN_INTERVAL

    def _needs_lookup(self, fills: Iterable[Fill]) -> bool:
        """Tell whether a new trade lacks its side or period, both here and in the history."""
        new = {fill.trade_id for fill in fills if fill.mwh is None} - self._looked_up
        self._looked_up |= new
        with self._saving, suppress(Error):
            if history := self._history:
                return any(each.mwh is None for key in new for each in history.fills_of(key))
        return False

    def save(self, names: Mapping[int, str] | None = None) -> list[Fill]:
        """Write what is new, and return the session's trades."""
        with self._saving:
            snapshot = self._session.use_state(_Snapshot.of)
            ended = None if self._is_same_span(snapshot.span) else self._span
            fills = snapshot.fills
            self._span = snapshot.span
            try:
                if self._path and not self._history:
                    opening = open_history(self._path, self._holder, self._session.user.agent)
                    self._history = self._resources.enter_context(opening)
                fills = self._with_names(fills)
                new = [fill for fill in fills if fill not in self._saved]
                confirmed = snapshot.confirmed - self._confirmed
                has_news = new or confirmed or ended or self._is_span_due or names is not None
                if self._history and has_news:
                    spans = [span for span in (ended, self._span) if span]
                    self._history.save(new, names or {}, spans, confirmed, snapshot.listed_from)
                    self._saved = set(fills)
                    self._confirmed = snapshot.confirmed
                    self._failure = ""
                    self._saved_at = time.monotonic()
            except (Error, OSError) as cause:
                if str(cause) != self._failure:
                    _log.warning("the trades are not being saved: %s", cause)
                self._failure = str(cause)
                self._saved_at = time.monotonic()
            return fills

    def _with_names(self, fills: list[Fill]) -> list[Fill]:
        """Add each missing `client_order_id` that the history or the journal has."""
        unnamed = {fill.order_id for fill in fills if fill.order_id and not fill.client_order_id}
        self._look_up_names(unnamed - self._names.keys())
        named = []
        for fill in fills:
            if fill.order_id and not fill.client_order_id:
                fill = replace(fill, client_order_id=self._names[fill.order_id])
            named.append(fill)
        return named

    def _look_up_names(self, order_ids: set[int]) -> None:
        history = self._history
        stored = {key: history.name_of(key) if history else None for key in order_ids}
        in_journal = {} if all(stored.values()) else self._names_in_journal()
        for order_id, name in stored.items():
            self._names[order_id] = name or in_journal.get(order_id)

    def _names_in_journal(self) -> dict[int, str]:
        try:
            with open_journal(self._session.journal, read_only=True) as journal:
                entries = journal.entries()
        except Error as cause:
            _log.warning("some trades lack their client_order_id: %s", cause)
            return {}
        return {
            e.answer.get("order_id") or 0: e.reference
            for e in entries
            if isinstance(e.answer, dict)
        }
