"""What was sent to an exchange, written down before it leaves.

An entry is one order or UMM. The entries that left in one request share an attempt, which keeps
the bytes of that request and of its reply. What the user later says of an entry is a resolution,
which is added beside it and overwrites nothing.
"""

import getpass
import hashlib
import json
import re
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from enum import StrEnum
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from xmltools.stores import database
from xmltools.stores.state_folder import keep_private, state_folder

_FORMATS = (
    """
    CREATE TABLE IF NOT EXISTS entries (
        number INTEGER PRIMARY KEY,
        reference TEXT NOT NULL,
        state TEXT NOT NULL,
        recorded TEXT NOT NULL,
        content TEXT NOT NULL,
        answer TEXT
    );
    CREATE INDEX IF NOT EXISTS by_reference ON entries (reference)
    """,
    """
    ALTER TABLE entries ADD COLUMN attempt INTEGER;
    ALTER TABLE entries ADD COLUMN checksum INTEGER;
    CREATE TABLE attempts (
        number INTEGER PRIMARY KEY,
        request BLOB NOT NULL,
        reply BLOB,
        checksum INTEGER
    );
    CREATE TABLE resolutions (
        number INTEGER PRIMARY KEY,
        entry INTEGER NOT NULL,
        state TEXT NOT NULL,
        recorded TEXT NOT NULL,
        author TEXT NOT NULL,
        answer TEXT NOT NULL,
        checksum INTEGER
    )
    """,
)
_LOCK_TIMEOUT = 60


class State(StrEnum):
    """What became of an order or a UMM."""

    UNKNOWN = "unknown"
    """It may have left, and no answer is recorded. Every entry starts so."""
    ACCEPTED = "accepted"
    REJECTED = "rejected"
    NOT_SENT = "not-sent"


@dataclass(frozen=True)
class ManualOutcome:
    """What a person said became of a message, and when."""

    state: State
    recorded: datetime
    author: str
    answer: Mapping[str, str | None]
    """The exchange's ids for it, such as `acer_id`."""


@dataclass(frozen=True)
class Entry:
    """One order or UMM. Its state and answer are those of the time of sending."""

    number: int
    reference: str
    """What the user knows it by: a UMM's thread, or an order's own id."""
    state: State
    recorded: datetime
    content: Any
    answer: Any
    attempt: int | None = None
    """None if the bytes of its request were not kept."""
    resolutions: tuple[ManualOutcome, ...] = ()
    """Oldest first."""


def journal_path(market: str, endpoint: str, holder: str, folder: Path | None) -> Path:
    """Name the journal's file. There is one for each endpoint and certificate holder."""
    parts = urlsplit(endpoint)
    # However an address is spelled, one server must have one journal.
    host = parts.hostname or endpoint
    port = parts.port or 443
    digest = hashlib.sha256(f"{host}:{port}\n{holder}".encode()).hexdigest()[:16]
    name = f"{market}-{re.sub(r'[^a-z0-9.-]', '_', host)}-{digest}.sqlite"
    return state_folder(folder) / name


def login_name() -> str | None:
    """Give the user's name, as the author of a decision. In a container there may be none."""
    try:
        return getpass.getuser()
    except (OSError, KeyError, ImportError):
        return None


