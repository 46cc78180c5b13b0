"""Of a file that is published again and again, only the latest version counts."""

import re
from collections.abc import Hashable, Iterable, Iterator
from pathlib import PurePath
from typing import NamedTuple

from xmltools.findings import Place, error, is_lowerable
from xmltools.pipeline.document_types import Edition
from xmltools.pipeline.reading import Checked
from xmltools.wording import counted


class _Version(NamedTuple):
    file: Checked
    edition: Edition


def latest_versions(files: Iterable[Checked], notes: list[str]) -> Iterator[Checked]:
    """Files without versions pass at once, and the others follow them.

    A version with an error still outdates the earlier ones, whose figures it has replaced.
    """
    latest: dict[Hashable, list[_Version]] = {}
    left_out = 0
    for file in files:
        if not (file.message and file.edition):
            yield file
        if file.edition:
            left_out += bool(file.message)
            new, known = _Version(file, file.edition), latest.get(file.edition.key, [])
            if not any(_outdates(each, new) for each in known):
                latest[file.edition.key] = [*(e for e in known if not _outdates(new, e)), new]
    for versions in latest.values():
        for file in _without_copies([each for each in versions if each.file.message]):
            left_out -= 1
            yield file
    if left_out:
        text = f"{counted(left_out, 'file')} left out as a copy or an earlier version"
        notes.append(f"{text} (read --all-versions takes all)")


def _outdates(one: _Version, other: _Version) -> bool:
    """By their versions, or else by the name `NAME~HASH` that a download gives to the later."""
    first, second = one.edition.version, other.edition.version
    if first is not None and second is not None and first != second:
        return first > second
    earlier, later = PurePath(other.file.path), PurePath(one.file.path)
    added = re.fullmatch(f"{re.escape(earlier.stem)}(~[0-9a-f]{{8}})+", later.stem)
    return bool(added) and earlier.parent == later.parent


def _without_copies(versions: list[_Version]) -> Iterator[Checked]:
    """One of the files, and with an error each that differs from it."""
    if not versions:
        return
    first, *others = sorted(versions, key=lambda each: each.edition.version is None)
    yield first.file
    for file, edition in others:
        if edition.values != first.edition.values:
            text = (
                f"is the same file as {first.file.path}, but differs from it, and nothing shows "
                "which is the later; remove the wrong one"
            )
            finding = error(edition.conflict, text, Place(file.path))
            if is_lowerable(edition.conflict):
                file.findings.append(finding)
                yield file
            else:
                yield Checked(file.path, [finding])
