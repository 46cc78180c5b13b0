"""A sheet as checked XML, with every finding placed at its cell.

    sheet -> rows -> transactions -> message -> checked XML -> a document for each file

`read_rows` is the first stage, and `build` calls the others in order. What differs between
markets is in a `Builder`.
"""

import re
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

from xmltools.errors import InvalidMessage
from xmltools.findings import Finding, Place, Problem, failed, in_line_order
from xmltools.output.text import to_text
from xmltools.pipeline import comparing, decimals, dialects, extras
from xmltools.pipeline.builder import Builder, SheetTransaction
from xmltools.pipeline.checking import PARTIAL_MARK, adjusted, apply_rules
from xmltools.pipeline.context import Context
from xmltools.pipeline.document_types import DocumentType
from xmltools.pipeline.kinds import MessageKind
from xmltools.pipeline.writing import checked_bytes, render, valid_bytes
from xmltools.settings import Settings
from xmltools.sheets import rounding
from xmltools.sheets.reading import read_sheet
from xmltools.sheets.records import SheetRecords
from xmltools.sheets.sources import SheetSource
from xmltools.tables.columns import Kind, Table
from xmltools.wording import quoted
from xmltools.xml.model import Model, mark_unread, members, walk

_SLICE = 2000
"""How many transactions have their schema errors explained at a time."""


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
    counts: Mapping[str, int] = field(default_factory=dict, hash=False)
    """With `changes_from`: all `periods`, and those `to_send`, `unchanged` and `too_late`."""

    @property
    def totals(self) -> list[dict[str, Any]]:
        """The totals to check before sending, a row for each day and side."""
        return [dict(row) for row in self._summary.rows] if self._summary else []

    @property
    def summary(self) -> str:
        """The totals and the notes as text."""
        totals = to_text(self._summary) if self._summary else ""
        return totals + "".join(f"note: {note}\n" for note in self.notes)


@dataclass(frozen=True)
class _Run:
    """What the stages of one `build` share."""

    builder: Builder
    kind: MessageKind
    document_type: DocumentType
    extra_columns: extras.ExtraColumns
    extra_values: Sequence[dict[str, str]]
    """For each row, the values that only an official schema has."""


class _Draft(NamedTuple):
    """A message, and the transactions that it was made of."""

    message: Model
    transactions: Sequence[SheetTransaction]


def read_rows(
    sheet: SheetSource,
    kind: MessageKind,
    document_type: DocumentType,
    settings: Settings,
    values: Mapping[str, Any] | None,
    worksheet: str | None,
    *,
    rounds: bool = False,
    all_kinds: Callable[[], Iterable[Kind]] | None = None,
) -> SheetRecords:
    """Read a sheet into typed rows, with the columns of the kind and of any official schema."""
    return read_sheet(
        sheet,
        extras.with_extra_columns(kind, document_type, settings),
        settings,
        document_type.zone,
        values=values,
        worksheet=worksheet,
        other_kinds=[other.name for other in document_type.kinds if other is not kind],
        all_kinds=all_kinds or (lambda: document_type.kinds),
        decimals=decimals.allowed(kind, document_type, settings) if rounds else None,
    )


def build(builder: Builder, kind: MessageKind, document_type: DocumentType) -> Batch:
    """Build the sheet of the builder's job. Raises InvalidMessage with every finding.

    The whole sheet is checked, also when only its changes are written.
    """
    job = builder.job
    extra_columns = extras.extra_columns(kind, document_type, job.settings)
    extra_values = extra_columns.take_values(job.records)
    run = _Run(builder, kind, document_type, extra_columns, extra_values)

    transactions, cell_findings = _make_transactions(builder)
    whole, extra_findings = _make_message(run, transactions)
    findings = [*cell_findings, *extra_findings]
    whole_xml, message_findings = _check_message(run, whole, is_damaged=failed(findings))
    comparison = comparing.compare(builder, kind, transactions)

    findings += message_findings + comparison.findings
    findings = in_line_order(adjusted(findings, job.settings))
    if failed(findings, strict=job.strict):
        raise InvalidMessage(findings)
    notes = [*job.records.notes, *rounding.notes(job.records), *comparison.notes]
    if not comparison.to_send:
        return Batch((), (), tuple(findings), tuple(notes), counts=comparison.counts)

    outgoing = whole
    if job.changes_only:
        outgoing, _ = _make_message(run, comparison.to_send)
    messages, documents = _make_documents(run, outgoing, whole_xml)
    notes += _message_notes(run, outgoing.message)
    if len(documents) > 1:
        notes.append(f"split into {len(documents)} files")
    summary = builder.summarize([each.model for each in outgoing.transactions])
    return Batch(
        tuple(messages),
        tuple(documents),
        tuple(findings),
        tuple(notes),
        summary,
        counts=comparison.counts,
    )


