"""Find the documents that a caller names, and give each to a job."""

import logging
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

from xmltools import files
from xmltools.errors import UsageError
from xmltools.files import parallel
from xmltools.files.rules import NOT_XML, UNKNOWN_ROOT
from xmltools.files.search import search
from xmltools.files.unpacking import (
    RECORD_NAME,
    SEARCHED_SUFFIXES,
    SUFFIXES,
    Refused,
    Unpacked,
    unpack,
)
from xmltools.findings import Finding, Place, Severity, error
from xmltools.pipeline.reading import Checked
from xmltools.settings.sizes import Sizes
from xmltools.wording import counted, listed

_log = logging.getLogger(__name__)

Content = TypeVar("Content")
Sources: TypeAlias = files.Source | Iterable[files.Source]
"""Files, folders and wildcards, one or several."""
Unopened: TypeAlias = str | files.Packed
"""The path of an `.xml` file, which a worker will load, or a document from any other source."""

# A trace keeps a reply that has an attachment as .mime.
_SEARCHED_SUFFIXES = (*SEARCHED_SUFFIXES, ".mime")
_WORK_PER_FILE = 8_000
"""Opening and recognising any file costs about as much as reading so many bytes."""


@dataclass(frozen=True)
class Found:
    """What some sources hold."""

    documents: Sequence[Unopened]
    records: Sequence[Unopened] = ()
    """Those of `send` and `resolve`, in the folders and the archives."""
    named: frozenset[Path] = frozenset()
    """The files and folders that the caller named, also by a wildcard."""
    is_one_each: bool = False
    """Whether each source is a single file, and holds one document."""
    has_archive: bool = False


class Loaded(NamedTuple, Generic[Content]):
    """A job's result, with the document that it comes from."""

    source: Unopened
    file: Checked[Content]


def several(sources: object) -> list[Any]:
    """List the sources, if a caller gave just one."""
    if isinstance(sources, str | bytes | os.PathLike | files.Packed) or hasattr(sources, "read"):
        return [sources]
    if not isinstance(sources, Iterable):
        raise UsageError(f"expected files, folders or wildcards, not {type(sources).__name__}")
    return list(sources)


def name_of(source: Unopened) -> str:
    """Give the name under which a document is reported."""
    return source if isinstance(source, str) else source.name


def find_documents(
    sources: Sources, sizes: Sizes, *, allow_empty: bool = False, allow_missing: bool = False
) -> Found:
    """List every document in the files, folders and archives, and log what is skipped.

    An empty folder and a missing file raise UsageError, unless they are allowed.
    """
    given = several(sources)
    paths = [source for source in given if files.is_path(source)]
    named = frozenset(map(Path, paths))
    searched = search(
        paths, _SEARCHED_SUFFIXES, allow_empty=allow_empty, allow_missing=allow_missing
    )
    documents: list[Unopened] = []
    records: list[Unopened] = []
    unpacked = Unpacked()
    for path in searched.skipped:
        if RECORD_NAME.fullmatch(path):
            records.append(path)
        else:
            unpacked.skipped.append(path)
    for source in (*searched.paths, *(each for each in given if not files.is_path(each))):
        if isinstance(source, str) and source.lower().endswith(".xml"):
            documents.append(source)
        elif isinstance(source, str) and RECORD_NAME.fullmatch(source):
            records.append(source)  # A wildcard such as `sent/*` names the records too.
        else:
            is_named = not isinstance(source, str) or Path(source) in named
            contents = unpack(source, sizes, is_named=is_named)
            documents += contents.documents
            unpacked.extend(contents)
    _log_notes(unpacked)
    if paths and not documents and not allow_empty:
        raise UsageError(f"no .xml file in {listed(paths)}")
    is_one_each = len(documents) == len(given) and not any(map(files.names_several, given))
    records += unpacked.records
    return Found(documents, records, frozenset(searched.matched), is_one_each, unpacked.has_archive)


