"""sheet -> typed messages -> rules -> XML -> XSD, with every finding led back to its cell."""

import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from xmltools.errors import InvalidMessage
from xmltools.findings import Finding, Place, Problem, failed, in_line_order, warning
from xmltools.pipeline.document_types import DocumentType
from xmltools.pipeline.kinds import Entry, Job, MessageKind
from xmltools.pipeline.reading import Checked, apply_rules
from xmltools.pipeline.rules import adjusted
from xmltools.pipeline.writing import render, valid_bytes
from xmltools.settings import Settings
from xmltools.tables.columns import Table
from xmltools.tables.text_output import to_text
from xmltools.wording import quoted
from xmltools.xml.model import Model, inventory, mark_unread, members, walk

_SLICE = 2000


@dataclass(frozen=True)
class Batch:
    """What `build` made of a sheet."""

    messages: tuple[Any, ...] = field(repr=False)
    """One, unless `max_per_file` split the rows."""
    documents: tuple[bytes, ...] = field(repr=False)
    """The XML of each message."""
    findings: tuple[Finding, ...]
    """Warnings only: an error raises."""
    notes: tuple[str, ...]
    """How the sheet was read, and which unconfirmed codes were written."""
    _summary: Table = field(repr=False)
    paths: tuple[Path, ...] = ()

    @property
    def totals(self) -> list[dict[str, Any]]:
        """The figures to check by eye, a row for each day and side."""
        return [dict(row) for row in self._summary.rows]

    @property
    def summary(self) -> str:
        return to_text(self._summary) + "".join(f"note: {note}\n" for note in self.notes)


def build(
    kind: MessageKind,
    document_type: DocumentType,
    job: Job,
    *,
    strict: bool,
    sent: Iterable[Checked] = (),
    max_per_file: None = None,
) -> Batch:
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
    findings += _already_sent(kind, job, entries, sent)
    findings += _already_answered(job, entries)
    parts = list(_split(entries, job.max_per_file)) if job.max_per_file else [entries]
    findings = in_line_order(adjusted([*records.findings, *findings], settings))
    if failed(findings, strict=strict):
        raise InvalidMessage(findings)

    messages, documents = [whole], [data]
    if len(parts) > 1:
        messages, documents = [pack(part) for part in parts], []
        for message, part in zip(messages, parts, strict=True):
            data, problems = _rendered(message, part, pack, document_type, settings)
            if problems:
                raise InvalidMessage(i.placed(lambda *_: records.place()) for i in problems)
            documents.append(data)
    notes = (*records.notes, *kind.builder.notes(whole, settings))
    if len(parts) > 1:
        notes += (f"split into {len(parts)} files",)
    summary = kind.builder.summary([entry.model for entry in entries], settings)
    return Batch(tuple(messages), tuple(documents), tuple(findings), notes, summary)


def _rendered(
    message: Model,
    entries: Sequence[Entry],
    pack: Callable[[Sequence[Entry]], Model],
    document_type: DocumentType,
    settings: Settings,
) -> tuple[bytes, list[Problem]]:
    """Explaining a fault takes a tree of ten times the XML's size, so it is done in slices."""
    if data := valid_bytes(message, document_type, settings):
        return data, []
    slices = (entries[start : start + _SLICE] for start in range(0, len(entries), _SLICE))
    problems = [
        problem for part in slices for problem in render(pack(part), document_type, settings)[1]
    ]
    # A participant's schemas may forbid something of the whole, such as its length.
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


def _already_sent(
    kind: MessageKind, job: Job, entries: Sequence[Entry], sent: Iterable[Checked]
) -> Iterator[Finding]:
    model = kind.models[0]
    names = [name for name in kind.key if name in members(model)]

    def key(item: Model) -> tuple[Any, ...]:
        # A refused cell has no value, and makes its row like no other.
        return tuple(item.__dict__.get(name, ...) for name in names)

    seen: dict[tuple[Any, ...], str] = {}
    for file in sent:
        if file.message is None:
            cause = next(finding for finding in file.findings if finding.is_error)
            message = f"was not compared, so its rows may be sent twice: {cause.message}"
            yield warning("unchecked-file", message, cause.place)
        else:
            seen |= {key(item): file.path for item in inventory(file.message).get(model, ())}
    for entry in entries if seen else ():
        if path := seen.get(key(entry.model)):
            place = job.records.place(entry.index_)
            yield warning("already-sent", f"this row was already sent, in {path}", place)


def _already_answered(job: Job, entries: Sequence[Entry]) -> Iterator[Finding]:
    """All rows of `reconcile` build again, though only the rejected ones are safe to send."""
    outcomes = job.records.informing("outcome")
    for entry in entries if outcomes else ():
        if (outcome := outcomes[entry.index_].casefold()) in ("accepted", "unanswered"):
            message = f"this row was already sent, and its outcome is {outcome}"
            yield warning("already-sent", message, job.records.place(entry.index_))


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
