"""What `sync` remembers: the cursors, when it polled, and every file that is owed. No sockets.

The server announces only what it published in the last 28 hours. If a feed was not answered for
longer than that, files went unannounced, and each day of the gap is owed as a whole. The local
clock may be wrong, so a gap is also measured by the server's own times of publication.

A poll announces only the file types that it names, and the cursor passes the others. So a type
that the server stops listing has a gap of its own, which is searched when it is listed again.
"""

import json
import sqlite3
from collections.abc import Callable, Collection, Iterable
from dataclasses import asdict, dataclass, fields, replace
from datetime import date, datetime, timedelta
from typing import Literal, get_args

from xmltools import periods
from xmltools.errors import UsageError
from xmltools.mibgas.downloads import saving
from xmltools.stores import database

FILE_NAME = ".xmltools-sync.sqlite"
_FORMATS = (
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
    """
    INSERT INTO facts SELECT 'billing since', value FROM facts WHERE name = 'since';
    UPDATE facts SET name = 'results since' WHERE name = 'since';
    ALTER TABLE facts ADD COLUMN checksum INTEGER;
    ALTER TABLE items ADD COLUMN is_denied INTEGER NOT NULL DEFAULT 0;
    UPDATE items SET is_denied = error IS NOT NULL;
    ALTER TABLE items ADD COLUMN digest TEXT;
    ALTER TABLE items ADD COLUMN is_optional INTEGER NOT NULL DEFAULT 0;
    ALTER TABLE items ADD COLUMN checksum INTEGER
    """,
)

Feed = Literal["results", "billing", "remit"]
FEEDS: tuple[Feed, ...] = ("results", "billing", "remit")
ItemState = Literal["owed", "awaited", "done", "superseded", "absent"]

MIN_PERIOD = 120
"""The seconds between two polls that the guide asks for (section 5.3)."""
LONG_PAUSE = timedelta(hours=27)
"""The server's 28 hours, less the error that we allow between its clock and ours."""
_CLOCK_ERROR = timedelta(hours=1)
# A file may be published some days after its session. A zero cursor looks back this far at most.
_LOOK_BACK = timedelta(days=7)
_RETIRED_AFTER = timedelta(days=7)


@dataclass(frozen=True)
class Item:
    """A file, or a whole day whose files are still to be found."""

    feed: Feed
    name: str
    source: str | None
    """The file's pattern, its scope, or the number of its REMIT submission. None for a day."""
    subject: str
    """The day, or a billing document's own name."""
    version: int | None = None
    """For a REMIT receipt, its own number."""
    published: str | None = None
    state: ItemState = "owed"
    """`awaited` is a receipt that ACER has not sent yet, and `absent` an optional format."""
    attempts: int = 0
    error: str | None = None
    was_fetched: bool = False
    is_denied: bool = False
    """Whether the last attempt failed because the server said that there is no such file."""
    digest: str | None = None
    """Of the content that was saved last."""
    is_optional: bool = False
    """The server did not say whether the document exists in this format."""

    def is_later_than(self, known: "Item") -> bool:
        """Tell whether the file has been published again since `known`, under the same name."""
        if self.version is not None and self.version > (known.version or 0):
            return True
        if self.version is not None and known.published is None:
            return False
        return (self.published or "") > (known.published or "")


@dataclass(frozen=True)
class UnlistedType:
    """A file type that the server has listed, and no longer does."""

    pattern: str
    is_retired: bool
    """It has been missing for so long that no files of it are expected."""


_NAMES = [field.name for field in fields(Item)]
_SELECT = f"SELECT {', '.join(_NAMES)} FROM items"
_UPSERT = f"""
    INSERT INTO items ({", ".join(_NAMES)}) VALUES (:{", :".join(_NAMES)})
    ON CONFLICT (feed, name) DO UPDATE SET {", ".join(f"{name} = :{name}" for name in _NAMES[2:])}
"""


