"""From the files, folders and wildcards that a caller names, to checked messages."""

import logging
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from xmltools import catalog, files
from xmltools.errors import UsageError
from xmltools.files.rules import UNKNOWN_ROOT
from xmltools.files.unpacking import RECORD_NAME, SEARCHED_SUFFIXES, SUFFIXES, Unpacker
from xmltools.findings import Finding, Severity
from xmltools.loader import bulk
from xmltools.pipeline.reading import Checked, check
from xmltools.settings import Settings, given_settings
from xmltools.settings.sizes import USUAL_SIZES, Sizes
from xmltools.wording import counted, listed

_log = logging.getLogger(__name__)

Sources: TypeAlias = files.Source | Iterable[files.Source]
"""Files, folders and wildcards, one or several."""


def several(sources: object) -> list[Any]:
    if isinstance(sources, str | bytes | os.PathLike | files.Packed) or hasattr(sources, "read"):
        return [sources]
    if not isinstance(sources, Iterable):
        raise UsageError(f"expected files, folders or wildcards, not {type(sources).__name__}")
    return list(sources)


class Found(NamedTuple):
    """What some paths hold."""

    documents: list[files.Source]
    records: list[files.Source]
    """Those of `send` and `resolve`: in the folders and the archives."""


def expanded(sources: Sources, sizes: Sizes = USUAL_SIZES) -> list[files.Source]:
    """List every document in the files, folders and archives, and log what is left out."""
    return find(sources, sizes).documents


def find(sources: Sources, sizes: Sizes, *, allow_empty: bool = False) -> Found:
    """Do as `expanded`, and find the records too."""
    given, unpacker = several(sources), Unpacker(sizes)
    paths = [source for source in given if isinstance(source, str | os.PathLike)]
    others = [source for source in given if not isinstance(source, str | os.PathLike)]
    # A trace keeps a reply that has an attachment as .mime.
    suffixes, named, rest = (*SEARCHED_SUFFIXES, ".mime"), set(map(Path, paths)), list[str]()
    found = files.expand(paths, suffixes, allow_empty=allow_empty, passed_over=rest)
    # A wildcard such as `sent/*` names the records too.
    rest += [str(path) for path in found if RECORD_NAME.fullmatch(path.name)]
    found = [path for path in found if not RECORD_NAME.fullmatch(path.name)]
    records = [Path(name) for name in rest if RECORD_NAME.fullmatch(name)]
    unpacker.passed_over += [name for name in rest if not RECORD_NAME.fullmatch(name)]
    documents = [
        *(each for path in found for each in unpacker.documents(path, is_named=path in named)),
        *(each for source in others for each in unpacker.documents(source)),
    ]
    _log_notes(unpacker)
    if paths and not (documents or allow_empty):
        raise UsageError(f"no .xml file in {listed(paths)}")
    return Found(documents, [*records, *unpacker.records])


def documents_in(source: files.Source, sizes: Sizes) -> list[files.Source]:
    """As `expanded`, for one file."""
    documents = (unpacker := Unpacker(sizes)).documents(source)
    _log_notes(unpacker)
    return documents


def _log_notes(unpacker: Unpacker) -> None:
    if names := list(dict.fromkeys(unpacker.passed_over)):
        # Among the PDFs that come with invoices, the example should be the unexpected file.
        example = min(names, key=lambda name: ".pdf" in name.lower())
        count, suffixes = counted(len(names), "file"), listed(SUFFIXES)
        _log.info("%s passed over, such as %s; only %s is read", count, example, suffixes)
    # At the level of a warning, a program sees these without setting up logging.
    if names := unpacker.signed:
        text = "the content of %s matches its signature; who signed was not checked"
        _log.warning(text, _and_others(names), extra={"label": "note"})
    if names := unpacker.unverified:
        text = (
            "the signature of %s was not checked: it lacks its certificate, or uses a rare method"
        )
        _log.warning(text, _and_others(names))


def _and_others(names: Sequence[str]) -> str:
    others = len(names) - 1
    return f"{names[0]} and of {counted(others, 'other file')}" if others else names[0]


def check_each(sources: Iterable[files.Source], settings: Settings) -> Iterable[Checked]:
    """For reading. Today's limits are for what is to be sent, and must not hide what was."""
    if settings.limits != (no_limits := given_settings(None).limits):
        settings = settings.replace(limits=no_limits)
    return bulk.each(partial(_checked, settings=settings), list(sources))


def _checked(source: files.Source, settings: Settings) -> Checked:
    return check(source, catalog.BY_ROOT, settings)


def check_history(sources: Iterable[files.Source], settings: Settings) -> Iterable[Checked]:
    """For files that have been sent or received, and count whatever the rules say of them."""
    return (check(source, catalog.BY_ROOT, settings, with_rules=False) for source in sources)


def without_other_xml(
    each_file: Iterable[Checked], given: Sequence[Any], findings: list[Finding]
) -> Iterator[Checked]:
    """A folder or an archive may hold XML that is no message of any market."""
    named = {Path(each) for each in given if isinstance(each, str | os.PathLike)}
    others = []
    for file in each_file:
        is_other = [finding.rule for finding in file.findings] == [UNKNOWN_ROOT]
        if is_other and not named.isdisjoint(Path(file.path).parents):
            others.append(file.findings[0])
        else:
            yield file
    if others:
        text = f"{counted(len(others), 'file')} left out, such as this: {others[0].message}"
        findings.append(replace(others[0], severity=Severity.WARNING, message=text))
