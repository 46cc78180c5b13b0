"""Record what became of a request whose answer is not beside it."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal, TypeAlias, Unpack, get_args

from xmltools import files, periods
from xmltools.api.exchanged import Exchanged, own_findings, read_reply, read_request
from xmltools.api.options import Options, moment, settings_from
from xmltools.errors import UsageError, refusal
from xmltools.findings import Finding
from xmltools.gme.outbox import keeping, waiting
from xmltools.gme.outcomes import Verdict
from xmltools.gme.resolutions import resolution_in
from xmltools.gme.rules import WRONG_PAIR
from xmltools.loader.archive import load_archive
from xmltools.pipeline import sidecars
from xmltools.pipeline.inquiries import Inquiry, Question
from xmltools.pipeline.outputs import flattened
from xmltools.pipeline.reading import Checked
from xmltools.pipeline.sidecars import Event, Record
from xmltools.wording import counted, listed

Seen: TypeAlias = Literal["accepted", "rejected", "not-uploaded"]


@dataclass(frozen=True)
class Resolved:
    """What `resolve` recorded."""

    record: Path
    answer: Path | None
    """Where the answer is now kept, if one was given."""
    summary: str
    findings: tuple[Finding, ...]
    """With an error if the answer differs from what was resolved before."""


def resolve(
    request: files.FilePath,
    outcome: Seen | None = None,
    *,
    answer: files.Source | None = None,
    except_rows: Iterable[int] = (),
    uploaded_at: datetime | None = None,
    again: bool = False,
    **options: Unpack[Options],
) -> Resolved:
    """Record a request's `answer`, or else the `outcome` that GME's screen shows.

    `except_rows` had the opposite outcome; they count from 1. `uploaded_at` places the request
    among the others, if it did not go up when it was handed over or built. Nothing is overwritten:
    a request that is settled raises UsageError, unless `again` adds a correction.
    """
    if (outcome is None) == (answer is None) or outcome not in (None, *get_args(Seen)):
        raise UsageError("give one of --answer, --accepted, --rejected and --not-uploaded")
    path = files.as_path(request)
    if not path.is_file() or sidecars.request_stem(path.name) == path.name:
        raise UsageError(f"{path} is not an .xml file; name the request that went to GME")
    own = read_request(path, settings_from(options))
    except_rows, uploaded_at = tuple(dict.fromkeys(except_rows)), moment(uploaded_at)
    if outcome in (None, "not-uploaded") and (except_rows or uploaded_at):
        raise UsageError("--except and --uploaded-at go with --accepted or --rejected")
    folder = _Folder.around(own)
    if answer is not None:
        return _record_answer(own, read_reply(answer, own.settings), folder, again=again)
    _check_details(own, except_rows, uploaded_at)
    if folder.is_answered:
        raise UsageError(f"{path} has its answer, which counts for more than GME's screen")
    if (before := resolution_in(folder.records, None)) and not again:
        text = f"{before.record.by} has resolved {path} as {before.record.event}"
        raise UsageError(f"{text}; to correct that, give --again")
    record = keeping.new_record(
        Event(outcome or ""),
        own.data,
        except_rows=except_rows,
        uploaded_at=uploaded_at,
        is_correction=again,
    )
    written = keeping.add_record(path, record)
    return Resolved(written, None, _in_words(own, [*folder.records, record]), ())


@dataclass(frozen=True)
class _Folder:
    """What the files beside a request say of it."""

    records: list[Record]
    is_answered: bool
    answers: list[Checked]
    """Each reply that is named after a request in the folder."""

    @classmethod
    def around(cls, request: Exchanged) -> "_Folder":
        others = [each for each in waiting.files_in(request.path.parent) if each != request.path]
        days = request.days
        first, last = min(days, default=None), max(days, default=None)
        asked = Question(request.settings, datetime.now(UTC), first=first, last=last)
        archive = load_archive(request.path, asked, also=others)
        inquiry = archive.inquiries[request.market]
        unresolved = Inquiry(
            asked.settings, asked.at, inquiry.files, inquiry.set_aside, records=_unresolved(inquiry)
        )
        rows = flattened(request.market.reconcile(unresolved).tables)
        verdicts = {row.get("outcome") for row in rows if row["file"] == request.file.path}
        stems = {sidecars.request_stem(str(each)) for each in (*others, request.path)}
        return cls(
            list(inquiry.records.get(request.file.path, ())),
            is_answered=bool(verdicts) and Verdict.UNANSWERED not in verdicts,
            answers=[
                file
                for file in (*inquiry.files, *inquiry.set_aside)
                if sidecars.answered_stem(file.path) in stems
            ],
        )


def _unresolved(inquiry: Inquiry) -> dict[str, list[Record]]:
    events = (Event.HANDED_OVER, Event.ANSWERED)
    return {path: [r for r in own if r.event in events] for path, own in inquiry.records.items()}


def _check_details(
    request: Exchanged, except_rows: tuple[int, ...], uploaded_at: datetime | None
) -> None:
    size, built_at = len(request.rows), request.written_at
    if wrong := [row for row in except_rows if not (isinstance(row, int) and 1 <= row <= size)]:
        raise UsageError(f"{request.path} has {counted(size, 'row')}, so no row {listed(wrong)}")
    if uploaded_at and built_at and uploaded_at < built_at.replace(microsecond=0):
        raise UsageError(f"{request.path} was only built at {periods.clock(built_at)}")


def _record_answer(
    request: Exchanged, reply: Exchanged, folder: _Folder, *, again: bool
) -> Resolved:
    if obstacle := request.fit(reply).obstacle:
        raise refusal(WRONG_PAIR, f"cannot answer {request.path}: {obstacle}", reply.file.path)
    stem = sidecars.request_stem(request.file.path)
    copies = [file.path for file in folder.answers if file.message == reply.file.message]
    if others := [path for path in copies if sidecars.answered_stem(path) != stem]:
        raise UsageError(f"this answer is kept as {others[0]}; if that is wrong, move it away")
    if folder.is_answered and not (copies or again):
        text = "if the file went up twice, give --again"
        raise UsageError(f"{request.path} has another answer already; {text}")
    kept = Path(copies[0]) if copies else keeping.keep_answer(request.path, reply.data)
    more: dict[str, Any] = {"answer": kept.name, "source": reply.file.path, "is_correction": again}
    record = keeping.new_record(Event.ANSWERED, request.data, **more)
    written = keeping.add_record(request.path, record)
    outcome = request.outcome([reply.moved_to(kept)], *folder.records, record)
    return Resolved(written, kept, outcome.summary.partition("\n")[0], own_findings(outcome))


def _in_words(request: Exchanged, records: list[Record]) -> str:
    resolution = resolution_in(records, request.written_at)
    assert resolution is not None
    if resolution.record.event is Event.NOT_UPLOADED:
        return "not uploaded, so it no longer counts"
    counts = request.outcome([], *records).summary.partition("\n")[0]
    if resolution.record.uploaded_at:
        return counts
    return f"{counts}, taken as of {periods.clock(resolution.uploaded_at)} (--uploaded-at)"
