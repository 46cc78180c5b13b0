"""Open a run's one transaction, and keep the URL's password out of every error."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from sqlalchemy.exc import ArgumentError, DBAPIError, SQLAlchemyError

from xmltools import files
from xmltools.errors import OutputError, UsageError

# One letter before a colon is a drive. A mistyped URL must not become the name of a file.
_MEANT_AS_URL = re.compile(r"\s*[\w+-]{2,}:|.*(://|\b(password|pwd)\s*=)", re.IGNORECASE)
_SECRET_OPTION = re.compile("pass|pwd|secret|token|odbc_connect", re.IGNORECASE)
_WAIT_SECONDS = 600
_LOCK = int.from_bytes(b"xmltools")


def database_url(into: files.FilePath) -> sa.URL:
    """Read a URL, or the path of a SQLite file. No error repeats a URL."""
    if isinstance(into, str) and not into.strip():
        raise UsageError("the database's name is empty; give a SQLite file or a URL")
    if not (isinstance(into, str) and _MEANT_AS_URL.match(into)):
        return _for_sqlite(sa.URL.create("sqlite", database=str(files.as_path(into).absolute())))
    try:
        url = sa.make_url(into)
    except (ArgumentError, ValueError):
        url = None
    if url is not None and url.get_backend_name() == "sqlite":
        return _for_sqlite(url)
    # After a bare @ in a password, the rest of it would be taken for the host, and be shown.
    if url is None or "@" in f"{url.host}{url.database}" or (url.password and into.count("@") > 1):
        raise UsageError(
            "the database's URL is not of the form postgresql+psycopg://USER:PASSWORD@HOST/NAME; "
            "write an @ in a password as %40, and ./ before a file whose name has a colon"
        )
    return url


def _for_sqlite(url: sa.URL) -> sa.URL:
    if url.database in (None, "", ":memory:"):
        raise UsageError("a database in memory would be lost at once; name a file")
    path = Path(str(url.database))
    if path.is_dir():
        raise UsageError(f"{path} is a folder; name a SQLite file")
    if not path.parent.is_dir() and "uri" not in url.query:
        raise UsageError(f"the folder {path.parent} does not exist")
    return url


def shown(url: sa.URL) -> str:
    """Name a database without its login and options."""
    if url.get_backend_name() == "sqlite":
        return str(url.database)
    return str(sa.URL.create(url.drivername, host=url.host, port=url.port, database=url.database))


def engine_for(url: sa.URL) -> sa.Engine:
    """Load the driver. Nothing is connected yet."""
    by_backend: dict[str, dict[str, Any]] = {
        # The driver would begin late, and leave CREATE TABLE outside the transaction.
        "sqlite": {"connect_args": {"timeout": _WAIT_SECONDS, "isolation_level": None}},
        # A run that has waited for another must see what that one wrote.
        "postgresql": {"isolation_level": "READ COMMITTED"},
    }
    options = by_backend.get(url.get_backend_name(), {})
    try:
        return sa.create_engine(url, poolclass=sa.NullPool, hide_parameters=True, **options)
    except ImportError as missing:
        cause = f"its driver is missing; install the package that has {missing.name}"
    except (ArgumentError, ValueError, TypeError) as failure:
        cause = f"{_cause(failure, url)}; a URL starts like postgresql+psycopg://"
    raise UsageError(f"{shown(url)}: {cause}")


@contextmanager
def transaction(engine: sa.Engine) -> Iterator[sa.Connection]:
    """Wait until no other run writes. Commit at the end, or change nothing."""
    outcome = "nothing was changed"
    try:
        with engine.begin() as connection:
            if engine.name == "sqlite":
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            elif engine.name == "postgresql":
                connection.exec_driver_sql(f"SET LOCAL lock_timeout = '{_WAIT_SECONDS}s'")
                connection.exec_driver_sql("SET LOCAL TIME ZONE 'UTC'")
                connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_LOCK})")
            yield connection
            outcome = "the commit was not confirmed, so run it again"
        return
    except (SQLAlchemyError, UnicodeError) as failure:
        cause = _cause(failure, engine.url)
    # Raised out here, so that no traceback has the driver's own words.
    raise OutputError(f"{shown(engine.url)}: {cause}; {outcome}")


def _cause(failure: Exception, url: sa.URL) -> str:
    text = str(failure.orig if isinstance(failure, DBAPIError) else failure)
    secrets = [url.password]
    for name, values in url.normalized_query.items():
        if _SECRET_OPTION.search(name):
            secrets += values
    for secret in filter(None, secrets):
        text = text.replace(secret, "***")
    return text.strip().partition("\n")[0]
