"""Reading a desk's folders of messages: on all cores, and only as far as an inquiry needs."""

import os
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import NamedTuple

from xmltools import catalog, files, periods
from xmltools.errors import InvalidMessage, UsageError
from xmltools.files.rules import MISSING_REQUEST
from xmltools.findings import Finding, Place, warning
from xmltools.loader import bulk
from xmltools.loader.recorded import load_records
from xmltools.loader.sources import (
    Found,
    Sources,
    check_history,
    documents_in,
    find,
    several,
    without_other_xml,
)
from xmltools.loader.versions import latest_versions
from xmltools.pipeline.inquiries import Inquiry
from xmltools.pipeline.market import Market
from xmltools.pipeline.reading import Checked
from xmltools.pipeline.sidecars import Event, Record
from xmltools.settings import Settings
from xmltools.wording import counted
from xmltools.xml.document import Document, local_name
from xmltools.xml.rules import UNREAD_TRANSACTION

Pairs = Iterable[tuple[files.Source, files.Source]]
"""Requests, each with its acknowledgement."""
_EFFORT_OF_SKIMMING = 0.05


class _File(NamedTuple):
    checked: Checked
    market: str | None = None
    """None if the file cannot be read, or is of no use."""
    is_outline: bool = False
    written_at: datetime | None = None


class Archive:
    """Each market's files. It never raises for a bad file.

    Extracts are the files in a public format, such as invoices, which a position does not need.
    With `all_kinds`, a file is read even if it has no rows of the kind that is asked for.
    `more` are files that the user did not name, such as those of an outbox.
    """

    def __init__(
        self,
        sources: Sources,
        pairs: Pairs,
        asked: Inquiry,
        *,
        with_extracts: bool,
        all_kinds: bool = False,
        more: Sequence[Path] = (),
    ) -> None:
        given = several(sources)
        found = find(given, asked.settings.sizes, allow_empty=True)
        self._sources, self._pairs = _with_pairs([*found.documents, *more], pairs, asked.settings)
        is_two = len(found.documents) == len(given) == 2
        self._is_couple = is_two and not (self._pairs or any(map(files.names_several, given)))
        self._asked, self._with_extracts = asked, with_extracts
        self._kind = None if all_kinds else asked.kind
        self._files: dict[int, _File] = {}
        """By the index of the source."""
        self.skipped = 0
        """How many files were not checked, because they cannot bear on the days or the kind."""
        self.findings: list[Finding] = []
        self.unreadable: list[Finding] = []
        """The findings of the files that are left out for an error."""
        self.notes: list[str] = []
        self._records: dict[str, list[Record]] = {}
        self.later = 0
        """How many files were written after the time that the user gave."""
        if asked.first or asked.last or self._kind:
            self._read_what_is_needed()
        else:
            self._read(range(len(self._sources)))
        if self.later:
            self.notes.append(f"{counted(self.later, 'file')} written after --at left out")
        self.orphans = self._load_records(found)
        """The records whose request is gone or changed."""
        self.is_in_doubt = self._report_orphans()
        """Whether a request that went up on the days asked for is missing, or a part of a file."""
        checked = (self._files[index].checked for index in sorted(self._files))
        latest = list(latest_versions(without_other_xml(checked, given, self.findings), self.notes))
        for file in latest:
            (self.unreadable if file.message is None else self.findings).extend(file.findings)
        # A transaction that was not read may change any figure.
        self.is_in_doubt |= any(each.rule == UNREAD_TRANSACTION for each in self.findings)
        self.inquiries = self._by_market(latest)

    def source_of(self, path: str) -> files.Source:
        """Find the source of a file that was read."""
        return next(
            self._sources[n] for n, file in self._files.items() if file.checked.path == path
        )

    def _load_records(self, found: Found) -> list[Record]:
        wanted = {file.checked.path for file in self._files.values() if file.market}
        sizes = self._asked.settings.sizes
        recorded = load_records(Found(self._sources, found.records), wanted, sizes)
        self.unreadable += recorded.errors
        for path, records in recorded.by_request.items():
            self._records[path] = [each for each in records if not self._is_later(each.happened_at)]
        return recorded.orphans

    def _report_orphans(self) -> bool:
        text = (
            "is about a request that is gone or was changed, so what GME holds is not known; "
            "restore the request, or give this record its new name"
        )
        missing = [each for each in self.orphans if self._may_bear(each)]
        self.findings += [warning(MISSING_REQUEST, text, Place(each.path)) for each in missing]
        return bool(missing)

    def _may_bear(self, record: Record) -> bool:
        day = record.at.astimezone(periods.ROME).date()
        is_near = self._asked.covers(day) or self._asked.covers(day + timedelta(days=1))
        is_live = record.event not in (Event.NOT_UPLOADED, Event.REJECTED)
        return is_near and is_live and not self._is_later(record.happened_at)

    def _is_later(self, time: datetime | None) -> bool:
        # `--at` is typed in whole seconds or minutes, and files have fractions.
        asked = self._asked
        return bool(asked.is_at_given and time and time.replace(microsecond=0) > asked.at)

    def _enter(self, index: int, file: _File) -> None:
        if self._is_later(file.written_at):
            file = _File(Checked(file.checked.path, []))
            self.later += 1
        self._files[index] = file

    def _read_what_is_needed(self) -> None:
        # A stream can be read only once.
        indexes = [n for n, source in enumerate(self._sources) if not hasattr(source, "read")]
        job = partial(_skim, settings=self._asked.settings, kind=self._kind)
        outlines = bulk.each(job, [self._sources[n] for n in indexes], effort=_EFFORT_OF_SKIMMING)
        for index, file in zip(indexes, outlines, strict=True):
            if file:
                self._enter(index, file)
                self.skipped += file.market is None
        self._read(n for n in range(len(self._sources)) if n not in self._files)
        unwanted: set[int] = set()
        for market, inquiry in self._by_market(f.checked for f in self._files.values()).items():
            if market.select:
                needed = market.select(replace(inquiry, kind=self._kind))
                unwanted |= set(map(id, inquiry.files)) - set(map(id, needed))
        self._files = {n: f for n, f in self._files.items() if id(f.checked) not in unwanted}
        self._read(n for n, file in self._files.items() if file.is_outline)
        self.skipped += len(unwanted)
        if self.skipped:
            self.notes.append(f"passed over {counted(self.skipped, 'file')} of other days or kinds")

    def _read(self, indexes: Iterable[int]) -> None:
        job = partial(_read, settings=self._asked.settings, with_extracts=self._with_extracts)
        indexes = list(indexes)
        results = bulk.each(job, [self._sources[n] for n in indexes])
        for index, file in zip(indexes, results, strict=True):
            self._enter(index, file)

    def _by_market(self, current: Iterable[Checked]) -> dict[Market, Inquiry]:
        chosen, by_name = set(map(id, current)), defaultdict(list)
        for index in sorted(self._files):
            by_name[self._files[index].market].append(self._files[index].checked)
        pairs = [(self._files[request], self._files[reply]) for request, reply in self._pairs]
        return {
            next(catalog.markets(name)): replace(
                self._asked,
                files=[file for file in own if id(file) in chosen],
                superseded=[file for file in own if id(file) not in chosen],
                pairs=[(a.checked, b.checked) for a, b in pairs if a.market == name and b.market],
                couple=self._couple(name),
                records=self._records,
            )
            for name, own in by_name.items()
            if name
        }

    def _couple(self, market: str) -> tuple[Checked, ...]:
        named = [self._files.get(index) for index in (0, 1) if self._is_couple]
        own = tuple(file.checked for file in named if file and file.market == market)
        return own if len(own) == 2 else ()


