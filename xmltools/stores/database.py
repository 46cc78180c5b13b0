"""SQLite files that carry their format version and are checked each time they are opened.

A damaged journal that passes for a good one sends a message twice, and SQLite does not notice all
damage: an empty file opens as a new database, and a changed digit is a valid value. So a new file
appears whole or not at all, and the rows of a table with a `checksum` column are verified. That
column is filled in here; the store's own SQL leaves it out.
"""

import logging
import sqlite3
import tempfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from xmltools import files
from xmltools.errors import Busy, OutputError, UsageError

# SQLite's result codes that blame the disk or another process, and not the file's content:
# PERM, BUSY, LOCKED, NOMEM, READONLY, IOERR, FULL and CANTOPEN.
_NOT_DAMAGE = (3, 5, 6, 7, 8, 10, 13, 14)

_log = logging.getLogger(__name__)


class DamagedStore(OutputError):
    """A journal or database is empty, cut short or altered. The message says how to recover."""


@dataclass(frozen=True)
class Store:
    """One type of SQLite file."""

    name: str
    """As messages call it, such as "journal"."""
    formats: Sequence[str]
    """`formats[n]` is the SQL that takes a file from format n to n + 1. Only ever append."""
    recovery: str
    """What the user should do about a damaged file."""
    when_new: str = ""
    """If given, starting a new file logs a warning that ends with these words."""
    read_all: Callable[[sqlite3.Connection], object] = lambda _: None
    """Reads every value after a migration, since an older format may have had no checksums."""

    @contextmanager
    def opened(self, path: Path, *, read_only: bool = False) -> Iterator[sqlite3.Connection]:
        """Open the file, check it, and migrate it to the latest format.

        `with connection:` is a durable transaction. With `read_only` no file is made or changed,
        and a missing one reads as empty.
        """
        with ExitStack() as stack, self.using(path):
            if not read_only and not path.exists():
                self._create(path)
            if path.exists():
                connection = stack.enter_context(_connected(path))
                version = self._check(path, connection)
            else:
                connection = stack.enter_context(_connected(":memory:"))
                version = 0
            if read_only and 0 < version < len(self.formats):
                copy = stack.enter_context(_connected(":memory:"))
                connection.backup(copy)
                connection = copy
                # A writer may have migrated the file since it was checked.
                version = _pragma(connection, "user_version")
            if version < len(self.formats):
                with self.reading(path):
                    self._migrate(connection, version)
            _keep_checksums(connection)
            yield connection

    @contextmanager
    def using(self, path: Path) -> Iterator[None]:
        """Turn SQLite's errors, such as a full disk, into OutputError."""
        try:
            yield
        except sqlite3.Error as cause:
            raise OutputError(f"cannot use {path}: {cause}") from None

    @contextmanager
    def reading(self, path: Path) -> Iterator[None]:
        """Turn the failure to read or decode a stored value into DamagedStore."""
        try:
            yield
        except (sqlite3.Error, ValueError, TypeError, LookupError, AttributeError) as cause:
            primary_code = getattr(cause, "sqlite_errorcode", 0) & 0xFF
            if primary_code in _NOT_DAMAGE:
                raise
            reason = " ".join(str(cause).split())[:120]
            raise DamagedStore(
                f"the {self.name} {path} is damaged: {reason}\n{self.recovery}"
            ) from None

    def _create(self, path: Path) -> None:
        with tempfile.TemporaryDirectory() as folder:
            draft = Path(folder, "new")
            with _connected(draft) as connection:
                self._migrate(connection, 0)
            # SQLite would roll a removed file's unfinished transaction back into the new one.
            path.with_name(f"{path.name}-journal").unlink(missing_ok=True)
            files.write_all({path: draft.read_bytes()})
        if self.when_new:
            _log.warning("a new %s was started at %s; %s", self.name, path, self.when_new)

    def _check(self, path: Path, connection: sqlite3.Connection) -> int:
        """Check the file for damage, and give its format version."""
        with self.reading(path), connection:
            connection.execute("PRAGMA synchronous = EXTRA")
            connection.execute("BEGIN")  # Nobody may write between the checks.
            version = _pragma(connection, "user_version")
            stated_size = _pragma(connection, "page_count") * _pragma(connection, "page_size")
            size = path.stat().st_size
            if size == 0:
                raise ValueError("it is empty")
            if size < stated_size:
                raise ValueError("its end is missing")
            (verdict,) = connection.execute("PRAGMA integrity_check(1)").fetchone()
            if verdict != "ok":
                raise ValueError(verdict)
            if version <= len(self.formats):
                self._check_rows(connection, version)
        if version > len(self.formats):
            raise UsageError(f"{path} has format {version}, from a later xmltools; upgrade")
        return version

    def _check_rows(self, connection: sqlite3.Connection, version: int) -> None:
        with _connected(":memory:") as model:
            model.executescript(";".join(self.formats[:version]))
            if version < 1 or _tables(connection) != _tables(model):
                raise ValueError(f"its tables are not those of format {version}")
        for table, checksum in _checksums(connection).items():
            query = f"SELECT rowid FROM {table} WHERE checksum IS NOT {checksum}"
            row = connection.execute(query).fetchone()
            if row is not None:
                raise ValueError(f"row {row[0]} of its {table} has been altered")

    def _migrate(self, connection: sqlite3.Connection, version: int) -> None:
        with connection:
            connection.executescript(";".join(["BEGIN IMMEDIATE", *self.formats[version:]]))
            for table, checksum in _checksums(connection).items():
                connection.execute(f"UPDATE {table} SET checksum = {checksum}")
            self.read_all(connection)
            connection.execute(f"PRAGMA user_version = {len(self.formats)}")


@contextmanager
def locked(path: Path, refusal: str, wait: float = 0) -> Iterator[None]:
    """Hold a lock between processes. The system frees it when its process dies."""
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


def _connected(name: Path | str) -> closing[sqlite3.Connection]:
    connection = sqlite3.connect(name, timeout=30, check_same_thread=False)
    connection.row_factory = sqlite3.Row
    connection.create_function("crc", -1, lambda *values: zlib.crc32(ascii(values).encode()))
    return closing(connection)


def _pragma(connection: sqlite3.Connection, name: str) -> int:
    return int(connection.execute(f"PRAGMA {name}").fetchone()[0])


def _tables(connection: sqlite3.Connection) -> dict[str, list[tuple[object, ...]]]:
    """Describe each table's columns: name, type, whether required, default, place in the key."""
    query = "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT LIKE 'sqlite%'"
    tables = {}
    for (table,) in connection.execute(query).fetchall():
        columns = connection.execute("SELECT * FROM pragma_table_info(?)", [table])
        tables[table] = [column[1:] for column in columns]
    return tables


def _checksums(connection: sqlite3.Connection) -> dict[str, str]:
    """Give, for each table with a `checksum` column, the SQL that computes it."""
    checksums = {}
    for table, columns in _tables(connection).items():
        names = [column[0] for column in columns]
        if "checksum" in names:
            arguments = ", ".join(f'"{name}"' for name in names if name != "checksum")
            checksums[table] = f"crc({arguments})"
    return checksums


def _keep_checksums(connection: sqlite3.Connection) -> None:
    connection.execute("PRAGMA temp_store = MEMORY")
    for table, checksum in _checksums(connection).items():
        for change in ("INSERT", "UPDATE"):
            connection.execute(
                f"""
                CREATE TEMP TRIGGER {table}_{change} AFTER {change} ON {table}
                BEGIN UPDATE {table} SET checksum = {checksum} WHERE rowid = NEW.rowid; END
                """
            )
