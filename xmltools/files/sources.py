"""What a document is read from: a path, bytes, an open file, or a member of another file."""

import io
import os
from dataclasses import dataclass
from typing import IO, TypeAlias, TypeGuard

from xmltools.errors import InvalidMessage, UsageError, refusal
from xmltools.files.paths import FilePath, reason_of
from xmltools.files.rules import TOO_LARGE, UNREADABLE_FILE
from xmltools.settings.sizes import USUAL_SIZES, Sizes, passed


class AlteredContent(InvalidMessage):
    """A document is not what was signed. `data` is for a reader whose `[rules]` accept that."""

    data = b""


@dataclass(frozen=True)
class Packed:
    """A document in memory. Unlike an open file, it can be sent to a worker process."""

    name: str
    size: int

    def load(self, sizes: Sizes) -> bytes:
        """Raises InvalidMessage."""
        raise NotImplementedError


Source: TypeAlias = FilePath | bytes | IO[bytes] | Packed
"""A path, a document's bytes, or a file opened in binary mode."""


def is_path(source: object) -> TypeGuard[FilePath]:
    """Tell whether a source is a path."""
    return isinstance(source, str | os.PathLike)


def refuse_xml_text(source: object) -> None:
    """Raise UsageError for a document that is given as a str."""
    if isinstance(source, str) and source.lstrip().startswith("<"):
        raise UsageError("a str is taken as a path; pass a document as bytes")


def load(source: Source, sizes: Sizes = USUAL_SIZES) -> tuple[str, bytes]:
    """Give the name to report a source under, and its bytes."""
    if isinstance(source, Packed):
        return source.name, source.load(sizes)
    if isinstance(source, bytes | bytearray | memoryview):
        source = named("<bytes>", bytes(source))
    refuse_xml_text(source)
    if isinstance(source, str | os.PathLike):
        name = os.fspath(source)
    elif hasattr(source, "read"):
        name = str(getattr(source, "name", "<file>"))
    else:
        raise UsageError(f"expected a path, bytes or a binary file, not {type(source).__name__}")
    if hasattr(source, "encoding"):
        raise UsageError(f'{name} is open in text mode; open it with "rb"')
    try:
        data = _read(source, sizes.file_mb << 20)
    except (OSError, ValueError) as cause:
        reason = f"cannot be read: {reason_of(cause)}"
        raise refusal(UNREADABLE_FILE, reason, name) from None
    if data is None:
        raise too_large(sizes, "file_mb", "is larger than {}", name)
    return name, data


def _read(source: FilePath | IO[bytes], limit: int, size: int = 0) -> bytes | None:
    """None past the limit. A pipe or a device tells no size, so the bytes are counted too."""
    if isinstance(source, str | os.PathLike):
        with open(source, "rb", buffering=0) as file:  # noqa: PTH123 (Path is slow for many files)
            size = os.fstat(file.fileno()).st_size
            return None if size > limit else _read(file, limit, size)
    chunks, total = [], 0
    while total <= limit and (chunk := source.read(max(size - total, 1 << 16))):
        chunks.append(chunk)
        total += len(chunk)
    return None if total > limit else b"".join(chunks)


def named(name: str, data: bytes) -> IO[bytes]:
    """Bytes that were loaded already, as a source that keeps their name."""
    file = io.BytesIO(data)
    file.name = name
    return file


def too_large(sizes: Sizes, key: str, what: str, path: str) -> InvalidMessage:
    """The refusal of a file that passes a limit."""
    return refusal(TOO_LARGE, passed(sizes, key, what), path)
