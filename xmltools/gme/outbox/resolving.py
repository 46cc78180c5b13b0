"""For `resolve`: record what became of a request whose answer is not beside it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from xmltools import periods
from xmltools.errors import UsageError, refusal
from xmltools.findings import Finding
from xmltools.gme.outbox import keeping
from xmltools.gme.outbox.gme_file import GmeFile
from xmltools.gme.outcomes import Verdict
from xmltools.gme.resolutions import resolution_in
from xmltools.gme.rules import WRONG_PAIR
from xmltools.output.formats import flattened
from xmltools.pipeline.inquiries import Inquiry
from xmltools.pipeline.reading import Checked
from xmltools.pipeline.sidecars import Event, Record, answered_stem, request_stem
from xmltools.wording import counted, listed


@dataclass(frozen=True)
class Resolved:
    """What `resolve` recorded."""

    record: Path
    answer: Path | None
    """Where the answer is now kept, if one was given."""
    summary: str
    findings: tuple[Finding, ...]
    """With an error if the answer differs from what was resolved before."""


@dataclass(frozen=True)
class Evidence:
    """What the files beside a request say of it."""

    records: Sequence[Record]
    is_answered: bool
    answers: Sequence[Checked[Any]]
    """Each reply that is named after a request in the folder."""


def find_evidence(request: GmeFile, neighbours: Sequence[Path], inquiry: Inquiry[Any]) -> Evidence:
    """Reconcile a request's folder without what was resolved from GME's screen."""
    facts = {
        path: [record for record in records if record.event in (Event.HANDED_OVER, Event.ANSWERED)]
        for path, records in inquiry.records.items()
    }
    unresolved = replace(inquiry, first=None, last=None, couple=(), records=facts)
    rows = flattened(request.market.reconcile(unresolved).tables)
    verdicts = {row.get("outcome") for row in rows if row["file"] == request.checked.path}
    stems = {request_stem(str(path)) for path in (*neighbours, request.path)}
    all_files = [*inquiry.files, *inquiry.set_aside]
    return Evidence(
        inquiry.records.get(request.checked.path, ()),
        is_answered=bool(verdicts) and Verdict.UNANSWERED not in verdicts,
        answers=[file for file in all_files if answered_stem(file.path) in stems],
    )


def record_answer(request: GmeFile, reply: GmeFile, evidence: Evidence, *, again: bool) -> Resolved:
    """Keep a reply beside its request, with a record of who says that it is the answer."""
    if obstacle := request.fit(reply).obstacle:
        raise refusal(WRONG_PAIR, f"cannot answer {request.path}: {obstacle}", reply.checked.path)
    copies = [file.path for file in evidence.answers if file.message == reply.message]
    for copy in copies:
        if answered_stem(copy) != request_stem(request.checked.path):
            raise UsageError(f"this answer is kept as {copy}; if that is wrong, move it away")
    if evidence.is_answered and not copies and not again:
        text = "if the file was uploaded twice, give --again"
        raise UsageError(f"{request.path} has another answer already; {text}")
    kept = Path(copies[0]) if copies else keeping.keep_answer(request.path, reply.data)
    record = keeping.new_record(
        Event.ANSWERED,
        request.data,
        answer=kept.name,
        source=reply.checked.path,
        is_correction=again,
    )
    written = keeping.add_record(request.path, record)
    outcome = request.outcome([reply.moved_to(kept)], [*evidence.records, record])
    return Resolved(written, kept, outcome.summary, outcome.findings)


def record_outcome(
    request: GmeFile,
    event: Event,
    evidence: Evidence,
    *,
    except_rows: tuple[int, ...],
    uploaded_at: datetime | None,
    again: bool,
) -> Resolved:
    """Record what a person saw on GME's screen."""
    size = len(request.rows)
    wrong = [row for row in except_rows if not (isinstance(row, int) and 1 <= row <= size)]
    if wrong:
        raise UsageError(f"{request.path} has {counted(size, 'row')}, so no row {listed(wrong)}")
    built_at = request.written_at
    if uploaded_at and built_at and uploaded_at < built_at.replace(microsecond=0):
        raise UsageError(f"{request.path} was only built at {periods.clock(built_at)}")
    if evidence.is_answered:
        raise UsageError(f"{request.path} has its answer, which has priority over GME's screen")
    before = resolution_in(evidence.records, None)
    if before and not again:
        text = f"{before.record.by} has resolved {request.path} as {before.record.event}"
        raise UsageError(f"{text}; to correct that, give --again")
    record = keeping.new_record(
        event, request.data, except_rows=except_rows, uploaded_at=uploaded_at, is_correction=again
    )
    written = keeping.add_record(request.path, record)
    return Resolved(written, None, _summary(request, [*evidence.records, record]), ())


def _summary(request: GmeFile, records: Sequence[Record]) -> str:
    resolution = resolution_in(records, request.written_at)
    assert resolution is not None
    if resolution.record.event is Event.NOT_UPLOADED:
        return "not uploaded, so it no longer counts"
    counts = request.outcome([], records).summary
    if resolution.record.uploaded_at:
        return counts
    return f"{counts}, taken as of {periods.clock(resolution.uploaded_at)} (--uploaded-at)"
