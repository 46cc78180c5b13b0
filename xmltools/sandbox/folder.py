"""A sandbox's folder: its lock, and the settings file that the sandbox writes there."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from xmltools.errors import UsageError
from xmltools.stores import database

CONFIG = "xmltools.toml"


def mark(market: str) -> str:
    """Give the first line of a sandbox's settings file, which tells it from a user's own."""
    return f"# Written by `xmltools sandbox {market}`, which writes it anew at each start.\n"


def locked(folder: Path) -> AbstractContextManager[None]:
    """Lock a folder for one sandbox. A second one gets Busy."""
    return database.locked(folder / ".sandbox.lock", f"another sandbox is running in {folder}")


@contextmanager
def claimed(folder: Path, market: str) -> Iterator[None]:
    """Lock a folder for a sandbox that writes settings, unless it holds the user's own."""
    with locked(folder):
        config = folder / CONFIG
        is_ours = config.is_file() and config.read_bytes().startswith(mark(market).encode())
        if config.exists() and not is_ours:
            raise UsageError(f"{config} is not this sandbox's; name another folder")
        yield
