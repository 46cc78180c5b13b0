"""What `sync` remembers: the cursors, when it polled, and every file that is owed. No sockets."""

import sqlite3
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Literal

from xmltools import database, periods
from xmltools.errors import UsageError

FILE_NAME = ".xmltools-sync.sqlite"
FORMATS = (
    """
    CREATE TABLE IF NOT EXISTS facts (name TEXT PRIMARY KEY, value TEXT NOT NULL);
    CREATE TABLE IF NOT EXISTS items (
        feed TEXT NOT NULL,
        name TEXT NOT NULL,
        source TEXT,
        subject TEXT NOT NULL,
        version INTEGER,
        published TEXT,
        state TEXT NOT NULL,
        attempts INTEGER NOT NULL DEFAULT 0,
        error TEXT,
        was_fetched INTEGER NOT NULL DEFAULT 0,
        PRIMARY KEY (feed, name)
    );
    CREATE INDEX IF NOT EXISTS by_state ON items (state)
    """,
)
STORE = database.Store(
    "sync database",
    FORMATS,
    recovery="restore a backup, or rename the file and run sync with --since",
)

Feed = Literal["results", "billing"]
FEEDS: tuple[Feed, ...] = ("results", "billing")

DEFAULT_PERIOD = 120
# The server looks back 28 hours from a stale cursor. An hour is kept in hand for its clock.
_LONG_PAUSE = timedelta(hours=27)
# A gap may hide a new version of an earlier session. A zero cursor looks back this far at most.
_LOOK_BACK = timedelta(days=7)


@dataclass(frozen=True)
class Item:
    """A file, or a whole day that is to be looked through."""

    feed: Feed
    name: str
    source: str | None
    """The file's pattern or scope. None for a day."""
    subject: str
    """The day, or a billing document's own name."""
    version: int | None = None
    published: str | None = None
    state: str = "owed"
    """`owed`, `done` or `superseded`. A name that is published anew is owed anew."""
    attempts: int = 0
    error: str | None = None
    was_fetched: bool = False


class SyncStore:
    """Each public method is one transaction."""

    def __init__(self, connection: sqlite3.Connection, clock: Callable[[], datetime]) -> None:
        self._db, self._clock = connection, clock

    def _get(self, name: str) -> str | None:
        row = self._db.execute("SELECT value FROM facts WHERE name = ?", (name,)).fetchone()
        return row and row[0]  # type: ignore[no-any-return]

    def _set(self, name: str, value: object) -> None:
        self._db.execute("REPLACE INTO facts VALUES (?, ?)", (name, str(value)))

    def time(self, name: Literal["poll", "success"] | Feed) -> datetime | None:
        """Of the last attempt to poll, the last whole round, or a feed's last answer."""
        text = self._get(f"{name} time")
        return datetime.fromisoformat(text) if text else None

    def stamp(self, name: Literal["poll", "success"]) -> None:
        with self._db:
            self._set(f"{name} time", self._clock())

    def bind(self, name: str, value: str) -> None:
        """A cursor means nothing on another server, or for another agent."""
        if (known := self._get(name)) not in (None, value):
            raise UsageError(
                f"this folder belongs to the {name} {known}, not to {value}; name another"
            )
        if known is None:
            with self._db:
                self._set(name, value)

    @property
    def period(self) -> int:
        return int(self._get("period") or DEFAULT_PERIOD)

    def set_period(self, seconds: int) -> None:
        with self._db:
            self._set("period", seconds)

    def wait(self) -> float:
        """The seconds until the next poll is allowed."""
        last, now = self.time("poll"), self._clock()
        if last and last > now:  # The clock was set back, so one whole period is waited out.
            self.stamp("poll")
            return self.period
        return max(0, self.period - (now - last).total_seconds()) if last else 0

    def start(self, since: date | None) -> None:
        """From now on nothing may be missed, nor anything since that day."""
        if since and since > self.today():
            raise UsageError(f"--since {since} is in the future")
        with self._db:
            for feed in FEEDS:
                if self.time(feed) is None:
                    self._set(f"{feed} time", self._clock())
            filled = self._get("since")
            if since and (filled is None or since.isoformat() < filled):
                last = date.fromisoformat(filled) if filled else self.today()
                for feed in FEEDS:
                    self._owe_days(feed, since, last)
                self._set("since", since)

    def cursor(self, feed: Feed) -> int:
        return int(self._get(f"{feed} cursor") or 0)

    def announce(self, feed: Feed, cursor: int, items: list[Item], *, is_full: bool) -> date | None:
        """The cursor moves together with what it owes, so that no crash can come between them.

        If anything may have gone unannounced, it gives the first of the days to look through.
        """
        now = self._clock()
        last, first = self.time(feed) or now, None
        with self._db:
            self._owe(items)
            if is_full or now - last > _LONG_PAUSE or cursor < self.cursor(feed):
                sessions = [date.fromisoformat(item.subject) for item in items if feed == "results"]
                first = min([last.astimezone(periods.MADRID).date(), *sessions]) - _LOOK_BACK
                self._owe_days(feed, first, self.today())
            self._set(f"{feed} cursor", cursor)
            self._set(f"{feed} time", now)
        return first

    def today(self) -> date:
        return self._clock().astimezone(periods.MADRID).date()

    def _owe_days(self, feed: Feed, first: date, last: date) -> None:
        self._owe(
            Item(feed, f"all of {day}", None, str(day)) for day in periods.days_between(first, last)
        )

    def _owe(self, items: Iterable[Item]) -> None:
        for item in items:
            self._db.execute(
                """
                INSERT INTO items (feed, name, source, subject, version, published, state)
                VALUES (:feed, :name, :source, :subject, :version, :published, :state)
                ON CONFLICT DO UPDATE SET
                    source = CASE WHEN state = 'done' THEN source ELSE :source END,
                    state = CASE
                        WHEN :version IS NULL AND coalesce(published, '') < :published THEN 'owed'
                        ELSE state END,
                    version = coalesce(:version, version),
                    published = max(
                        coalesce(published, :published), coalesce(:published, published)
                    )
                """,
                vars(item),
            )

    def owed(self) -> list[Item]:
        """What has failed least comes first, so that one bad file holds up no other."""
        query = """
            SELECT * FROM items WHERE state = 'owed'
            ORDER BY attempts, source IS NULL, rowid
        """
        return [Item(**row) for row in self._db.execute(query)]

    def has(self, feed: Feed, name: str) -> bool:
        query = "SELECT 1 FROM items WHERE feed = ? AND name = ? AND state = 'done'"
        return self._db.execute(query, (feed, name)).fetchone() is not None

    def count(self, state: str) -> int:
        return int(
            self._db.execute("SELECT count(*) FROM items WHERE state = ?", (state,)).fetchone()[0]
        )

    def owe(self, items: Iterable[Item]) -> None:
        with self._db:
            self._owe(items)

    def settle(self, item: Item, state: Literal["done", "superseded"] = "done") -> None:
        key = (item.feed, item.name)
        with self._db:
            if item.source is None:
                self._db.execute("DELETE FROM items WHERE feed = ? AND name = ?", key)
            else:
                self._owe([item])
                update = """
                    UPDATE items SET state = ?, error = NULL, was_fetched = 1
                    WHERE feed = ? AND name = ?
                """
                self._db.execute(update, (state, *key))

    def fail(self, item: Item, error: str) -> None:
        update = "UPDATE items SET attempts = attempts + 1, error = ? WHERE feed = ? AND name = ?"
        with self._db:
            self._db.execute(update, (error, item.feed, item.name))
