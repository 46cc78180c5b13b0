"""sheet -> typed messages -> rules -> XML -> XSD, with every finding placed at its cell."""

import re
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

from xmltools.errors import InvalidMessage
from xmltools.findings import Finding, Place, Problem, failed, in_line_order
from xmltools.output.text import to_text
from xmltools.pipeline import comparing
from xmltools.pipeline.checking import PARTIAL_MARK, adjusted, apply_rules
from xmltools.pipeline.context import Context
from xmltools.pipeline.dialects import is_enumerated
from xmltools.pipeline.document_types import DocumentType
from xmltools.pipeline.kinds import Entry, History, Job, MessageKind, Pack, Revision
from xmltools.pipeline.writing import checked_bytes, render, valid_bytes
from xmltools.settings import Settings
from xmltools.tables.columns import Table
from xmltools.wording import quoted
from xmltools.xml.model import Model, mark_unread, members, walk

_SLICE = 2000


@dataclass(frozen=True)
class Batch:
    """What `build` made of a sheet."""

    messages: tuple[Model, ...] = field(repr=False)
    """One, unless `max_per_file` split the rows, or `changes_from` left none."""
    documents: tuple[bytes, ...] = field(repr=False)
    """The XML of each message."""
    findings: tuple[Finding, ...]
    """Warnings only, since an error raises InvalidMessage."""
    notes: tuple[str, ...]
    """How the sheet was read, and which unconfirmed codes were written."""
    _summary: Table | None = field(default=None, repr=False)
    paths: tuple[Path, ...] = ()
    """The files that were written."""

    @property
    def totals(self) -> list[dict[str, Any]]:
        """The totals to check before sending, a row for each day and side."""
        return [dict(row) for row in self._summary.rows] if self._summary else []

    @property
    def summary(self) -> str:
        """The totals and the notes as text."""
        totals = to_text(self._summary) if self._summary else ""
        return totals + "".join(f"note: {note}\n" for note in self.notes)


def build(
    kind: MessageKind,
    document_type: DocumentType,
    job: Job,
    *,
    strict: bool,
    history: History | None = None,
    changes_only: bool = False,
) -> Batch:
    """The whole sheet is checked, also when only its changes are written."""
    assert kind.builder is not None
    records, settings = job.records, job.settings
    entries = kind.builder.entries(job)
    if not entries:
        raise InvalidMessage(in_line_order(dict.fromkeys(records.findings)))
    pack = kind.builder.packer(job)
    records.rows.clear()  # The entries have all their values now.
    whole = pack(entries)
    data, problems = _rendered(whole, entries, pack, document_type, settings)
    findings = _Placer(kind, job, entries, whole).findings(problems, document_type)
    revision = Revision(entries, findings)
    if history and changes_only:
        revision = comparing.changes(kind, job, revision, history)
    elif history:
        revision.findings += comparing.already_sent(kind, job, entries, pack, history)
    findings = [*revision.findings, *comparing.already_answered(kind, job, revision.entries)]
    findings = in_line_order(adjusted([*records.findings, *findings], settings))
    if failed(findings, strict=strict):
        raise InvalidMessage(findings)
    notes = (*records.notes, *revision.notes)
    if not revision.entries:
        return Batch((), (), tuple(findings), notes)

    if changes_only:
        entries, whole = revision.entries, pack(revision.entries)
    parts = list(_split(entries, job.max_per_file)) if job.max_per_file else [entries]
    packed = map(pack, parts) if len(parts) > 1 else [whole]
    messages, documents = [kind.builder.finished(job, each) for each in packed], [data]
    is_partial = len(parts) > 1 or changes_only
    if is_partial or messages[0] is not whole:
        documents = []
        # Neither the changes nor a part is a whole day, so `validate` must not look for gaps.
        mark = PARTIAL_MARK + b"\n" if is_partial and kind.builder.day else b""
        for message, part in zip(messages, parts, strict=True):
            data, problems = _rendered(message, part, pack, document_type, settings)
            if problems:
                raise InvalidMessage(i.placed(lambda *_: records.place()) for i in problems)
            documents.append(data + mark)
    enumerated = partial(is_enumerated, document_type, settings)
    notes += tuple(kind.builder.notes(Context(whole, job.at, settings, is_enumerated=enumerated)))
    if len(parts) > 1:
        notes += (f"split into {len(parts)} files",)
    summary = kind.builder.summary([entry.model for entry in entries], settings)
    return Batch(tuple(messages), tuple(documents), tuple(findings), notes, summary)


