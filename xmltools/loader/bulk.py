"""One job on many files, on all cores when that pays.

The caller's process works too, and the other workers are fresh Python processes that import only
xmltools. `multiprocessing` is not used: on Windows and macOS it runs the caller's script again in
each worker, and its fork is not safe in a program that has threads.
"""

import gc
import logging
import os
import pickle
import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from datetime import datetime
from functools import partial
from pathlib import Path
from queue import SimpleQueue
from threading import Thread
from typing import IO, Any, TypeVar

from xmltools import catalog, files
from xmltools.findings import Finding
from xmltools.pipeline.parts import unfinished_batch
from xmltools.pipeline.reading import check
from xmltools.settings import Settings

T = TypeVar("T")
_log = logging.getLogger(__name__)

progress: ContextVar[Callable[[float | None], None] | None] = ContextVar("progress", default=None)
"""Is told the share of the work that is done, and None before the caller gets a result."""

# Work is counted in bytes. Opening and recognising any file costs about as much as these.
_PER_FILE = 8_000
_PER_CHUNK = 1_000_000
_PER_WORKER = 8_000_000
"""With less to do, a worker takes longer to start than it saves."""
_START = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    f"from {__name__} import serve; serve()"
)
_Chunk = tuple[Sequence[files.Source], SimpleQueue[list[Any] | None]]
"""Some files, and where their results arrive. None arrives if a worker failed on them."""


def each(
    job: Callable[[files.Source], T],
    sources: Sequence[files.Source],
    jobs: int | None = None,
    *,
    effort: float = 1,
) -> Iterator[T]:
    """The job's result for each source, in the order given.

    The job and its results must pickle, and small results are faster. The job may be run twice on
    a source. `effort` is its cost beside that of reading a file into models.
    """
    weights = [effort * (_PER_FILE + _size(source)) for source in sources]
    total = sum(weights)
    jobs = min(jobs or min(_cores(), int(total // _PER_WORKER)), len(sources))
    if not _can_start_python() or any(hasattr(source, "fileno") for source in sources):
        jobs = 1
    chunks = list(_chunks(sources, weights, min(_PER_CHUNK, total / max(jobs, 1))))
    # Each worker starts on one of the last chunks, so that the first results do not wait for it.
    shared = len(chunks) - max(min(jobs, len(chunks)) - 1, 0)
    waiting = deque(chunks[:shared])
    tell = progress.get() or (lambda share: None)
    with ExitStack() as workers:
        workers.callback(tell, None)
        for first in chunks[shared:]:
            try:
                workers.enter_context(_worker(job, first, waiting))
            except OSError:
                first[1].put(None)
        for number, (some, box) in enumerate(chunks):
            tell(number / len(chunks))
            while box.empty() and (mine := _next(waiting)):
                mine[1].put(list(map(job, mine[0])))
            # What failed in a worker is done here, so that any exception has its traceback.
            results = box.get() or list(map(job, some))
            tell(None)
            yield from results


def validate_all(
    sources: Sequence[files.Source], settings: Settings, at: datetime | None, jobs: int | None
) -> Iterator[tuple[str, list[Finding]]]:
    """Each file's name and findings, in the order given."""
    return each(partial(_validate, settings=settings, at=at), sources, jobs)


def _validate(
    source: files.Source, settings: Settings, at: datetime | None
) -> tuple[str, list[Finding]]:
    checked = check(source, catalog.BY_ROOT, settings, at)
    return checked.path, unfinished_batch(source) + checked.findings


def _size(source: files.Source) -> int:
    if isinstance(source, str | os.PathLike):
        with suppress(OSError, ValueError):
            return Path(source).stat().st_size
    return len(source) if isinstance(source, bytes) else getattr(source, "size", 0)


def _cores() -> int:
    allowed = getattr(os, "sched_getaffinity", None)
    return len(allowed(0)) if allowed else os.cpu_count() or 1


def _can_start_python() -> bool:
    """In a frozen or embedded program, `sys.executable` is that program."""
    name = Path(sys.executable or "").name.lower()
    return name.startswith(("python", "pypy")) and not getattr(sys, "frozen", False)


def _chunks(
    sources: Sequence[files.Source], weights: Sequence[float], limit: float
) -> Iterator[_Chunk]:
    start, weight = 0, 0.0
    for end, more in enumerate(weights, 1):
        if (weight := weight + more) >= limit or end == len(weights):
            yield sources[start:end], SimpleQueue()
            start, weight = end, 0


def _next(waiting: deque[_Chunk]) -> _Chunk | None:
    try:
        return waiting.popleft()
    except IndexError:
        return None


@contextmanager
def _worker(
    job: Callable[[files.Source], Any], first: _Chunk, waiting: deque[_Chunk]
) -> Iterator[None]:
    """A process, and a thread that passes it one chunk after another."""
    from subprocess import DEVNULL, PIPE, Popen

    process = Popen([sys.executable, "-P", "-c", _START], stdin=PIPE, stdout=PIPE, stderr=DEVNULL)
    to, back = process.stdin, process.stdout
    assert to is not None
    assert back is not None

    def feed(chunk: _Chunk | None) -> None:
        try:
            _send(sys.path, to)
            while chunk:
                _send((job, chunk[0]), to)
                chunk[1].put(pickle.load(back))
                chunk = _next(waiting)
        except Exception:
            _log.debug("a worker failed, and its files are read without it", exc_info=True)
            if chunk:
                chunk[1].put(None)

    thread = Thread(target=feed, args=(first,), daemon=True)
    thread.start()
    try:
        yield
    finally:
        process.kill()
        thread.join()
        with suppress(OSError), process:  # closes the pipes, and waits
            pass


def _send(value: object, pipe: IO[bytes]) -> None:
    pipe.write(pickle.dumps(value, pickle.HIGHEST_PROTOCOL))
    pipe.flush()


def serve() -> None:
    """A worker's life. It ends when the pipe closes, also if the parent was killed."""
    # Models hold no cycles, and this process is ours.
    gc.set_threshold(200_000)
    with suppress(EOFError):
        while True:
            job, sources = pickle.load(sys.stdin.buffer)
            _send(list(map(job, sources)), sys.stdout.buffer)
