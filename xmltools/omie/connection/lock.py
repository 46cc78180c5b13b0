"""OMIE allows one connection for each certificate. This lock keeps to that on one machine.

The holder names its process in a file beside the lock. Another process can ask it for two things,
each by creating a file there:

- To take over. The holder disconnects and frees the lock. If it is suspended, the file stays, so
  that it disconnects as soon as it runs again.
- To update the trade history. The holder asks OMIE, saves, and then deletes the file.
"""

import os
import secrets
import socket
import threading
import time
from collections.abc import Callable, Iterator
from concurrent import futures
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from xmltools import files
from xmltools.errors import Busy, Error
from xmltools.stores import database
from xmltools.wording import printable

_POLL = 0.1
_TAKE_OVER_TIMEOUT = 2
"""The seconds in which a holder that is running frees the lock."""
_UPDATE_POLL = 0.05
_UPDATE_TIMEOUT = 10
"""In seconds. The holder looks once a second, and then needs a few inquiries."""


@contextmanager
def certificate_lock(
    path: Path, name: str, disconnect: Callable[[Busy], None], *, take_over: bool
) -> Iterator[bool]:
    """Hold the lock. If another process takes over, `disconnect` is called with the reason.

    Yield False if the holder ignores `take_over`. The lock is then taken whenever it is freed.
    """
    request = path.with_suffix(".take-over")
    acquired: futures.Future[None] = futures.Future()
    is_done = threading.Event()

    def hold() -> None:
        # A file lock can be freed only by the thread that took it.
        with ExitStack() as stack:
            try:
                _acquire(stack, path, request, name, is_done, take_over=take_over)
            except Exception as failure:
                acquired.set_exception(failure)
                return
            stack.enter_context(_naming_our_process(path))
            acquired.set_result(None)
            while not is_done.wait(_POLL):
                if request.exists():
                    text = f"another xmltools took over the connection of {name} (--take-over)"
                    disconnect(Busy(f"{text}; look at your orders before you connect again"))
                    return

    thread = threading.Thread(target=hold, name="xmltools-omie-lock", daemon=True)
    thread.start()
    try:
        with suppress(futures.TimeoutError):
            acquired.result(_TAKE_OVER_TIMEOUT if take_over else None)
        yield acquired.done()
    finally:
        is_done.set()
        thread.join()


def holder_of(path: Path) -> str | None:
    """Name the process that holds the lock, or that was killed while it did."""
    try:
        return printable(path.with_suffix(".holder").read_text("utf-8", "replace"))
    except OSError:
        return None


@contextmanager
def _naming_our_process(path: Path) -> Iterator[None]:
    note = path.with_suffix(".holder")
    text = f"process {os.getpid()} on {socket.gethostname()}"
    # A full disk must not delay a cancel, so the name may be missing.
    with suppress(Error):
        files.write_all({note: text.encode()}, force=True, is_durable=False)
    try:
        yield
    finally:
        with suppress(OSError):
            note.unlink()


def _acquire(
    stack: ExitStack,
    path: Path,
    request: Path,
    name: str,
    is_done: threading.Event,
    *,
    take_over: bool,
) -> None:
    refusal = (
        f"another xmltools on this machine is connected as {name}, and OMIE allows one "
        f"connection for each certificate; stop {holder_of(path) or 'it'}, use another "
        "certificate, or cancel with --take-over"
    )
    while True:
        try:
            stack.enter_context(database.locked(path, refusal))
            break
        except Busy:
            if not take_over or is_done.is_set():
                raise
        # Again each time, in case a third process got the lock first.
        request.touch()
        time.sleep(_POLL / 2)
    request.unlink(missing_ok=True)


def request_update(lock: Path) -> bool:
    """Have the lock's holder update the history. Return False if none does so in time."""
    if not holder_of(lock):
        return False
    request = lock.with_suffix(f".{secrets.token_hex(8)}.update")
    deadline = time.monotonic() + _UPDATE_TIMEOUT
    try:
        request.touch()
        while request.exists() and holder_of(lock) and time.monotonic() < deadline:
            time.sleep(_UPDATE_POLL)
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
    """Delete the request, unless the other process already has."""
    with suppress(OSError):
        request.unlink()
