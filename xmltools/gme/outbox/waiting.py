"""The outbox: a folder of requests that have been built, and have not gone out."""

import os
from datetime import UTC, datetime
from pathlib import Path

from xmltools.errors import OutputError


def files_in(outbox: Path) -> list[Path]:
    """List the files that wait. Subfolders are not searched, since one may be the archive."""
    if not outbox.exists():
        return []
    visible = [path for path in sorted(outbox.iterdir()) if not path.name.startswith(".")]
    return [path for path in visible if path.suffix.lower() == ".xml" and not path.is_dir()]


def new_path(outbox: Path, stem: str, at: datetime) -> Path:
    """Name a new file so that it sorts after those built before, also within one second."""
    time = f"{at.astimezone(UTC):%Y%m%d-%H%M%S}Z"
    same_second = outbox.glob(f"{time}-[0-9][0-9][0-9]-*")
    last_number = max((int(path.name.split("-")[2]) for path in same_second), default=0)
    return outbox / f"{time}-{last_number + 1:03}-{stem}.xml"


def set_aside(path: Path) -> Path:
    """Rename a file, so that it is kept but no longer waits."""
    target = path.with_name(f"{path.name}.set-aside")
    number = 1
    while os.path.lexists(target):
        number += 1
        target = path.with_name(f"{path.name}.set-aside-{number}")
    try:
        return path.rename(target)
    except OSError as cause:
        raise OutputError(f"cannot set {path} aside: {cause.strerror}") from None
