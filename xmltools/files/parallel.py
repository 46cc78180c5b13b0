"""Run one job on many files, on all cores when that pays.

The workers are loky's. Unlike those of `multiprocessing`, they do not run the caller's script
again, and they are safe in a program that has threads.
"""

import gc
import os
import signal
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from pathlib import Path
from threading import Thread
from typing import TYPE_CHECKING, TypeAlias, TypeVar

if TYPE_CHECKING:
    from concurrent.futures import Future

Item = TypeVar("Item")
Result = TypeVar("Result")

OnProgress: TypeAlias = Callable[[int, int], None]
"""Is told how many items are done, and how many there are."""
on_progress: ContextVar[OnProgress | None] = ContextVar("on_progress", default=None)

# Work is counted in bytes of XML to read into models.
_WORK_PER_CHUNK = 1_000_000
_WORK_PER_PROCESS = 8_000_000
"""With less to do, a worker takes longer to start than it saves."""
_IDLE_SECONDS = 60
"""After this a worker ends, also if its caller was killed on Windows."""


def run_all(
    job: Callable[[Item], Result],
    items: Sequence[Item],
    work: Sequence[float],
    processes: int | None = None,
) -> Iterator[Result]:
    """Yield the job's result for each item, in the order given.

    `work` estimates the cost of each item. The job, the items and the results must pickle.
    """
    processes = processes or min(_cores(), int(sum(work) // _WORK_PER_PROCESS))
    processes = max(1, min(processes, len(items)))
    chunks = _chunks(items, work, min(_WORK_PER_CHUNK, sum(work) / processes))
    if processes > 1 and _can_start_workers():
        results_by_chunk = _run_with_workers(job, chunks, processes - 1)
    else:
        results_by_chunk = (_run_chunk(job, chunk) for chunk in chunks)
    tell = on_progress.get()
    done = 0
    for results in results_by_chunk:
        done += len(results)
        if tell:
            tell(done, len(items))
        yield from results


def _chunks(items: Sequence[Item], work: Sequence[float], limit: float) -> list[Sequence[Item]]:
    chunks = []
    start = 0
    total = 0.0
    for end, cost in enumerate(work, 1):
        total += cost
        if total >= limit or end == len(items):
            chunks.append(items[start:end])
            start = end
            total = 0
    return chunks


def _run_chunk(job: Callable[[Item], Result], chunk: Sequence[Item]) -> list[Result]:
    return [job(item) for item in chunk]


def _run_with_workers(
    job: Callable[[Item], Result], chunks: Sequence[Sequence[Item]], workers: int
) -> Iterator[list[Result]]:
    """The workers take the chunks from the first. While it waits, this process takes the last."""
    import loky  # slow to import

    pool = loky.ProcessPoolExecutor(
        workers, timeout=_IDLE_SECONDS, initializer=_start_worker, initargs=(os.getpid(),)
    )
    futures: list[Future[list[Result]]] = []
    done_here: list[list[Result]] = []
    try:
        futures += (pool.submit(_run_chunk, job, chunk) for chunk in chunks)
        while futures:
            if not futures[0].done() and futures[-1].cancel():
                futures.pop()
                done_here.append(_run_chunk(job, chunks[-1 - len(done_here)]))
            else:
                yield futures.pop(0).result()
    finally:
        for future in futures:
            future.cancel()
        pool.shutdown(wait=False)  # The caller goes on while the workers end.
    yield from reversed(done_here)


def _start_worker(caller: int) -> None:
    # Models hold no cycles, yet making many of them would set off one collection after another.
    gc.set_threshold(200_000)
    # Ctrl-C is for the caller, which then stops its workers.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        Thread(target=_exit_with, args=(caller,), daemon=True).start()


def _exit_with(caller: int) -> None:
    """A worker whose caller was killed would wait for work, and keep its output open."""
    while os.getppid() == caller:
        time.sleep(0.5)
    os._exit(1)


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _can_start_workers() -> bool:
    import multiprocessing

    # In a frozen or embedded program, a worker would start that program again, and it may trade.
    is_python = Path(sys.executable or "").name.lower().startswith(("python", "pypy"))
    is_frozen = getattr(sys, "frozen", False)
    # A worker of the caller's own pool may have no children.
    return is_python and not is_frozen and not multiprocessing.current_process().daemon
