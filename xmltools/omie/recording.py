"""Writes the trades that a session sees to the history. A failure here never stops trading."""

import logging
import threading
import time
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from xmltools.errors import Error
from xmltools.omie.connection.lookups import complete_trades
from xmltools.omie.connection.session import Session, now
from xmltools.omie.live.fills import Fill
from xmltools.omie.live.history import History, Span, open_history
from xmltools.omie.live.state import State
from xmltools.omie.trading.progress import HOLD
from xmltools.sending.journal import open_journal

_log = logging.getLogger(__name__)

_INTERVAL = 1
_SPAN_INTERVAL = 60
"""How often, in seconds, a session without trades notes that it is still listening."""
_LAST_LOOKUPS = 3
"""How long, in seconds, closing waits for the side and the period of a trade."""


class Recorder:
    """It has a thread of its own, so that the disk never holds up the connection."""

    def __init__(self, session: Session, path: Path, holder: str) -> None:
        self._session, self._holder = session, holder
        self._path: Path | None = path
        """None once it is closed."""
        self._resources = ExitStack()
        self._history: History | None = None
        self._failure = ""
        self._saved: set[Fill] = set()
        self._names: dict[int, str | None] = {}
        self._looked_up: set[int] = set()
        self._span: Span | None = None
        self._sequence, self._saved_at = 0, time.monotonic()
        self._saving, self._asking = threading.RLock(), threading.Lock()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="xmltools-omie-history", daemon=True)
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
            self._history, self._path = None, None

    def trades(self) -> list[Fill]:
        """The session's trades with all that can be learnt of them. They are saved too."""
        self._await_trades()
        with self._asking:
            complete_trades(self._session)
        return self.save()

    def _await_trades(self) -> None:
        """OMIE announces a trade just after its order, whose outcome may have been returned."""
        session = self._session
        if not session.wait(lambda: not session.state.own.awaited, HOLD):
            session.use_state(lambda state: state.own.awaited.clear())

    def _run(self) -> None:
        is_last = False
        while not is_last:
            is_last = self._stopping.wait(_INTERVAL)
            sequence, since = self._session.use_state(lambda s: (s.own.sequence, s.listening_since))
            if sequence != self._sequence or since != self._since or self._is_span_due:
                self._sequence = sequence
                if self._needs_lookup(self.save()):
                    with suppress(Error):
                        self.trades()
            elif since:
                self._span = since, now()

    @property
    def _since(self) -> datetime | None:
        return self._span[0] if self._span else None

    @property
    def _is_span_due(self) -> bool:
        return time.monotonic() - self._saved_at > _SPAN_INTERVAL

    def _needs_lookup(self, fills: Iterable[Fill]) -> bool:
        """Whether a trade lacks its side or period, here and in the history. Each is tried once."""
        new = {fill.trade_id for fill in fills if fill.mwh is None} - self._looked_up
        self._looked_up |= new
        with self._saving, suppress(Error):
            if history := self._history:
                return any(each.mwh is None for key in new for each in history.fills_of(key))
        return False

    def save(self, names: Mapping[int, str] | None = None) -> list[Fill]:
        """Write what is new, and give the session's trades."""
        with self._saving:
            fills, since, moment = self._session.use_state(_snapshot)
            ended = self._span if since != self._since else None
            self._span = (since, moment) if since else None
            try:
                if self._path and not self._history:
                    opening = open_history(self._path, self._holder, self._session.user.agent)
                    self._history = self._resources.enter_context(opening)
                fills = self._with_names(fills)
                new = [fill for fill in fills if fill not in self._saved]
                if self._history and (new or ended or self._is_span_due or names is not None):
                    self._history.save(new, names or {}, filter(None, (ended, self._span)))
                    self._saved, self._saved_at = set(fills), time.monotonic()
            except (Error, OSError) as cause:
                if str(cause) != self._failure:
                    _log.warning("the trades are not being kept: %s", cause)
                self._failure, self._saved_at = str(cause), time.monotonic()
            return fills

    def _with_names(self, fills: list[Fill]) -> list[Fill]:
        unnamed = {fill.order_id for fill in fills if fill.order_id and not fill.client_order_id}
        if new := unnamed - self._names.keys():
            history = self._history
            stored = {key: history.name_of(key) if history else None for key in new}
            journal = {} if all(stored.values()) else self._names_in_journal()
            self._names |= {key: name or journal.get(key) for key, name in stored.items()}
        return [
            replace(fill, client_order_id=self._names[fill.order_id])
            if fill.order_id in unnamed and not fill.client_order_id
            else fill
            for fill in fills
        ]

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


def _snapshot(state: State) -> tuple[list[Fill], datetime | None, datetime]:
    return state.own.fills(), state.listening_since, now()
