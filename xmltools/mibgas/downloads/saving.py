"""The names of downloaded files, and writing them. No file is ever replaced."""

import hashlib
import logging
import re
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Literal, TypeAlias

from xmltools import files
from xmltools.mibgas.messages.files import FileType

Format = Literal["PDF", "XML"]
FORMATS: tuple[Format, ...] = ("PDF", "XML")

Progress: TypeAlias = Callable[[int, int, Path | None], None]
"""Called with the steps done, the steps in all, and the file that has just been written, if any."""

_log = logging.getLogger(__name__)


def no_progress(done: int, total: int, path: Path | None) -> None:
    """Report nothing."""


def digest(data: bytes) -> str:
    """Hash a file's content."""
    return hashlib.sha256(data).hexdigest()


def save(folder: Path, name: str, data: bytes) -> tuple[Path, bool]:
    """Write the data unless it is there. Give its path, and whether it was written just now.

    If the name is taken by other content, the data goes beside it as `NAME~HASH`.
    """
    first = folder / files.safe_name(name)
    path = first
    while path.exists():
        if path.read_bytes() == data:
            return path, False
        path = path.with_stem(f"{path.stem}~{digest(data)[:8]}")
    files.write_all({path: data})
    if path != first:
        _log.warning("%s differs from what MIBGAS gives now, which is %s", first, path.name)
    return path, True


def is_versioned(file_type: FileType) -> bool:
    """Tell whether names state a version. If not, a correction keeps the name (section 3.2.1)."""
    return "NVER" in file_type.rest_of_name


def session_name(file_type: FileType, day: date, version: int | None) -> str:
    """Fill in the server's template for the name of a session's file."""
    rest = re.sub("FSES|YYYYMMDD|AAAAMMDD", f"{day:%Y%m%d}", file_type.rest_of_name)
    if version is not None:
        rest = rest.replace("NVER", str(version))
    return file_type.pattern + rest


def session_names(file_type: FileType, day: date) -> re.Pattern[str]:
    """Make a pattern for the name of any version of a session's file. Its group is the version."""
    template = re.escape(session_name(file_type, day, None))
    return re.compile(template.replace("NVER", r"(\d+)", 1), re.IGNORECASE)


def version_in(name: str, file_type: FileType, day: date) -> int | None:
    """Read the version in the name of a session's file."""
    found = session_names(file_type, day).fullmatch(name)
    return int(found[1]) if found and found.lastindex else None


def document_name(document: str, form: Format) -> str:
    """Name a billing document, until the server has given its file's name."""
    stem = re.sub(r"[.](pdf|xml)$", "", document, flags=re.IGNORECASE)
    return f"{stem}.{form}"


def document_names(name: str) -> re.Pattern[str]:
    """Make a pattern for the names that the server may have given to this `document_name`."""
    stem, _, form = files.safe_name(name).rpartition(".")
    suffixes = "pdf" if form == "PDF" else "xml|xsig"
    return re.compile(rf"{re.escape(stem)}\.(?i:{suffixes})")


def remit_prefix(submission: int, receipt: int | None = None) -> str:
    """Give the start of a submission's name, or of its receipt's. ACER's id follows it."""
    if receipt is None:
        return f"{submission}_submission_"
    return f"{receipt}_receipt_for_{submission}_"


def submission_number(name: str) -> int | None:
    """Read the submission's number in its name or its receipt's. None if the name lacks it."""
    found = re.match(r"([0-9]+)_submission_|[0-9]+_receipt_for_([0-9]+)_", name)
    return int(found[1] or found[2]) if found else None