def _with_pairs(
    found: list[files.Source], pairs: Pairs, settings: Settings
) -> tuple[list[files.Source], list[tuple[int, int]]]:
    """All sources, each once and those of the pairs first, and each pair's places among them."""
    sources: list[files.Source] = []
    places: dict[object, int] = {}

    def place(source: files.Source) -> int:
        key: object = id(source)
        if isinstance(source, str | os.PathLike):
            key = os.path.realpath(files.as_path(source))
        elif isinstance(source, files.Packed):
            key = source
        if key not in places:
            places[key] = len(sources)
            sources.append(source)
        return places[key]

    paired = []
    for pair in pairs:
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise UsageError("pairs must be a list of (request, acknowledgement)")
        documents = [each for source in pair for each in documents_in(source, settings.sizes)]
        if len(documents) != 2:
            raise UsageError("a pair is two messages; unpack an archive that holds more or fewer")
        paired.append((place(documents[0]), place(documents[1])))
    for source in found:
        place(source)
    return sources, paired


def _opened(source: files.Source, settings: Settings) -> tuple[str, bytes, Market | None, str]:
    """A file's name, its bytes, and the market and the tag of its root. Raises InvalidMessage."""
    name, data = files.load(source, settings.sizes)
    tag = Document(data, name, settings.sizes).root_tag()
    for market in catalog.markets(tag):
        if tag in market.openers or any(each.tag == tag for each in market.document_types):
            return name, data, market, tag
    return name, data, None, tag


def _skim(source: files.Source, settings: Settings, kind: str | None) -> _File | None:
    with suppress(InvalidMessage):
        name, data, market, _ = _opened(source, settings)
        if market and kind and market is not next(catalog.markets(kind)):
            return _File(Checked(name, []))
        if market and market.skim and (outline := market.skim(data, settings)):
            return _File(Checked(name, [], outline), market.name, True, outline.written_at)
    return None


def _read(source: files.Source, settings: Settings, with_extracts: bool) -> _File:
    if not (with_extracts or hasattr(source, "read")):
        with suppress(InvalidMessage):
            name, _, market, tag = _opened(source, settings)
            types = market.document_types if market else ()
            if any(each.is_extract and each.root == local_name(tag) for each in types):
                return _File(Checked(name, []))
    (checked,) = check_history([source], settings)
    if checked.message is None:
        return _File(checked)
    written_at = catalog.type_of(checked.message).written_at(checked.message)
    market, checked = digested(checked, settings)
    return _File(checked, market.name, written_at=written_at)


def digested(checked: Checked, settings: Settings) -> tuple[Market, Checked]:
    """Give a readable file's market, and the file in the form that the market's reports take."""
    market = next(catalog.markets(catalog.type_of(checked.message).market))
    if market.digest:
        return market, replace(checked, message=market.digest(checked.message, settings))
    return market, checked
