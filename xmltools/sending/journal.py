"""What was sent to an exchange, written down before it leaves."""

import hashlib
import json
import re
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from enum import StrEnum
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import platformdirs

from xmltools import database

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
)
_PATIENCE = 60


class State(StrEnum):
    UNKNOWN = "unknown"
    """It may have left, and no answer is recorded. Every entry starts so."""
    ACCEPTED = "accepted"
    REJECTED = "rejected"
    NOT_SENT = "not-sent"


@dataclass(frozen=True)
class Entry:
    number: int
    reference: str
    """What the user knows it by: a UMM's thread, or an order's own id."""
    state: State
    recorded: datetime
    content: Any
    answer: Any


def journal_path(market: str, endpoint: str, holder: str, folder: Path | None) -> Path:
    """One file for each endpoint and certificate holder."""
    parts = urlsplit(endpoint)
    # However an address is spelled, one server must have one journal.
    host, port = parts.hostname or endpoint, parts.port or 443
    digest = hashlib.sha256(f"{host}:{port}\n{holder}".encode()).hexdigest()[:16]
    name = f"{market}-{re.sub(r'[^a-z0-9.-]', '_', host)}-{digest}.sqlite"
    return (folder or platformdirs.user_state_path("xmltools", appauthor=False)) / name


class Journal:
    """Contents and answers are anything that `json` can hold. No entry is ever deleted."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def entries(self, reference: str | None = None) -> list[Entry]:
        """Oldest first."""
        where, values = ("", ()) if reference is None else ("WHERE reference = ?", (reference,))
        rows = self._connection.execute(f"SELECT * FROM entries {where} ORDER BY number", values)
        return [
            Entry(
                row["number"],
                row["reference"],
                State(row["state"]),
                datetime.fromisoformat(row["recorded"]),
                json.loads(row["content"]),
                json.loads(row["answer"] or "null"),
            )
            for row in rows
        ]

    def record(
        self, items: Iterable[tuple[str, Any]], state: State = State.UNKNOWN, answer: Any = None
    ) -> list[int]:
        """Each reference with its content, all or none. Gives their numbers."""
        insert = "INSERT INTO entries VALUES (NULL, ?, ?, ?, ?, ?)"
        now = datetime.now(UTC).isoformat()
        with self._connection:
            cursors = [
                self._connection.execute(
                    insert, (reference, state.value, now, json.dumps(content), json.dumps(answer))
                )
                for reference, content in items
            ]
        return [cursor.lastrowid or 0 for cursor in cursors]

    def settle(self, outcomes: Mapping[int, tuple[State, Any]]) -> None:
        """The state and the answer of each numbered entry, all or none."""
        rows = [(state.value, json.dumps(answer), n) for n, (state, answer) in outcomes.items()]
        with self._connection:
            self._connection.executemany(
                "UPDATE entries SET state = ?, answer = ? WHERE number = ?", rows
            )


@contextmanager
def open_journal(path: Path, *, read_only: bool = False) -> Iterator[Journal]:
    """To write, it waits a minute for any other process to finish. To read, it makes no file."""
    with ExitStack() as stack:
        if not read_only:
            refusal = f"another xmltools is sending with the journal {path}; wait for it to end"
            stack.enter_context(database.locked(path.with_suffix(".lock"), refusal, _PATIENCE))
        yield Journal(stack.enter_context(database.opened(path, _FORMATS, create=not read_only)))
