"""Paths and file names that come from a user or from an exchange."""

import hashlib
import os
import re
import string
from pathlib import Path
from typing import TypeAlias
from urllib.parse import quote

from xmltools.errors import UsageError

FilePath: TypeAlias = str | os.PathLike[str]

# Separators, what Windows forbids or drops, a dot that would hide the file, device names, and the
# characters that are invisible or turn the direction of the text.
_UNSAFE = re.compile(
    r'[\x00-\x1f\x7f-\x9f\ud800-\udfff/\\:*?"<>|%]|^[. -]|[. ]$'
    r"|[\u061c\u200b-\u200f\u2028-\u202e\u2060-\u206f\ufeff\ufff9-\ufffb\ufffe\uffff]"
    r"|^(?=(?:con|prn|aux|nul|com\d|lpt\d) *(?:\.|$)).",
    re.IGNORECASE,
)

_LONGEST_NAME = 200


def safe_name(name: str) -> str:
    """A name from elsewhere, as that of a file in our folder on any system. No two become one."""
    safe = (
        _UNSAFE.sub(
            lambda found: "".join(f"%{b:02X}" for b in found[0].encode(errors="replace")), name
        )
        or "%"
    )
    try:
        os.fsencode(safe)
    except UnicodeError:
        safe = quote(safe, safe=string.punctuation + " ")
    if len(safe.encode()) > _LONGEST_NAME:
        suffix = Path(safe).suffix[:10]
        return f"{safe[:40]}~{hashlib.sha256(safe.encode()).hexdigest()[:16]}{suffix}"
    return safe


def as_path(path: FilePath) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in os.fspath(path):
        raise UsageError(f"expected the path of a file, not {path!r:.60}")
    return Path(path)


def ends_in_slash(path: FilePath) -> bool:
    """Tell whether a path was typed as that of a folder. A Path forgets it."""
    return isinstance(path, str) and path.endswith(("/", os.sep))


def reason_of(cause: Exception) -> str:
    return str(getattr(cause, "strerror", None) or cause).lower()
