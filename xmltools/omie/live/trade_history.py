"""The trades that any client has seen, kept on disk, since OMIE lists each for a few hours only."""

import sqlite3
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, fields
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

from xmltools import periods
from xmltools.omie.live.trades import Fill
from xmltools.omie.messages.codes import Side
from xmltools.periods import MADRID
from xmltools.stores import database
from xmltools.stores.state_folder import keep_private

Span = tuple[datetime, datetime]

# Each row names its agent, since one user may hold certificates of several.
_FORMAT_1 = """
    CREATE TABLE holders (holder TEXT PRIMARY KEY, agent TEXT NOT NULL, checksum INTEGER);
    CREATE TABLE trades (
        agent TEXT NOT NULL, trade_id TEXT NOT NULL, side TEXT NOT NULL, contract_id TEXT,
        time TEXT, quantity TEXT NOT NULL, price TEXT NOT NULL, unit TEXT, order_id TEXT,
        client_order_id TEXT, cancelled TEXT, zone TEXT, delivery_start TEXT, delivery_end TEXT,
        checksum INTEGER, PRIMARY KEY (agent, trade_id, side)
    );
    CREATE TABLE names (
        agent TEXT NOT NULL, order_id TEXT NOT NULL, client_order_id TEXT NOT NULL,
        checksum INTEGER, PRIMARY KEY (agent, order_id)
    );
    CREATE TABLE listening (
        agent TEXT NOT NULL, since TEXT NOT NULL, until TEXT NOT NULL,
        checksum INTEGER, PRIMARY KEY (agent, since)
    )
"""
_FORMAT_2 = """
    CREATE TABLE lists (
        agent TEXT NOT NULL, since TEXT NOT NULL, checksum INTEGER, PRIMARY KEY (agent, since)
    );
    CREATE TABLE confirmed (
        agent TEXT NOT NULL, trade_id TEXT NOT NULL, checksum INTEGER, PRIMARY KEY (agent, trade_id)
    )
"""
STORE = database.Store(
    "trade history",
    [_FORMAT_1, _FORMAT_2],
    recovery="restore a backup, or rename the file to start a new one; trading does not need it",
)

_COLUMNS = [field.name for field in fields(Fill)]
_PARSERS: dict[str, Callable[[str], object]] = {
    "trade_id": int,
    "contract_id": int,
    "order_id": int,
    "quantity": Decimal,
    "price": Decimal,
    "side": Side,
    "time": datetime.fromisoformat,
    "cancelled": datetime.fromisoformat,
    "delivery_start": datetime.fromisoformat,
    "delivery_end": datetime.fromisoformat,
}
# A client that knows less of a trade must not erase what another has stored.
_SAVE_TRADE = f"""
    INSERT INTO trades (agent, {", ".join(_COLUMNS)}) VALUES (?{", ?" * len(_COLUMNS)})
    ON CONFLICT (agent, trade_id, side) DO UPDATE
    SET {", ".join(f"{name} = coalesce(excluded.{name}, {name})" for name in _COLUMNS)}
"""
_TRADING_OPENS = time(15)
"""In Madrid, on the day before delivery."""
_GATE = timedelta(hours=1)
"""No contract closes longer than this before its delivery."""


@dataclass(frozen=True)
class TradeHistory:
    """The stored trades of some delivery days."""

    trades: tuple[Fill, ...]
    gaps: tuple[tuple[datetime, datetime], ...]
    """The start and end of each span in which no client was listening, so trades may be missing."""
    unconfirmed: tuple[int, ...] = ()
    """The ids of delivered trades that OMIE has not reported since their contract closed."""
    is_current: bool = False
    """Whether OMIE was asked just now, by this client or by the one that holds the certificate."""

    @property
    def is_complete(self) -> bool:
        """Whether every trade is here, with its energy and value, and none is in doubt."""
        has_blanks = any(fill.mwh is None for fill in self.trades)
        return self.is_current and not (self.gaps or self.unconfirmed or has_blanks)


