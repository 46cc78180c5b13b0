"""A sandbox's folder, which one sandbox at a time may use and whose settings are its own."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from xmltools import database
from xmltools.errors import UsageError

CONFIG = "xmltools.toml"


def mark(market: str) -> str:
    """The first line of the settings, which tells them from a user's own."""
    return f"# Written by `xmltools sandbox {market}`, which writes it anew at each start.\n"


@contextmanager
def claimed(folder: Path, market: str) -> Iterator[None]:
    with database.locked(folder / ".sandbox.lock", f"another sandbox is running in {folder}"):
        config = folder / CONFIG
        is_ours = config.is_file() and config.read_bytes().startswith(mark(market).encode())
        if config.exists() and not is_ours:
            raise UsageError(f"{config} is not this sandbox's; name another folder")
        yield
