"""A SQLite file that carries its format version, and that one process at a time may write."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from xmltools.errors import Busy, OutputError, UsageError


@contextmanager
def locked(path: Path, refusal: str, wait: float = 0) -> Iterator[None]:
    """The system frees the lock when its process dies, so none is ever left behind."""
    lock = FileLock(path, timeout=wait)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise Busy(refusal) from None
    except OSError as cause:
        raise OutputError(f"cannot write in {path.parent}: {cause.strerror}") from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def opened(
    path: Path, formats: Sequence[str], *, create: bool = True
) -> Iterator[sqlite3.Connection]:
    """`formats[n]` is the SQL that takes the file from format n to n + 1.

    `with connection:` is a transaction that is on disk when it ends. Without `create`, a file that
    is missing reads as an empty one.
    """
    try:
        name = path if create or path.exists() else ":memory:"
        with closing(sqlite3.connect(name, timeout=30, check_same_thread=False)) as connection:
            connection.row_factory = sqlite3.Row
            connection.execute("PRAGMA synchronous = EXTRA")
            (version,) = connection.execute("PRAGMA user_version").fetchone()
            if version > len(formats):
                raise UsageError(f"{path} has format {version}, from a later xmltools; upgrade")
            for number, script in enumerate(formats[version:], version + 1):
                connection.executescript(
                    f"BEGIN IMMEDIATE; {script}; PRAGMA user_version = {number}; COMMIT"
                )
            yield connection
    except sqlite3.Error as cause:
        raise OutputError(f"cannot use {path}: {cause}") from None