class TradeStore:
    """One agent's part of the file."""

    def __init__(self, connection: sqlite3.Connection, path: Path, agent: str) -> None:
        self._db = connection
        self._path = path
        self._agent = agent

    def save(
        self,
        fills: Iterable[Fill],
        names: Mapping[int, str],
        spans: Iterable[Span],
        confirmed: Iterable[int] = (),
        listed_from: datetime | None = None,
    ) -> None:
        """Add trades, the `client_order_id` of each order id, and spans of listening.

        `confirmed` are the ids of trades that OMIE reported after their contract closed. With
        `listed_from`, every trade until then is here, in the contracts that were still open.
        """
        agent = self._agent
        names = dict(names)
        with STORE.using(self._path), self._db as db:
            for fill in fills:
                if fill.order_id and fill.client_order_id:
                    names[fill.order_id] = fill.client_order_id
                values = {name: _text(getattr(fill, name)) for name in _COLUMNS}
                # The side is part of the key, so it cannot be NULL.
                values["side"] = str(fill.side or "")
                db.execute(_SAVE_TRADE, (agent, *values.values()))
            db.executemany(
                "REPLACE INTO names (agent, order_id, client_order_id) VALUES (?, ?, ?)",
                [(agent, str(order_id), name) for order_id, name in names.items()],
            )
            for since, until in spans:
                insert = "REPLACE INTO listening (agent, since, until) VALUES (?, ?, ?)"
                db.execute(insert, (agent, _text(since), _text(until)))
            db.executemany(
                "REPLACE INTO confirmed (agent, trade_id) VALUES (?, ?)",
                [(agent, str(trade_id)) for trade_id in confirmed],
            )
            if listed_from:
                insert = "REPLACE INTO lists (agent, since) VALUES (?, ?)"
                db.execute(insert, (agent, _text(listed_from)))

    def name_of(self, order_id: int) -> str | None:
        """Find the `client_order_id` of an order that an earlier client saw trade or left open."""
        rows = self._select("client_order_id FROM names", "order_id = ?", str(order_id))
        return str(rows[0][0]) if rows else None

    def fills_of(self, trade_id: int) -> list[Fill]:
        """Read the stored sides of one trade."""
        return self._fills("trade_id = ?", str(trade_id))

    def of_days(self, first: date, last: date | None, now: datetime) -> TradeHistory:
        """Read the trades by their day of delivery in Madrid, or else by the time of the trade."""
        start = periods.day_start(first, MADRID)
        end = periods.day_start(last + timedelta(days=1), MADRID) if last else None
        opens = datetime.combine(first - timedelta(days=1), _TRADING_OPENS, MADRID).astimezone(UTC)
        # A trade whose delivery is not known may be for any day that was on sale.
        where = (
            "(delivery_start >= ? OR delivery_start IS NULL AND coalesce(time, '9') >= ?)"
            " AND coalesce(delivery_start, time, '') < ?"
        )
        # The spans are read first, so that one saved meanwhile vouches for no trade that we lack.
        gaps = tuple(self._gaps(self._known_until(opens, start), min(end or now, now)))
        confirmed = {int(row[0]) for row in self._select("trade_id FROM confirmed", "1")}
        fills = self._fills(where, _text(start), _text(opens), _text(end) or "9")
        delivered = {
            fill.trade_id
            for fill in fills
            if fill.delivery_start and fill.delivery_start <= now and not fill.cancelled
        }
        return TradeHistory(tuple(fills), gaps, tuple(sorted(delivered - confirmed)))

    def _known_until(self, opens: datetime, first_delivery: datetime) -> datetime:
        # A list from before the first contract closed makes up for any earlier gap.
        first_close = first_delivery.astimezone(UTC) - _GATE
        (latest,) = self._select("max(since) FROM lists", "since <= ?", _text(first_close))[0]
        return max(opens, datetime.fromisoformat(latest)) if latest else opens

    def _gaps(self, start: datetime, end: datetime) -> Iterator[Span]:
        rows = self._select("since, until FROM listening", "until > ?", _text(start))
        spans = [(datetime.fromisoformat(row[0]), datetime.fromisoformat(row[1])) for row in rows]
        for since, until in sorted(spans):
            if start < min(since, end):
                yield start, min(since, end)
            start = max(start, until)
        if start < end:
            yield start, end

    def _fills(self, where: str, *values: str | None) -> list[Fill]:
        fills = []
        for row in self._select("* FROM trades", where, *values):
            cells: dict[str, Any] = {
                name: _PARSERS.get(name, str)(row[name]) if row[name] else None for name in _COLUMNS
            }
            fills.append(Fill(**cells))
        with_side = {fill.trade_id for fill in fills if fill.side}
        kept = (fill for fill in fills if fill.side or fill.trade_id not in with_side)
        return sorted(kept, key=lambda fill: (fill.trade_id, fill.side or ""))

    def _select(self, what: str, where: str, *values: str | None) -> list[sqlite3.Row]:
        query = f"SELECT {what} WHERE agent = ? AND {where}"
        with STORE.using(self._path):
            return self._db.execute(query, (self._agent, *values)).fetchall()


@contextmanager
def open_history(path: Path, holder: str, agent: str | None = None) -> Iterator[TradeStore]:
    """Open the agent's trades to write, or else those of the holder's last login to read."""
    with ExitStack() as stack:
        if agent is None:
            db = stack.enter_context(STORE.opened(path, read_only=True))
            row = db.execute("SELECT agent FROM holders WHERE holder = ?", [holder]).fetchone()
            agent = str(row[0]) if row else ""
        else:
            keep_private(path.parent)
            with database.locked(path.with_suffix(".lock"), f"{path} is in use", 10):
                db = stack.enter_context(STORE.opened(path))
            with db:
                db.execute("REPLACE INTO holders (holder, agent) VALUES (?, ?)", (holder, agent))
        # Now for the file itself, which may be new.
        keep_private(path.parent, create=False)
        yield TradeStore(db, path, agent)


def _text(value: object) -> str | None:
    """Convert a value to text. Times are in UTC and of one length, so that they sort."""
    if isinstance(value, datetime):
        return value.astimezone(UTC).isoformat(timespec="microseconds")
    return None if value is None else str(value)