def documents_in(source: files.Source, sizes: Sizes) -> list[files.Packed]:
    """Load one file now, for a caller that expects a single message."""
    unpacked = unpack(source, sizes)
    _log_notes(unpacked)
    return unpacked.documents


def check_documents(
    found: Found,
    job: Callable[[files.Packed], Checked[Content]],
    sizes: Sizes,
    *,
    skip_other_xml: bool,
    processes: int | None = None,
    effort: float = 1,
) -> Iterator[Loaded[Content | None]]:
    """Load each document once, and yield the job's result for it. The job must pickle.

    A folder or an archive may hold XML that is no message of any market. With `skip_other_xml`, one
    warning at the end replaces the errors about such files. `effort` is the job's cost beside that
    of reading a file into models.
    """
    work = [effort * (_WORK_PER_FILE + _size(source)) for source in found.documents]
    results = parallel.run_all(partial(_load, job, sizes), found.documents, work, processes)
    notes = Unpacked()
    other_xml: list[Loaded[Content]] = []
    for source, (file, signatures) in zip(found.documents, results, strict=True):
        if signatures:
            notes.extend(signatures)
        if skip_other_xml and _is_other_xml(file, found):
            other_xml.append(Loaded(source, file))
        else:
            yield Loaded(source, file)
    _log_notes(notes)
    if other_xml:
        source, file = other_xml[0]
        warning = _left_out(file.findings[0], len(other_xml))
        yield Loaded(source, Checked(file.path, [warning], None))


def open_one(source: Unopened, sizes: Sizes) -> Unpacked:
    """Load a document that was found. A file may be signed though its name ends in `.xml`."""
    unpacked = unpack(source, sizes)
    if unpacked.has_archive:
        text = "is a signed archive; give it a name that ends in .p7m"
        return Unpacked([Refused.of(error(NOT_XML, text, Place(name_of(source))))])
    return unpacked


def _load(
    job: Callable[[files.Packed], Checked[Content]], sizes: Sizes, source: Unopened
) -> tuple[Checked[Content], Unpacked | None]:
    unpacked = open_one(source, sizes)
    file = job(unpacked.documents.pop())
    return file, unpacked if unpacked.signed or unpacked.unverified else None


def _size(source: Unopened) -> int:
    if isinstance(source, files.Packed):
        return source.size
    try:
        return os.path.getsize(source)  # noqa: PTH202 (Path is slow for many files)
    except (OSError, ValueError):
        return 0  # Loading it reports the cause.


def _is_other_xml(file: Checked[object], found: Found) -> bool:
    """A file that the caller named is meant to be a message."""
    if len(file.findings) != 1 or file.findings[0].rule != UNKNOWN_ROOT:
        return False
    return not found.named.isdisjoint(Path(file.path).parents)


def _left_out(example: Finding, count: int) -> Finding:
    text = f"{example.message}; {counted(count, 'such file')} left out"
    return replace(example, severity=Severity.WARNING, message=text)


def _log_notes(unpacked: Unpacked) -> None:
    if unpacked.skipped:
        names = dict.fromkeys(unpacked.skipped)
        # Among the PDFs that come with invoices, the example should be the unexpected file.
        example = min(names, key=lambda name: ".pdf" in name.lower())
        count = counted(len(names), "file")
        _log.info("%s skipped, such as %s; only %s is read", count, example, listed(SUFFIXES))
    # At the level of a warning, a program sees these without setting up logging.
    if unpacked.signed:
        text = "the content of %s matches its signature; who signed was not checked"
        _log.warning(text, _and_others(unpacked.signed), extra={"label": "note"})
    if unpacked.unverified:
        text = (
            "the signature of %s was not checked: it lacks its certificate, or uses a rare method"
        )
        _log.warning(text, _and_others(unpacked.unverified))


def _and_others(names: Sequence[str]) -> str:
    others = len(names) - 1
    return f"{names[0]} and of {counted(others, 'other file')}" if others else names[0]
