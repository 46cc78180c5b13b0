"""The archive: a request moves there before it goes up, and nothing there is replaced.

A hand-over has three steps: a hidden draft of the record, the move, and the record's true name.
Only then may the file be uploaded. So after a kill, a draft means that nothing went out, and a
record means that it may have.
"""

import os
import platform
import shutil
from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import count
from pathlib import Path
from typing import Any

from xmltools import files
from xmltools.errors import OutputError
from xmltools.files.unpacking import RECORD_NAME
from xmltools.pipeline import sidecars
from xmltools.pipeline.sidecars import Event, Record
from xmltools.settings.sizes import USUAL_SIZES
from xmltools.stores.journal import login_name

_DRAFT = ".handing-over"


def new_record(event: Event, request: bytes, at: datetime | None = None, **more: Any) -> Record:
    """Make a record in the name of whoever runs this. `more` are its other fields."""
    by = f"{login_name() or 'unknown'}@{platform.node()}"
    sha256 = sidecars.fingerprint(request)
    return Record(event=event, at=at or datetime.now(UTC), by=by, sha256=sha256, **more)


def is_archived(request: Path, archive: Path) -> bool:
    """Tell whether a file is in this archive, or has a record or an answer beside it elsewhere."""
    if request.parent.resolve() == archive.resolve():
        return True
    resolved = next(sidecars.names_beside(request, "resolved", ".json"))
    return _record_of(request).exists() or resolved.exists() or has_answer(request)


def awaiting_answer(archive: Path) -> list[Path]:
    """List the requests that have a hand-over beside them, and nothing else."""
    handed_over = set()
    settled = set()
    for path in archive.iterdir():
        if path.name.endswith(".sent.json"):
            handed_over.add(path.name.removesuffix(".sent.json"))
        elif path.name.endswith(".resolved.json"):
            settled.add(path.name.removesuffix(".resolved.json"))
        elif stem := sidecars.answered_stem(path.name):
            settled.add(stem)
    return sorted(archive / f"{stem}.xml" for stem in handed_over - settled)


def hand_over(source: Path, archive: Path, record: Record, *, is_copied: bool) -> Path | None:
    """Move a request into the archive, with its record. None if it is not what was checked."""
    request = _free_path(archive, sidecars.request_stem(source.name))
    draft = _draft_of(request)
    files.write_all({draft: record.to_bytes()})
    try:
        if is_copied:
            shutil.copyfile(source, request)
        elif source.is_symlink():
            shutil.copyfile(source, request)
            source.unlink()
        else:
            shutil.move(source, request)
        if sidecars.fingerprint(request.read_bytes()) != record.sha256:
            _undo(request)
            return None
        draft.rename(_record_of(request))
    except OSError as cause:
        if isinstance(cause, FileNotFoundError) and not source.exists() and draft.exists():
            # Someone who sends to another archive has taken it.
            request.unlink(missing_ok=True)
            draft.unlink()
            return None
        _undo(request)
        raise OutputError(f"cannot move {source} to {archive}: {cause.strerror}") from None
    files.flush(archive)
    files.flush(source.parent)
    return request


def restore(request: Path, data: bytes) -> None:
    """Put a request back that an uploader has moved to a folder of its own."""
    if not request.exists():
        files.write_all({request: data})


def has_answer(request: Path) -> bool:
    """Tell whether `X.ack.xml` is there."""
    return next(sidecars.names_beside(request, "ack", ".xml")).exists()


def take_back(request: Path) -> None:
    """Undo the hand-over of a request that is known not to have gone out."""
    _record_of(request).rename(_draft_of(request))
    _undo(request)


def recover(archive: Path) -> None:
    """Put back what a killed run had begun to hand over."""
    for draft in archive.glob(f".*{_DRAFT}"):
        stem = draft.name.removeprefix(".").removesuffix(_DRAFT)
        _undo(archive / f"{stem}.xml")
    files.remove_drafts(archive, is_shared=True)


def _undo(request: Path) -> None:
    """Return a request that has only the draft of a record to where it came from."""
    draft = _draft_of(request)
    record = sidecars.load_record(draft, USUAL_SIZES)
    source = Path(record.source or "")
    if source.is_file() and sidecars.fingerprint(source.read_bytes()) == record.sha256:
        request.unlink(missing_ok=True)
    elif request.exists() and source.is_absolute() and source.parent.is_dir():
        unused = (path for path in _paths(source.parent, source.stem) if not path.exists())
        shutil.move(request, next(unused))
    elif request.exists():
        # The outbox is on another machine. As unanswered, the file stays in sight.
        draft.rename(_record_of(request))
    draft.unlink(missing_ok=True)


def keep_answer(request: Path, answer: bytes) -> Path:
    """Save an answer as `X.ack.xml`, or as a further one. One that is there already is reused."""
    for path in sidecars.names_beside(request, "ack", ".xml"):
        if not os.path.lexists(path):
            files.write_all({path: answer})
        if path.is_file() and path.read_bytes() == answer:
            break
    return path


def add_record(request: Path, record: Record) -> Path:
    """Save a person's word as `X.resolved.json`, or as a further one."""
    path = sidecars.free_name_beside(request, "resolved", ".json")
    files.write_all({path: record.to_bytes()})
    return path


def _free_path(archive: Path, stem: str) -> Path:
    """Find a name that no request, answer or record has: an old one would pass to the new file."""
    start = stem.casefold()
    used = set()
    for name in map(str.casefold, os.listdir(archive)):  # noqa: PTH208 (many times faster)
        if not name.startswith(start):
            continue
        is_record = RECORD_NAME.fullmatch(name)
        used.add(sidecars.recorded_stem(name) if is_record else sidecars.request_stem(name))
        used.add(sidecars.answered_stem(name) or "")
    return next(path for path in _paths(archive, stem) if path.stem.casefold() not in used)


def _paths(folder: Path, stem: str) -> Iterator[Path]:
    yield folder / f"{stem}.xml"
    for number in count(2):
        yield folder / f"{stem}-{number}.xml"


def _record_of(request: Path) -> Path:
    return next(sidecars.names_beside(request, "sent", ".json"))


def _draft_of(request: Path) -> Path:
    return request.with_name(f".{request.stem}{_DRAFT}")
