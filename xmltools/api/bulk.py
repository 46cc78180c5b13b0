"""Validating many files, on several cores when that pays."""

import os
import signal
from collections.abc import Iterator, Sequence
from datetime import datetime
from functools import partial
from pathlib import Path

from xmltools import catalog, files
from xmltools.findings import Finding
from xmltools.pipeline.reading import check
from xmltools.settings import Settings

# Below this, starting the workers costs more than they save.
_FILES_WORTH_WORKERS = 500
_MOST_WORKERS = 61  # the limit of Windows


def validate_all(
    sources: Sequence[files.Source], settings: Settings, at: datetime | None, jobs: int | None
) -> Iterator[tuple[str, list[Finding]]]:
    """Each file's name and findings, in the order given."""
    one = partial(_validate, settings=settings, at=at)
    if jobs is None:
        jobs = (os.cpu_count() or 1) if len(sources) >= _FILES_WORTH_WORKERS else 1
    jobs = min(jobs, len(sources), _MOST_WORKERS)
    if jobs <= 1 or not all(isinstance(source, Path) for source in sources):
        yield from map(one, sources)
        return
    from concurrent.futures import ProcessPoolExecutor

    # Where workers are forked, they inherit the schema and the plans that the first file loads.
    yield one(sources[0])
    ignore_ctrl_c = partial(signal.signal, signal.SIGINT, signal.SIG_IGN)
    pool = ProcessPoolExecutor(jobs, initializer=ignore_ctrl_c)
    try:
        yield from pool.map(one, sources[1:], chunksize=max(1, min(200, len(sources) // jobs // 4)))
    finally:
        pool.shutdown(cancel_futures=True)


def _validate(
    source: files.Source, settings: Settings, at: datetime | None
) -> tuple[str, list[Finding]]:
    checked = check(source, catalog.BY_ROOT, settings, at)
    return checked.path, checked.findings
