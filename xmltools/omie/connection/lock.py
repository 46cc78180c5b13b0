"""OMIE allows one connection for each certificate. This lock keeps to that on one machine.

To take over, a process creates a file beside the lock and waits. The holder looks for that file,
disconnects, and frees the lock.
"""

import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager
from pathlib import Path

from xmltools import database
from xmltools.errors import Busy

_POLL = 0.1


@contextmanager
def certificate_lock(
    path: Path, name: str, take_over_within: float | None, disconnect: Callable[[Busy], None]
) -> Iterator[None]:
    """Hold the lock. If another process takes over, `disconnect` is called with the reason."""
    request = path.with_suffix(".take-over")
    acquired: Future[None] = Future()
    is_done = threading.Event()

    def hold() -> None:
        # A file lock can be freed only by the thread that took it.
        with ExitStack() as stack:
            try:
                _acquire(stack, path, request, name, take_over_within, is_done)
            except Exception as failure:
                acquired.set_exception(failure)
                return
            acquired.set_result(None)
            while not is_done.wait(_POLL):
                if request.exists():
                    text = f"another xmltools took over the connection of {name} (--take-over)"
                    disconnect(Busy(f"{text}; look at your orders before you connect again"))
                    return

    thread = threading.Thread(target=hold, name="xmltools-omie-lock", daemon=True)
    thread.start()
    try:
        acquired.result()
        yield
    finally:
        is_done.set()
        thread.join()


def _acquire(
    stack: ExitStack,
    path: Path,
    request: Path,
    name: str,
    seconds: float | None,
    is_done: threading.Event,
) -> None:
    advice = (
        "stop it, use another certificate, or cancel with --take-over"
        if seconds is None
        else f"it did not disconnect within {seconds:g} s, so end its process"
    )
    refusal = (
        f"another xmltools on this machine is connected as {name}, and OMIE allows one "
        f"connection for each certificate; {advice}"
    )
    deadline = time.monotonic() + (seconds or 0)
    while True:
        try:
            stack.enter_context(database.locked(path, refusal))
            break
        except Busy:
            if seconds is None:
                raise
            if time.monotonic() > deadline or is_done.is_set():
                request.unlink(missing_ok=True)
                raise
        # Again each time, in case a third process got the lock first.
        request.touch()
        time.sleep(_POLL / 2)
    request.unlink(missing_ok=True)
