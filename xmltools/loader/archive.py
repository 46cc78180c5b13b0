"""Load a desk's folders of what was sent and received, as far as a question needs."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path
from typing import Any, TypeAlias

from xmltools import catalog, files, periods
from xmltools.errors import UsageError
from xmltools.files.rules import MISSING_REQUEST
from xmltools.files.search import RealPaths
from xmltools.findings import Finding, Place, warning
from xmltools.loader.copies import Distinct, set_aside_copies
from xmltools.loader.documents import Found, Sources, Unopened, find_documents, open_one
from xmltools.loader.needed import Needed, check_needed
from xmltools.loader.recorded import load_records
from xmltools.pipeline.inquiries import Inquiry, Question
from xmltools.pipeline.market import Market
from xmltools.pipeline.reading import Checked
from xmltools.pipeline.sidecars import Event, Record
from xmltools.settings.sizes import Sizes
from xmltools.wording import counted
from xmltools.xml.rules import UNREAD_TRANSACTION

Pairs: TypeAlias = Iterable[tuple[files.Source, files.Source]]
"""Requests, each with its acknowledgement."""


@dataclass(frozen=True)
class Archive:
    """Each market's files, and what was found about the files themselves."""

    inquiries: dict[Market[Any], Inquiry[Any]]
    findings: list[Finding]
    unreadable: list[Finding]
    """The findings of the files that are left out for an error."""
    notes: list[str]
    orphans: list[Record]
    """The records whose request is gone or changed."""
    is_in_doubt: bool
    """Whether a request that went up on the days asked for is missing, or a part of a file."""
    is_narrowed: bool
    """Whether files were left out for their days, their kind or their time."""
    _sources: Mapping[str, Unopened]

    def document(self, path: str, sizes: Sizes) -> files.Packed:
        """Load one of the files again, for a caller that needs its very bytes."""
        return open_one(self._sources[path], sizes).documents[0]


def load_archive(
    sources: Sources,
    question: Question,
    *,
    pairs: Pairs = (),
    with_extracts: bool = False,
    also: Sequence[Path] = (),
    without: Collection[Path] = (),
) -> Archive:
    """Load the files that a question needs. It never raises for a bad file.

    Extracts are the files in a public format, such as invoices, which a position does not need.
    `also` are files that the user did not name, and `without` are files that do not count.
    """
    sizes = question.settings.sizes
    found = find_documents(sources, sizes, allow_empty=True)
    paired = [_documents_of_pair(pair, sizes) for pair in pairs]
    # Two files that are named alone may be a request and its answer, without `--pair`.
    is_couple = found.is_one_each and len(found.documents) == 2 and not paired
    couple = found.documents if is_couple else ()
    found, paired = _each_once(found, paired, also, without)

    needed = check_needed(found, question, pairs=paired, couple=couple, with_extracts=with_extracts)
    records = load_records(found, (each.file for each in needed.loaded), sizes)
    in_time = {
        path: [record for record in own if not question.is_later(record.happened_at)]
        for path, own in records.by_request.items()
    }
    distinct = set_aside_copies(needed.loaded, in_time)

    lost = [record for record in records.orphans if _may_affect(record, question)]
    findings = [_missing_request(record) for record in lost]
    unreadable = list(records.errors)
    for file in distinct.files:
        is_left_out = file.message is None and any(each.is_error for each in file.findings)
        (unreadable if is_left_out else findings).extend(file.findings)
    # A transaction that was not read may change any figure.
    has_unread = any(finding.rule == UNREAD_TRANSACTION for finding in findings)
    return Archive(
        _by_market(question, needed, distinct, paired, couple, in_time),
        findings,
        unreadable,
        [*_notes(needed), *distinct.notes],
        records.orphans,
        is_in_doubt=bool(lost) or has_unread,
        is_narrowed=bool(needed.skipped or needed.later),
        _sources={each.file.path: each.source for each in needed.loaded},
    )


def _documents_of_pair(pair: object, sizes: Sizes) -> tuple[Unopened, Unopened]:
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        raise UsageError("pairs must be a list of (request, acknowledgement)")
    requests, replies = (find_documents(source, sizes).documents for source in pair)
    if len(requests) != 1 or len(replies) != 1:
        raise UsageError("a pair is two messages; unpack an archive that holds more or fewer")
    return requests[0], replies[0]


def _each_once(
    found: Found,
    pairs: Sequence[tuple[Unopened, Unopened]],
    also: Sequence[Path],
    without: Collection[Path],
) -> tuple[Found, list[tuple[Unopened, Unopened]]]:
    """Put the files of the pairs first. A file that is named in two ways gets one name."""
    if not (pairs or also or without):
        return found, []
    real_paths = RealPaths()
    documents: dict[object, Unopened] = {}

    def enter(source: Unopened) -> Unopened:
        key = real_paths.of(source) if isinstance(source, str) else source
        return documents.setdefault(key, source)

    named_pairs = [(enter(request), enter(reply)) for request, reply in pairs]
    for source in (*found.documents, *map(str, also)):
        enter(source)
    for path in without:
        documents.pop(real_paths.of(str(path)), None)
    return replace(found, documents=list(documents.values())), named_pairs


def _may_affect(record: Record, question: Question) -> bool:
    day = record.at.astimezone(periods.ROME).date()
    is_near = question.covers(day) or question.covers(day + timedelta(days=1))
    is_live = record.event not in (Event.NOT_UPLOADED, Event.REJECTED)
    return is_near and is_live and not question.is_later(record.happened_at)


def _missing_request(record: Record) -> Finding:
    text = (
        "is about a request that is gone or was changed, so what GME holds is not known; "
        "restore the request, or give this record its new name"
    )
    return warning(MISSING_REQUEST, text, Place(record.path))


def _notes(needed: Needed) -> list[str]:
    notes = []
    if needed.skipped:
        notes.append(f"skipped {counted(needed.skipped, 'file')} of other days or kinds")
    if needed.later:
        notes.append(f"{counted(needed.later, 'file')} written after --at left out")
    return notes


def _by_market(
    question: Question,
    needed: Needed,
    distinct: Distinct[Any],
    pairs: Sequence[tuple[Unopened, Unopened]],
    couple: Sequence[Unopened],
    records: Mapping[str, Sequence[Record]],
) -> dict[Market[Any], Inquiry[Any]]:
    current: dict[str, list[Checked[Any]]] = defaultdict(list)
    for file in distinct.files:
        if file.market:
            current[file.market].append(file)
    readable = {source: file for source, file in needed.loaded if file.market}
    paired_files = [
        (readable[request], readable[reply])
        for request, reply in pairs
        if request in readable and reply in readable
    ]
    coupled_files = [readable[source] for source in couple if source in readable]
    inquiries: dict[Market[Any], Inquiry[Any]] = {}
    for name, own in current.items():
        own_couple = [file for file in coupled_files if file.market == name]
        inquiries[catalog.market_named(name)] = Inquiry.of(
            question,
            files=own,
            set_aside=[file for file in distinct.set_aside if file.market == name],
            pairs=[pair for pair in paired_files if pair[0].market == name],
            couple=own_couple if len(own_couple) == 2 else (),
            records=records,
        )
    return inquiries