def build_message(
    message: Model,
    document_type: DocumentType,
    settings: Settings,
    at: datetime | None,
    path: str,
    strict: bool,
) -> Batch:
    """Build a message that comes whole, from the file `path`."""
    data, findings = checked_bytes(message, document_type, settings, at, path)
    if failed(findings, strict=strict):
        raise InvalidMessage(findings)
    return Batch((message,), (data,), tuple(findings), ())


def _make_transactions(builder: Builder) -> tuple[list[SheetTransaction], list[Finding]]:
    """Return the transactions, and all findings on the sheet's cells."""
    transactions = builder.make_transactions()
    findings = list(dict.fromkeys(builder.records.findings))
    if not transactions:
        raise InvalidMessage(in_line_order(findings))
    builder.records.rows.clear()  # To save memory: the transactions have all the values.
    return transactions, findings


def _make_message(
    run: _Run, transactions: Sequence[SheetTransaction]
) -> tuple[_Draft, list[Finding]]:
    """Return the message, and the findings on its extra values. A part has none of its own."""
    message = run.builder.make_message(transactions)
    findings = run.extra_columns.put_values(
        run.extra_values, message, transactions, run.builder.records
    )
    return _Draft(message, transactions), findings


def _check_message(run: _Run, whole: _Draft, *, is_damaged: bool) -> tuple[bytes, list[Finding]]:
    """Return the XML, and what the schema and the rules say about it."""
    job = run.builder.job
    xml, schema_problems = _validated_xml(run, whole)
    # A cell that was refused is absent from the XML too, and has its finding already.
    damaged = [problem for problem in schema_problems if not _is_about_refused_cell(problem)]
    allowed = decimals.allowed(run.kind, run.document_type, job.settings) if damaged else {}
    problems = decimals.fold_unrounded(damaged, allowed)
    for problem in damaged:
        mark_unread(problem.subject, problem.field)
    problems += apply_rules(
        whole.message,
        run.document_type,
        job.settings,
        job.at,
        is_reply=False,
        is_damaged=is_damaged or bool(schema_problems),
    )
    columns = [*run.kind.columns, *run.extra_columns.by_key.values()]
    cells = _CellFinder(job.records, {column.name for column in columns}, whole)
    skipped = comparing.skipped_rules(run.builder)
    return xml, [cells.finding(problem) for problem in problems if problem.rule not in skipped]


def _validated_xml(run: _Run, packed: _Draft) -> tuple[bytes, list[Problem]]:
    """Write a message as XML, and return what the schema has against it."""
    settings = run.builder.settings
    xml = valid_bytes(packed.message, run.document_type, settings)
    if xml:
        return xml, []
    # Explaining an error needs a tree ten times the size of the XML, so it is done in slices.
    problems = []
    for start in range(0, len(packed.transactions), _SLICE):
        piece, _ = _make_message(run, packed.transactions[start : start + _SLICE])
        problems += render(piece.message, run.document_type, settings).problems
    if problems:
        return b"", problems
    # The official schemas may have a limit on the whole message, such as its length.
    rendered = render(packed.message, run.document_type, settings)
    return rendered.data, rendered.problems


def _is_about_refused_cell(problem: Problem) -> bool:
    model: Model = problem.subject
    if problem.field is not None:
        return problem.field not in model.__dict__
    lacks_a_value = len(model.__dict__) < len(members(type(model)))
    return lacks_a_value and problem.rule.startswith("missing")


