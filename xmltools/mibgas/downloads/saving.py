"""Writing a downloaded file. No file is ever replaced."""

import hashlib
import logging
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
