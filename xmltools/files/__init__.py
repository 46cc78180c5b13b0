"""Finding input files, and writing output whole or not at all."""

import errno
import glob
import hashlib
import io
import os
import re
import string
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, TypeAlias
from urllib.parse import quote

from xmltools.errors import InvalidMessage, OutputError, UsageError, refusal
from xmltools.settings.sizes import USUAL_SIZES, Sizes, too_large

FilePath: TypeAlias = str | os.PathLike[str]


class AlteredContent(InvalidMessage):
    """A document is not what was signed. `data` is for a reader whose `[rules]` accept that."""

    data = b""


@dataclass(frozen=True)
class Packed:
    """A document inside another file. Unlike an open file, it can be sent to a worker process."""

    name: str

    def load(self, sizes: Sizes) -> bytes:
        """Raises InvalidMessage."""
        raise NotImplementedError


Source: TypeAlias = FilePath | bytes | IO[bytes] | Packed
"""A path, a document's bytes, or a file opened in binary mode."""

# Separators, what Windows forbids or drops, a dot that would hide the file, device names, and the
# characters that are invisible or turn the direction of the text.
_UNSAFE = re.compile(
    r'[\x00-\x1f\x7f-\x9f\ud800-\udfff/\\:*?"<>|%]|^[. -]|[. ]$'
    r"|[\u061c\u200b-\u200f\u2028-\u202e\u2060-\u206f\ufeff\ufff9-\ufffb\ufffe\uffff]"
    r"|^(?=(?:con|prn|aux|nul|com\d|lpt\d) *(?:\.|$)).",
    re.IGNORECASE,
)
_LONGEST_NAME = 200
_ABANDONED_AFTER = 24 * 3600
"""In seconds. It allows for a file server whose clock is wrong."""


def load(source: Source, sizes: Sizes = USUAL_SIZES) -> tuple[str, bytes]:
    """The name to report a source under, and its bytes."""
    if isinstance(source, Packed):
        return source.name, source.load(sizes)
    if isinstance(source, bytes | bytearray | memoryview):
        source = named("<bytes>", bytes(source))
    if isinstance(source, str) and source.lstrip().startswith("<"):
        raise UsageError("a str is taken as a path; pass a document as bytes")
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
        reason = f"cannot be read: {_reason(cause)}"
        raise refusal("unreadable-file", reason, name) from None
    if data is None:
        raise too_large(sizes, "file_mb", "is larger than {}", name)
    return name, data


def _read(source: FilePath | IO[bytes], limit: int, size: int = 0) -> bytes | None:
    """None past the limit. A pipe or a device tells no size, so the bytes are counted too."""
    if isinstance(source, str | os.PathLike):
        with Path(source).open("rb", buffering=0) as file:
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


