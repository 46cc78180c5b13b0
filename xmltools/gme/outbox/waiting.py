"""The outbox: a folder of requests that have been built, and have not gone out."""

import os
from datetime import UTC, datetime
from itertools import count
from pathlib import Path

from xmltools.errors import OutputError


def files_in(outbox: Path) -> list[Path]:
    """List the files that wait. Subfolders are not searched, since one may be the archive."""
    paths = sorted(outbox.iterdir()) if outbox.exists() else []
    return [
        path
        for path in paths
        if path.suffix.lower() == ".xml" and not (path.name.startswith(".") or path.is_dir())
    ]


def new_path(outbox: Path, stem: str, at: datetime) -> Path:
    """Name a new file so that it sorts after those built before, also within one second."""
    time = f"{at.astimezone(UTC):%Y%m%d-%H%M%S}Z"
    numbers = (path.name.split("-")[2] for path in outbox.glob(f"{time}-[0-9][0-9][0-9]-*"))
    return outbox / f"{time}-{max(map(int, numbers), default=0) + 1:03}-{stem}.xml"


def set_aside(path: Path) -> Path:
    """Rename a file, so that it is kept but no longer waits."""
    names = (f"{path.name}.set-aside{f'-{number}' if number > 1 else ''}" for number in count(1))
    target = next(each for each in map(path.with_name, names) if not os.path.lexists(each))
    try:
        return path.rename(target)
    except OSError as cause:
        raise OutputError(f"cannot set {path} aside: {cause.strerror}") from None