class SyncStore:
    """Each public method that writes is one transaction."""

    def __init__(self, connection: sqlite3.Connection, clock: Callable[[], datetime]) -> None:
        self._db = connection
        self._clock = clock

    def _get(self, name: str) -> str | None:
        row = self._db.execute("SELECT value FROM facts WHERE name = ?", (name,)).fetchone()
        if row is None:
            return None
        return row[0] or None

    def _date(self, name: str) -> date | None:
        text = self._get(name)
        return date.fromisoformat(text) if text else None

    def _set(self, name: str, value: object) -> None:
        text = "" if value is None else str(value)
        self._db.execute("REPLACE INTO facts (name, value) VALUES (?, ?)", (name, text))

    def time(self, name: str) -> datetime | None:
        """Give the time of the last `poll`, `success` or `error`, or of a feed's last answer."""
        text = self._get(f"{name} time")
        return datetime.fromisoformat(text) if text else None

    def stamp(self, name: Literal["poll", "success"]) -> None:
        """Record that this has happened now."""
        with self._db:
            self._set(f"{name} time", self._clock())

    @property
    def error(self) -> str | None:
        """Why the last round failed."""
        return self._get("error")

    def set_error(self, error: str | None) -> None:
        """Record why a round failed. None says that it ended without an error."""
        with self._db:
            self._set("error", error)
            self._set("error time", self._clock() if error else None)

    def bind(self, name: str, value: str) -> None:
        """Tie the folder to one server or agent, since a cursor means nothing for another."""
        known = self._get(name)
        if known is not None and known != value:
            raise UsageError(
                f"this folder belongs to the {name} {known}, not to {value}; name another"
            )
        if known is None:
            with self._db:
                self._set(name, value)

    @property
    def period(self) -> int:
        """The seconds between two polls."""
        return int(self._get("period") or MIN_PERIOD)

    def set_period(self, seconds: int) -> None:
        """Keep the period, so that the next run can wait without asking the server."""
        with self._db:
            self._set("period", seconds)

    def wait(self) -> float:
        """Give the seconds until the next poll is allowed."""
        last = self.time("poll")
        now = self._clock()
        if last is None:
            return 0
        if last > now:  # The clock was set back, so we wait one whole period.
            self.stamp("poll")
            return self.period
        return max(0, self.period - (now - last).total_seconds())

    def start(self, feeds: Iterable[Feed], since: date | None, begun: datetime | None) -> None:
        """Owe all that is published after `begun` (or now), and each day from `since` on."""
        if since and since > self.today():
            raise UsageError(f"--since {since} is in the future")
        with self._db:
            for feed in feeds:
                if self.time(feed) is None:
                    self._set(f"{feed} time", begun or self._clock())
                filled_since = self._date(f"{feed} since")
                if since and (filled_since is None or since < filled_since):
                    self._owe_days(feed, since, filled_since)
                    self._set(f"{feed} since", since)
            # Earlier releases saved an empty attachment as the file.
            query = "UPDATE items SET state = 'owed' WHERE state = 'done' AND digest = ?"
            self._db.execute(query, (saving.digest(b""),))

    def record_types(self, listed: Collection[str]) -> date | None:
        """Record the file types that the next poll names.

        If the last poll lacked one of them, it gives the first of the days that are now owed.
        """
        stored = self._get("file types")
        known = set(json.loads(stored)) if stored else self.sources("results") | set(listed)
        missed_from = []
        with self._db:
            for pattern in known - set(listed):
                if self.time(f"{pattern} unlisted") is None:
                    self._set(f"{pattern} unlisted time", self._clock())
                    self._set(
                        f"{pattern} missed since", self._last_answered("results") - _LOOK_BACK
                    )
            for pattern in listed:
                missed_since = self._date(f"{pattern} missed since")
                if pattern not in known:
                    missed_from.append(min([self._last_answered("results"), *self._sessions()]))
                elif missed_since is not None:
                    missed_from.append(missed_since)
                    self._set(f"{pattern} unlisted time", None)
                    self._set(f"{pattern} missed since", None)
            if missed_from:
                self._owe_gap("results", min(missed_from))
            self._set("file types", json.dumps(sorted(known | set(listed))))
        return min(missed_from, default=None)

    def unlisted_types(self) -> list[UnlistedType]:
        """List the file types that the server's last list lacked."""
        unlisted = []
        for pattern in json.loads(self._get("file types") or "[]"):
            since = self.time(f"{pattern} unlisted")
            if since is not None:
                is_retired = self._clock() - since > _RETIRED_AFTER
                unlisted.append(UnlistedType(pattern, is_retired))
        return unlisted

    def sources(self, feed: Feed) -> set[str]:
        """Give the patterns or scopes of all the files that were ever owed."""
        query = "SELECT DISTINCT source FROM items WHERE feed = ? AND source IS NOT NULL"
        return {row[0] for row in self._db.execute(query, (feed,))}

    def _sessions(self) -> list[date]:
        query = "SELECT DISTINCT subject FROM items WHERE feed = 'results' ORDER BY subject"
        return [date.fromisoformat(row[0]) for row in self._db.execute(query)]

    def cursor(self, feed: Feed) -> int | None:
        """Give the feed's cursor. It is None until the server has given one."""
        return int(self._get(f"{feed} cursor") or 0) or None

    def announce(
        self, feed: Feed, cursor: int | None, items: list[Item], *, is_incomplete: bool
    ) -> date | None:
        """Record a poll's answer. The cursor moves in one transaction with the files it passed.

        If anything may have gone unannounced, it gives the first of the days that are now owed.
        """
        sessions = items if feed == "results" else []
        first = None
        with self._db:
            self._owe(item for item in items if item.published)
            old_cursor = self.cursor(feed) or 0
            has_moved = cursor is not None and cursor != old_cursor
            self._owe((item for item in items if not item.published), again=has_moved)
            times = [item.published for item in sessions if item.published]
            if times:
                self._set("server time", max(times))
            went_back = cursor is not None and cursor < old_cursor
            if is_incomplete or went_back or self._has_gap(feed):
                days = [date.fromisoformat(item.subject) for item in sessions]
                first = min([self._last_answered(feed), *days]) - _LOOK_BACK
                self._owe_gap(feed, first)
            if cursor is not None:
                self._set(f"{feed} cursor", cursor)
            self._mark_answered(feed)
        return first

    def owe_remit_days(self) -> None:
        """Owe the recent days and those that lack a receipt: nothing announces REMIT files."""
        with self._db:
            self._owe_days("remit", self._last_answered("remit") - timedelta(days=1))
            for day in {date.fromisoformat(each.subject) for each in self.items("awaited")}:
                self._owe_days("remit", day, day)
            self._mark_answered("remit")

    def _mark_answered(self, feed: Feed) -> None:
        self._set(f"{feed} time", self._clock())
        self._set(f"{feed} server time", self.time("server"))

    def _has_gap(self, feed: Feed) -> bool:
        last = self.time(feed) or self._clock()
        on_server = (self.time("server") or last) - (self.time(f"{feed} server") or last)
        on_our_clock = self._clock() - last
        was_set_back = on_our_clock < -_CLOCK_ERROR
        return on_server > LONG_PAUSE or on_our_clock > LONG_PAUSE or was_set_back

    def _last_answered(self, feed: Feed) -> date:
        """Give the day of the feed's last answer: the earliest that either clock allows."""
        times = [self._clock(), self.time(feed), self.time(f"{feed} server")]
        return _day(min(time for time in times if time is not None))

    def today(self) -> date:
        """Give the day in Madrid. A clock behind the server's last publication is not believed."""
        now = self._clock()
        return _day(max(now, self.time("server") or now))

    def _owe_gap(self, feed: Feed, first: date) -> None:
        self._owe_days(feed, first)
        if feed == "results":
            # However old a session is, a new version of it may have gone unannounced.
            for day in self._sessions():
                self._owe_days(feed, day, day)

    def _owe_days(self, feed: Feed, first: date, last: date | None = None) -> None:
        days = periods.days_between(first, last or self.today())
        self._owe(Item(feed, f"all of {day}", None, str(day)) for day in days)

    def owe(self, items: Iterable[Item], *, again: bool = False) -> None:
        """Owe the items. One that was fetched is owed only if it is later, or with `again`."""
        with self._db:
            self._owe(items, again=again)

    def _owe(self, items: Iterable[Item], *, again: bool = False) -> None:
        for item in items:
            known = self.get(item)
            if known is not None:
                item = _merged(known, item, again=again)
            self._db.execute(_UPSERT, asdict(item))

    def get(self, item: Item) -> Item | None:
        """Give what is recorded under the item's feed and name."""
        query = f"{_SELECT} WHERE feed = ? AND name = ?"
        row = self._db.execute(query, (item.feed, item.name)).fetchone()
        return Item(**row) if row else None

    def items(self, state: ItemState = "owed") -> list[Item]:
        """List the items, least failed first, so that one bad file delays no other."""
        query = f"{_SELECT} WHERE state = ? ORDER BY attempts, source IS NULL, rowid"
        return [Item(**row) for row in self._db.execute(query, (state,))]

    def count_fetched(self) -> int:
        """Count the files that have been saved."""
        (count,) = self._db.execute("SELECT count(*) FROM items WHERE state = 'done'").fetchone()
        return int(count)

    def is_denying_files(self) -> bool:
        """Tell whether the server says that it lacks a file that it has announced."""
        return any(each.is_denied and each.source and not each.is_optional for each in self.items())

    def settle_absent_formats(self) -> None:
        """Mark as absent an optional format that was denied, if the other format came."""
        query = """
            UPDATE items SET state = 'absent', error = NULL, is_denied = 0
            WHERE state = 'owed' AND is_optional AND is_denied
            AND subject IN (SELECT subject FROM items WHERE feed = 'billing' AND state = 'done')
        """
        with self._db:
            self._db.execute(query)

    def settle(self, item: Item, digest: str | None = None, state: ItemState = "done") -> None:
        """Stop owing the item."""
        with self._db:
            if item.source is None:
                query = "DELETE FROM items WHERE feed = ? AND name = ?"
                self._db.execute(query, (item.feed, item.name))
                if item.feed == "results":
                    self._mark_searched_without_unlisted(item.subject)
            else:
                self._owe([item])
                self._update(
                    item, state=state, error=None, is_denied=False, was_fetched=True, digest=digest
                )

    def _mark_searched_without_unlisted(self, day: str) -> None:
        for each in self.unlisted_types():
            name = f"{each.pattern} missed since"
            self._set(name, min(day, self._get(name) or day))

    def fail(self, item: Item, error: str, *, is_denied: bool) -> None:
        """Record a failed attempt. The item stays owed."""
        with self._db:
            self._update(item, attempts=item.attempts + 1, error=error, is_denied=is_denied)

    def _update(self, item: Item, **values: object) -> None:
        self._db.execute(_UPSERT, asdict(self.get(item) or item) | values)