class Journal:
    """Contents and answers are anything that `json` can hold. No entry is ever deleted.

    Each write is one transaction, and raises OutputError if the disk refuses it.
    """

    def __init__(self, connection: sqlite3.Connection, path: Path) -> None:
        self._connection = connection
        self.path = path

    def entries(self, reference: str | None = None) -> list[Entry]:
        """List the entries of one reference or of all, oldest first."""
        return _entries(self._connection, reference)

    def references(self) -> set[str]:
        """Give each reference that has an entry."""
        return {row[0] for row in self._connection.execute("SELECT reference FROM entries")}

    def attempt(self, number: int) -> tuple[bytes, bytes | None]:
        """Give the request, and the reply if one came."""
        query = "SELECT request, reply FROM attempts WHERE number = ?"
        request, reply = self._connection.execute(query, (number,)).fetchone()
        return request, reply

    def record(
        self,
        items: Iterable[tuple[str, Any]],
        state: State = State.UNKNOWN,
        answer: Any = None,
        *,
        request: bytes | None = None,
    ) -> list[int]:
        """Add each reference with its content, and the request's bytes. Give their numbers."""
        insert = """
            INSERT INTO entries (reference, content, state, recorded, answer, attempt)
            VALUES (?, ?, ?, ?, ?, ?)
        """
        with self._transaction() as db:
            attempt = None
            if request is not None:
                attempt = db.execute(
                    "INSERT INTO attempts (request) VALUES (?)", [request]
                ).lastrowid
            now = datetime.now(UTC).isoformat()
            numbers = []
            for reference, content in items:
                row = reference, json.dumps(content), state.value, now, json.dumps(answer), attempt
                numbers.append(db.execute(insert, row).lastrowid or 0)
            return numbers

    def settle(
        self, outcomes: Mapping[int, tuple[State, Any]], *, reply: bytes | None = None
    ) -> None:
        """Set the state and the answer of each numbered entry, and keep the reply's bytes."""
        rows = [(state.value, json.dumps(answer), n) for n, (state, answer) in outcomes.items()]
        keep = """
            UPDATE attempts SET reply = ?
            WHERE number = (SELECT attempt FROM entries WHERE number = ?)
        """
        with self._transaction() as db:
            db.executemany("UPDATE entries SET state = ?, answer = ? WHERE number = ?", rows)
            if reply is not None:
                db.execute(keep, (reply, min(outcomes)))

    def resolve(self, outcomes: Mapping[int, tuple[State, Any]], author: str) -> None:
        """Add what a person says of each numbered entry."""
        insert = """
            INSERT INTO resolutions (entry, state, answer, recorded, author) VALUES (?, ?, ?, ?, ?)
        """
        now = datetime.now(UTC).isoformat()
        with self._transaction() as db:
            for number, (state, answer) in outcomes.items():
                db.execute(insert, (number, state.value, json.dumps(answer), now, author))

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        with STORE.using(self.path), self._connection:
            yield self._connection


def _entries(connection: sqlite3.Connection, reference: str | None = None) -> list[Entry]:
    if reference is None:
        rows = connection.execute("SELECT * FROM entries ORDER BY number")
    else:
        query = "SELECT * FROM entries WHERE reference = ? ORDER BY number"
        rows = connection.execute(query, [reference])
    entries = {
        row["number"]: Entry(
            row["number"],
            row["reference"],
            State(row["state"]),
            datetime.fromisoformat(row["recorded"]),
            json.loads(row["content"]),
            json.loads(row["answer"] or "null"),
            row["attempt"],
        )
        for row in rows
    }
    for row in connection.execute("SELECT * FROM resolutions ORDER BY number"):
        entry = entries.get(row["entry"])
        if entry is not None:
            added = ManualOutcome(
                State(row["state"]),
                datetime.fromisoformat(row["recorded"]),
                row["author"],
                json.loads(row["answer"]),
            )
            entries[entry.number] = replace(entry, resolutions=(*entry.resolutions, added))
    return list(entries.values())


STORE = database.Store(
    "journal",
    _FORMATS,
    recovery=(
        "no sheet or UMM is submitted until it is replaced: restore a backup, or rename the file "
        "to start a new one; either way, first look at the exchange for what you have sent already"
    ),
    when_new="it cannot stop you from repeating what was sent without it",
    read_all=_entries,
)


@contextmanager
def open_journal(path: Path, *, read_only: bool = False) -> Iterator[Journal]:
    """Open a journal. A damaged one raises DamagedStore, so that nothing is sent twice.

    To write, it waits a minute for any other process to finish. To read, it writes nothing.
    """
    with ExitStack() as stack:
        if not read_only:
            keep_private(path.parent)
            refusal = f"another xmltools is sending with the journal {path}; wait for it to end"
            stack.enter_context(database.locked(path.with_suffix(".lock"), refusal, _LOCK_TIMEOUT))
        connection = stack.enter_context(STORE.opened(path, read_only=read_only))
        # Now for the file itself, which may be new.
        keep_private(path.parent, create=False)
        yield Journal(connection, path)
