"""A process that cannot connect has the certificate's holder bring the trade history up to date.

It creates a file beside the lock. The holder asks OMIE, saves, and then deletes the file.
"""

import secrets
import time
from contextlib import suppress
from pathlib import Path

from xmltools.omie.connection.lock import holder_of

_POLL = 0.05
_PATIENCE = 10
"""In seconds. The holder looks once a second, and then needs a few inquiries."""


def request_update(lock: Path) -> bool:
    """Wait for the holder of the lock. False if there is none, or it did not do it in time."""
    if not holder_of(lock):
        return False
    request = lock.with_suffix(f".{secrets.token_hex(8)}.update")
    deadline = time.monotonic() + _PATIENCE
    try:
        request.touch()
        while request.exists() and holder_of(lock) and time.monotonic() < deadline:
            time.sleep(_POLL)
        return not request.exists()
    except OSError:
        return False
    finally:
        remove_request(request)


def pending_requests(lock: Path) -> set[Path]:
    """List the requests that the holder has not answered."""
    try:
        return set(lock.parent.glob(f"{lock.stem}.*.update"))
    except OSError:
        return set()


def remove_request(request: Path) -> None:
    """Delete it, unless the other process already has."""
    with suppress(OSError):
        request.unlink()
