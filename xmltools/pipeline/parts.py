"""A batch that is split into several files: their names, and how it is known to be complete.

No file system can make several files appear at once. So a marker, `STEM.unfinished`, appears
before the first part and is deleted after the last. If it is still there, the build was killed.

Neither the marker nor a part ever replaces a file, so of two builds at once only one succeeds.
"""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from xmltools import files
from xmltools.errors import OutputError, UsageError
from xmltools.files.rules import UNFINISHED_BATCH
from xmltools.findings import Finding, Place, error

_MARKER = ".unfinished"
_PART = re.compile(r"(.+)-\d{3,}\.xml", re.IGNORECASE)


class Parts(list[Path]):
    """The paths of a split batch, which may have just one part."""

    def __init__(self, folder: Path, stem: str, count: int) -> None:
        width = max(3, len(str(count)))
        super().__init__(folder / f"{stem}-{n:0{width}}.xml" for n in range(1, count + 1))
        self.folder, self.stem = folder, stem


def part_paths(output: Path, stem: str, count: int) -> Parts:
    """`out/day.xml` gives `out/day-001.xml`; the folder `out` gives `out/STEM-001.xml`."""
    is_folder = output.is_dir() or output.suffix.lower() != ".xml"
    folder, stem = (output, stem) if is_folder else (output.parent, output.stem)
    check_no_parts(folder, None if is_folder else stem)
    return Parts(folder, stem, count)


def check_no_parts(folder: Path, stem: str | None = None) -> None:
    """An old part would be uploaded with the new ones. Only the user may delete it."""
    check_finished(folder, stem)
    if found := _parts_in(folder, stem):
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
    """Raises UsageError if the folder has an unfinished batch of that name, or of any name."""
    for marker in [folder / f"{stem}{_MARKER}"] if stem else sorted(folder.glob(f"*{_MARKER}")):
        if os.path.lexists(marker):
            raise UsageError(f"{folder} holds {_unfinished(marker)}")


def unfinished_batch(source: object) -> list[Finding]:
    """An error if `source` is the path of a part whose batch was not written to the end."""
    if isinstance(source, str | os.PathLike) and (part := _PART.fullmatch(Path(source).name)):
        marker = Path(source).with_name(part[1] + _MARKER)
        if os.path.lexists(marker):
            message = f"is part of {_unfinished(marker)}"
            return [error(UNFINISHED_BATCH, message, Place(os.fspath(source)))]
    return []


def _unfinished(marker: Path) -> str:
    return (
        "a batch that a build did not finish, so parts may be missing; if no build is running, "
        f"check that no part was uploaded, delete {marker.stem}-NNN.xml and {marker.name}, "
        "and build again"
    )


def write_parts(paths: Sequence[Path], documents: Sequence[bytes], *, force: bool) -> None:
    """Write the files that `part_paths` named, or a single file. `force` is only for the latter."""
    contents = dict(zip(paths, documents, strict=True))
    if not isinstance(paths, Parts):
        files.write_all(contents, force=force)
        return
    marker = paths.folder / f"{paths.stem}{_MARKER}"
    text = f"xmltools has not finished a batch of {len(paths)} parts. Do not upload them.\n"
    try:
        # The files appear in this order, and after a failure they go in the opposite one.
        files.write_all({marker: text.encode(), **contents})
    except (UsageError, OutputError):
        check_no_parts(paths.folder, paths.stem)  # Another build may be the cause.
        raise
    # A build that ended meanwhile may have named its parts with more digits, or in another case.
    others = [path for path in _parts_in(paths.folder, paths.stem) if path not in contents]
    try:
        for path in [*paths, marker] if others else [marker]:
            path.unlink()
    except OSError as cause:
        state = "the parts of two builds are mixed" if others else "all parts are written"
        raise OutputError(f"{state}; delete {cause.filename}: {cause.strerror}") from None
    if others:
        raise _earlier_run(others[0])