def build_message(
    message: Model,
    document_type: DocumentType,
    settings: Settings,
    at: datetime | None,
    path: str,
    strict: bool,
) -> Batch:
    """The batch of a message that comes whole, from the file `path`."""
    data, findings = checked_bytes(message, document_type, settings, at, path)
    if failed(findings, strict=strict):
        raise InvalidMessage(findings)
    return Batch((message,), (data,), tuple(findings), ())


def _rendered(
    message: Model,
    entries: Sequence[Entry],
    pack: Pack,
    document_type: DocumentType,
    settings: Settings,
) -> tuple[bytes, list[Problem]]:
    """Explaining an error needs a tree ten times the size of the XML, so it is done in slices."""
    if data := valid_bytes(message, document_type, settings):
        return data, []
    slices = (entries[start : start + _SLICE] for start in range(0, len(entries), _SLICE))
    problems = [
        problem for part in slices for problem in render(pack(part), document_type, settings)[1]
    ]
    # The official schemas may have a limit on the whole message, such as its length.
    return (b"", problems) if problems else render(message, document_type, settings)[:2]


class _Placer:
    """Turns what the schema and the rules say about a message into findings on its sheet."""

    def __init__(
        self, kind: MessageKind, job: Job, entries: Sequence[Entry], message: Model
    ) -> None:
        self._job, self._entries, self._message = job, entries, message
        self._columns = {column.name for column in kind.columns}
        self._rows: dict[int, int] = {}

    def findings(
        self, schema_problems: list[Problem], document_type: DocumentType
    ) -> list[Finding]:
        job = self._job
        is_damaged = failed(job.records.findings) or bool(schema_problems)
        # A cell that was refused is absent from the XML too, and has its finding already.
        problems = [problem for problem in schema_problems if not _is_about_refused_cell(problem)]
        for problem in problems:
            mark_unread(problem.subject, problem.field)
        problems += apply_rules(
            self._message,
            document_type,
            job.settings,
            job.at,
            is_reply=False,
            is_damaged=is_damaged,
        )
        if problems:
            self._rows = {id(entry.model): entry.index_ for entry in self._entries}
        return [self._worded(problem).placed(self._place) for problem in problems]

    def _row(self, model: Model) -> int | None:
        if type(model) is type(self._message):
            return None
        rows = (self._rows.get(id(part)) for _, part in walk(model))
        return next((row for row in rows if row is not None), None)

    def _place(self, model: Model, name: str | None) -> Place:
        records = self._job.records
        row = self._row(model)
        # A value from an option is the same in every row, and so is what is wrong with it.
        is_from_option = name == "operator" and not records.has(name)
        return records.place(None if is_from_option else row, name)

    def _worded(self, problem: Problem) -> Problem:
        model, name, message = problem.subject, problem.field, problem.message
        row, records = self._rows.get(id(model)), self._job.records
        if row is None or name is None or name not in self._columns:
            return problem
        typed = records.typed(row, name)
        if problem.expected and typed:
            message = f"{quoted(typed)} is not allowed; expected {problem.expected}"
            if re.search(r"[.,][0-9]{10}", typed):
                message += " (if a formula left these digits, put it in ROUND)"
        if records.has(name):
            message = f"{records.label(row, name)}: {message}"
        return replace(problem, message=message)


def _is_about_refused_cell(problem: Problem) -> bool:
    model: Model = problem.subject
    values, name = model.__dict__, problem.field
    if name is None:
        return problem.rule.startswith("missing") and len(values) < len(members(type(model)))
    return name not in values


def _split(entries: Sequence[Entry], limit: int) -> Iterator[list[Entry]]:
    """At most `limit` rows in each part, in the order in which the whole message has them."""
    groups: dict[Hashable, list[Entry]] = {}
    for entry in entries:
        groups.setdefault(entry.index_ if entry.group is None else entry.group, []).append(entry)
    part: list[Entry] = []
    for group in groups.values():
        for piece in [group] if group[0].is_bound else ([entry] for entry in group):
            if part and len(part) + len(piece) > limit:
                yield part
                part = []
            part += piece
    yield part