def make_folder(folder: Path) -> None:
    """Make a folder and its parents, unless it is there. Raises OutputError."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as cause:
        raise OutputError(f"cannot make the folder {folder}: {_reason(cause)}") from None


def names_several(source: object) -> bool:
    """Tell whether a source is a folder or a wildcard."""
    if not isinstance(source, str | os.PathLike):
        return False
    return Path(source).is_dir() if os.path.lexists(source) else glob.has_magic(os.fspath(source))


def expand(
    patterns: Iterable[FilePath],
    suffixes: tuple[str, ...] = (".xml",),
    *,
    allow_empty: bool = False,
    passed_over: list[str] | None = None,
) -> list[Path]:
    """The files that paths, folders and wildcards name, each once.

    Each must name at least one, unless it is a folder and `allow_empty` is set. The files in a
    folder that have another suffix are added to `passed_over`.
    """
    found: dict[str, Path] = {}
    others = [] if passed_over is None else passed_over
    for pattern in (os.fspath(each) for each in patterns):
        paths = matches(pattern)
        files = [file for path in paths for file in _files_under(path, suffixes, others)]
        if not files and not (paths and allow_empty):
            what = f"no {suffixes[0]} file in" if paths else "no file matches"
            raise UsageError(f"{what} {pattern}")
        for file in files:
            found.setdefault(os.path.realpath(file), file)
    return list(found.values())


def matches(pattern: FilePath) -> list[Path]:
    """List what a path or a wildcard names, without looking into folders."""
    if os.path.lexists(pattern):
        return [Path(pattern)]
    return list(map(Path, sorted(glob.glob(os.fspath(pattern), recursive=True))))  # noqa: PTH207


def _files_under(path: Path, suffixes: tuple[str, ...], others: list[str]) -> Iterator[Path]:
    if not os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on a forbidden folder)
        yield path
        return
    # A folder that cannot be listed is passed on, so that reading it gives a finding.
    unlisted: list[OSError] = []
    seen = set()
    for folder, folders, names in os.walk(path, onerror=unlisted.append, followlinks=True):
        real = os.path.realpath(folder)
        if real in seen:
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for name in sorted(name for name in names if not name.startswith(".")):
            file = Path(folder, name)
            # A broken link without a suffix may stand for a folder on a disk that is not mounted.
            if name.lower().endswith(suffixes) or not (file.suffix or os.path.exists(file)):  # noqa: PTH110
                yield file
            else:
                others.append(str(file))
    yield from (Path(failure.filename) for failure in unlisted)


def write_all(
    contents: Mapping[Path, bytes], *, force: bool = False, is_durable: bool = True
) -> None:
    """Write every file whole, or none of them. Missing folders are made.

    What `is_durable` is waited for until it would survive a power cut.
    """
    for path in contents:
        check_free(path, force=force)
    made: list[Path] = []
    drafts: dict[Path, Path] = {}
    path = Path()
    try:
        for path, data in contents.items():
            for folder in reversed([parent for parent in path.parents if not parent.exists()]):
                folder.mkdir(exist_ok=True)
                made.append(folder)
            # Hidden and without the final suffix, so that no uploader takes it for a message.
            drafts[path] = path.with_name(f".{os.urandom(8).hex()}.part")
            with drafts[path].open("xb") as file:
                file.write(data)
                file.flush()
                if is_durable:
                    os.fsync(file.fileno())
        for path, draft in drafts.items():
            # Noted first, since Ctrl-C may come right after the file appears.
            made += [] if path.exists() else [path]
            _publish(draft, path, force=force)
        for folder in {path.parent for path in contents} if is_durable else ():
            flush(folder)
        made.clear()
    except OSError as cause:
        if isinstance(cause, FileExistsError) and path in made:
            made.remove(path)  # Another process has taken the name.
        raise OutputError(f"cannot write {path}: {_reason(cause)}") from None
    finally:
        for leftover in [*drafts.values(), *reversed(made)]:
            with suppress(OSError):
                leftover.rmdir() if leftover.is_dir() else leftover.unlink()


def flush(folder: Path) -> None:
    """So that a new name survives a power cut. Windows cannot open a folder, and needs no help."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def remove_drafts(folder: Path, *, is_shared: bool = False) -> None:
    """What a killed `write_all` left behind. Where others may be writing, only what is old."""
    for path in folder.glob(f".{'[0-9a-f]' * 16}.part"):
        with suppress(OSError):
            if not is_shared or time.time() - path.stat().st_mtime > _ABANDONED_AFTER:
                path.unlink()


def check_free(path: Path, *, force: bool) -> None:
    if not os.path.lexists(path):
        return
    if os.path.exists(path) and not path.is_file():  # noqa: PTH110
        raise UsageError(f"{path} is not a regular file; name a file to write")
    if not force:
        raise UsageError(f"{path} already exists; use --force (force=True) to replace it")


def _publish(draft: Path, path: Path, *, force: bool) -> None:
    if force:
        draft.replace(path)
        return
    # Unlike a rename, a link fails if another process has just taken the name.
    try:
        path.hardlink_to(draft)
    except OSError:
        if os.path.lexists(path):
            raise FileExistsError(errno.EEXIST, "it already exists") from None
        draft.rename(path)  # This disk has no links. On Windows a rename never replaces either.


def _reason(cause: Exception) -> str:
    return str(getattr(cause, "strerror", None) or cause).lower()
