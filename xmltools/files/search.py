"""Find the files that paths, folders and wildcards name.

An archive may hold tens of thousands of files, so paths are plain strings here.
"""

import glob
import os
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

from xmltools.errors import UsageError
from xmltools.files.paths import FilePath
from xmltools.files.sources import refuse_xml_text


class SearchResult(NamedTuple):
    """The paths that a search found."""

    paths: list[str]
    skipped: list[str]
    """The files in the folders that have another suffix."""
    matched: Sequence[Path] = ()
    """The files and folders that the patterns name."""


class RealPaths:
    """Tells two paths of one file apart from those of two. It asks once about each folder."""

    def __init__(self) -> None:
        self._real_folder = cache(os.path.realpath)

    def of(self, path: str) -> tuple[str, str]:
        """Give the real path of the folder, and the file's name."""
        folder, name = os.path.split(path)
        return self._real_folder(folder), name


def names_several(source: object) -> bool:
    """Tell whether a source is a folder or a wildcard."""
    if not isinstance(source, str | os.PathLike):
        return False
    if os.path.lexists(source):
        return Path(source).is_dir()
    return glob.has_magic(os.fspath(source))


def expand(patterns: Iterable[FilePath], suffixes: tuple[str, ...] = (".xml",)) -> list[Path]:
    """List the files that paths, folders and wildcards name, each once."""
    return [Path(path) for path in search(patterns, suffixes).paths]


def search(
    patterns: Iterable[FilePath],
    suffixes: tuple[str, ...],
    *,
    allow_empty: bool = False,
    allow_missing: bool = False,
) -> SearchResult:
    """Find each file once. In a folder, only those with one of the suffixes count.

    Each pattern must name a file, unless it names a folder and `allow_empty` is set. With
    `allow_missing`, a path that does not exist is passed on, so that reading it gives a finding.
    """
    real_paths = RealPaths()
    found: dict[tuple[str, str], str] = {}
    skipped = []
    all_matched = []
    for pattern in (os.fspath(each) for each in patterns):
        refuse_xml_text(pattern)
        matched = matches(pattern)
        if not matched and allow_missing and not glob.has_magic(pattern):
            matched = [Path(pattern)]
        if not matched:
            raise UsageError(f"no file matches {pattern}")
        all_matched += matched
        results = [_search_path(str(path), suffixes) for path in matched]
        if not allow_empty and not any(result.paths for result in results):
            raise UsageError(f"no {suffixes[0]} file in {pattern}")
        for result in results:
            skipped += result.skipped
            for path in result.paths:
                found.setdefault(real_paths.of(path), path)
    return SearchResult(list(found.values()), skipped, all_matched)


def matches(pattern: FilePath) -> list[Path]:
    """List what a path or a wildcard names, without looking into folders."""
    if os.path.lexists(pattern):
        return [Path(pattern)]
    return list(map(Path, sorted(glob.glob(os.fspath(pattern), recursive=True))))  # noqa: PTH207


def _search_path(path: str, suffixes: tuple[str, ...]) -> SearchResult:
    if not os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on a forbidden folder)
        return SearchResult([path], [])
    result = SearchResult([], [])
    failures: list[OSError] = []
    for folder, names in _walk(path, failures):
        prefix = "" if folder == Path() else os.path.join(folder, "")  # noqa: PTH118
        for name in names:
            if name.lower().endswith(suffixes) or _may_be_lost_folder(prefix, name):
                result.paths.append(prefix + name)
            else:
                result.skipped.append(prefix + name)
    # A folder that cannot be listed is passed on, so that reading it gives a finding.
    result.paths.extend(str(Path(failure.filename)) for failure in failures)
    return result


def _walk(top: str, failures: list[OSError]) -> Iterator[tuple[Path, list[str]]]:
    """Yield each folder once with the names of its files, in order and without hidden ones."""
    seen = set()
    for folder, folders, names in os.walk(top, onerror=failures.append, followlinks=True):
        real = os.path.realpath(folder)
        if real in seen:
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        yield Path(folder), sorted(name for name in names if not name.startswith("."))


def _may_be_lost_folder(prefix: str, name: str) -> bool:
    """A broken link without a suffix may be to a folder on a disk that is not mounted."""
    return "." not in name and not os.path.exists(prefix + name)  # noqa: PTH110
