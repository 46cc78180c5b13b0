"""Writing a downloaded file. No file is ever replaced."""

import hashlib
import logging
import re
from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

from xmltools import files

Progress: TypeAlias = Callable[[int, int, Path | None], None]
"""Called with the steps done, the steps in all, and the file that has just been written, if any."""

_log = logging.getLogger(__name__)


def digest(data: bytes) -> str:
    """What tells two contents apart."""
    return hashlib.sha256(data).hexdigest()


def save(folder: Path, name: str, data: bytes) -> tuple[Path, bool]:
    """The path that holds the data, and whether it was written just now.

    If the name is taken by other content, the data goes beside it as `NAME~HASH`.
    """
    first = path = folder / files.safe_name(name)
    while path.exists():
        if path.read_bytes() == data:
            return path, False
        path = path.with_stem(f"{path.stem}~{digest(data)[:8]}")
    files.write_all({path: data})
    if path != first:
        _log.warning("%s differs from what MIBGAS gives now, which is %s", first, path.name)
    return path, True


def remit_prefix(submission: int, receipt: int | None = None) -> str:
    """Give the start of a submission's name, or of its receipt's. ACER's id follows it."""
    if receipt is None:
        return f"{submission}_submission_"
    return f"{receipt}_receipt_for_{submission}_"


def submission_number(name: str) -> int | None:
    """Read the submission's number in its name or its receipt's. None if the name lacks it."""
    found = re.match(r"([0-9]+)_submission_|[0-9]+_receipt_for_([0-9]+)_", name)
    return int(found[1] or found[2]) if found else None
