"""The file names of a batch that is split."""

import re
from pathlib import Path

from xmltools.errors import UsageError


def part_paths(output: Path, stem: str, count: int) -> list[Path]:
    """`out/day.xml` gives `out/day-001.xml`; the folder `out` gives `out/STEM-001.xml`."""
    is_folder = output.is_dir() or output.suffix.lower() != ".xml"
    folder, stem = (output, stem) if is_folder else (output.parent, output.stem)
    # Left beside new parts, an old one would be uploaded with them. Deleting it is not our call.
    is_part = re.compile(rf"{'.+' if is_folder else re.escape(stem)}-\d{{3,}}\.xml", re.IGNORECASE)
    if earlier := sorted(path.name for path in folder.glob("*") if is_part.fullmatch(path.name)):
        raise UsageError(
            f"{folder} holds parts of an earlier run, such as {earlier[0]}; "
            "move them away, or name another folder"
        )
    width = max(3, len(str(count)))
    return [folder / f"{stem}-{number:0{width}}.xml" for number in range(1, count + 1)]