def _merged(known: Item, announced: Item, *, again: bool) -> Item:
    """Add to a recorded item what a new announcement says of it."""
    versions = [each.version for each in (announced, known) if each.version]
    times = [each.published for each in (announced, known) if each.published]
    merged = replace(known, version=max(versions, default=None), published=max(times, default=None))
    if again or announced.is_later_than(known):
        return replace(
            merged, state="owed", source=announced.source, is_optional=announced.is_optional
        )
    if known.state == "owed":
        return replace(merged, source=announced.source)
    return merged


def _day(instant: datetime) -> date:
    return instant.astimezone(periods.MADRID).date()


def _read_all(connection: sqlite3.Connection) -> None:
    for name, value in connection.execute("SELECT name, value FROM facts WHERE value != ''"):
        if name.endswith(" time") and not datetime.fromisoformat(value).tzinfo:
            raise ValueError(f"its {name} has no offset")
        if name.endswith(" since"):
            date.fromisoformat(value)
        elif name.endswith((" cursor", "period")):
            int(value)
        elif name == "file types":
            json.loads(value)
    for row in connection.execute(_SELECT):
        item = Item(**row)
        if item.feed not in FEEDS or item.state not in get_args(ItemState):
            raise ValueError(f"{item.name} has the feed {item.feed} and the state {item.state}")
        if item.feed == "results" or item.source is None:
            date.fromisoformat(item.subject)


STORE = database.Store(
    "sync database",
    _FORMATS,
    recovery=(
        "rename or delete that file, and run sync again with --since and the first day that you "
        "need; the files in the folder are kept"
    ),
    read_all=_read_all,
)
