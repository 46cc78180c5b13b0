"""A batch that is split into several files: their names, and how it is known to be complete.

No file system can make several files appear at once. So a marker, `STEM.unfinished`, appears
before the first part and is deleted after the last. If it is still there, the build was killed.

Neither the marker nor a part ever replaces a file, so of two builds at once only one succeeds.
"""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from xmltools import files
from xmltools.errors import OutputError, UsageError
from xmltools.files.rules import UNFINISHED_BATCH
from xmltools.findings import Finding, Place, error

_MARKER = ".unfinished"
_PART = re.compile(r"(.+)-\d{3,}\.xml", re.IGNORECASE)


@dataclass(frozen=True)
class Parts:
    """The files of a split batch, which may have just one part."""

    folder: Path
    stem: str
    count: int

    @property
    def paths(self) -> list[Path]:
        """`STEM-001.xml` and so on."""
        width = max(3, len(str(self.count)))
        return [self.folder / f"{self.stem}-{n:0{width}}.xml" for n in range(1, self.count + 1)]


def name_parts(output: Path, stem: str, count: int) -> Parts:
    """Name the parts: `out/day.xml` gives `out/day-001.xml`, the folder `out` `out/STEM-001.xml`.

    Raises UsageError if parts of an earlier run are there.
    """
    if output.is_dir() or output.suffix.lower() != ".xml":
        check_no_parts(output)
        return Parts(output, stem, count)
    check_no_parts(output.parent, output.stem)
    return Parts(output.parent, output.stem, count)


def check_no_parts(folder: Path, stem: str | None = None) -> None:
    """Raise UsageError for an old part, which would be uploaded with the new ones."""
    check_finished(folder, stem)
    found = _parts_in(folder, stem)
    if found:
        raise _earlier_run(found[0])


def _parts_in(folder: Path, stem: str | None) -> list[Path]:
    found = []
    for path in sorted(folder.glob("*")):
        part = _PART.fullmatch(path.name)
        if part and (stem is None or stem.casefold() == part[1].casefold()):
            found.append(path)
    return found


def _earlier_run(part: Path) -> UsageError:
    return UsageError(
        f"{part.parent} holds parts of an earlier run, such as {part.name}; "
        "move them away, or name another folder"
    )


def check_finished(folder: Path, stem: str | None = None) -> None:
    """Raise UsageError if the folder has an unfinished batch of that name, or of any name."""
    markers = [folder / f"{stem}{_MARKER}"] if stem else sorted(folder.glob(f"*{_MARKER}"))
    for marker in markers:
        if os.path.lexists(marker):
            raise UsageError(f"{folder} holds {_unfinished(marker)}")


def unfinished_batch(source: object) -> list[Finding]:
    """Return an error if `source` is the path of a part whose batch was not written to the end."""
    if not isinstance(source, str | os.PathLike):
        return []
    part = _PART.fullmatch(Path(source).name)
    if part is None:
        return []
    marker = Path(source).with_name(part[1] + _MARKER)
    if not os.path.lexists(marker):
        return []
    return [error(UNFINISHED_BATCH, f"is part of {_unfinished(marker)}", Place(os.fspath(source)))]


def _unfinished(marker: Path) -> str:
    return (
        "a batch that a build did not finish, so parts may be missing; if no build is running, "
        f"check that no part was uploaded, delete {marker.stem}-NNN.xml and {marker.name}, "
        "and build again"
    )


def write_parts(parts: Parts, documents: Sequence[bytes]) -> None:
    """Write all parts or none. No file is replaced."""
    contents = dict(zip(parts.paths, documents, strict=True))
    marker = parts.folder / f"{parts.stem}{_MARKER}"
    text = f"xmltools has not finished a batch of {parts.count} parts. Do not upload them.\n"
    try:
        # The files appear in this order, and after a failure they go in the opposite one.
        files.write_all({marker: text.encode(), **contents})
    except (UsageError, OutputError):
        check_no_parts(parts.folder, parts.stem)  # Another build may be the cause.
        raise
    # A build that ended meanwhile may have named its parts with more digits, or in another case.
    others = [path for path in _parts_in(parts.folder, parts.stem) if path not in contents]
    if others:
        _delete([*contents, marker], "the parts of two builds are mixed")
        raise _earlier_run(others[0])
    _delete([marker], "all parts are written")


def _delete(paths: Sequence[Path], state: str) -> None:
    try:
        for path in paths:
            path.unlink()
    except OSError as cause:
        raise OutputError(f"{state}; delete {cause.filename}: {cause.strerror}") from None