def _make_documents(
    run: _Run, outgoing: _Draft, whole_xml: bytes
) -> tuple[list[Model], list[bytes]]:
    """Return the message and the XML of each file."""
    builder = run.builder
    parts = _split(run, outgoing)
    is_partial = len(parts) > 1 or builder.job.changes_only
    is_allowed = partial(dialects.is_allowed, run.document_type, builder.settings)
    messages = []
    documents = []
    for part in parts:
        message = builder.finish_message(part.message, is_allowed)
        if message is part.message and not is_partial:
            xml = whole_xml
        else:
            xml = _final_xml(run, _Draft(message, part.transactions))
        if is_partial and builder.day_field:
            # Neither the changes nor a part is a whole day, so `validate` must not look for gaps.
            xml += PARTIAL_MARK + b"\n"
        messages.append(message)
        documents.append(xml)
    return messages, documents


def _final_xml(run: _Run, packed: _Draft) -> bytes:
    """Validate a file that differs from the message that was checked. No cell can be at fault."""
    xml, problems = _validated_xml(run, packed)
    if problems:
        whole_sheet = run.builder.records.place()
        raise InvalidMessage(problem.placed(lambda *_: whole_sheet) for problem in problems)
    return xml


def _split(run: _Run, outgoing: _Draft) -> list[_Draft]:
    """Split a message into parts of at most `max_per_file` rows."""
    limit = run.builder.job.max_per_file
    if limit is None:
        return [outgoing]
    parts: list[list[SheetTransaction]] = [[]]
    for piece in _indivisible_pieces(outgoing.transactions):
        if parts[-1] and len(parts[-1]) + len(piece) > limit:
            parts.append([])
        parts[-1] += piece
    if len(parts) == 1:
        return [outgoing]
    return [_make_message(run, part)[0] for part in parts]


def _indivisible_pieces(transactions: Sequence[SheetTransaction]) -> list[list[SheetTransaction]]:
    """List each bound group and each other transaction, in the order of the whole message."""
    groups: dict[Hashable, list[SheetTransaction]] = {}
    for each in transactions:
        key = each.row if each.group is None else each.group
        groups.setdefault(key, []).append(each)
    pieces = []
    for group in groups.values():
        if group[0].is_bound:
            pieces.append(group)
        else:
            pieces += [[each] for each in group]
    return pieces


def _message_notes(run: _Run, message: Model) -> list[str]:
    job = run.builder.job
    is_enumerated = partial(dialects.is_enumerated, run.document_type, job.settings)
    return run.builder.notes(Context(message, job.at, job.settings, is_enumerated=is_enumerated))


@dataclass
class _CellFinder:
    """Leads from a problem in a message back to its cell in the sheet."""

    records: SheetRecords
    column_names: set[str]
    whole: _Draft

    def finding(self, problem: Problem) -> Finding:
        """Place a problem at its cell, and word it as the user knows that cell."""
        return self._reworded(problem).placed(self._place)

    @cached_property
    def _rows(self) -> dict[int, int]:
        return {id(each.model): each.row for each in self.whole.transactions}

    def _first_row(self, model: Model) -> int | None:
        if type(model) is type(self.whole.message):
            return None
        for _, part in walk(model):
            if id(part) in self._rows:
                return self._rows[id(part)]
        return None

    def _place(self, model: Model, name: str | None) -> Place:
        # A value from an option is the same in every row, and so is what is wrong with it.
        is_from_option = name == "operator" and not self.records.has(name)
        row = None if is_from_option else self._first_row(model)
        return self.records.place(row, name)

    def _reworded(self, problem: Problem) -> Problem:
        row = self._rows.get(id(problem.subject))
        name = problem.field
        if row is None or name is None or name not in self.column_names:
            return problem
        message = problem.message
        typed = self.records.typed(row, name)
        if problem.expected and typed:
            message = f"{quoted(typed)} is not allowed; expected {problem.expected}"
            if re.search(r"[.,][0-9]{10}", typed) and "--round" not in message:
                message += " (if a formula left these digits, put it in ROUND)"
        if self.records.has(name):
            message = f"{self.records.label(row, name)}: {message}"
        return replace(problem, message=message)
