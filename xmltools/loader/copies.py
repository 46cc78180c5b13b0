"""Count each message once, and only the latest version of a file that is published again."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import PurePath
from typing import Any, Generic, TypeVar

from xmltools.files.unpacking import Extracted
from xmltools.findings import Place, error, is_lowerable
from xmltools.loader.documents import Loaded
from xmltools.pipeline.document_types import Edition
from xmltools.pipeline.reading import Checked
from xmltools.pipeline.sidecars import Record, hand_over_record, request_stem
from xmltools.wording import counted, first_few

Content = TypeVar("Content")
_FileTest = Callable[[Checked[Any]], bool]


@dataclass
class Distinct(Generic[Content]):
    """Some files without their copies."""

    files: list[Checked[Content | None]] = field(default_factory=list)
    """Those that count, and those with an error."""
    set_aside: list[Checked[Content | None]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def set_aside_copies(
    loaded: Sequence[Loaded[Content | None]],
    records: Mapping[str, Sequence[Record]],
    is_noted: _FileTest = lambda file: True,
) -> Distinct[Content]:
    """Keep one of the files that hold the same message, whatever their names and white space.

    The notes speak only of those that pass `is_noted`.
    """
    plain = [each for each in loaded if each.file.edition is None]
    messages = _one_of_each_message(plain, records, is_noted)
    published = _split_overlapping([each.file for each in loaded if each.file.edition])
    editions = _latest_editions(published, is_noted)
    return Distinct(
        messages.files + editions.files,
        messages.set_aside + editions.set_aside,
        messages.notes + editions.notes,
    )


def _one_of_each_message(
    loaded: Sequence[Loaded[Content | None]],
    records: Mapping[str, Sequence[Record]],
    is_noted: _FileTest,
) -> Distinct[Content]:
    """A copy that `send` has handed over too is a further upload. It stays, after the others."""
    readable = [each for each in loaded if each.file.message is not None]
    if len(readable) < 2:
        return Distinct([each.file for each in loaded])
    first: dict[object, Checked[Content | None]] = {}
    originals: dict[Checked[Content | None], str] = {}
    further_uploads = []
    # People keep an archive or a signed file beside what they unpacked from it.
    plain_first = sorted(readable, key=lambda each: isinstance(each.source, Extracted))
    for file in _handed_over((each.file for each in plain_first), records):
        if first.setdefault(file.message, file) is not file:
            further_uploads.append(file)
    for source, file in plain_first:
        original = first.setdefault(file.message, file)
        # A message without a time, such as the result of a query, may be the same on two days.
        may_be_copy = file.written_at is not None or isinstance(source, Extracted)
        if original is not file and may_be_copy and file not in further_uploads:
            originals[file] = original.path
    moved = {*originals, *further_uploads}
    kept = [each.file for each in loaded if each.file not in moved]
    noted = filter(is_noted, originals)
    notes = [f"{file.path} repeats {originals[file]}, and counts once" for file in noted]
    return Distinct(kept + further_uploads, list(originals), first_few(notes, "file"))


def _handed_over(
    files: Iterable[Checked[Content]], records: Mapping[str, Sequence[Record]]
) -> list[Checked[Content]]:
    """List the files that `send` handed over, in the order in which it did.

    A backup of the archive has the same name with the same record, and is no further upload.
    """
    by_hand_over: dict[tuple[datetime, int, str, str], Checked[Content]] = {}
    for file in files:
        if record := hand_over_record(records.get(file.path, ())):
            name = PurePath(request_stem(file.path)).name
            # The copy that went later has the longer name, in case `--at` gave both one time.
            by_hand_over.setdefault((record.at, len(name), name, record.sha256), file)
    return [by_hand_over[key] for key in sorted(by_hand_over)]


def parts_of(file: Checked[Any]) -> list[Checked[Any]]:
    """Give each document of a batch as a file of its own. Any other file is its only part."""
    if file.message is None or file.edition is None or not file.edition.parts:
        return [file]
    return [replace(file, message=part, edition=edition) for part, edition in file.edition.parts]


def _split_overlapping(files: Sequence[Checked[Content]]) -> list[Checked[Content]]:
    """Split each batch that shares a document with another file than its own versions."""
    holders = defaultdict(set)
    for file in files:
        for part in parts_of(file):
            holders[_edition(part).key].add(_edition(file).key)
    result: list[Checked[Content]] = []
    for file in files:
        parts = parts_of(file)
        overlaps = any(len(holders[_edition(part).key]) > 1 for part in parts)
        result.extend(parts if overlaps else [file])
    return result


def _latest_editions(
    files: Sequence[Checked[Content | None]], is_noted: _FileTest
) -> Distinct[Content]:
    """A version with an error still outdates the earlier ones, whose figures it has replaced."""
    latest: dict[Hashable, list[Checked[Content | None]]] = defaultdict(list)
    for file in files:
        rivals = latest[_edition(file).key]
        if not any(_outdates(rival, file) for rival in rivals):
            rivals[:] = [rival for rival in rivals if not _outdates(file, rival)]
            rivals.append(file)
    result = Distinct([file for file in files if file.message is None])
    kept = set()
    for rivals in latest.values():
        readable = [file for file in rivals if file.message is not None]
        readable.sort(key=lambda file: _edition(file).version is None)
        for file in readable:
            if file is readable[0]:
                result.files.append(file)
                kept.add(file)
            elif _edition(file).values != _edition(readable[0]).values:
                result.files.append(_in_conflict(file, readable[0]))
                kept.add(file)
    result.set_aside = [file for file in files if file.message is not None and file not in kept]
    if count := sum(map(is_noted, result.set_aside)):
        text = f"{counted(count, 'file')} left out as a copy or an earlier version"
        result.notes.append(f"{text} (read --all-versions takes all)")
    return result


def _edition(file: Checked[object]) -> Edition:
    assert file.edition is not None
    return file.edition


def _outdates(one: Checked[object], other: Checked[object]) -> bool:
    """Compare the versions, or else look for the name `NAME~HASH` of a later download."""
    version, other_version = _edition(one).version, _edition(other).version
    if version is not None and other_version is not None and version != other_version:
        return version > other_version
    earlier, later = PurePath(other.path), PurePath(one.path)
    return is_later_download(later, earlier) and earlier.parent == later.parent


def is_later_download(later: PurePath, earlier: PurePath) -> bool:
    """Tell whether one name is the other's with the `~HASH` that a changed download gets."""
    return bool(re.fullmatch(f"{re.escape(earlier.stem)}(~[0-9a-f]{{8}})+", later.stem))


def _in_conflict(file: Checked[Content | None], first: Checked[object]) -> Checked[Content | None]:
    text = (
        f"is the same file as {first.path}, but differs from it, and nothing shows "
        "which is the later; remove the wrong one"
    )
    rule = _edition(file).conflict
    finding = error(rule, text, Place(file.path))
    if is_lowerable(rule):
        return replace(file, findings=[*file.findings, finding])
    return Checked(file.path, [finding], None)
