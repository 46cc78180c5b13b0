"""Find the files that paths, folders and wildcards name."""

import glob
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from xmltools.errors import UsageError
from xmltools.files.paths import FilePath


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
