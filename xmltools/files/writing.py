"""Write files whole or not at all."""

import errno
import os
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from xmltools.errors import OutputError, UsageError
from xmltools.files.paths import reason_of

_ABANDONED_AFTER = 24 * 3600
"""In seconds. It allows for a file server whose clock is wrong."""


def make_folder(folder: Path) -> None:
    """Make a folder and its parents, unless it is there. Raises OutputError."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as cause:
        raise OutputError(f"cannot make the folder {folder}: {reason_of(cause)}") from None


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
        raise OutputError(f"cannot write {path}: {reason_of(cause)}") from None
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
