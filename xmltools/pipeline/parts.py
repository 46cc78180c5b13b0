"""A batch that is split into several files: their names, and how it is known to be complete.

No file system can make several files appear at once. So a marker, `STEM.unfinished`, appears
before the first part and is deleted after the last. If it is still there, the build was killed.
"""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from xmltools import files
from xmltools.errors import OutputError, UsageError
from xmltools.findings import Finding, Place, error

_MARKER = ".unfinished"
_PART = re.compile(r"(.+)-\d{3,}\.xml", re.IGNORECASE)


def part_paths(output: Path, stem: str, count: int) -> list[Path]:
    """`out/day.xml` gives `out/day-001.xml`; the folder `out` gives `out/STEM-001.xml`."""
    is_folder = output.is_dir() or output.suffix.lower() != ".xml"
    folder, stem = (output, stem) if is_folder else (output.parent, output.stem)
    check_no_parts(folder, None if is_folder else stem)
    width = max(3, len(str(count)))
    return [folder / f"{stem}-{number:0{width}}.xml" for number in range(1, count + 1)]


def check_no_parts(folder: Path, stem: str | None = None) -> None:
    """An old part would be uploaded with the new ones. Only the user may delete it."""
    check_finished(folder, stem)
    for name in sorted(path.name for path in folder.glob("*")):
        if (part := _PART.fullmatch(name)) and (stem or part[1]).casefold() == part[1].casefold():
            raise UsageError(
                f"{folder} holds parts of an earlier run, such as {name}; "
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
            return [error("unfinished-batch", message, Place(os.fspath(source)))]
    return []


def _unfinished(marker: Path) -> str:
    return (
        f"a batch that a build did not finish, so parts may be missing; check that none was "
        f"uploaded, delete {marker.stem}-NNN.xml and {marker.name}, and build again"
    )


def write_parts(paths: Sequence[Path], documents: Sequence[bytes], *, force: bool) -> None:
    """Write the files that `part_paths` named, or a single file."""
    contents = dict(zip(paths, documents, strict=True))
    if len(paths) == 1:
        files.write_all(contents, force=force)
        return
    marker = paths[0].with_name(paths[0].name.rpartition("-")[0] + _MARKER)
    text = f"xmltools has not finished a batch of {len(paths)} parts. Do not upload them.\n"
    # The files appear in this order, and after a failure they go in the opposite one.
    files.write_all({marker: text.encode(), **contents}, force=force)
    try:
        marker.unlink()
    except OSError as cause:
        raise OutputError(f"all parts are written; delete {marker}: {cause.strerror}") from None
